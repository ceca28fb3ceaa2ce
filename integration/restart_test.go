package integration

import (
	"context"
	"flag"
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/testing/protocmp"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/base/streams"
	"github.com/gobgp-pce/gobgp-pce/internal/feeds/checkpoint"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
	"github.com/gobgp-pce/gobgp-pce/pcep"
)

var (
	restartSeed     = flag.Uint64("restart-seed", 1, "of the restarts among flapping feeds")
	restartRounds   = flag.Int("restart-rounds", 6, "how many there are")
	restartVersions = flag.String("restart-versions", "v3.37.0,v4.9.0,v4.12.0", "the versions of gobgpd to restart beside")
)

// gracefulRestart is the capability that promises End-of-RIB.
var gracefulRestart = []byte{64, 2, 0, 120}

// An exporter is a router that feeds GoBGP.
type exporter struct {
	address netip.Addr
	table   []*bgpls.Update
	*sim.Speaker
}

func (r *rig) dialAs(e *exporter) {
	ctx, cancel := context.WithTimeout(r.Context(), patience)
	defer cancel()
	var err error
	e.Speaker, err = sim.DialBGP(ctx, e.address, r.bgp, gracefulRestart...)
	must(r.TB, err)
	r.Cleanup(e.Close)
}

// overlappingExporters has two that share the middle of the ladder, and one of its west end without MSDs, delays and Adj-SIDs.
func (r *rig) overlappingExporters() []*exporter {
	west, east, poor := new(exporter), new(exporter), new(exporter)
	for _, router := range r.net.Routers {
		if column := router.Name[1]; column <= '3' {
			west.table = append(west.table, router.UpdatesWithLinks()...)
		}
		if column := router.Name[1]; column >= '2' {
			east.table = append(east.table, router.UpdatesWithLinks()...)
		}
		for _, update := range router.UpdatesWithLinks() {
			a := update.Attribute
			if a.NodeMSD, a.Delay, a.AdjacencySIDs = nil, (bgpls.Optional[bgpls.Delay]{}), nil; router.Name[1] <= '1' {
				poor.table = append(poor.table, update)
			}
		}
	}
	all, addresses := []*exporter{poor, west, east}, []netip.Addr{sim.Loopback, sim.Loopback.Next(), sim.Loopback.Next().Next()}
	for i, e := range all {
		e.address = addresses[i]
	}
	r.toml = r.file("gobgpd.toml", sim.GoBGPConfig(r.bgp, addresses...))
	return all
}

func (r *rig) awaitLiveFeeds(count int) (status *api.GetStatusResponse) {
	r.Helper()
	conn := r.dial(r.api)
	eventually(r.TB, "the feeds", strings.Repeat("FEED_STATE_LIVE ", count)+"[]", func() (states string) {
		status, _ = api.NewPceServiceClient(conn).GetStatus(r.Context(), new(api.GetStatusRequest))
		for _, f := range status.GetFeeds() {
			states += f.GetState().String() + " "
		}
		return fmt.Sprint(states, status.GetAwaitedFeeds())
	})
	return status
}

// awaitCheckpoint is for a test that kills the PCE and needs its one feed afterwards. No path waits for that write.
func (r *rig) awaitCheckpoint() {
	r.Helper()
	records := r.awaitLiveFeeds(1).GetFeeds()[0].GetRecords()
	eventually(r.TB, "the records in the checkpoint", fmt.Sprint(records), func() string {
		feeds, err := checkpoint.Load(filepath.Join(r.stateDir, "feeds.checkpoint"))
		if len(feeds) != 1 {
			return fmt.Sprint(len(feeds), err)
		}
		return fmt.Sprint(len(feeds[0].Records))
	})
}

func (r *rig) topology() *api.Topology {
	stream, err := api.NewPceServiceClient(r.dial(r.api)).GetTopology(r.Context(), new(api.GetTopologyRequest))
	must(r.TB, err)
	whole := new(api.Topology)
	must(r.TB, streams.Drain(stream.Recv, func(part *api.GetTopologyResponse) { proto.Merge(whole, part.GetTopology()) }))
	return whole
}

func (r *rig) expectTopologyOf(other *rig) {
	r.Helper()
	eventually(r.TB, "the difference of the topologies", "", func() string {
		return cmp.Diff(other.topology(), r.topology(), protocmp.Transform(), protocmp.IgnoreFields(new(api.Node), "degraded"))
	})
}

// witness starts a second PCE beside the same gobgpd.
func (r *rig) witness() *rig {
	w := rigOn(r.TB, r.net)
	w.gobgpd, w.gobgpAPI = r.gobgpd, r.gobgpAPI
	w.serve()
	return w
}

const everyKindOfPolicy = `policies:
  - {name: te, headend: r0, endpoint: r5, color: 1, metric: te}
  - {name: delay, headend: r0, endpoint: r4, color: 2, metric: delay}
  - {name: flex, headend: r0, endpoint: r5, color: 3, algorithm: 128}
  - {name: six, headend: r0, endpoint: r5, color: 4, metric: delay, dataplane: srv6}
  - {name: strict, headend: r0, endpoint: r1, color: 5, segments: [r0>r1]}
  - {name: one, headend: r0, endpoint: r3, color: 6, disjoint: {group: g}}
  - {name: other, headend: r0, endpoint: r3, color: 7, disjoint: {group: g}}
`

func besideEachGoBGPd(t *testing.T, test func(r *rig, version string)) {
	t.Parallel()
	for version := range strings.SplitSeq(*restartVersions, ",") {
		t.Run(version, func(t *testing.T) {
			r := newRig(t)
			r.makeDual()
			r.r0.MSD = bgpls.Some[uint8](4)
			for _, router := range r.net.Routers {
				if version < v3 { // it drops the NLRIs of SRv6 SIDs
					router.SRv6.End = nil
				}
			}
			test(r, version)
		})
	}
}

func TestRestartsAmongFlappingFeedsChangeNothing(t *testing.T) {
	besideEachGoBGPd(t, func(r *rig, version string) {
		random, exporters := rand.New(rand.NewPCG(*restartSeed, 0)), r.overlappingExporters()
		r.startGoBGPd(version)
		witness := r.witness()
		r.serve()
		for _, e := range exporters {
			r.dialAs(e)
			must(r.TB, e.Send(append(e.table, sim.EndOfRIB)...))
		}
		status := r.awaitLiveFeeds(len(exporters))
		var orders atomic.Int32
		pcc := sim.NewPCC(r.r0.Address, 10)
		pcc.EnableSRv6(r.r0.Address6(), 6)
		pcc.Intercept = func(m pcep.Message) bool {
			if m.Type == pcep.MsgUpdate || m.Type == pcep.MsgInitiate {
				orders.Add(1)
			}
			return false
		}
		pcc.Configure(sim.LSP{Name: "own", Endpoint: r.r5.Address})
		r.connect(pcc)
		r.apply(everyKindOfPolicy)
		settled := map[bool]string{true: "Policies 1 no-path, 6 up", false: "Policies 7 up"}[version < v3]
		r.awaitOutput(settled, "status")
		time.Sleep(2 * time.Second) // the hold-down, after which the pair may be improved
		installed, before := orders.Load(), pcc.LSPs()

		for round := range *restartRounds {
			// The PCE stops before one step of a feed's flap, or of none, and starts before the same or a later one.
			var steps []func()
			if e := exporters[random.IntN(len(exporters))]; round%3 != 0 {
				cut, pause := random.IntN(len(e.table)), time.Duration(random.IntN(3000))*time.Millisecond
				steps = []func(){
					func() { e.Close() }, func() { r.dialAs(e) }, func() { must(r.TB, e.Send(e.table[:cut]...)) },
					func() { time.Sleep(pause) }, func() { must(r.TB, e.Send(append(e.table[cut:], sim.EndOfRIB)...)) },
				}
			}
			stopAt, signal := random.IntN(len(steps)+1), []syscall.Signal{syscall.SIGTERM, syscall.SIGKILL}[random.IntN(2)]
			startAt, wasWhole := stopAt+random.IntN(len(steps)+1-stopAt), !status.GetDegraded()
			r.Logf("round %d: of %d steps, %s before %d, and a start before %d", round, len(steps), signal, stopAt, startAt)
			steps = slices.Insert(steps, startAt, func() { r.serve(); r.connect(pcc) })
			for _, step := range slices.Insert(steps, stopAt, func() { r.pce.stop(r.TB, signal) }) {
				step()
				time.Sleep(time.Duration(random.IntN(200)) * time.Millisecond)
			}
			witness.awaitLiveFeeds(len(exporters))
			status = r.awaitLiveFeeds(len(exporters))
			r.expectTopologyOf(witness)
			r.awaitOutput(settled, "status")
			if round%3 == 0 && wasWhole && status.GetDegraded() {
				r.Fatalf("nothing was missed, but: %s", status.GetWarnings())
			}
			for name, lsp := range pcc.LSPs() {
				if lsp.Updates != before[name].Updates || lsp.ID != before[name].ID || orders.Load() != installed {
					r.Fatalf("the router was sent %d orders, and %s has %v in place of %v", orders.Load()-installed, name, lsp.SIDs(), before[name].SIDs())
				}
			}
		}
	})
}

func TestRestartFindsWhatChangedMeanwhile(t *testing.T) {
	besideEachGoBGPd(t, func(r *rig, version string) {
		r.startGoBGPd(version)
		witness := r.witness()
		r.serve()
		r.feed()
		pcc := r.headend(10)
		r.awaitLabels(pcc, "own", within4)
		r.awaitCheckpoint()
		r.pce.stop(r.TB, syscall.SIGKILL)

		r.setLink("d4", "r5", true)
		link := r.r0.Links[0]
		link.AdjSID, r.net.Router("d1").Name = 25000, "renamed"
		r.advertise(link.Update(), r.net.Router("renamed").Updates()[0])
		witness.awaitOutput("renamed", "ted")
		r.serve()
		r.connect(pcc)
		r.awaitLabels(pcc, "own", "[16008 16009 16010 16006]")
		r.expectTopologyOf(witness)
		var minor int
		_, _ = fmt.Sscanf(version, "v4.%d", &minor)
		if status := r.awaitLiveFeeds(1); status.GetDegraded() != (minor < 10) {
			r.Errorf("the warnings are %s", status.GetWarnings())
		}
	})
}

func TestCheckpointHoldsPathsUntilTheRoutersAreBack(t *testing.T) {
	r := newRig(t)
	exporters := r.overlappingExporters()[1:]
	feed := func(e *exporter) {
		r.dialAs(e)
		must(t, e.Send(append(e.table, sim.EndOfRIB)...))
	}
	r.serve()
	feed(exporters[0])
	feed(exporters[1])
	r.awaitLiveFeeds(2)
	pcc := r.headend(4)
	r.awaitLabels(pcc, "own", within4)

	for _, lose := range []bool{false, true} {
		r.pce.stop(t, syscall.SIGTERM)
		if lose {
			must(t, os.WriteFile(filepath.Join(r.stateDir, "feeds.checkpoint"), []byte("gobgp-pce checkpoint\n\x00\x09"), 0o600))
		}
		r.serve()
		r.connect(pcc)
		if status, _ := r.get("/readyz"); status != http.StatusServiceUnavailable {
			t.Errorf("/readyz gives %d before any feed is back", status)
		}
		feed(exporters[0])
		r.awaitOutput("waiting for the link-state table of ", "status")
		if lose {
			r.awaitOutput("a newer version wrote it", "status")
			r.awaitOutput("held: the link-state table of ", "lsp", "show", "own")
		} else {
			r.awaitOutput("16009 16010 16011 16006", "lsp")
		}
		feed(exporters[1])
		r.awaitOutput("nodes: 11, links: 30", "ted")
		if updates := pcc.LSPs()["own"].Updates; updates != 1 {
			t.Fatalf("%d updates", updates)
		}
	}
}

func TestUnwritableCheckpointCostsAWarning(t *testing.T) {
	r := newRig(t)
	r.serve("--checkpoint-dir", r.file("no-directory", ""))
	r.feed()
	r.awaitOutput("the checkpoint cannot be written", "status")
	r.awaitLabels(r.headend(4), "own", within4)
	if status := r.pce.stop(t, syscall.SIGTERM); status != 0 {
		t.Errorf("exit status %d", status)
	}
}

func TestInstanceOfAClusterKeepsItsOwnCheckpoint(t *testing.T) {
	r := newRig(t)
	r.stateDir, r.r0.MSD = "", bgpls.Some[uint8](2)
	flags := []string{"--etcd", r.startEtcd(nil).url, "--checkpoint-dir", t.TempDir(), "--instance"}
	r.startGoBGPd(v3)
	r.serve(append(flags, "a")...)
	r.feed()
	for _, instance := range []string{"b", "a"} {
		r.pce.stop(t, syscall.SIGTERM)
		r.serve(append(flags, instance)...)
		if status := r.awaitLiveFeeds(1); status.GetDegraded() != (instance == "b") {
			t.Errorf("instance %s warns of %s", instance, status.GetWarnings())
		}
	}
	r.awaitLabels(r.headend(4), "own", within2)
}
