package controller_test

import (
	"strings"
	"testing"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
	"github.com/gobgp-pce/gobgp-pce/pcep"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

func TestDelegatedLSPFollowsTheMSD(t *testing.T) {
	inWorld(t, func(w *world) {
		w.r0.MSD = bgpls.Some[uint8](2)
		w.learn()
		r := w.router(3).connect().delegate(nil, byTE)
		r.expectNews("PCUpd " + within2)
		w.setMSD(6)
		r.expectNews("PCUpd " + within6)
		w.r0.MSD = bgpls.Optional[uint8]{}
		w.advertise(w.r0.Updates()...)
		r.expectNews("PCUpd " + within3)
		for _, link := range w.r0.Links {
			link.MSD = bgpls.Some[uint8](1)
		}
		w.advertise(w.r0.Links[0].Update(), w.r0.Links[1].Update())
		r.expectNews("PCUpd " + within1)
		s := w.Sessions()[0]
		w.expect("MSDs", []any{s.Planes[0].MSD.Value, s.Limits[0].Node.Present, s.Limits[0].Links, s.Limits[0].InForce}, "[3 false [1] [1 (link MSD from BGP-LS)]]")
	})
}

func TestListAsGoodAsTheBestIsLeftAlone(t *testing.T) {
	inWorld(t, func(w *world) {
		w.learn()
		const adjacencyToR5 = sim.FirstAdjacencyLabel + 100
		r := w.router(2).connect().delegate(hops(16011, adjacencyToR5), byTE)
		w.setLink("r0", "d0", true)
		r.expectNews()
		w.setLink("d4", "r5", true)
		r.expectNews("PCUpd [16010 16006]")
	})
}

func TestConstraintEditedOnTheRouter(t *testing.T) {
	inWorld(t, func(w *world) {
		w.net.Links[0].Groups = 2
		w.learn()
		r := w.router(3).connect().delegate(hops(16006))
		r.expectNews()
		r.delegate(hops(16006), &pcep.LSPA{ExcludeAny: 2}, &pcep.Metric{Type: pcep.MetricHops, Bound: true, Value: 9})
		r.expectNews("PCUpd [16007 16006]")
		w.expect("attributes that the PCUpd repeated", len(r.LSPs()["own"].Attributes), 2)
	})
}

func TestWhatIsLeftAlone(t *testing.T) {
	for reason, lsp := range map[string]sim.LSP{
		"not delegated": {Hops: hops(999)},
		"class 14":      {Delegated: true, Attributes: required(&pcep.Unknown{Class: 14, Type: 1})},
	} {
		inWorld(t, func(w *world) {
			w.learn()
			r := w.router(3).connect()
			lsp.Name, lsp.Endpoint = "own\x1b", w.r5.Address
			if r.Configure(lsp); lsp.Delegated {
				r.expectNews("delegation return")
			}
			r.expectNews()
			if got := w.LSPs()[0]; !strings.Contains(got.Reason, reason) || got.Name != `own\x1b` || got.Endpoint != "r5" {
				w.Errorf("got %+v, want it left alone for %s", got, reason)
			}
		})
	}
}

func TestNothingIsTouchedWithoutAFeed(t *testing.T) {
	inWorld(t, func(w *world) {
		w.learn()
		r := w.router(3).connect().delegate(hops(16006))
		w.feed.Lose()
		w.publish()
		w.feed.Drop()
		w.publish()
		r.expectNews()
	})
}

// degrade loads the network as the dump of GoBGP v3 would give it.
func (w *world) degrade() {
	w.feed = w.db.AddFeed(w.r0.Address)
	for _, update := range w.net.Updates() {
		update.Attribute.NodeMSD, update.Attribute.Delay = nil, bgpls.Optional[bgpls.Delay]{}
		w.feed.Apply(update)
	}
	w.feed.Degrade()
	w.feed.Distrust(ted.LostRecords)
	w.feed.Complete()
	w.publish()
}

func TestDegradedTopologyAloneMovesNothing(t *testing.T) {
	for name, c := range map[string]struct {
		installed []pcep.Hop
		metric    pcep.MetricType
	}{
		"deeper than the Open's MSD": {hops(16007, 16008, 16009, 16010, 16011, 16006), pcep.MetricTE},
		"beaten within the Open's":   {hops(16006), pcep.MetricTE},
		"of a metric that was lost":  {hops(16011, 16006), pcep.MetricDelay},
		"broken from the start":      {hops(999), pcep.MetricTE},
	} {
		t.Run(name, func(t *testing.T) {
			inWorld(t, func(w *world) {
				w.degrade()
				r := w.router(3).connect().delegate(c.installed, &pcep.Metric{Type: c.metric})
				w.advertise(w.net.Router("d2").Updates()...)
				r.expectNews()
			})
		})
	}
}

func TestDegradedTopologyStillServesAndRepairs(t *testing.T) {
	inWorld(t, func(w *world) {
		w.r0.MSD = bgpls.Some[uint8](2)
		w.degrade()
		r := w.router(3).connect().delegate(hops(16011, 16006), byTE)
		w.expect("held", strings.Contains(w.LSPs()[0].Reason, "--resync"), true)
		r.ask(1, byTE)
		r.expectNews("PCRep " + within3)
		w.setLink("d4", "r5", true)
		r.expectNews("PCUpd [16009 16010 16006]")
		w.setMSD(1)
		r.expectNews("PCUpd " + within1)
	})
}

func TestFRRGetsOnlyWhatItCanTake(t *testing.T) {
	inWorld(t, func(w *world) {
		w.net = sim.Ladder(12)
		w.learn()
		r, p := w.router(30).frr().connect(), gold()
		p.Name = strings.Repeat("n", 24)
		w.apply(p)
		initiate := r.news()[0].Objects
		w.expect("name", pcep.First[*pcep.LSP](initiate).Name, p.Name+"\x00")
		w.expect("colour", pcep.First[*pcep.Vendor](initiate), "&{9 [0 1 0 4 0 0 0 100 0 3 0 4 0 0 0 100]}")
		w.expect("association and METRIC", []any{pcep.First[*pcep.Association](initiate), pcep.First[*pcep.Metric](initiate)}, "[<nil> <nil>]")

		w.r5 = w.net.Router("r12")
		r.ask(1, &pcep.Metric{Type: pcep.MetricDelay, Bound: true, Value: 1e6}, &pcep.Metric{Type: pcep.MetricDelay})
		reply := r.news()[0].Objects
		w.expect("labels, and a METRIC that would replace the bound", []any{len(pcep.First[*pcep.ERO](reply).Hops), pcep.First[*pcep.Metric](reply)}, "[9 <nil>]")
	})
}
