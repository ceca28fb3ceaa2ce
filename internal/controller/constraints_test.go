package controller_test

import (
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/gobgp-pce/gobgp-pce/internal/controller"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/pcep"
)

func TestRoutesAndBandwidthInRequests(t *testing.T) {
	const d0, d4, r3, notD4 = "127.1.0.7/32", "127.1.0.11/32", "127.1.0.4/32", "PCRep [16010 16006]"
	hop := func(prefix string, attribute uint8, desired bool) []pcep.Hop {
		return []pcep.Hop{&pcep.IPv4Hop{Prefix: netip.MustParsePrefix(prefix), Flags: attribute, Loose: desired}}
	}
	for name, c := range map[string]struct {
		body               pcep.Body
		required, optional string
	}{
		"a router":               {&pcep.XRO{Hops: hop(d4, 1, false)}, notD4, notD4},
		"an interface":           {&pcep.XRO{Hops: hop("10.0.0.28/31", 0, false)}, notD4, notD4},
		"an SRLG":                {&pcep.XRO{Hops: []pcep.Hop{&pcep.UnknownHop{Type: 34, Data: []byte{0, 0, 0, 9, 0, 2}}}}, notD4, notD4},
		"a router on every way":  {&pcep.XRO{Hops: hop(r3, 1, false)}, "NO-PATH 0", "PCRep " + within2},
		"the same, only desired": {&pcep.XRO{Hops: hop(r3, 1, true)}, "PCRep " + within2, "PCRep " + within2},
		"an AS":                  {&pcep.XRO{Hops: []pcep.Hop{&pcep.UnknownHop{Type: 32, Data: []byte{0, 1}}}}, "PCErr 4/4", "PCRep " + within2},
		"a waypoint":             {&pcep.IRO{Hops: hop(d0, 0, true)}, "PCRep [16007 16006]", "PCRep [16007 16006]"},
		"an unknown waypoint":    {&pcep.IRO{Hops: hop("192.0.2.1/32", 0, true)}, "NO-PATH 0", "PCRep " + within2},
		"bandwidth":              {&pcep.Bandwidth{BytesPerSecond: 50}, notD4, notD4},
		"too much bandwidth":     {&pcep.Bandwidth{BytesPerSecond: 500}, "NO-PATH 0", "PCRep " + within2},
		"the fewest SIDs":        {&pcep.Metric{Type: pcep.MetricSIDDepth}, "PCRep " + within1, "PCRep " + within1},
	} {
		t.Run(name, func(t *testing.T) {
			inWorld(t, func(w *world) {
				for _, link := range w.net.Links {
					link.Free = 100
				}
				last := w.net.Router("d4").Links[1]
				last.Free, last.SRLG = 10, 9
				w.learn()
				r := w.router(2).connect()
				r.ask(1, byTE, c.body)
				w.must(r.Session().Send(pcep.NewMessage(pcep.MsgRequest,
					&pcep.RP{RequestID: 2, SetupType: pcep.SetupSR}, &pcep.Endpoints{Source: r.Address, Destination: w.r5.Address}, byTE, c.body)))
				r.expectNews(c.required, c.optional)
			})
		})
	}
}

func TestDesiredExclusionIsMetOnceItCanBe(t *testing.T) {
	inWorld(t, func(w *world) {
		const node = 1
		w.learn()
		w.setLink("r0", "d0", true)
		notR1 := &pcep.XRO{Hops: []pcep.Hop{&pcep.IPv4Hop{Loose: true, Prefix: netip.PrefixFrom(w.net.Router("r1").Address, 32), Flags: node}}}
		r := w.router(2).connect().delegate(hops(16006), notR1)
		r.expectNews()
		w.expect("the reason", w.LSPs()[0].Reason, "no path meets its optional XRO exclusions, so they are ignored")
		bypass := w.net.Connect(w.r0, w.r5, sim.Metrics{IGP: 10})
		w.advertise(bypass.SetDown(false)...)
		w.expect("the reason", w.LSPs()[0].Reason, "")
	})
}

func TestHoldDownDelaysImprovementsButNoRepair(t *testing.T) {
	inWorld(t, func(w *world) {
		w.learn()
		r := w.router(2).connect()
		w.apply(gold())
		d4 := w.net.Router("d4")
		for range 20 {
			for _, down := range []bool{true, false} {
				w.advertise(slices.Concat(d4.Links[0].SetDown(down), d4.Links[1].SetDown(down))...)
			}
		}
		r.expectNews("PCInitiate "+within2, "PCUpd [16010 16006]")
		time.Sleep(2 * time.Second)
		r.expectNews("PCUpd " + within2)

		cheaper := gold()
		cheaper.Metric = pathcomp.IGP
		w.apply(cheaper)
		r.expectNews("PCUpd " + within1)
	}, func(c *controller.Config) { c.HoldDown = time.Second })
}

func TestSmallGainMovesNothing(t *testing.T) {
	inWorld(t, func(w *world) {
		w.learn()
		r := w.router(1).connect()
		w.apply(gold())
		w.setMSD(2) // 510 to 408 saves 20 percent
		r.expectNews("PCInitiate " + within1)
		w.setMSD(3)
		r.expectNews("PCUpd " + within3)
	}, func(c *controller.Config) { c.MinGain = 25 })
}
