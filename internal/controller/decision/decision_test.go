package decision_test

import (
	"errors"
	"fmt"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/decision"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/drain"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// A situation starts as the policy gold from r0 to r5 of the ladder, by TE metric
// and within three labels. Its LSP is delegated, and has the best list.
type situation struct {
	decision.Input
	net  *sim.Network
	db   *ted.DB
	feed *ted.Feed
}

var best, second, tooDeep = labels(16010, 16011, 16006), labels(16011, 16006), labels(16009, 16010, 16011, 16006)

func labels(values ...bgpls.Label) (hops []pathcomp.Hop) {
	for _, label := range values {
		hops = append(hops, pathcomp.Hop{SID: bgpls.Some(pathcomp.LabelSID(label))})
	}
	return hops
}

func newSituation() *situation {
	s := &situation{net: sim.Ladder(5), db: ted.NewDB()}
	s.feed, s.Name, s.Now, s.Reoptimise = s.net.Load(s.db), "gold", time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC), true
	s.Topology = decision.Topology{Planner: new(pathcomp.Planner), Checkpoint: new(pathcomp.Planner)}
	s.Headend = &decision.Headend{Ref: ted.ParseRef("r0"), Since: s.Now.Add(-time.Hour), InitiatorSince: s.Now.Add(-time.Hour), Abilities: lsp.Abilities{
		Updates: true, Initiates: true, Redelegates: true, Dataplanes: [2]bool{true}, Depths: [2]pathcomp.Depth{{Open: bgpls.Some[uint8](3)}},
	}}
	s.Wanted.Policy = s.candidate("gold", 100)
	s.LSP = &lsp.Record{Endpoint: s.net.Router("r5").Address, Color: bgpls.Some[uint32](100), Origin: lsp.Initiated, Delegated: true, State: lsp.Up, Route: best}
	return s
}

func (s *situation) candidate(name string, color uint32) *lsp.Candidate {
	p := &policy.Policy{Name: name, Headend: ted.ParseRef("r0"), Endpoint: ted.ParseRef("r5"), Color: color, Preference: 100, Metric: pathcomp.TE}
	request, _ := p.Request(nil)
	return &lsp.Candidate{Policy: p, Source: s.net.Router("r0").Address, Destination: s.net.Router("r5").Address, Asked: lsp.Constraints{Request: request}}
}

// decide leaves its memory for the next.
func (s *situation) decide() decision.Decision {
	s.Topology.Snapshot = s.db.Snapshot()
	s.Memory.Outdate()
	d := decision.Decide(s.Input)
	s.Memory = d.Memory
	return d
}

type step func(*situation)

func decided(s *situation)     { s.decide() }
func absent(s *situation)      { s.LSP = nil }
func undelegated(s *situation) { s.LSP.Delegated = false }
func noPolicy(s *situation)    { s.Wanted.Policy = nil }
func edited(s *situation)      { s.Memory.Edit() }
func inAHurry(s *situation)    { s.Reoptimise = false }
func bystander(s *situation)   { s.Headend.InitiatorSince = time.Time{} }
func lossy(s *situation)       { s.feed.Degrade() }
func feedAwaited(s *situation) { s.db.Await([]netip.Addr{netip.MustParseAddr("192.0.2.7")}) }

func own(s *situation) {
	s.Wanted.Policy, s.LSP.Origin, s.LSP.Request.Metric = nil, lsp.Configured, pathcomp.TE
}

func deleted(s *situation) {
	s.Wanted = decision.Wanted{Removals: []decision.Removal{{Candidate: s.Wanted.Policy}}}
}

func has(route []pathcomp.Hop) step { return func(s *situation) { s.LSP.Route = route } }
func later(by time.Duration) step   { return func(s *situation) { s.Now = s.Now.Add(by) } }

func cutOff(isDown bool) step {
	return func(s *situation) {
		for _, link := range s.net.Router("r5").Links {
			for _, update := range link.SetDown(isDown) {
				s.feed.Apply(update)
			}
		}
	}
}

func justMoved(s *situation) {
	s.Rules.HoldDown = time.Minute
	s.Memory.Sent(lsp.Update, s.Now)
}

func successor(state lsp.State) step {
	return func(s *situation) {
		s.Wanted.Removals[0].Siblings = []decision.Sibling{{Policy: s.candidate("golden", 100), LSP: &lsp.Record{State: state}}}
	}
}

// preferred adds a candidate path of higher preference, for a router that takes only one.
func preferred(mostSIDs uint8) step {
	return func(s *situation) {
		other := s.candidate("platinum", 100)
		other.Preference, other.Asked.Request.Depth.Requested = 200, bgpls.Some(mostSIDs)
		other.Asked.Request.Bounds = []pathcomp.Bound{{Metric: pathcomp.TE, Most: 450}}
		s.Headend.OneCandidate, s.Wanted.Siblings = true, []decision.Sibling{{Policy: s.Wanted.Policy, LSP: s.LSP}, {Policy: other}}
	}
}

// drained replaces the drains, as for an LSP that they may or may not concern.
func drained(elements ...string) step {
	return func(s *situation) {
		drains := make([]policy.Drain, len(elements))
		for i, text := range elements {
			if err := drains[i].Element.UnmarshalText([]byte(text)); err != nil {
				panic(err)
			}
		}
		s.Topology.Drains = drain.New(drains, 0)
	}
}

func redrained(s *situation) { s.Memory.Redrain() }
func highGain(s *situation)  { s.Rules.MinGain = 90 }

func costedOut(a, b string) step {
	return func(s *situation) {
		link := s.net.Router(a).LinksTo(s.net.Router(b))[0]
		link.IGP, s.Topology.Drains = 1<<24-1, drain.New(nil, 1<<24-2)
		s.feed.Apply(link.Update())
	}
}

func explicit(s *situation) { s.Wanted.Policy.Asked.Request.Explicit = best }

// wishing makes it the router's own LSP, which would rather not cross a link.
func wishing(a, b string) step {
	return func(s *situation) {
		own(s)
		s.LSP.Musts, s.LSP.Request.Avoid.Between = new(pathcomp.Request), [][2]ted.Ref{{ted.ParseRef(a), ted.ParseRef(b)}}
	}
}

// Each case is the action, any list, and a part of the reason.
var specification = []struct {
	name  string
	steps []step
	want  string
}{
	{"the best list stays", nil, "keep: "},
	{"a policy without an LSP", []step{absent}, "install [16010 16011 16006]: has no LSP"},
	{"nor any path", []step{absent, cutOff(true)}, "hold: no route from"},
	{"while the router may yet tell of one", []step{absent, func(s *situation) { s.Headend.CompleteAt = s.Now.Add(1) }}, "hold: may still report"},
	{"where another session initiates", []step{absent, bystander}, "hold: another session"},
	{"whose colour another LSP has", []step{absent, func(s *situation) { s.Wanted.Blocker = "old" }}, `hold: has LSP "old"`},
	{"nothing is touched past an obstacle", []step{has(tooDeep), func(s *situation) { s.Headend.Obstacle = "not ready" }}, "hold: not ready"},

	{"a broken list is repaired at once", []step{has(tooDeep), inAHurry, justMoved}, "update [16010 16011 16006]: no longer valid"},
	{"and withdrawn if there is no other", []step{cutOff(true)}, "withdraw: no route from"},
	{"but only once", []step{cutOff(true), has(nil)}, "hold: no route from"},
	{"a better list", []step{has(second)}, "update [16010 16011 16006]: a better path exists"},
	{"waits until there is time", []step{has(second), inAHurry}, "keep: "},
	{"and for the hold-down", []step{has(second), justMoved}, "keep: "},
	{"which ends", []step{has(second), justMoved, later(time.Minute)}, "update [16010 16011 16006]: a better path exists"},
	{"and must gain enough", []step{has(second), func(s *situation) { s.Rules.MinGain = 50 }}, "keep: "},
	{"unless the policy was edited", []step{has(second), justMoved, edited}, "update [16010 16011 16006]: a better path exists"},
	{"an update without an answer may have been taken", []step{func(s *situation) { s.LSP.Unconfirmed = true }}, "update [16010 16011 16006]: has not answered"},
	{"a colour that cannot be sent is said to be so", []step{func(s *situation) { s.Headend.Color = lsp.Undeliverable }}, "keep: has no colour"},
	{"or one that may not have been read", []step{func(s *situation) { s.Headend.Color = lsp.Attempted }}, "keep: does not report colour 100"},
	{"or a preference that was not taken", []step{func(s *situation) { s.LSP.Reported.Preference = bgpls.Some[uint32](5) }}, "keep: reports preference 5"},
	{"another preference", []step{func(s *situation) { s.LSP.Preference = bgpls.Some[uint32](5) }}, "update [16010 16011 16006]: preference"},

	{"what an awaited feed may bring is no evidence", []step{cutOff(true), feedAwaited}, "hold: has not arrived"},
	{"nor is what a lossy dump lacks", []step{cutOff(true), lossy}, "hold: degraded"},
	{"but a failure that is seen is", []step{feedAwaited, decided, cutOff(true)}, "withdraw: no route from"},
	{"a refused report is none", []step{has(nil), func(s *situation) { s.LSP.Refused = errors.New("bad ERO") }}, "hold: bad ERO"},
	{"nor is a name that stands for no router", []step{func(s *situation) {
		p := s.Wanted.Policy
		p.Endpoint = ted.ParseRef("renamed")
		p.Asked.Request.Endpoint, p.Destination, p.Unknown = p.Endpoint, netip.Addr{}, []ted.Ref{p.Endpoint}
	}}, `keep: no single router has the name "renamed"`},

	{"an orphan is asked for", []step{undelegated}, "adopt: not delegated"},
	{"unless the router cannot take that", []step{undelegated, func(s *situation) { s.Headend.Redelegates = false }}, "hold: not delegated"},
	{"a router's own LSP is not a policy's for its name", []step{func(s *situation) { s.LSP.Origin = lsp.Configured }}, "hold: of its own"},
	{"a colour cannot change", []step{func(s *situation) { s.LSP.Color.Value = 7 }}, "remove: colour 7"},
	{"nor an endpoint", []step{func(s *situation) { s.LSP.Endpoint = s.net.Router("r4").Address }}, "remove: no longer an address"},

	{"a deleted policy", []step{deleted}, "remove: was deleted"},
	{"but not a later LSP of its name", []step{deleted, func(s *situation) { s.LSP.Color.Value = 7 }}, "hold: has no policy"},
	{"that is an orphan", []step{deleted, undelegated}, "adopt: is to be removed"},
	{"whose successor is not up", []step{deleted, successor(lsp.GoingUp)}, "hold: once the other"},
	{"for long", []step{deleted, successor(lsp.GoingUp), decided, later(time.Minute)}, "remove: was deleted"},
	{"or is", []step{deleted, successor(lsp.Up)}, "remove: was deleted"},
	{"whose initiation has no answer", []step{deleted, absent, func(s *situation) { s.MayAppear = true }}, "hold: not answered its PCInitiate"},
	{"that a router may hide", []step{deleted, absent, func(s *situation) { s.Headend.Hides = true }}, "probe: another instance"},
	{"and that is wanted again", []step{func(s *situation) { s.Wanted.Removals = []decision.Removal{{Candidate: s.candidate("gold", 7)}} }}, "keep: "},

	{"an initiated LSP without a policy gets no better list", []step{noPolicy, has(second)}, "hold: has no policy"},
	{"but loses one that is seen to break", []step{noPolicy, decided, cutOff(true)}, "withdraw: policy is not known"},
	{"and gets that back", []step{noPolicy, decided, cutOff(true), decided, has(nil), cutOff(false)}, "update [16010 16011 16006]: unknown policy"},

	{"a delegated LSP is steered by its own constraints", []step{own, has(second)}, "update [16010 16011 16006]: a better path exists"},
	{"any other is left alone", []step{own, has(tooDeep), undelegated}, "keep: not delegated"},
	{"a delegation that cannot be served goes back", []step{own, func(s *situation) { s.LSP.Unsupported = errors.New("X") }}, "return: not supported: X"},
	{"once", []step{own, func(s *situation) { s.LSP.Unsupported, s.LSP.Returned = errors.New("X"), true }}, "keep: not supported"},

	{"one LSP carries the preferred candidate path", []step{preferred(2)}, "update [16011 16006]: no longer valid"},
	{"or the next that has a list", []step{preferred(1)}, "keep: "},

	{"a list leaves a drained router", []step{drained("d4")}, "update [16009 16010 16006]: crosses the drained router d4"},
	{"at once, whatever it costs", []step{drained("d4"), inAHurry, justMoved, highGain}, "update [16009 16010 16006]: drained router d4"},
	{"and a drained link, in either spelling", []step{drained("r5--d4")}, "update [16009 16010 16006]: drained link d4--r5"},
	{"or one that is costed out, even the other way", []step{costedOut("r5", "d4")}, "update [16009 16010 16006]: drained link d4--r5"},
	{"a new list keeps off it", []step{absent, drained("d4")}, "install [16009 16010 16006]: has no LSP"},
	{"and so does a repair", []step{has(tooDeep), drained("d4")}, "update [16009 16010 16006]: no longer valid"},
	{"and a delegated LSP", []step{own, drained("d4")}, "update [16009 16010 16006]: drained router d4"},
	{"but not one that is not delegated", []step{own, undelegated, drained("d4")}, "keep: not delegated"},
	{"a drain that it does not cross is nothing to it", []step{drained("d0")}, "keep: "},
	{"nor is one of its own ends", []step{drained("r0", "r5")}, "keep: "},
	{"a drain takes no path down", []step{drained("r2")}, "keep: no path avoids the drained router r2"},
	{"nor keeps one from being installed", []step{absent, drained("r2")}, "install [16010 16011 16006]: has no LSP"},
	{"a list avoids those that it can", []step{drained("r2", "d4")}, "update [16009 16010 16006]: crosses the drained router d4"},
	{"and does not trade one for another", []step{has(labels(16009, 16010, 16006)), drained("d4", "r4--r5")}, "keep: no path avoids the drained link r4--r5"},
	{"an explicit list stays", []step{explicit, drained("d4")}, "keep: its explicit segment list crosses the drained router d4"},
	{"an optional exclusion gives way to a drain", []step{wishing("r4", "r5"), drained("d4")}, "update [16009 16010 16006]: drained router d4"},
	{"and does not draw the list back", []step{wishing("r4", "r5"), drained("d4"), has(labels(16009, 16010, 16006))}, "keep: exclusions"},
	{"a list returns when its drain ends", []step{has(labels(16009, 16010, 16006)), justMoved, highGain, redrained}, "update [16010 16011 16006]: a better path exists"},
	{"a drain is a command, even on a lossy dump", []step{lossy, decided, drained("d4"), redrained, inAHurry}, "update [16009 16010 16006]: drained router d4"},
	{"but a way round an old one may be what the dump lacks", []step{lossy, drained("d4")}, "hold: degraded"},
	{"and another's drain is no evidence", []step{lossy, has(labels(16006)), decided, drained("d4")}, "hold: degraded"},
}

func TestSpecification(t *testing.T) {
	for _, c := range specification {
		t.Run(c.name, func(t *testing.T) {
			s := newSituation()
			for _, step := range c.steps {
				step(s)
			}
			d := s.decide()
			got := strings.TrimSuffix(fmt.Sprint(d.Action, " ", d.List.Wire()), " []")
			if action, reason, _ := strings.Cut(c.want, ": "); got != action || !strings.Contains(d.Reason, reason) || reason == "" && d.Reason != "" {
				t.Errorf("got %s: %s, want %s", got, d.Reason, c.want)
			}
		})
	}
}

func TestRemovalIsKeptWhileAnLSPMayTurnUp(t *testing.T) {
	s := newSituation()
	deleted(s)
	absent(s)
	s.Headend.InitiatorSince = s.Now
	d := s.decide()
	if d.Removed || !d.Revisit.After(s.Now) {
		t.Fatalf("at the start of a session: %+v", d)
	}
	if s.Now = d.Revisit; !s.decide().Removed {
		t.Error("the removal is kept for ever")
	}
}

func TestAnonymousRequestGetsNoListThatAPolicyForbids(t *testing.T) {
	s := newSituation()
	absent(s)
	s.decide()
	bare := lsp.Constraints{Request: pathcomp.Request{Headend: s.Headend.Ref, Endpoint: ted.AddressRef(s.net.Router("r5").Address)}}
	avoiding := func(links ...string) (suspects []decision.Input) {
		for _, link := range links {
			in, ends := s.Input, strings.Split(link, "--")
			in.Wanted.Policy = s.candidate(link, 1)
			in.Wanted.Policy.Asked.Request.Metric = pathcomp.IGP
			in.Wanted.Policy.Asked.Request.Avoid.Between = [][2]ted.Ref{{ted.ParseRef(ends[0]), ted.ParseRef(ends[1])}}
			suspects = append(suspects, in)
		}
		return suspects
	}
	for want, suspects := range map[string][]decision.Input{
		"[16006] false":      nil,
		"[16009 16006] true": avoiding("r0--d0", "r2--r3"),
		"[] true":            avoiding("r1--r2", "r2--r3"),
	} {
		path, mayBeInitiated, _ := s.Topology.ComputeForAnonymous(bare, suspects)
		if got := fmt.Sprint(lsp.List{Path: path}.Wire(), mayBeInitiated); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}
