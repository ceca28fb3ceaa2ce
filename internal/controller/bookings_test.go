package controller_test

import (
	"fmt"
	"hash/crc32"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/internal/controller"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
	"github.com/gobgp-pce/gobgp-pce/internal/frontend/apiconv"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
	"github.com/gobgp-pce/gobgp-pce/pcep"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

const gigabit = 1e9 / 8

// inThreeWays has ways of 10G from r0 and r1 to r5, through a, b and c. The IGP takes all three, and their TE metrics rise in that order.
func inThreeWays(t *testing.T, test func(w *world, r0 *router), setUp ...func(*controller.Config)) {
	t.Helper()
	inWorld(t, func(w *world) {
		w.net = sim.Sketch("r0 a 10", "a r5 10", "r0 b 10", "b r5 10", "r0 c 10", "c r5 10", "r1 r0 10")
		for i, link := range w.net.Links {
			if link.TE, link.Capacity = uint32(1+i/4), 10*gigabit; i >= 12 {
				link.Capacity = 100 * gigabit
			}
		}
		w.r0, w.r5 = w.net.Router("r0"), w.net.Router("r5")
		w.learn()
		test(w, w.router(4).connect())
	}, append([]func(*controller.Config){func(c *controller.Config) { c.Booking, c.Log = true, quiet }}, setUp...)...)
}

// book applies policies in turn. Each is a name, a bandwidth, and any other keys.
func (w *world) book(policies ...string) {
	w.Helper()
	for _, text := range policies {
		w.apply(w.booked(text))
		w.rest()
	}
}

func (w *world) booked(text string) policy.Policy {
	words := strings.SplitN(text+" ", " ", 3)
	p := parsed(w, fmt.Sprintf("- {name: %s, headend: r0, endpoint: r5, color: %d, metric: te, bandwidth: %s, %s}", words[0], crc32.ChecksumIEEE([]byte(words[0])), words[1], words[2]))
	return p[0]
}

func (w *world) rest() {
	time.Sleep(3 * time.Second)
	synctest.Wait()
}

// expectWays goes by the lists that the routers hold. A way is "ecmp" for the endpoint's SID alone, and "-" for no list.
func (w *world) expectWays(want string, routers ...*router) {
	w.Helper()
	w.rest()
	var got []string
	for _, r := range routers {
		for name, held := range r.LSPs() {
			way := map[bool]string{true: "-", false: "ecmp"}[len(held.Hops) == 0]
			for _, middle := range []string{"a", "b", "c"} {
				if slices.Contains(held.SIDs(), fmt.Sprint(sim.FirstPrefixLabel+w.net.Router(middle).Index)) {
					way = middle
				}
			}
			got = append(got, name+":"+way)
		}
	}
	slices.Sort(got)
	w.expect("the ways", strings.Join(got, " "), want)
}

func (w *world) expectBooked(want string) {
	w.Helper()
	var got []string
	for _, link := range w.Bookings() {
		if strings.HasSuffix(link.Name, ">r5") {
			got = append(got, fmt.Sprint(link.Name, " ", link.Booked))
		}
	}
	slices.Sort(got)
	w.expect("the bookings", strings.Join(got, ", "), want)
}

func (w *world) expectReason(name string, state lsp.State, parts ...string) {
	w.Helper()
	all := w.Policies()
	got := all[slices.IndexFunc(all, func(p controller.PolicyStatus) bool { return p.Name == name })]
	if got.State != state || slices.ContainsFunc(parts, func(part string) bool { return !strings.Contains(got.Reason, part) }) {
		w.Errorf("%s is in state %d because %q, want %d because %q", name, got.State, got.Reason, state, parts)
	}
}

func TestWhatDoesNotFitWaitsForRoom(t *testing.T) {
	inThreeWays(t, func(w *world, r0 *router) {
		w.book("p1 7G", "p2 7G", "p3 8G", "p4 9G")
		w.expectWays("p1:a p2:b p3:c", r0)
		w.expectBooked("a>r5 7G, b>r5 7G, c>r5 8G")
		w.expectReason("p4", lsp.NoPath, "a>r5", "by 6G")
		w.delete("p2")
		w.expectWays("p1:a p3:c p4:b", r0)
		w.delete("p1")
		w.delete("p3")
		w.delete("p4")
		w.rest()
		w.expectBooked("")
	})
}

func TestWithoutBookingNothingIsAddedUp(t *testing.T) {
	inThreeWays(t, func(w *world, r0 *router) {
		w.book("p1 7G", "p2 7G")
		w.expectWays("p1:a p2:a", r0)
		w.expectBooked("")
	}, func(c *controller.Config) { c.Booking = false })
}

func TestBandwidthIsBookedByECMPShare(t *testing.T) {
	inThreeWays(t, func(w *world, r0 *router) {
		w.book("wide 24G", "p1 2G", "p2 3G")
		w.expectWays("p1:a wide:ecmp", r0)
		w.expectBooked("a>r5 10G, b>r5 8G, c>r5 8G")
		// Two ways cannot carry it, and it takes no room from a path that stays where it is.
		w.setLink("c", "r5", true)
		w.expectWays("p1:a p2:a wide:-", r0)
	})
}

func TestPoliciesAppliedTogetherNeverOverbook(t *testing.T) {
	inThreeWays(t, func(w *world, r0 *router) {
		var all []policy.Policy
		for i := range 40 {
			all = append(all, w.booked(fmt.Sprint("p", i, " 1G")))
		}
		w.apply(all...)
		w.rest()
		w.expect("LSPs", r0.Count(), 30)
		w.expect("messages", len(r0.news()), 30)
		w.expectBooked("a>r5 10G, b>r5 10G, c>r5 10G")
	})
}

func TestLSPDoesNotCompeteWithItself(t *testing.T) {
	inThreeWays(t, func(w *world, r0 *router) {
		w.book("p1 9G", "p1 10G")
		w.expectWays("p1:a", r0)
		w.expect("messages", len(r0.news()), 1)
		// The way through b shares no link with it, but this one does.
		w.book("p1 10G via: [a]", "p1 10G via: [b]")
		w.expectWays("p1:b", r0)
		w.expectBooked("b>r5 10G")
	})
}

func TestPrioritiesDecideWhoGivesWay(t *testing.T) {
	inThreeWays(t, func(w *world, r0 *router) {
		w.book("low 8G", "held 8G setup-priority: 7, hold-priority: 0", "equal 8G", "late 8G")
		w.expectWays("equal:c held:b low:a", r0)
		w.book("high 8G setup-priority: 3")
		w.expectWays("equal:c held:b high:a low:-", r0)
		w.expectReason("low", lsp.NoPath, "short")
		// It passes over the path that it cannot preempt.
		w.book("next 8G setup-priority: 3")
		w.expectWays("equal:- held:b high:a low:- next:c", r0)
		w.expectBooked("a>r5 8G, b>r5 8G, c>r5 8G")
	})
}

func TestDelegatedLSPsAreBookedByTheirLSPA(t *testing.T) {
	inThreeWays(t, func(w *world, r0 *router) {
		w.book("p1 8G")
		r0.delegate(nil, byTE, &pcep.Bandwidth{BytesPerSecond: 8 * gigabit}, &pcep.LSPA{SetupPriority: 7, HoldingPriority: 7})
		w.expectWays("own:b p1:a", r0)
		r0.news()
		r0.ask(1, byTE, &pcep.Bandwidth{BytesPerSecond: 8 * gigabit}, &pcep.LSPA{SetupPriority: 7, HoldingPriority: 7})
		r0.expectNews("PCRep [16005 16003]")
		r0.delegate(r0.LSPs()["own"].Hops, byTE, &pcep.Bandwidth{BytesPerSecond: 8 * gigabit}, &pcep.LSPA{SetupPriority: 1, HoldingPriority: 1})
		w.expectWays("own:a p1:b", r0)
		r0.Unconfigure(77)
		w.expectWays("p1:a", r0)
		w.expectBooked("a>r5 8G")
	})
}

func TestLessCapacityMovesThePathThatCameLast(t *testing.T) {
	inThreeWays(t, func(w *world, r0 *router) {
		w.book("z 5G", "y 5G")
		link := w.net.Router("a").LinksTo(w.r5)[0]
		link.Capacity = 6 * gigabit
		w.advertise(link.Update())
		w.expectWays("y:b z:a", r0)
		link.Capacity = 10 * gigabit
		w.advertise(link.Update())
		w.expectWays("y:a z:a", r0)
	})
}

func TestRefusedListGivesItsBookingBack(t *testing.T) {
	inThreeWays(t, func(w *world, r0 *router) {
		r0.refuseWith(24<<8 | 2)
		w.book("p1 8G")
		w.expectBooked("")
	})
}

func TestBookingsOutlastASessionAndARestart(t *testing.T) {
	inThreeWays(t, func(w *world, r0 *router) {
		r1 := w.routerAt("r1", 4).connect()
		for _, text := range []string{"far1 8G", "far2 8G"} {
			p := w.booked(text)
			p.Headend = ted.ParseRef("r1")
			w.apply(p)
		}
		w.book("p1 8G", "p2 8G")
		const before = "far1:a far2:b p1:c"
		w.expectWays(before, r0, r1)
		r1.Disconnect()
		w.expectWays(before, r0, r1)

		w.restart()
		w.learn()
		r0.connect()
		w.expectWays(before, r0, r1)
		w.expectReason("p2", lsp.Waiting, "restart")
		w.expect("r1 is awaited", strings.Contains(fmt.Sprint(w.Warnings()), "until r1 has"), true)
		r1.connect()
		w.expectWays(before, r0, r1)
		w.expectReason("p2", lsp.NoPath, "short")

		// A router that stays away holds no room for ever.
		r1.Disconnect()
		time.Sleep(11 * time.Minute)
		w.expectBooked("a>r5 8G, b>r5 8G")
	})
}

func TestDisjointPairFindsRoomForBoth(t *testing.T) {
	inThreeWays(t, func(w *world, r0 *router) {
		w.book("p1 8G")
		w.apply(w.booked("x 8G disjoint: {group: g, strict: true}"), w.booked("y 8G disjoint: {group: g, strict: true}"))
		w.rest()
		w.expectBooked("a>r5 8G, b>r5 8G, c>r5 8G")
		w.delete("p1")
		w.rest()
		w.expectBooked("a>r5 8G, b>r5 8G")
		w.expect("LSPs", r0.Count(), 2)
	})
}

func TestDryRunsAndWhatIfHeedTheBookings(t *testing.T) {
	inThreeWays(t, func(w *world, r0 *router) {
		w.book("high 8G setup-priority: 1", "low 8G", "other 8G")
		service, stream := (&scenario{world: w}).service(), new(effects)
		w.must(service.WhatIf(&api.WhatIfRequest{FailLinks: []string{"a--r5"}}, stream))
		w.expect("what-if", stream.lines, "[high would have [16004 16003] low would have [] a>r5 would have 0 r0>a would have 0]")

		request := &api.ApplyPoliciesRequest{DryRun: true, Prune: true}
		for _, text := range []string{"high 8G setup-priority: 1", "new1 8G", "new2 8G", "new3 8G"} {
			request.Policies = append(request.Policies, apiconv.Policy(new(w.booked(text))))
		}
		out, err := service.ApplyPolicies(w.Context(), request)
		w.must(err)
		var lists [][]uint32
		for _, p := range out.GetPolicies()[:4] {
			lists = append(lists, sidsOf(p.GetPreview().GetPath()))
		}
		w.expect("the dry run", lists, "[[16002 16003] [16004 16003] [16005 16003] []]")
		w.expectWays("high:a low:b other:c", r0)

		w.setLink("a", "r5", true)
		w.expectWays("high:b low:- other:c", r0)
	})
}

func TestPCEInADryRunPlansWithinTheCapacity(t *testing.T) {
	inThreeWays(t, func(w *world, r0 *router) {
		w.book("p1 8G", "p2 8G")
		w.expectReason("p1", lsp.Planned, "16002")
		w.expectReason("p2", lsp.Planned, "16004")
		r0.expectNews()
	}, func(c *controller.Config) { c.DryRun = true })
}
