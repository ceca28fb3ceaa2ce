package advertiser_test

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gobgp-pce/gobgp-pce/internal/controller/advertiser"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
	"github.com/gobgp-pce/gobgp-pce/internal/srpolicy"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
)

var errAway = errors.New("connection refused")

func (r *rig) expectState(l *advertiser.LSP, state lsp.State, detail string) {
	r.Helper()
	if got := l.Record(); got == nil || got.State != state || !strings.Contains(got.Note, detail) {
		r.Errorf("got %+v, want the state %d and a note with %q", got, state, detail)
	}
}

func TestLifeOfARoute(t *testing.T) {
	inRig(t, func(r *rig) {
		l := r.headend.Named(name)
		r.expect("the distinguisher", r.headend.Send(l, operation(lsp.Install, 16002, 16009)), distinguishers[0])
		r.expect("the phase", l.Phase(), lsp.Initiating)
		changes := r.settle()
		if len(changes) != 1 || changes[0].Outcome.Action != lsp.Install || changes[0].Outcome.Err != nil || changes[0].IsOfState {
			r.Fatalf("got %+v", changes)
		}
		route, path := r.route(nlri(0))
		r.expect("the route", fmt.Sprint(route.Target, path.Preference, path.Lists[0].Weight, r.labels(nlri(0))), "192.0.2.1 200 1 [16002 16009]")
		r.expect("the record", fmt.Sprint(l.Phase(), l.Record().Endpoint, l.Record().Color.Value, l.Record().Route), "reported 192.0.2.9 100 [16002 16009]")
		r.expectState(l, lsp.Advertised, "198.51.100.1")

		r.headend.Send(l, operation(lsp.Update, 16009))
		r.expect("the phase", l.Phase(), lsp.Updating)
		r.settle()
		r.expect("the updated list", r.labels(nlri(0)), "[16009]")

		r.headend.Send(l, lsp.Operation{Action: lsp.Withdraw})
		r.settle()
		r.expect("after the withdrawal", fmt.Sprint(l.Phase(), r.labels(nlri(0)), r.batches()), "absent [] [1 1 1]")
	})
}

func TestRemovalWaitsForTheSpeaker(t *testing.T) {
	inRig(t, func(r *rig) {
		l := r.install(16009)
		r.alter(func(s *speaker) { s.err = errAway })
		r.headend.Send(l, lsp.Operation{Action: lsp.Remove})
		r.settle()
		r.expect("while it is away", l.Phase(), lsp.Removing)
		r.alter(func(s *speaker) { s.err = nil })
		changes := r.settle()
		r.expect("once it is back", fmt.Sprint(changes[0].Outcome.Action, l.Phase(), r.labels(nlri(0))), "remove absent []")
	})
}

func TestStateSaysWhereARouteIsHeldUp(t *testing.T) {
	headend := advertiser.Neighbor{Address: netip.MustParseAddr("198.51.100.2"), ID: target, IPv4: true}
	for title, c := range map[string]struct {
		change func(*speaker)
		state  lsp.State
		detail string
	}{
		"the speaker is away": {func(s *speaker) { s.err = errAway }, lsp.Waiting, errAway.Error()},
		"its import policy":   {func(s *speaker) { s.rejects = true }, lsp.Failed, "import policy"},
		"its export policy":   {func(s *speaker) { s.withholds = true }, lsp.Waiting, "192.0.2.1:0"},
		"no neighbour":        {func(s *speaker) { s.neighbors = nil }, lsp.Waiting, "ipv4-srpolicy"},
		"nowhere":             {func(s *speaker) { s.neighbors = append(s.neighbors, headend) }, lsp.Advertised, "198.51.100.2 and 1 "},
	} {
		t.Run(title, func(t *testing.T) {
			inRig(t, func(r *rig) {
				r.alter(c.change)
				l := r.install(16009)
				r.expectState(l, c.state, c.detail)
				r.alter(func(s *speaker) {
					s.err, s.rejects, s.withholds, s.neighbors = nil, false, false, []advertiser.Neighbor{reflector}
				})
				r.settle()
				r.expectState(l, lsp.Advertised, "198.51.100.1")
			})
		})
	}
}

func TestRouteThatTheSpeakerLosesIsWrittenAgain(t *testing.T) {
	inRig(t, func(r *rig) {
		r.install(16009)
		r.alter(func(s *speaker) { clear(s.routes) })
		r.settle()
		r.expect("after an audit", r.labels(nlri(0)), "[16009]")

		r.alter(func(s *speaker) { clear(s.routes) })
		r.table.Attached()
		time.Sleep(time.Millisecond)
		r.expect("at once after its restart", r.labels(nlri(0)), "[16009]")

		r.table.Attached()
		r.settle()
		r.expect("the writes, with none where nothing was lost", r.batches(), "[1 1 1]")
	})
}

func TestRestartTakesOverRoutesAndWritesNothing(t *testing.T) {
	inRig(t, func(r *rig) {
		r.install(16002, 16009)
		r.restart(advertiser.Config{})
		r.expect("the targets", r.table.UnheldTargets(), "[192.0.2.1]")
		r.headend.Configure(form)
		r.headend.Claim([]advertiser.Claim{{Name: name, Color: 101, Endpoint: endpoint}, {Name: "other", Color: 100, Endpoint: endpoint}})
		r.expect("unclaimed by another colour or name", r.headend.HasUnclaimed(), true)
		r.headend.Claim([]advertiser.Claim{{Name: name, Color: 100}})
		r.settle()
		r.expect("unclaimed, and targets", fmt.Sprint(r.headend.HasUnclaimed(), r.table.UnheldTargets()), "false []")
		r.expect("the list", r.headend.Find(name).Record().Route, "[16002 16009]")
		r.expect("the writes", r.batches(), "[1]")
	})
}

func TestOnlyRoutesOfDeletedPoliciesAreWithdrawnUnheld(t *testing.T) {
	inRig(t, func(r *rig) {
		r.install(16009)
		for _, step := range []struct {
			config  advertiser.Config
			deleted advertiser.Claim
			want    string
		}{
			{advertiser.Config{}, advertiser.Claim{Name: "other", Color: 100}, "[16009]"},
			{advertiser.Config{ReadOnly: true}, advertiser.Claim{Name: name, Color: 100}, "[16009]"},
			{advertiser.Config{}, advertiser.Claim{Name: name, Color: 100}, "[]"},
		} {
			r.restart(step.config)
			r.table.WithdrawUnheld([]netip.Addr{target}, []advertiser.Claim{step.deleted})
			r.settle()
			r.expect(fmt.Sprintf("%+v", step), r.labels(nlri(0)), step.want)
		}
	})
}

func TestRoutesOfOthersAreNeverReplaced(t *testing.T) {
	occupy := func(r *rig, attempts int) {
		r.alter(func(s *speaker) {
			for i := range attempts {
				s.routes[nlri(i)] = srpolicy.Route{NLRI: nlri(i), Target: target, Tunnel: []byte("foreign")}
			}
		})
		r.restart(advertiser.Config{})
		r.headend.Configure(form)
	}
	inRig(t, func(r *rig) {
		occupy(r, 3)
		r.expect("the distinguisher", r.install(16009).Number(), distinguishers[3])
		r.expect("the writes", r.batches(), "[1]")
	})
	inRig(t, func(r *rig) {
		occupy(r, 4)
		l, install := r.headend.Named(name), operation(lsp.Install, 16009)
		r.headend.Send(l, install)
		if changes := r.settle(); changes[0].Outcome.Err == nil || l.Phase() != lsp.Absent || len(r.batches()) > 0 {
			r.Errorf("got %+v", changes)
		}
		reason, until := l.Backoff(install)
		r.expect("the wait that is left", fmt.Sprint(reason != "", time.Until(until)), "true 20s")
		l.ForgetFailure()
		reason, _ = l.Backoff(install)
		r.expect("the reason to wait after a change", reason, "")
	})
}

func TestNewFormRewritesRoutesOnce(t *testing.T) {
	inRig(t, func(r *rig) {
		r.install(16009)
		changed := form
		changed.Target, changed.MED, changed.Names = target.Next(), 7, true
		for range 2 {
			r.headend.Configure(changed)
			r.settle()
		}
		route, path := r.route(nlri(0))
		r.expect("the route", fmt.Sprintf("%s %d %s", route.Target, route.MED, path.Name), "192.0.2.2 7 abc")
		r.expect("the writes", r.batches(), "[1 1]")
	})
}

func TestWorstReportOnThePresentListCounts(t *testing.T) {
	inRig(t, func(r *rig) {
		l := r.install(16009)
		feed := advertiser.Source{Peer: netip.AddrPortFrom(reflector.Address, 0)}
		session := advertiser.Source{Peer: netip.AddrPortFrom(target, 4189), ID: "1"}
		report := func(from advertiser.Source, headend netip.Addr, state srpolicy.State, sids ...pathcomp.SID) func() {
			return func() {
				r.table.Report(from, srpolicy.Report{NLRI: nlri(0), Headend: []netip.Addr{headend}, State: state, SIDs: sids})
			}
		}
		for i, step := range []struct {
			do   func()
			want lsp.State
		}{
			{report(feed, endpoint, srpolicy.Active), lsp.Advertised},
			{report(feed, target, srpolicy.Active, pathcomp.LabelSID(16001)), lsp.Advertised},
			{report(feed, target, srpolicy.Active, pathcomp.LabelSID(16009)), lsp.Up},
			{report(session, target, srpolicy.Unknown), lsp.Up},
			{report(session, target, srpolicy.Valid), lsp.Standby},
			{report(session, target, srpolicy.Down), lsp.Down},
			{func() { r.table.UnreportAll(session.Peer) }, lsp.Up},
			{func() { r.table.Unreport(feed) }, lsp.Advertised},
		} {
			step.do()
			if changes := r.headend.Changes(); len(changes) != 1 || !changes[0].IsOfState || l.Record().State != step.want {
				r.Errorf("step %d: got %+v in the state %d, want %d", i, changes, l.Record().State, step.want)
			}
		}
	})
}

func TestManyRoutesGoInBoundedBatches(t *testing.T) {
	inRig(t, func(r *rig) {
		r.alter(func(s *speaker) { s.err = errAway })
		for i := range 1200 {
			r.headend.Send(r.headend.Named(fmt.Sprint("p", i)), operation(lsp.Install, 16009))
		}
		r.settle()
		r.alter(func(s *speaker) { s.err = nil })
		changes := r.settle()
		r.expect("the writes", r.batches(), "[500 500 200]")
		r.expect("advertised", len(slices.DeleteFunc(changes, func(c advertiser.Change) bool { return c.Record().State != lsp.Advertised })), 1200)
	})
}

func TestObstacleLastsUntilTheSpeakerIsRead(t *testing.T) {
	inRig(t, func(r *rig) {
		r.alter(func(s *speaker) { s.err = errAway })
		r.restart(advertiser.Config{})
		r.expect("the obstacle has the cause", strings.Contains(r.table.Obstacle(), errAway.Error()), true)
		read := r.table.Changed()
		r.alter(func(s *speaker) { s.err = nil })
		<-read
		r.expect("the obstacle", r.table.Obstacle(), "")
	})
}

func TestWarningsAreOfNeighboursThatWereSentRoutes(t *testing.T) {
	inRig(t, func(r *rig) {
		r.alter(func(s *speaker) {
			s.neighbors = append(s.neighbors,
				advertiser.Neighbor{Address: netip.MustParseAddr("198.51.100.2"), IPv4: true, External: true, KeepsRoutes: true},
				advertiser.Neighbor{Address: netip.MustParseAddr("198.51.100.3"), IPv4: true})
			s.withholds = true
		})
		r.install(16009)
		r.expect("while nothing is sent", r.table.Warnings(true), "[]")
		r.alter(func(s *speaker) { s.withholds = false })
		r.settle()
		alone := r.table.Warnings(true)
		if len(alone) != 2 || !strings.Contains(alone[0], "198.51.100.2") || !strings.Contains(alone[1], "198.51.100.3") || strings.Contains(fmt.Sprint(alone), "198.51.100.1") {
			r.Fatalf("got %q", alone)
		}
		r.expect("with another instance", r.table.Warnings(false), alone[:1])
	})
}
