package pathcomp

import (
	"slices"

	"github.com/gobgp-pce/gobgp-pce/ted"
)

func (s *search) expand(parent int32) {
	at, carried := s.states[parent].last.to(), *s.loadOf(parent)
	for _, from := range s.siblingsOf(at) {
		s.offerPrefixes(parent, from, from, stretch{capacity: none}, &carried)
		if s.request.Protection != RequireUnprotected && (parent == 0 || s.vertices[from].waypoint && !s.offerForced(parent, from)) {
			s.walk(s.tree(from, forward), parent, func(owner ted.NodeID, way stretch, l *load) {
				if s.offerPrefixes(parent, from, owner, way, l); s.dataplane == SRv6 {
					s.offerAdjacencies(parent, from, owner, way, l)
				}
			})
		}
		s.offerAdjacencies(parent, from, from, stretch{}, &carried)
	}
}

// offerPrefixes offers the SIDs of a node, which the IGP reaches by the given way and with that load.
func (s *search) offerPrefixes(parent int32, from, owner ted.NodeID, way stretch, l *load) {
	if s.isOutdone(owner, s.states[parent].plus(way.cost, step{}), l) {
		return
	}
	for next := range s.prefixSteps(from, owner) {
		if next.index < way.capacity {
			s.offer(parent, next, way.cost, l)
		}
	}
}

func (s *search) offerAdjacencies(parent int32, from, owner ted.NodeID, way stretch, l *load) {
	// Most nodes have few links that are worth it, or none, and the price list tells that soonest.
	worthIt, mayBeAny := s.neighbors[:0], len(s.siblingsOf(owner)) > 1
	for _, e := range s.priced.lists[forward].of(owner) {
		got := s.states[parent].after(way.cost + uint64(e.cost))
		if e.cost != none && s.promising(got, s.leastFrom(e.far, l.ahead)) && !s.isOutdone(e.far, score{got.cost, got.sids + 1, got.adjacencies + 1}, l) {
			worthIt, mayBeAny = append(worthIt, e.far), mayBeAny || s.vertices[e.far].lan
		}
	}
	if s.neighbors = worthIt; len(worthIt) == 0 && !mayBeAny || !s.vertices[owner].waypoint && !s.isHead(owner) {
		return
	}
	for next := range s.adjacencySteps(from, owner) {
		if a := next.adjacency; (mayBeAny || slices.Contains(worthIt, a.to)) && s.usable(a.first) && (a.exit == nil || s.usable(a.exit)) {
			across := s.crossAdjacency(*l, a)
			s.offer(parent, next, way.cost+s.cost(a.first), &across)
		}
	}
}

// offer adds a step to a state. The load is that after the step.
func (s *search) offer(parent int32, next step, cost uint64, l *load) {
	got, router := s.states[parent].plus(cost, next), s.router(next.to())
	its, fits := s.push(s.states[parent].stack, next)
	if !fits || got.sids > longestList || !s.admits(next) || s.rest(router, l) >= unreachable {
		return
	}
	ends := next.srv6 == nil || next.adjacency == nil && its.endsHere&endingOf(next.srv6.flavors) != 0
	if router == s.target && ends && l.ahead == 0 {
		if got.less(s.best) && got.cost <= s.most && s.holds(next) {
			s.best, s.bestSteps = got, append(s.stepsTo(parent), next)
		}
		return
	}
	if its.isFull() || !s.vertices[router].waypoint && router != s.target {
		return
	}
	if s.isInFirstRegion(next.to()) {
		s.noteArrival(got, next)
	}
	if rest := s.restWithin(router, l, its.room); s.promising(got, rest) && !s.isCovered(router, got, its, l) && s.holds(next) {
		id := s.add(state{score: got, stack: its, last: next, parent: parent}, router, l)
		s.open.push((got.cost+rest)<<8|uint64(got.sids), id)
		s.offerTails(id, router)
		for _, sibling := range s.siblingsOf(router) {
			if s.isInFirstRegion(sibling) {
				s.offerExits(id, sibling)
			}
		}
	}
}

// holds makes the checks that a walk cannot, since they depend on the segment's end.
func (s *search) holds(next step) bool {
	if _, misreads := s.misreader(next); misreads {
		return false
	}
	if _, shadowed := s.levelOneIsland(next); !shadowed {
		return true
	}
	_, _, err := s.trace(next, new(load))
	return err == nil
}
