package pathcomp

import (
	"slices"

	"github.com/gobgp-pce/gobgp-pce/ted"
)

// A score orders lists: by cost, then by length, then by adjacency SIDs.
type score struct {
	cost              uint64
	sids, adjacencies int16
}

func (s score) less(o score) bool {
	return s.cost < o.cost || s.cost == o.cost && (s.sids < o.sids || s.sids == o.sids && s.adjacencies < o.adjacencies)
}

func (s score) plus(cost uint64, last step) score {
	return score{s.cost + cost, s.sids + 1, s.adjacencies + int16(count(last.adjacency != nil))}
}

// after adds part of a segment.
func (s score) after(cost uint64) score { return score{s.cost + cost, s.sids, s.adjacencies} }

// A state is the beginning of a list.
type state struct {
	score
	// parent is the state without the last step, and rival the next state at the same router that none covers.
	parent, rival int32
	covered       bool
	stack         stack
	last          step
}

const noState = -1

// covers reports whether whatever can follow the other can follow s, to no worse an end.
func (s *state) covers(other score, its stack) bool {
	return s.sids <= other.sids && !other.less(s.score) && s.stack.covers(its)
}

// isCoveredMidway reports whether a segment that follows a state, and passes a node at that cost, had better begin there.
func (s *search) isCoveredMidway(id ted.NodeID, parent *state, cost uint64, l *load) bool {
	return s.isCovered(id, parent.after(cost), parent.stack, l) && s.vertices[id].waypoint
}

// isOutdone is a quick test, of SR-MPLS without bounds, of whether a state would be covered. The load is that before its last link.
func (s *search) isOutdone(id ted.NodeID, got score, l *load) bool {
	if s.cheapest.legs == 0 {
		return false
	}
	ahead := l.ahead - count(l.ahead > 0 && s.router(id) == s.via[0])
	if beaten, ok := s.cheapest.beats(s.router(id), got, ahead); ok {
		return beaten
	}
	return s.isCovered(id, got, stack{entries: got.sids, room: int16(s.limit) - got.sids}, &load{ahead: ahead})
}

func (s *search) isCovered(id ted.NodeID, got score, its stack, l *load) bool {
	if beaten, ok := s.cheapest.beats(s.router(id), got, l.ahead); ok {
		return beaten
	}
	for i := s.latest[s.router(id)]; i != noState; i = s.states[i].rival {
		if s.work++; s.states[i].covers(got, its) && (!s.loaded || s.loads[i].covers(*l)) {
			return true
		}
	}
	return false
}

func (s *search) add(st state, router ted.NodeID, l *load) int32 {
	for link := &s.latest[router]; *link != noState; {
		rival := &s.states[*link]
		if rival.covered = st.covers(rival.score, rival.stack) && (!s.loaded || l.covers(s.loads[*link])); rival.covered {
			*link = rival.rival
		} else {
			link = &rival.rival
		}
	}
	s.cheapest.note(router, st.score, l.ahead)
	id := int32(len(s.states))
	st.rival, s.latest[router] = s.latest[router], id
	if s.states = append(s.states, st); s.loaded {
		s.loads = append(s.loads, *l)
	}
	return id
}

func (s *search) stepsTo(id int32) []step {
	var steps []step
	for ; id != 0; id = s.states[id].parent {
		steps = append(steps, s.states[id].last)
	}
	slices.Reverse(steps)
	return steps
}
