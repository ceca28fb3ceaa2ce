package controller_test

import (
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
	"github.com/gobgp-pce/gobgp-pce/pcep"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

var lateFeed = netip.MustParseAddr("192.0.2.7")

// load completes a feed of the named routers.
func (w *world) load(peer netip.Addr, names string) *ted.Feed {
	feed := w.db.AddFeed(peer)
	for name := range strings.FieldsSeq(names) {
		for _, update := range w.net.Router(name).UpdatesWithLinks() {
			feed.Apply(update)
		}
	}
	feed.Complete()
	return feed
}

func (w *world) await(peers ...netip.Addr) {
	w.db.Await(peers)
	w.publish()
}

// restore starts from a checkpoint of the whole network, and then completes a feed that may have missed updates.
func (w *world) restore(meanwhile func()) {
	old := w.db.AddFeed(w.r0.Address)
	old.Put(w.net.Load(ted.NewDB()).Records())
	old.Restore()
	w.publish()
	meanwhile()
	records := w.net.Load(ted.NewDB()).Records()
	for i := range records {
		records[i].Loss = ted.MissedUpdates
	}
	w.feed = w.db.AddFeed(w.r0.Address)
	w.feed.Put(records)
	w.feed.Complete()
	old.Drop()
}

func TestNothingMovesForWhatAnAwaitedFeedMayBring(t *testing.T) {
	for name, parts := range map[string][3]string{
		"the endpoint":    {"r0 r1 d0 d1", "r2 r3 d2", "r4 r5 d3 d4"},
		"a router on it":  {"r0 r1 r2 r3 r4 r5", "d0 d1 d2", "d3 d4"},
		"a shorter route": {"r0 r1 r2 r3 r5 d0 d1 d2 d3 d4", "", "r4"},
	} {
		t.Run(name, func(t *testing.T) {
			inWorld(t, func(w *world) {
				w.feed = w.load(w.r0.Address, parts[0])
				w.await(lateFeed, lateFeed.Next())
				r := w.router(3).connect().delegate(hops(16010, 16011, 16006), byTE)
				w.expect("held", strings.Contains(w.LSPs()[0].Reason, "192.0.2.7"), true)
				w.load(lateFeed, parts[1])
				w.await(lateFeed.Next())
				w.setLink("r0", "d0", true)
				w.load(lateFeed.Next(), parts[2])
				w.await()
				r.expectNews()
			})
		})
	}
}

func TestWaitForAFeedEnds(t *testing.T) {
	inWorld(t, func(w *world) {
		w.load(w.r0.Address, "r0 r1")
		w.await(lateFeed)
		r := w.router(3).connect().delegate(hops(16006), byTE)
		r.expectNews()
		w.await()
		r.expectNews("PCUpd []")
	})
}

func TestAwaitedFeedHoldsNoRepairThatIsKnownToBeNeeded(t *testing.T) {
	for _, fromTheStart := range []bool{false, true} {
		inWorld(t, func(w *world) {
			if w.learn(); fromTheStart {
				w.await(lateFeed)
			}
			r := w.router(1).connect().delegate(hops(16006), byTE)
			w.await(lateFeed)
			w.advertise(slices.Concat(w.r5.Links[0].SetDown(true), w.r5.Links[1].SetDown(true))...)
			r.expectNews("PCUpd []")
		})
	}
}

func TestDisjointPairWaitsForAFeedToo(t *testing.T) {
	inFigure4(t, func(w *world, pe1, pe3 *router) {
		pe1.connect()
		pe3.connect()
		w.apply(twins(false)...)
		w.expectPair("12 link, 3 link")
		pe1.news()
		pe3.news()
		pe1.Disconnect()
		pe3.Disconnect()
		w.restart()
		w.load(w.r0.Address, "pe1 r1 pe2 pe3 r3 r4 pe4 r5 r6")
		w.await(lateFeed)
		pe1.connect().expectNews()
		pe3.connect().expectNews()
		w.load(lateFeed, "r2")
		w.await()
		w.expectPair("12 link, 3 link")
		pe1.expectNews()
	})
}

func TestWhatChangedSinceTheCheckpointIsEvidence(t *testing.T) {
	for name, c := range map[string]struct {
		installed []uint32
		failed    [2]string
		awaited   []netip.Addr
		want      []string
	}{
		"nothing":                      {installed: []uint32{16006}},
		"a dearer path":                {installed: []uint32{16011, 16006}, failed: [2]string{"d4", "r5"}, want: []string{"PCUpd [16010 16006]"}},
		"a broken list":                {installed: []uint32{24000, 16006}, failed: [2]string{"r0", "r1"}, want: []string{"PCUpd " + within2}},
		"that, while a feed is late":   {installed: []uint32{24000, 16006}, failed: [2]string{"r0", "r1"}, awaited: []netip.Addr{lateFeed}, want: []string{"PCUpd " + within2}},
		"a list that is newer than it": {installed: []uint32{16099, 16006}, awaited: []netip.Addr{lateFeed}},
	} {
		t.Run(name, func(t *testing.T) {
			inWorld(t, func(w *world) {
				w.restore(func() {
					if c.failed[0] != "" {
						w.net.Router(c.failed[0]).LinksTo(w.net.Router(c.failed[1]))[0].SetDown(true)
					}
				})
				w.await(c.awaited...)
				w.router(2).connect().delegate(hops(c.installed...), byTE).expectNews(c.want...)
			})
		})
	}
}

func TestSecondASWithTheSameAddressesMovesNothing(t *testing.T) {
	inWorld(t, func(w *world) {
		w.learn()
		r := w.router(3).connect().delegate(hops(16010, 16011, 16006), byTE)
		w.apply(gold())
		r.news()
		twin := w.r5.Updates()
		twin[0].Attribute.Name = "twin"
		for _, update := range twin {
			update.Announced[0].NLRI.Local.AS = bgpls.Some[uint32](sim.AS + 1)
		}
		w.advertise(twin...)
		r.expectNews()
	})
}

func TestOutdatedMSDAloneMovesNothing(t *testing.T) {
	inWorld(t, func(w *world) {
		w.r0.MSD = bgpls.Some[uint8](2)
		w.restore(func() {})
		w.publish()
		w.router(10).connect().delegate(hops(16010, 16011, 16006), byTE).expectNews()
	})
}

func TestDegradedTopologyRepairsWhatItSeesBreak(t *testing.T) {
	cutOff := func(w *world, down bool) {
		w.advertise(slices.Concat(w.r5.Links[0].SetDown(down), w.r5.Links[1].SetDown(down))...)
	}
	for name, before := range map[string]func(*world, *router){
		"while a neighbour reloads": func(w *world, r *router) {
			r.delegate(hops(16006), byTE)
			w.db.Await([]netip.Addr{lateFeed})
		},
		"as a neighbour has reloaded": func(w *world, r *router) {
			r.delegate(hops(16006), byTE)
			w.await(lateFeed)
			w.db.Await(nil)
		},
		"though it lacks the delays": func(_ *world, r *router) { r.delegate(hops(16006), &pcep.Metric{Type: pcep.MetricDelay}) },
		"though it was broken at first": func(w *world, r *router) {
			cutOff(w, true)
			r.delegate(hops(16006), byTE)
			cutOff(w, false)
		},
	} {
		t.Run(name, func(t *testing.T) {
			inWorld(t, func(w *world) {
				w.degrade()
				r := w.router(1).connect()
				before(w, r)
				r.expectNews()
				cutOff(w, true)
				r.expectNews("PCUpd []")
			})
		})
	}
}
