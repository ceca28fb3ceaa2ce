package pathcomp

import (
	"slices"

	"github.com/gobgp-pce/gobgp-pce/ted"
)

// A tail is the cheapest end of a list that has one prefix segment for each region up to the target.
type tail struct {
	// cost is that of its first segment, which leads to the node to.
	cost, total uint64
	to          ted.NodeID
	// floor is a lower bound for any end that has so few SIDs, of SR-MPLS.
	floor uint64
}

// A layer counts the regions from one to the target's, both included. It is 0 where none lead there.
type layer struct {
	depth    int16
	isPriced bool
}

func (s *search) layOut() {
	s.layers, s.tails = refill(s.layers, len(s.regions.all), layer{}), slices.Grow(s.tails[:0], len(s.vertices))[:len(s.vertices)]
	routers := []ted.NodeID{s.target}
	for depth := int16(1); len(routers) > 0; depth = min(depth, longestList) + 1 {
		var next []ted.NodeID
		for _, router := range routers {
			for _, id := range s.vertices[router].siblings {
				if r := s.regions.of[id]; s.layers[r].depth == 0 {
					s.layers[r].depth, next = depth, append(next, s.regions.all[r].borders...)
				}
			}
		}
		routers = next
	}
}

// distanceOf returns how many regions a list has to cross from a router that can reach the target.
func (s *search) distanceOf(router ted.NodeID) int16 {
	least := s.layers[s.regions.of[router]].depth
	for i := 0; s.hasTwins && i < len(s.vertices[router].siblings); i++ {
		least = min(least, s.layers[s.regions.of[s.vertices[router].siblings[i]]].depth)
	}
	return least
}

// tailAt returns nil for a node whose router has another that is nearer.
func (s *search) tailAt(id ted.NodeID, distance int16) *tail {
	r := s.regions.of[id]
	if s.layers[r].depth != distance {
		return nil
	}
	if !s.layers[r].isPriced {
		s.layers[r].isPriced = true
		s.priceTails(&s.regions.all[r], distance)
	}
	return &s.tails[id]
}

// onward returns the best total and floor of a router's tails.
func (s *search) onward(router ted.NodeID, distance int16) (total, floor uint64) {
	total, floor = unreachable, unreachable
	for _, id := range s.vertices[router].siblings {
		if t := s.tailAt(id, distance); t != nil {
			total, floor = min(total, t.total), min(floor, t.floor)
		}
	}
	return total, floor
}

// priceTails takes one walk for each way out of the region.
func (s *search) priceTails(r *region, depth int16) {
	exits := slices.DeleteFunc(slices.Clone(r.borders), func(id ted.NodeID) bool { return s.distanceOf(id) >= depth })
	if depth == 1 {
		exits = slices.DeleteFunc(slices.Clone(s.vertices[s.target].siblings), func(id ted.NodeID) bool { return &s.regions.all[s.regions.of[id]] != r })
	}
	isHopeless := depth > 1 && len(exits) > mostBorders
	for _, id := range r.nodes {
		s.tails[id] = tail{total: unreachable, floor: uint64(count(!isHopeless)) * unreachable}
	}
	for i := 0; i < len(exits) && !isHopeless; i++ {
		var total, floor uint64
		if depth > 1 {
			total, floor = s.onward(exits[i], depth-1)
		}
		s.priceExit(exits[i], total, floor)
	}
}

func (s *search) priceExit(to ted.NodeID, total, floor uint64) {
	// An adjacency SID may do better, which the estimate allows for.
	for _, e := range s.edges[backward][to] {
		s.tails[e.far].floor = 0
		for i := 0; s.vertices[e.far].lan && i < len(s.edges[backward][e.far]); i++ {
			s.tails[s.edges[backward][e.far][i].far].floor = 0
		}
	}
	var index uint32
	if s.dataplane == MPLS {
		index = s.vertices[to].index
	}
	if s.tails[to] = (tail{to: to, total: total}); index == none {
		return
	}
	s.walk(&s.backWalker, s.tree(to, backward), load{}, func(from ted.NodeID, way stretch) bool {
		if t := &s.tails[from]; index < way.capacity {
			if t.floor = min(t.floor, way.cost+floor); way.cost+total < t.total {
				t.cost, t.total, t.to = way.cost, way.cost+total, to
			}
		}
		return index < way.capacity
	})
}

// restWithin is rest for a list that has room for so many more SIDs.
func (s *search) restWithin(router ted.NodeID, l *load, room int16) uint64 {
	rest := s.rest(router, l)
	if s.dataplane != MPLS || rest == unreachable {
		return rest // an End.X SID can cross two regions
	}
	switch distance := s.distanceOf(router); {
	case room < distance:
		return unreachable
	case room == distance:
		_, floor := s.onward(router, distance)
		return min(max(rest, floor), unreachable)
	}
	return rest
}

// offerTails tries to end a list with one more SID for each region.
func (s *search) offerTails(id int32, router ted.NodeID) {
	const traceWork = 100
	distance := s.distanceOf(router)
	for _, from := range s.vertices[router].siblings {
		t, l := s.tailAt(from, distance), *s.loadOf(id)
		if t == nil || t.total >= unreachable || t.total < s.rest(from, &l) || !s.states[id].plus(t.total, step{}).less(s.best) ||
			distance == 1 && !s.mayPass(from, t.to, l) {
			continue
		}
		for next := range s.prefixSteps(from, t.to) {
			after, err := l, error(nil)
			if s.loaded && from != t.to {
				s.work += traceWork
				_, _, err = s.trace(next, &after)
			}
			if err == nil {
				s.offer(id, next, t.cost, &after)
			}
		}
	}
}
