package pathcomp

import "github.com/gobgp-pce/gobgp-pce/ted"

// estimate is one Dijkstra back from a router that has a cost already, across areas.
func (s *search) estimate(memory []uint64, lists *[2]priceList, goal ted.NodeID, cost uint64) []uint64 {
	costs, list := refill(memory, len(s.vertices), unreachable), &lists[backward]
	if costs[goal] = cost; cost != unreachable {
		s.nearest.push(cost, int32(goal))
	}
	for next, ok := s.nearest.next(); ok; next, ok = s.nearest.next() {
		at := ted.NodeID(next.item)
		if next.priority > costs[at] {
			continue
		}
		for i := 0; s.hasTwins && i < len(s.vertices[at].siblings); i++ {
			if twin := s.vertices[at].siblings[i]; next.priority < costs[twin] {
				costs[twin] = next.priority
				s.nearest.push(next.priority, int32(twin))
			}
		}
		if s.isHead(at) || !s.transit[at] && s.router(at) != goal {
			continue
		}
		for _, e := range list.of(at) {
			if cost := next.priority + uint64(e.cost); cost < costs[e.far] && e.cost != none {
				costs[e.far] = cost
				s.nearest.push(cost, int32(e.far))
			}
		}
	}
	return costs
}

type tail struct {
	cost uint64
	to   ted.NodeID
}

// priceTails prices every possible last prefix segment with one walk an area.
func (s *search) priceTails() {
	s.tails = refill(s.tails, len(s.vertices), tail{cost: unreachable})
	for _, to := range s.vertices[s.target].siblings {
		var index uint32
		if s.dataplane == MPLS {
			index = s.vertices[to].index
		}
		if s.tails[to] = (tail{to: to}); index == none {
			continue
		}
		s.walk(s.tree(to, backward), load{}, func(from ted.NodeID, way stretch) bool {
			if index < way.capacity {
				s.tails[from] = tail{cost: way.cost, to: to}
			}
			return index < way.capacity
		})
	}
}
