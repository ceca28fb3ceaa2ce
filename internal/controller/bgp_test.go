package controller_test

import (
	"errors"
	"fmt"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/controller"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/advertiser"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/brake"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/intent"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
	"github.com/gobgp-pce/gobgp-pce/internal/srpolicy"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/pcep"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

const toReflector = "sent to BGP neighbour 192.0.2.4"

func TestRouteFollowsTheNetwork(t *testing.T) {
	overBGP(t, func(w *world) {
		w.apply(byBGP(gold()))
		w.expectRoutes("100 " + within3)
		w.expectPolicy(lsp.Advertised, toReflector)
		first := w.routes()[0]
		w.expect("the target and endpoint", []netip.Addr{first.Target, first.Endpoint}, []netip.Addr{w.r0.Address, w.r5.Address})
		w.setMSD(2)
		w.expectRoutes("100 " + within2)
		for _, down := range []bool{true, false} {
			for _, link := range w.r5.Links {
				for _, update := range link.SetDown(down) {
					w.feed.Apply(update)
				}
			}
			if w.publish(); down {
				w.expectRoutes("withdrawal 100")
				w.expectPolicy(lsp.NoPath, "r5")
			}
		}
		w.expectRoutes("100 " + within2)
		w.expect("the NLRI", w.routes()[0].NLRI, first.NLRI)

		edited := byBGP(gold())
		edited.Color = 101
		w.apply(edited)
		w.expectRoutes("101 "+within2, "withdrawal 100")
		w.delete("gold")
		w.expectRoutes("withdrawal 101")
		w.restart()
		w.expect("removals", w.config.Stored.Removals, "[]")
	})
}

func TestBGPIsRefusedWithoutASpeakerForIt(t *testing.T) {
	inWorld(t, func(w *world) {
		_, err := w.Apply([]policy.Policy{byBGP(gold())}, intent.ApplyOptions{})
		if fault, ok := errors.AsType[*policy.Fault](err); !ok || fault.Key != "install" || !strings.Contains(err.Error(), "use pcep") {
			t.Errorf("got %v", err)
		}
	})
}

func TestStateOfARouteIsHonest(t *testing.T) {
	overBGP(t, func(w *world) {
		w.alter(func(s *speaker) { s.rejects, s.neighbors = true, nil })
		w.apply(byBGP(gold()))
		w.expectRoutes()
		w.expectPolicy(lsp.Failed, "import policy")
		w.alter(func(s *speaker) { s.rejects = false })
		w.expectPolicy(lsp.Waiting, "no BGP neighbour with the family ipv4-srpolicy is up")
		w.alter(func(s *speaker) {
			s.neighbors = []advertiser.Neighbor{{Address: reflector.Address, IPv6: true}}
			s.withholds = true
		})
		w.expectPolicy(lsp.Waiting, "ipv4-srpolicy is up")
		w.alter(func(s *speaker) { s.neighbors[0] = reflector })
		w.expectPolicy(lsp.Waiting, "route target 127.1.0.1:0 pass GoBGP's export policy")
		w.expect("warnings", w.Warnings(), "[]")

		itself := advertiser.Neighbor{Address: netip.MustParseAddr("192.0.2.9"), ID: w.r0.Address, IPv4: true, External: true}
		w.alter(func(s *speaker) { s.withholds, s.neighbors = false, append(s.neighbors, itself) })
		w.expectPolicy(lsp.Advertised, "sent to BGP neighbour 192.0.2.9 and 1 more")
		if got := w.Warnings(); len(got) != 2 || !strings.Contains(got[0], "over eBGP, to 192.0.2.9") || !strings.Contains(got[1], "would take down 1 ") {
			t.Errorf("the warnings are %q", got)
		}
		w.expectRoutes("100 " + within3)
		w.alter(func(s *speaker) { clear(s.routes) })
		w.expectRoutes("100 " + within3)
		w.alter(func(s *speaker) { s.err = errors.New("cannot reach gobgpd") })
		w.expectPolicy(lsp.Waiting, "cannot reach gobgpd")
	})
}

func TestRestartsChangeNoRoute(t *testing.T) {
	overBGP(t, func(w *world) {
		// The second is within the range of this PCE, and has the NLRI that gold would get.
		w.apply(byBGP(gold()))
		taken := w.routes()[0].NLRI
		w.delete("gold")
		w.expectRoutes("100 "+within3, "withdrawal 100")
		foreign := []srpolicy.Route{{NLRI: srpolicy.NLRI{Distinguisher: 1, Color: 100, Endpoint: taken.Endpoint}, Target: w.r0.Address}, {NLRI: taken, Target: w.r0.Address}}
		w.alter(func(s *speaker) { s.routes[foreign[0].NLRI], s.routes[taken] = foreign[0], foreign[1] })
		w.config.Routes.Attached()

		silver := byBGP(gold())
		silver.Name, silver.Color = "silver", 200
		w.apply(byBGP(gold()), silver)
		w.expectRoutes("100 "+within3, "200 "+within3)
		w.restart()
		w.pass(time.Minute)
		w.learn()
		w.expectRoutes()
		w.expectPolicy(lsp.Advertised, toReflector)

		w.alter(func(s *speaker) { s.err = errors.New("gobgpd is away") })
		w.delete("silver")
		w.pass(time.Minute)
		w.restart()
		w.alter(func(s *speaker) { s.err = nil })
		w.learn()
		w.expectRoutes("withdrawal 200")
		w.expect("routes", len(w.routes()), 3)

		w.gobgp.routes = map[srpolicy.NLRI]srpolicy.Route{}
		w.config.Routes.Attached()
		w.expectRoutes("100 " + within3)
	})
}

func TestRouteOfALostPolicyStaysWhileItForwards(t *testing.T) {
	overBGP(t, func(w *world) {
		w.apply(byBGP(gold()))
		w.expectRoutes("100 " + within3)
		w.stateDir, w.r0.MSD = t.TempDir(), bgpls.Some[uint8](6)
		w.restart()
		w.learn()
		w.pass(time.Hour)
		w.expectRoutes()
		if lsps := w.LSPs(); len(lsps) != 1 || !strings.Contains(lsps[0].Reason, "apply its policy again") {
			t.Errorf("got %+v", lsps)
		}
		w.setMSD(2)
		w.expectRoutes("withdrawal 100")
		w.setMSD(3)
		w.expectRoutes("100 " + within3)
		w.apply(byBGP(gold()))
		w.expectRoutes()
		w.expectPolicy(lsp.Advertised, toReflector)
		w.expect("LSPs", len(w.LSPs()), 1)
	})
}

func TestDeletionWithdrawsTheRouteOfARouterThatHasGone(t *testing.T) {
	overBGP(t, func(w *world) {
		w.apply(byBGP(gold()))
		w.expectRoutes("100 " + within3)
		w.net = sim.Sketch("a b 1")
		w.net.Router("a").Address = netip.MustParseAddr("192.0.2.77")
		w.restart()
		w.learn()
		w.expectRoutes()
		w.delete("gold")
		w.expectRoutes("withdrawal 100")
	})
}

func TestChangeOfProtocolMakesBeforeItBreaks(t *testing.T) {
	overBGP(t, func(w *world) {
		r := w.router(3).connect()
		w.apply(gold())
		r.expectNews("PCInitiate " + within3)
		w.alter(func(s *speaker) { s.neighbors = nil })
		w.apply(byBGP(gold()))
		w.pass(time.Hour)
		r.expectNews()
		w.expectRoutes("100 " + within3)
		w.alter(func(s *speaker) { s.neighbors = []advertiser.Neighbor{reflector} })
		r.expectNews("removal")

		r.Disconnect()
		w.apply(gold())
		w.pass(time.Hour)
		w.expectRoutes()
		r.connect().expectNews("PCInitiate " + within3)
		w.expectRoutes("withdrawal 100")

		// An LSP that is not steered any more does not stay once it is broken.
		w.alter(func(s *speaker) { s.neighbors = nil })
		w.apply(byBGP(gold()))
		r.expectNews()
		w.setMSD(2)
		r.expectNews("removal")
	})
}

func TestRoutersWordOnARoute(t *testing.T) {
	overBGP(t, func(w *world) {
		w.apply(byBGP(gold()))
		nlri, feed := w.routes()[0].NLRI, advertiser.Source{Peer: netip.AddrPortFrom(reflector.Address, 0)}
		report := srpolicy.Report{NLRI: nlri, Headend: []netip.Addr{w.r0.Address}, SIDs: w.Policies()[0].Path.SIDs()}
		for _, c := range []struct {
			said   srpolicy.State
			state  lsp.State
			reason string
		}{{srpolicy.Down, lsp.Down, "invalid"}, {srpolicy.Valid, lsp.Standby, "not active"}, {srpolicy.Unknown, lsp.Advertised, toReflector}, {srpolicy.Active, lsp.Up, ""}} {
			report.State = c.said
			w.config.Routes.Report(feed, report)
			w.pass(0)
			w.expectPolicy(c.state, c.reason)
		}
		w.setMSD(2)
		w.pass(time.Second)
		w.expectPolicy(lsp.Advertised, toReflector) // the report is on the earlier list
		report.SIDs, report.Headend = nil, []netip.Addr{w.r5.Address}
		w.config.Routes.Report(feed, report)
		w.pass(0)
		w.expectPolicy(lsp.Advertised, toReflector) // and this one is of another router

		r := w.router(3).connect()
		r.Configure(sim.LSP{ID: 9, Name: "gold", Endpoint: w.r5.Address, Hops: hops(16011, 16006), Association: &pcep.Association{
			Type: pcep.SRPolicyAssociation, ID: 1, Source: w.r0.Address,
			Policy: &pcep.SRPolicy{Color: 100, Endpoint: w.r5.Address, Candidate: &pcep.CandidateID{Origin: srpolicy.OriginBGP, Discriminator: nlri.Distinguisher}},
		}})
		r.expectNews()
		w.expectPolicy(lsp.Up, "")
		w.expect("LSPs", len(w.LSPs()), 1)
		r.Unconfigure(9)
		w.pass(0)
		w.expectPolicy(lsp.Advertised, toReflector)
	})
}

func TestSettingsOfABGPHeadend(t *testing.T) {
	overBGP(t, func(w *world) {
		w.r0.MSD = bgpls.Optional[uint8]{}
		w.advertise(w.r0.Updates()...)
		p := byBGP(gold())
		w.must(p.Binding.UnmarshalText([]byte("15001")))
		w.apply(p)
		w.expectRoutes("100 " + within6)
		settings := controller.BGPHeadend{
			Router: ted.ParseRef("r0"), ID: netip.MustParseAddr("192.0.2.2"), Settings: advertiser.Settings{Names: true, Priority: bgpls.Some[uint8](0), ExplicitNull: 1},
			Hardware: controller.Hardware{MSD: [2]bgpls.Optional[uint8]{bgpls.Some[uint8](3)}, Reserve: 1},
		}
		w.config.BGPHeadends = []controller.BGPHeadend{settings}
		w.Reconfigure(w.config.Settings)
		route := w.routes()[0]
		path, err := srpolicy.DecodeTunnel(route.Tunnel)
		w.must(err)
		w.expect("the route", fmt.Sprint(route.Target, " ", listOf(route), " ", path.Binding.Value.SID, path.Options), "192.0.2.2 "+within2+" 15001 {1 {0 true} gold gold}")
		request, _ := w.Complete(w.topology.Get(), &p)
		w.expect("the reserve of a preview", request.Depth.Reserve, 1)

		w.gobgp.heard = nil
		w.restart()
		w.learn()
		w.expectRoutes()
		p.Binding, p.Preference = policy.Binding{}, 7
		w.apply(p)
		path, _ = srpolicy.DecodeTunnel(w.routes()[0].Tunnel)
		w.expect("the binding SID and preference", fmt.Sprint(path.Binding.Present, path.Preference), "false 7")
	})
}

func TestCandidatePathsAndSRv6OverBGP(t *testing.T) {
	overBGP(t, func(w *world) {
		w.r0.MSD = bgpls.Some[uint8](2)
		w.restart()
		w.learnDual()
		second, dual := byBGP(gold()), byBGP(six())
		second.Name, second.Preference, second.Metric = "second", 50, pathcomp.IGP
		dual.Name, dual.Color, dual.MaxSIDs = "six", 6, 3
		w.apply(byBGP(gold()), second, dual)
		w.expectRoutes("100 "+within1, "100 "+within2, "6 "+sixWithin3)
		w.expect("the endpoint", w.routes()[0].Endpoint, w.r5.Address6())
		w.delete("gold")
		w.expectRoutes("withdrawal 100")
	})
}

func TestListThatIsTooLargeForAnUpdate(t *testing.T) {
	overBGP(t, func(w *world) {
		w.restart()
		w.learnDual()
		long := "- {name: gold, headend: r0, endpoint: r5, color: 1, dataplane: srv6, install: bgp, segments: [%sr5]}"
		w.apply(parsed(w, fmt.Sprintf(long, ""))...)
		w.expectRoutes("1 [fc00:0:6::]")
		w.apply(parsed(w, fmt.Sprintf(long, strings.Repeat("r3, r4, ", 90)))...)
		w.expectRoutes("withdrawal 1")
		w.expectPolicy(lsp.Failed, "181 SIDs is too large for one message: set max-sids to 178")
	})
}

func TestPairOfARouteAndAnLSP(t *testing.T) {
	overBGP(t, func(w *world) {
		w.net = figure4()
		w.restart()
		w.learn()
		w.routerAt("pe3", 4).connect()
		pair := twins(true)
		w.apply(byBGP(pair[0]), pair[1])
		w.expectPair("12 link, 3 link")
		w.setLink("r1", "r2", true)
		w.pass(time.Second)
		w.expectPair("5 link, 13 link")
	})
}

func TestBrakeAndDryRunOverBGP(t *testing.T) {
	overBGP(t, func(w *world) {
		w.apply(byBGP(gold()))
		w.expectRoutes("100 " + within3)
		for _, link := range w.r5.Links {
			for _, update := range link.SetDown(true) {
				w.feed.Apply(update)
			}
		}
		w.publish()
		w.pass(time.Minute)
		w.expectRoutes()
		w.expect("held", w.Held(), 1)

		w.config.DryRun, w.net = true, sim.Ladder(5)
		w.config.BGPHeadends = []controller.BGPHeadend{{Router: ted.ParseRef("r0"), Settings: advertiser.Settings{Names: true}}}
		w.restart()
		w.learn()
		w.expectRoutes()
		w.expectPolicy(lsp.Planned, "would send BGP route "+within6)
	}, func(c *controller.Config) { c.Brake = brake.Limit{Percent: 50, Least: 1} })
}

func TestRouteIsOnADrainUntilANeighbourHasItsSuccessor(t *testing.T) {
	overBGP(t, func(w *world) {
		onDrains := func() (names []string) {
			found, err := w.OnDrains(w.Context(), w.topology.Get())
			w.must(err)
			for _, l := range found {
				names = append(names, l.Name)
			}
			return names
		}
		w.apply(byBGP(gold()))
		w.expectRoutes("100 " + within3)
		w.alter(func(s *speaker) { s.neighbors = nil })
		w.addDrain("d4")
		w.expectRoutes("100 [16009 16010 16006]")
		w.expect("on the drain", onDrains(), "[gold]")
		w.alter(func(s *speaker) { s.neighbors = []advertiser.Neighbor{reflector} })
		w.expect("on the drain", onDrains(), "[]")
	})
}
