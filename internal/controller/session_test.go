package controller_test

import (
	"errors"
	"log/slog"
	"net/netip"
	"testing"
	"time"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/controller"
	"github.com/gobgp-pce/gobgp-pce/pcep"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

var quiet = slog.New(slog.DiscardHandler)

func TestRequestsWaitForTheTopology(t *testing.T) {
	inWorld(t, func(w *world) {
		r := w.router(3)
		r.Open.Stateful = nil
		r.connect().ask(1, byTE)
		r.ask(2)
		r.send(pcep.MsgNotification, &pcep.Notification{Type: 1, Value: 1}, &pcep.RP{RequestID: 2})
		time.Sleep(time.Minute)
		r.expectNews()
		w.learn()
		r.expectNews("PCRep " + within3)
	})
}

func TestAnswersToRequests(t *testing.T) {
	bound := func(kind pcep.MetricType, most float32) *pcep.Metric {
		return &pcep.Metric{Type: kind, Bound: true, Value: most}
	}
	for name, c := range map[string]struct {
		constraints []pcep.Body
		want        string
	}{
		"IGP by default":          {nil, "PCRep " + within1},
		"METRIC 11 lowers":        {[]pcep.Body{byTE, bound(pcep.MetricSIDDepth, 2)}, "PCRep " + within2},
		"METRIC 11 above Open":    {[]pcep.Body{bound(pcep.MetricSIDDepth, 4)}, "PCErr 10/9"},
		"bound that the best has": {[]pcep.Body{byTE, bound(pcep.MetricHops, 7)}, "PCRep " + within3},
		"bound that it breaks":    {[]pcep.Body{byTE, bound(pcep.MetricHops, 5)}, "PCRep " + within1},
		"bound that none meets":   {[]pcep.Body{byTE, bound(pcep.MetricTE, 306)}, "NO-PATH 0"},
		"groups that no link has": {[]pcep.Body{&pcep.LSPA{IncludeAll: 1}}, "NO-PATH 0"},
		"minimum cost":            {[]pcep.Body{&pcep.Objective{Code: pcep.MinimumCost}}, "PCRep " + within1},
		"another objective":       {[]pcep.Body{&pcep.Objective{Code: 2}}, "PCErr 4/4"},
		"load balancing":          {[]pcep.Body{&pcep.Unknown{Class: 14, Type: 1}}, "PCErr 4/1"},
		"an unknown object":       {[]pcep.Body{&pcep.Unknown{Class: 200, Type: 1}}, "PCErr 3/1"},
	} {
		t.Run(name, func(t *testing.T) {
			inWorld(t, func(w *world) {
				w.learn()
				r := w.router(3).connect()
				r.ask(1, c.constraints...)
				r.expectNews(c.want)
			})
		})
	}
}

func TestBadMessagesCostOnlyThemselves(t *testing.T) {
	inWorld(t, func(w *world) {
		w.learn()
		r := w.router(3).connect()
		rp, ends := &pcep.RP{RequestID: 1, SetupType: pcep.SetupSR}, &pcep.Endpoints{Source: w.r0.Address, Destination: w.r5.Address}
		r.send(pcep.MsgRequest, ends)
		r.send(pcep.MsgReport, new(pcep.SRP), new(pcep.ERO))
		r.send(pcep.MsgReport, &pcep.LSP{ID: 1})
		r.send(pcep.MsgReport, &pcep.LSP{ID: 1}, &pcep.ERO{Hops: []pcep.Hop{&pcep.SRHop{Form: pcep.NoSID}}})
		r.send(pcep.MsgUpdate)
		r.send(pcep.MsgRequest, rp, rp, ends, rp, &pcep.Endpoints{Source: w.r0.Address, Destination: netip.MustParseAddr("192.0.2.9")})
		r.expectNews("PCErr 6/1", "PCErr 6/8", "PCErr 6/9", "PCErr 10/6", "PCErr 2/0", "PCErr 6/3", "PCRep "+within1, "NO-PATH 2")

		r.send(pcep.MsgRequest, &pcep.RP{RequestID: 1, SetupType: 77}, ends)
		r.expectNews("PCErr 21/1")
		time.Sleep(2 * time.Second)
		w.expect("sessions after an unknown setup type", len(w.Sessions()), 0)
	})
}

func TestFaultyOpens(t *testing.T) {
	for code, fault := range map[pcep.ErrorCode]func(*pcep.SetupTypeCapability){
		pcep.ErrZeroMSD:             func(c *pcep.SetupTypeCapability) { c.SR.MSD = 0 },
		pcep.ErrMissingSRCapability: func(c *pcep.SetupTypeCapability) { c.SR = nil },
	} {
		inWorld(t, func(w *world) {
			w.learn()
			r := w.router(3)
			fault(r.Open.SetupTypes)
			r.connect().ask(1, byTE)
			r.expectNews("PCRep " + within6)
			w.expect("tolerated", errors.Is(w.Sessions()[0].Tolerated[0], code), true)
		})
		inWorld(t, func(w *world) {
			r := w.router(3)
			fault(r.Open.SetupTypes)
			w.expect("refused when strict", errors.Is(r.dial(r.Address), code), true)
		}, func(c *controller.Config) { c.Strict = true })
	}
}

func TestPeerSettings(t *testing.T) {
	management := netip.MustParseAddr("203.0.113.1")
	for want, peer := range map[string]controller.PeerConfig{
		within6: {},
		within3: {Hardware: controller.Hardware{LowerOfBoth: true}},
		within2: {Hardware: controller.Hardware{Reserve: 4}},
	} {
		peer.Router = ted.ParseRef("r0")
		inWorld(t, func(w *world) {
			w.r0.MSD = bgpls.Some[uint8](6)
			w.learn()
			r := w.router(3)
			w.must(r.dial(management))
			w.apply(gold())
			r.expectNews("PCInitiate " + want)
		}, func(c *controller.Config) { c.Peers = map[netip.Addr]controller.PeerConfig{management: peer} })
	}
}

func TestWhoGetsIn(t *testing.T) {
	inWorld(t, func(w *world) {
		w.r0.Address = netip.MustParseAddr("192.0.2.1")
		r := w.router(3)
		admitted := func() (got []bool) {
			for _, source := range []string{"192.0.2.1", "192.0.2.2", "203.0.113.9"} {
				got = append(got, r.dial(netip.MustParseAddr(source)) == nil)
			}
			return got
		}
		w.expect("before the TED", admitted(), "[false false true]")
		w.learn()
		w.expect("with the TED", admitted(), "[true false true]")
		w.restart()
		w.expect("after a restart", admitted(), "[true false true]")
	}, func(c *controller.Config) { c.Allow = []netip.Prefix{netip.MustParsePrefix("203.0.113.0/24")} })
}
