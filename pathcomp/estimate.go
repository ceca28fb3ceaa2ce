package pathcomp

import (
	"slices"

	"github.com/gobgp-pce/gobgp-pce/internal/base/radixheap"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// An estimate has the least cost to a goal from the nodes that a cheap enough way from an origin can have.
// It is A* back from the goal, across areas, and goes only as far as it is asked to.
// For any other node, the cost that it has so far may be too high.
type estimate struct {
	priced       *prices
	origin, goal ted.NodeID
	costs        []uint64
	// least is the cost from the origin.
	least uint64
	open  radixheap.Heap
	// near has the costs from the origin below radius, which guide the A*.
	near   []uint64
	radius uint64
	// own are the regions that it does not cross in one step.
	own map[int32]bool
}

// newEstimate goes as far as the origin.
func (s *search) newEstimate(p *prices, origin, goal ted.NodeID) *estimate {
	if s.estimatesInUse++; s.estimatesInUse > len(s.estimates) {
		s.estimates = append(s.estimates, new(estimate))
	}
	e := s.estimates[s.estimatesInUse-1]
	e.priced, e.origin, e.goal, e.radius = p, origin, goal, 0
	e.costs = refill(e.costs, len(s.vertices), unreachable)
	if s.hasTwins {
		e.own = s.ownRegions(goal)
	} else {
		s.surround(e)
	}
	e.open.Clear()
	e.lower(goal, 0)
	s.advance(e, func(priority uint64) bool { return priority < e.costs[origin] })
	e.least = e.costs[origin]
	return e
}

// surround finds the nodes nearest to the origin. In a network with a core, a few are half the way to anywhere.
func (s *search) surround(e *estimate) {
	const share = 16
	e.open.Clear()
	e.near = refill(e.near, len(s.vertices), unreachable)
	e.near[e.origin] = 0
	e.open.Push(0, int32(e.origin))
	for left := 2 + len(e.near)/share; left > 0; {
		next, ok := e.open.Next()
		if !ok {
			e.radius = unreachable
			return
		}
		if at := ted.NodeID(next.Item); next.Priority == e.near[at] {
			e.priced.lists[forward].relax(at, e.near, &e.open)
			e.radius, left = next.Priority, left-1
			s.estimated++
		}
	}
}

func (e *estimate) priority(at ted.NodeID) uint64 {
	if e.radius == 0 {
		return e.costs[at]
	}
	return e.costs[at] + min(e.near[at], e.radius)
}

func (e *estimate) lower(at ted.NodeID, cost uint64) {
	if cost < e.costs[at] {
		e.costs[at] = cost
		e.open.Push(e.priority(at), int32(at))
	}
}

// extend makes the costs right on every way from the origin that costs at most so much.
func (s *search) extend(e *estimate, most uint64) {
	s.advance(e, func(priority uint64) bool { return priority <= most })
}

func (s *search) advance(e *estimate, wanted func(priority uint64) bool) {
	for next, ok := e.open.Next(); ok; next, ok = e.open.Next() {
		if next.Priority >= unreachable || !wanted(next.Priority) {
			e.open.Push(next.Priority, next.Item)
			return
		}
		if at := ted.NodeID(next.Item); next.Priority == e.priority(at) {
			s.settle(e, at)
		}
	}
}

func (s *search) settle(e *estimate, at ted.NodeID) {
	s.estimated++
	here, siblings := e.costs[at], s.siblingsOf(at)
	for i := 0; len(siblings) > 1 && i < len(siblings); i++ {
		e.lower(siblings[i], here)
	}
	switch {
	case s.isHead(at) || !s.transit[at] && s.router(at) != e.goal:
	case len(siblings) > 1 && e.priced.approaches[at] != nil && !e.own[s.regions.of[at]]:
		e.spread(&s.regions.all[s.regions.of[at]], at)
	default:
		for _, in := range e.priced.lists[backward].of(at) {
			if in.cost != none {
				e.lower(in.far, here+uint64(in.cost))
			}
		}
	}
}

// spread gives a whole region its costs by way of one border.
func (e *estimate) spread(r *region, border ted.NodeID) {
	approach, onward := e.priced.approaches[border], e.costs[border]
	for _, other := range r.borders {
		i, _ := slices.BinarySearch(r.nodes, other)
		e.lower(other, onward+approach[i])
	}
	for i, id := range r.nodes {
		e.costs[id] = min(e.costs[id], onward+approach[i])
	}
}
