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
	// round is that of the search that priced it, and nextTo of one for which the node has a link to an exit.
	round, nextTo uint32
	// floor is a lower bound for any end that has so few SIDs, of SR-MPLS.
	floor uint64
}

// A layer counts the regions from one to the target's, both included. It is 0 where none lead there.
type layer struct {
	depth int16
	// exits is set with isOpen. A region that has too many isVague, and is left to the estimate.
	isOpen, isVague bool
	exits           []exit
}

// An exit is a way out of a region, with the total and floor of the tails from there.
type exit struct {
	*funnel
	total, floor uint64
}

func (s *search) layOut() {
	if s.round++; len(s.tails) < len(s.vertices) || s.round == 0 {
		s.tails, s.round, s.ways = make([]tail, len(s.vertices)), 1, nil
	}
	s.layers = refill(s.layers, len(s.regions.all), layer{})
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
	if !s.hasTwins {
		return 1
	}
	least := s.layers[s.regions.of[router]].depth
	for _, id := range s.vertices[router].siblings {
		least = min(least, s.layers[s.regions.of[id]].depth)
	}
	return least
}

// tailAt returns nil for a node whose router has another that is nearer.
func (s *search) tailAt(id ted.NodeID, distance int16) *tail {
	r := s.regions.of[id]
	l, t := &s.layers[r], &s.tails[id]
	if l.depth != distance {
		return nil
	}
	if !l.isOpen {
		s.openRegion(r, distance)
	}
	if t.round == s.round {
		return t
	}
	t.round, t.total, t.floor = s.round, unreachable, unreachable
	for _, x := range l.exits {
		if cost, ok := s.costInto(x.funnel, id); ok {
			if t.floor = min(t.floor, cost+x.floor); cost+x.total < t.total || id == x.root {
				t.cost, t.total, t.to = cost, cost+x.total, x.root
			}
		}
	}
	// An adjacency SID may do better, which the estimate allows for.
	if l.isVague || t.nextTo == s.round {
		t.floor = 0
	}
	return t
}

// onward returns the best total and floor of a router's tails.
func (s *search) onward(router ted.NodeID, distance int16) (total, floor uint64) {
	total, floor = unreachable, unreachable
	for _, id := range s.siblingsOf(router) {
		if t := s.tailAt(id, distance); t != nil {
			total, floor = min(total, t.total), min(floor, t.floor)
		}
	}
	return total, floor
}

func (s *search) openRegion(number int32, depth int16) {
	r, l := &s.regions.all[number], &s.layers[number]
	exits := slices.DeleteFunc(slices.Clone(r.borders), func(id ted.NodeID) bool { return s.distanceOf(id) >= depth })
	if depth == 1 {
		exits = slices.DeleteFunc(slices.Clone(s.vertices[s.target].siblings), func(id ted.NodeID) bool { return s.regions.of[id] != number })
	}
	l.isOpen, l.isVague = true, depth > 1 && len(exits) > mostBorders
	for i := 0; i < len(exits) && !l.isVague; i++ {
		x := exit{funnel: s.newFunnel(exits[i], i)}
		if depth > 1 {
			x.total, x.floor = s.onward(exits[i], depth-1)
		}
		l.exits, s.tails[exits[i]].nextTo = append(l.exits, x), s.round
		for _, e := range s.edges[backward][exits[i]] {
			s.tails[e.far].nextTo = s.round
			for j := 0; s.vertices[e.far].lan && j < len(s.edges[backward][e.far]); j++ {
				s.tails[s.edges[backward][e.far][j].far].nextTo = s.round
			}
		}
	}
}

// restWithin is rest for a list that has room for so many more SIDs.
func (s *search) restWithin(router ted.NodeID, l *load, room int16) uint64 {
	rest := s.rest(router, l)
	if s.dataplane != MPLS || rest >= unreachable {
		return rest // an End.X SID can cross two regions
	}
	switch distance := s.distanceOf(router); {
	case s.last != nil && l.ahead > 0 && room > 0:
		return s.restBefore(router, l, rest, room)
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
	for _, from := range s.siblingsOf(router) {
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

// offerExits offers the prefix segment to each exit of an open region, for a request without a load.
func (s *search) offerExits(parent int32, from ted.NodeID) {
	for _, x := range s.layers[s.regions.of[from]].exits {
		if cost, ok := s.costInto(x.funnel, from); ok {
			for next := range s.prefixSteps(from, x.root) {
				s.offer(parent, next, cost, &s.loads[0])
			}
		}
	}
}

// offerForced offers the only prefix segments that can follow a state which has no SID to spare, if it is one.
func (s *search) offerForced(parent int32, from ted.NodeID) bool {
	room, l := s.states[parent].stack.room, &s.layers[s.regions.of[from]]
	switch {
	case room == 1 && !s.packed:
		return true // only the target's will do, and offerTails has tried it
	case s.dataplane != MPLS || s.loaded || room > l.depth:
		return false
	case room < l.depth:
		return true
	case l.isOpen && !l.isVague:
		s.offerExits(parent, from)
		return true
	}
	return false
}
