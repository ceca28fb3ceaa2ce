package pathcomp

import "github.com/gobgp-pce/gobgp-pce/ted"

// A lastLeg knows what it costs to have few SIDs left at the last waypoint. Without that,
// a search tries every way of spending them all before it.
type lastLeg struct {
	// search starts at the waypoint. A segment that passes there is no cheaper than one that starts there.
	search *search
	into   *funnel
	// excess is by the number of SIDs, and above the leg's least cost. Up to unknown it is a lower bound.
	excess  []uint64
	unknown int
}

// newLastLeg returns nil but for SR-MPLS within one area.
func (s *search) newLastLeg(limit int) *lastLeg {
	if len(s.via) == 0 || s.dataplane != MPLS || s.hasTwins {
		return nil
	}
	t, waypoint := *s.task, s.via[len(s.via)-1]
	if waypoint == s.target || s.vertices[waypoint].lan {
		return nil
	}
	t.via, t.bounds, t.loaded = nil, nil, false
	alone := &search{task: &t, scratch: s.scratch, priced: s.priced, regions: s.regions, budget: s.budget, start: waypoint, legs: s.legs[:1], least: s.legs[0].least}
	last := &lastLeg{search: alone, into: s.newFunnel(waypoint, 1), excess: make([]uint64, limit+1), unknown: limit}
	last.into.tree = s.tree(waypoint, backward)
	// The segment that passes the waypoint has another's SID.
	last.excess[0], last.into.index = unreachable, 0
	return last
}

// learn finds the excesses up to a slack, and returns the work that it took.
func (l *lastLeg) learn(slack uint64) (work int) {
	s := l.search
	s.ceiling, work = min(s.least+slack, unreachable), s.work
	for l.unknown > 0 {
		s.best = score{cost: unreachable}
		if s.runBelowCeiling(l.unknown); s.exhausted {
			break
		}
		for sids := 1; sids <= l.unknown; sids++ {
			l.excess[sids] = min(s.best.cost, s.ceiling+1) - s.least
		}
		if s.best.cost > s.ceiling || s.best.cost == unreachable {
			break
		}
		l.unknown = int(s.best.sids) - 1
	}
	return s.work - work
}

func (l *lastLeg) excessWith(sids int16) uint64 {
	if int(sids) >= len(l.excess) {
		return 0
	}
	return l.excess[sids]
}

// restBefore is restWithin for a list that has yet to pass the last waypoint.
func (s *search) restBefore(at ted.NodeID, l *load, rest uint64, room int16) uint64 {
	later := rest + s.last.excessWith(room-1)
	// The very next segment may pass it.
	if l.ahead == 1 && !s.leadsTo(at, s.last.into.root) {
		cost, ok := s.costInto(s.last.into, at)
		if !ok {
			return later
		}
		rest = cost + s.legs[0].least
	}
	return min(later, rest+s.last.excessWith(room))
}

// leadsTo reports whether an adjacency SID may lead from one node to another.
func (s *search) leadsTo(from, to ted.NodeID) bool {
	for _, e := range s.priced.lists[backward].of(to) {
		if e.far == from || s.vertices[e.far].lan {
			return true
		}
	}
	return false
}

// excessPast is the least excess of the lists whose next segment, from the root of a tree, gets as far as a node.
func (s *search) excessPast(tr *tree, at ted.NodeID, l *load, room int16) uint64 {
	if s.last == nil || l.ahead == 0 {
		return 0
	}
	if uint64(tr.distance(at))+uint64(s.last.into.tree.distance(at)) != uint64(tr.distance(s.last.into.root)) {
		room--
	}
	return s.last.excessWith(room)
}
