package pathcomp_test

import (
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// Brute force has too few routers for the search to leave many out. Here each
// segment is priced by Check, which brute force vouches for, and all lists are put together from those.
func TestSearchLeavesOutNoBetterList(t *testing.T) {
	for name, generate := range map[string]func(dice) *sim.Network{
		"one area": func(d dice) *sim.Network { return sim.Carrier(d.Rand, 49) },
		"areas":    func(d dice) *sim.Network { return sim.Areas(d.Rand, 3, 16) },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			found := 0
			rapid.Check(t, func(t *rapid.T) {
				d := newDice(t)
				net := generate(d)
				for _, r := range net.Routers {
					r.NoNodeSID, r.MSD = d.oneIn(8), bgpls.Some[uint8](10)
				}
				// A path's cost may pass 32 bits, and few different costs make ties.
				scale, step := pick[uint32](d, 1, 1, 1<<25), pick[uint32](d, 1, 34)
				for _, link := range net.Links {
					link.TE = link.TE / step * scale
				}
				found += judgeBySegments(t, d, net)
			})
			if found == 0 {
				t.Error("no request had a path")
			}
		})
	}
}

func judgeBySegments(t *rapid.T, d dice, net *sim.Network) (found int) {
	order, snapshot, planner := d.Perm(len(net.Routers)), net.Snapshot(), new(pathcomp.Planner)
	head, waypoints := net.Routers[order[0]], []*sim.Router{net.Routers[order[1]]}[:d.IntN(2)]
	request := pathcomp.Request{Headend: ted.AddressRef(head.Address), Metric: pick(d, pathcomp.TE, pathcomp.Delay)}
	for _, waypoint := range waypoints {
		request.Via = append(request.Via, ted.AddressRef(waypoint.Address))
	}
	const longest = 7
	cheapest := cheapestLists(segmentsOf(planner, snapshot, net, head, request), place{head, len(waypoints) == 0}, longest)
	for _, index := range order[2:10] {
		target, msd := net.Routers[index], 1+d.IntN(longest)
		request.Endpoint, request.Depth.Requested = ted.AddressRef(target.Address), bgpls.Some(uint8(msd))
		want, wantSIDs := uint64(math.MaxUint64), 0
		for sids, costs := range cheapest[:msd+1] {
			if cost, ok := costs[place{target, true}]; ok && cost < want {
				want, wantSIDs = cost, sids
			}
		}
		path, err := planner.Compute(snapshot, request)
		if err != nil && wantSIDs > 0 || err == nil && (path.Cost != want || len(path.Segments) != wantSIDs) {
			t.Fatalf("%+v: got %+v, %v; the best has %d SIDs and costs %d", request, path, err, wantSIDs, want)
		}
		found += min(wantSIDs, 1)
	}
	return found
}

type place struct {
	router         *sim.Router
	passedWaypoint bool
}

type pricedSegment struct {
	to   place
	cost uint64
}

func segmentsOf(planner *pathcomp.Planner, snapshot *ted.Snapshot, net *sim.Network, head *sim.Router, whole pathcomp.Request) map[*sim.Router][]pricedSegment {
	segments := map[*sim.Router][]pricedSegment{}
	add := func(from, to *sim.Router, label bgpls.Label) {
		part := pathcomp.Request{Headend: ted.AddressRef(from.Address), Endpoint: ted.AddressRef(to.Address), Metric: whole.Metric}
		if from != head {
			part.Avoid.Routers = []ted.Ref{whole.Headend}
		}
		if path, err := planner.Check(snapshot, part, []pathcomp.SID{pathcomp.LabelSID(label)}); err == nil && to != head {
			part.Via = whole.Via
			_, err = planner.Check(snapshot, part, path.SIDs())
			segments[from] = append(segments[from], pricedSegment{place{to, err == nil}, path.Cost})
		}
	}
	for _, from := range net.Routers {
		for _, to := range slices.DeleteFunc(slices.Clone(net.Routers), func(to *sim.Router) bool { return to == from || to.NoNodeSID }) {
			add(from, to, from.SRGB.First+bgpls.Label(to.PrefixIndex(0, false)))
		}
		for _, link := range from.Links {
			add(from, link.To, link.Label(link.To, false))
		}
	}
	return segments
}

// cheapestLists is by the exact number of SIDs.
func cheapestLists(segments map[*sim.Router][]pricedSegment, start place, longest int) []map[place]uint64 {
	cheapest := []map[place]uint64{{start: 0}}
	for sids := range longest {
		longer := map[place]uint64{}
		for at, cost := range cheapest[sids] {
			for _, s := range segments[at.router] {
				to := place{s.to.router, at.passedWaypoint || s.to.passedWaypoint}
				if known, ok := longer[to]; !ok || cost+s.cost < known {
					longer[to] = cost + s.cost
				}
			}
		}
		cheapest = append(cheapest, longer)
	}
	return cheapest
}
