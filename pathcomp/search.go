package pathcomp

import (
	"math"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/ted"
)

// unreachable is above any sum of costs, and can be added to one.
const unreachable = math.MaxUint64 / 4

// A search is A* over states, guided by each node's least cost to the target.
type search struct {
	*task
	*scratch
	priced  *prices
	regions *regions
	// limit is the most entries, and rules out the head-end's links of a lower MSD.
	limit int
	// unlimited lifts every MSD, to tell why there is no path.
	unlimited bool
	best      score
	bestSteps []step
	budget    int
	// legs is by the number of waypoints ahead, and needs by bound.
	legs  []leg
	needs []*estimate
	// These two rule out more states, and are nil where they do not apply.
	last  *lastLeg
	first *firstRegion
	// start is where the lists begin.
	start ted.NodeID
	// least is a lower bound of any list's cost, and ceiling the most that the estimates allow for so far.
	least, ceiling uint64
}

func newSearch(t *task, memory *scratch, budget int) *search {
	s := &search{task: t, scratch: memory, budget: budget, start: t.head, regions: t.allRegions(), priced: t.prices(&memory.ownPrices), best: score{cost: unreachable}}
	s.estimatesInUse = 0
	if s.estimateLegs(); s.least < unreachable {
		s.layOut()
		s.first = s.newFirstRegion()
		if s.estimateNeeds(); len(s.via) > 0 {
			s.seed()
		}
	}
	return s
}

func refill[T any](memory []T, size int, value T) []T {
	memory = slices.Grow(memory[:0], size)[:size]
	for i := range memory {
		memory[i] = value
	}
	return memory
}

func (s *search) usable(a *arc) bool {
	return s.objection(a) == "" && (s.unlimited || s.router(a.from) != s.head || s.limits.on(a.link).limit() >= s.limit)
}

func (s *search) isHead(id ted.NodeID) bool { return s.routers[id] == s.head }

// run improves the best list, if one of up to limit entries does.
// It looks at the cheapest lists first, since few nodes can be on those.
func (s *search) run(limit int) {
	if limit == 0 || s.least >= unreachable || s.least > s.most {
		return
	}
	if s.last == nil {
		s.last = s.newLastLeg(limit)
	}
	for ; ; s.raiseCeiling() {
		if s.last != nil {
			s.work += s.last.learn(s.ceiling - s.least)
		}
		if s.runBelowCeiling(limit); min(s.best.cost, s.most) <= s.ceiling || s.exhausted {
			return
		}
	}
}

// raiseCeiling doubles what a list may cost above the least. A list with no SID to spare is seldom near that.
func (s *search) raiseCeiling() {
	const firstShare = 8
	slack := max(2*(s.ceiling-s.least), s.least/firstShare+1)
	if slack > s.least || s.limit <= int(s.distanceOf(s.head)) {
		slack = unreachable
	}
	s.ceiling = min(s.least+slack, s.best.cost, s.most)
	for _, l := range s.legs {
		s.extend(l.estimate, l.least+s.ceiling-s.least)
	}
}

func (s *search) runBelowCeiling(limit int) {
	s.limit, s.latest, s.open = limit, refill(s.latest, len(s.vertices), noState), s.open[:0]
	s.dropStates()
	s.cheapest.reset(s.task)
	if s.first != nil {
		s.first.forget(limit)
	}
	empty := stack{room: int16(limit), endsNext: anyEnding}
	s.states = append(s.states, state{stack: empty, last: step{owner: s.start}, parent: noState, rival: noState})
	s.loads = append(s.loads[:0], load{ahead: len(s.via)})
	for s.expand(0); len(s.open) > 0 && !s.exhausted; {
		at := s.open.pop().item
		if st := &s.states[at]; !st.covered && !s.isLate(st.last.to(), st.score) && s.promising(st.score, s.restWithin(s.router(st.last.to()), s.loadOf(at), st.stack.room)) {
			if s.exhausted = s.work > s.budget; !s.exhausted {
				s.expand(at)
			}
		}
	}
}

func (s *search) loadOf(state int32) *load {
	if !s.loaded {
		return &s.loads[0]
	}
	return &s.loads[state]
}

// promising reports whether a list that needs one more SID, and at least that cost, could still beat the best.
func (s *search) promising(got score, rest uint64) bool {
	return rest < unreachable && got.cost+rest <= s.ceiling && got.plus(rest, step{}).less(s.best)
}

// shorten replaces the best list with the cheapest of the fewest entries.
func (s *search) shorten(entries int) {
	best, steps := s.best, s.bestSteps
	s.best, s.bestSteps = score{cost: unreachable}, nil
	for limit := 1; limit < entries && s.bestSteps == nil; limit++ {
		s.run(limit)
	}
	if s.bestSteps == nil {
		s.best, s.bestSteps = best, steps
	}
}
