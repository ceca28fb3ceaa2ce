package controller_test

import (
	"errors"
	"net/netip"
	"testing"
	"time"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/controller"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/headend"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/pcep"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// The best SRv6 lists from r0 to r5 by TE metric.
const (
	sixWithin2 = "[fc00:0:b:: fc00:0:6::]"
	sixWithin3 = "[fc00:0:a:: fc00:0:b:: fc00:0:6::]"
	sixWithin6 = "[fc00:0:7:: fc00:0:8:: fc00:0:9:: fc00:0:a:: fc00:0:b:: fc00:0:6::]"
)

// learnDual gives every router SRv6, and algorithms 1 and 128, the latter by least delay.
func (w *world) learnDual() {
	for _, router := range w.net.Routers {
		router.IPv6, router.SRv6, router.Algorithms = true, sim.MicroSIDs(), []bgpls.Algorithm{1, 128}
	}
	w.r0.Definitions = []bgpls.Definition{{Algorithm: 128, Metric: bgpls.MinDelayMetric}}
	w.learn()
}

func (r *router) dual(encaps uint8) *router {
	r.EnableSRv6(r.w.r0.Address6(), encaps)
	return r
}

func (r *router) askSRv6(setup pcep.SetupType, constraints ...pcep.Body) {
	r.send(pcep.MsgRequest, append([]pcep.Body{
		&pcep.RP{RequestID: 1, SetupType: setup}, &pcep.Endpoints{Source: r.Address6, Destination: r.w.r5.Address6()},
	}, constraints...)...)
}

func six() policy.Policy {
	p := gold()
	p.Dataplane = pathcomp.SRv6
	return p
}

func forR0(peer controller.PeerConfig) func(*controller.Config) {
	return func(c *controller.Config) {
		c.Peers = map[netip.Addr]controller.PeerConfig{netip.MustParseAddr("127.1.0.1"): peer}
	}
}

func TestSRv6PolicyFollowsEveryLimitOnItsWay(t *testing.T) {
	inWorld(t, func(w *world) {
		w.learnDual()
		r := w.router(10).dual(2).connect()
		w.apply(six())
		r.expectNews("PCInitiate " + sixWithin2)
		lsp := r.LSPs()["gold"]
		w.expect("what was sent", []any{lsp.SetupType, lsp.Association.Source, lsp.Endpoint}, "[3 2001:db8::1 2001:db8::6]")
		hop, _ := lsp.Hops[0].(*pcep.SRv6Hop)
		w.expect("behaviour, structure and algorithm", []any{hop.Behavior, *hop.Structure, hop.Algorithm == nil}, "[43 {32 16 0 80} true]")

		w.r0.SRv6.MSDs = bgpls.MSDs{{Type: bgpls.MaxEncaps, Value: 6}}
		w.advertise(w.r0.Updates()...)
		r.expectNews("PCUpd " + sixWithin6)
		for _, name := range []string{"d0", "r1"} {
			transit := w.net.Router(name)
			transit.SRv6.MSDs = bgpls.MSDs{{Type: bgpls.MaxSegmentsLeft, Value: 1}}
			w.advertise(transit.Updates()...)
		}
		r.expectNews("PCUpd [fc00:0:8:: fc00:0:9:: fc00:0:a:: fc00:0:b:: fc00:0:6::]")

		r.refuseWith(pcep.ErrTooManySRv6SIDs)
		w.setLink("d1", "r2", true)
		w.expect("the second try", summary(r.news()[1]), "PCUpd "+sixWithin2)
		w.expect("fell back", w.Sessions()[0].FellBack, "[false true]")
	})
}

func TestChangingTheDataplaneOfAPolicy(t *testing.T) {
	inWorld(t, func(w *world) {
		w.learnDual()
		r := w.router(2).dual(2).connect()
		w.apply(gold())
		r.news()
		w.apply(six())
		r.expectNews("removal", "PCInitiate "+sixWithin2)

		// The endpoint stays the same, so the LSP can too.
		p := gold()
		p.Endpoint = ted.AddressRef(w.r5.Address6())
		w.apply(p)
		r.expectNews("PCUpd [16511 16506]")
		w.expect("setup type", r.LSPs()["gold"].SetupType, pcep.SetupSR)
	})
}

func TestPacking(t *testing.T) {
	for want, c := range map[string]struct{ peer, policy policy.Packing }{
		"[fc00:0:6::]":         {policy.PackedByPCE, policy.Unpacked},
		sixWithin6:             {policy.PackedByHeadend, policy.PackingOfPeer},
		"[fc00:0:7:8:9:a:b:6]": {policy.Unpacked, policy.PackedByPCE},
	} {
		inWorld(t, func(w *world) {
			w.learnDual()
			r, p := w.router(10).dual(1).connect(), six()
			p.Packing = c.policy
			w.apply(p)
			r.connect()
			time.Sleep(time.Minute)
			r.expectNews("PCInitiate " + want)
			w.expectPolicy(lsp.Up, "")
		}, forR0(controller.PeerConfig{Hardware: controller.Hardware{Packing: c.peer}}))
	}
}

func TestSRv6NeedsBothEnds(t *testing.T) {
	inWorld(t, func(w *world) {
		w.learnDual()
		r := w.router(3).connect()
		w.apply(six())
		w.expectPolicy(lsp.Waiting, "data plane srv6 is not in the head-end's PCEP Open")
		r.send(pcep.MsgRequest, &pcep.RP{RequestID: 1, SetupType: pcep.SetupSRv6}, &pcep.Endpoints{Source: w.r0.Address, Destination: w.r5.Address})
		r.send(pcep.MsgReport, &pcep.SRP{SetupType: pcep.SetupSR}, &pcep.LSP{ID: 1}, &pcep.ERO{Hops: []pcep.Hop{&pcep.SRv6Hop{SID: w.r5.EndSID(0, 0)}}})
		r.expectNews("PCErr 19/19", "PCErr 19/19")
	})
	inWorld(t, func(w *world) {
		w.learnDual()
		r := w.router(3).dual(3).connect()
		w.expect("setup types offered", r.Session().PeerOpen().SetupTypes.Types, "[1]")
		r.askSRv6(pcep.SetupSRv6)
		r.expectNews("PCErr 21/1")
	}, func(c *controller.Config) { c.Off = []pathcomp.Dataplane{pathcomp.SRv6} })
}

func TestSRv6Opens(t *testing.T) {
	for name, c := range map[string]struct {
		capability      *pcep.SRv6Capability
		lenient, strict error
		want            string
	}{
		"no pairs":        {&pcep.SRv6Capability{}, nil, nil, sixWithin6},
		"no-limit flag":   {&pcep.SRv6Capability{NoLimit: true, MSDs: []pcep.MSD{{Type: 44, Value: 1}}}, nil, nil, sixWithin6},
		"H.Encaps of 0":   {&pcep.SRv6Capability{MSDs: []pcep.MSD{{Type: 44}}}, nil, nil, "[fc00:0:6::]"},
		"no capability":   {nil, nil, pcep.ErrMissingSRv6Capability, sixWithin6},
		"the drafts' 43":  {&pcep.SRv6Capability{MSDs: []pcep.MSD{{Type: 43, Value: 1}, {Type: 44, Value: 3}}}, nil, pcep.ErrInvalidOpen, sixWithin3},
		"an MSD for MPLS": {&pcep.SRv6Capability{MSDs: []pcep.MSD{{Type: 1, Value: 3}}}, pcep.ErrInvalidOpen, pcep.ErrInvalidOpen, ""},
	} {
		for strict, want := range map[bool]error{false: c.lenient, true: c.strict} {
			inWorld(t, func(w *world) {
				w.learnDual()
				r := w.router(3).dual(3)
				r.Open.SetupTypes.SRv6 = c.capability
				if err := r.dial(r.Address); !errors.Is(err, want) {
					w.Errorf("%s, strict %t: error %v, want %v", name, strict, err, want)
				} else if err == nil {
					r.askSRv6(pcep.SetupSRv6, byTE)
					r.expectNews("PCRep " + c.want)
				}
			}, func(c *controller.Config) { c.Strict = strict })
		}
	}
}

func TestSRv6AsTheDraftHadIt(t *testing.T) {
	draft := &headend.DraftSRv6{SetupType: 2, CapabilityTLV: 99, NAIType: 9}
	inWorld(t, func(w *world) {
		w.learnDual()
		r := w.router(3)
		r.Address6, r.Open.SetupTypes.Types = w.r0.Address6(), []pcep.SetupType{1, 2}
		r.Open.SetupTypes.Unknown = []pcep.TLV{{Type: 99, Value: []byte{0, 0, 0, 0, 44, 2}}}
		w.expect("our Open", *r.connect().Session().PeerOpen().SetupTypes.SR, "{true false true 0}")
		w.expect("its SRv6 part", r.Session().PeerOpen().SetupTypes.Unknown, "[{99 [0 0 0 1]}]")
		w.apply(six())
		w.expectPolicy(lsp.Up, "")
		lsp := r.LSPs()["gold"]
		hop, _ := lsp.Hops[0].(*pcep.DraftSRv6Hop)
		w.expect("what was sent", []any{lsp.SetupType, lsp.SIDs(), hop.Marker, hop.Function}, "[2 "+sixWithin2+" 9 1]")
	}, forR0(controller.PeerConfig{Settings: headend.Settings{DraftSRv6: draft}}))
}
