package pathcomp

import (
	"slices"

	"github.com/gobgp-pce/gobgp-pce/ted"
)

// estimate is one Dijkstra back from a router that has a cost already, across areas.
func (s *search) estimate(memory []uint64, p *prices, goal ted.NodeID, cost uint64) []uint64 {
	costs := refill(memory, len(s.vertices), unreachable)
	if costs[goal] = cost; cost != unreachable {
		s.nearest.push(cost, int32(goal))
	}
	var own map[int32]bool
	if s.hasTwins {
		own = s.ownRegions(goal)
	}
	for next, ok := s.nearest.next(); ok; next, ok = s.nearest.next() {
		at := ted.NodeID(next.item)
		if next.priority > costs[at] {
			continue
		}
		isBorder := s.hasTwins && len(s.vertices[at].siblings) > 1
		for i := 0; isBorder && i < len(s.vertices[at].siblings); i++ {
			if twin := s.vertices[at].siblings[i]; next.priority < costs[twin] {
				costs[twin] = next.priority
				s.nearest.push(next.priority, int32(twin))
			}
		}
		switch {
		case s.isHead(at) || !s.transit[at] && s.router(at) != goal:
		case isBorder && p.approaches[at] != nil && !own[s.regions.of[at]]:
			s.spread(at, p.approaches[at], costs)
		default:
			p.lists[backward].relax(at, costs, &s.nearest)
		}
	}
	return costs
}

// spread gives a whole region its costs by way of one border.
func (s *search) spread(border ted.NodeID, approach, costs []uint64) {
	r, onward := &s.regions.all[s.regions.of[border]], costs[border]
	for _, other := range r.borders {
		if i, _ := slices.BinarySearch(r.nodes, other); onward+approach[i] < costs[other] {
			s.nearest.push(onward+approach[i], int32(other))
		}
	}
	for i, id := range r.nodes {
		costs[id] = min(costs[id], onward+approach[i])
	}
}
