package pathcomp

import (
	"math"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/ted"
)

// unreachable is above any sum of costs, and can be added to one.
const unreachable = math.MaxUint64 / 4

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
	// detours is remaining by the number of waypoints ahead, and needs is remaining for each bound.
	detours, needs [][]uint64
}

// scratch is the memory that searches hand on to each other.
type scratch struct {
	walker    walker
	ownPrices prices
	// remaining is a lower bound of the cost from each node to the target.
	remaining []uint64
	// tails is by node, as is each of ways. What is not of this round has yet to be priced.
	round  uint32
	ways   [][]way
	tails  []tail
	layers []layer
	// latest is the last state of each router.
	latest []int32
	states []state
	// loads is beside states, for a request that has a load.
	loads   []load
	open    queue
	nearest risingQueue
}

func newSearch(t *task, memory *scratch, budget int) *search {
	s := &search{task: t, scratch: memory, budget: budget, regions: t.allRegions(), priced: t.prices(&memory.ownPrices), best: score{cost: unreachable}}
	s.remaining = s.estimate(s.remaining, s.priced, s.target, 0)
	if s.remaining[t.head] != unreachable {
		s.layOut()
		if s.estimateLoad(); len(s.via) > 0 {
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
func (s *search) run(limit int) {
	if limit == 0 || s.remaining[s.head] == unreachable {
		return
	}
	s.limit, s.latest, s.open = limit, refill(s.latest, len(s.vertices), noState), s.open[:0]
	empty := stack{room: int16(limit), endsNext: anyEnding}
	s.states = append(s.states[:0], state{stack: empty, last: step{owner: s.head}, parent: noState, rival: noState})
	s.loads = append(s.loads[:0], load{ahead: len(s.via)})
	for s.expand(0); len(s.open) > 0 && !s.exhausted; {
		at := s.open.pop().item
		if st := &s.states[at]; !st.covered && s.promising(st.score, s.restWithin(s.router(st.last.to()), s.loadOf(at), st.stack.room)) {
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
	return rest != unreachable && got.plus(rest, step{}).less(s.best)
}

func (s *search) expand(parent int32) {
	got, its, carried := s.states[parent].score, s.states[parent].stack, *s.loadOf(parent)
	for _, from := range s.vertices[s.states[parent].last.to()].siblings {
		s.offerAt(parent, from, from, stretch{capacity: none}, &carried)
		// With one SID left only the target's will do, and offer has tried it.
		if parent != 0 && its.room == 1 && !s.packed || !s.vertices[from].waypoint && parent != 0 || s.request.Protection == RequireUnprotected {
			continue
		}
		s.walker.spent = got.cost
		s.walk(s.tree(from, forward), carried, func(owner ted.NodeID, way stretch) bool {
			soFar, l := score{got.cost + way.cost, got.sids, got.adjacencies}, &carried
			if s.loaded {
				l = &s.walker.loads[owner]
			}
			if way.capacity == 0 || !s.promising(soFar, s.rest(owner, l)) || s.vertices[owner].waypoint && s.isCovered(owner, soFar, its, l) {
				return false
			}
			s.offerAt(parent, from, owner, way, l)
			return true
		})
	}
}

// offerAt offers each SID of a node, which the IGP reaches by the given way and with that load.
func (s *search) offerAt(parent int32, from, owner ted.NodeID, way stretch, l *load) {
	for next := range s.prefixSteps(from, owner) {
		if next.index < way.capacity {
			s.offer(parent, next, way.cost, l)
		}
	}
	if owner != from && s.dataplane == MPLS || !s.vertices[owner].waypoint && s.router(owner) != s.head {
		return
	}
	for next := range s.adjacencySteps(from, owner) {
		if a := next.adjacency; s.usable(a.first) && (a.exit == nil || s.usable(a.exit)) {
			across := s.crossAdjacency(*l, a)
			s.offer(parent, next, way.cost+s.cost(a.first), &across)
		}
	}
}

func (s *search) isCovered(id ted.NodeID, got score, its stack, l *load) bool {
	for i := s.latest[s.router(id)]; i != noState; i = s.states[i].rival {
		if s.work++; s.states[i].covers(got, its) && (!s.loaded || s.loads[i].covers(*l)) {
			return true
		}
	}
	return false
}

// offer adds a step to a state. The load is that after the step.
func (s *search) offer(parent int32, next step, cost uint64, l *load) {
	got, router := s.states[parent].plus(cost, next), s.router(next.to())
	its, fits := s.push(s.states[parent].stack, next)
	if !fits || got.sids > longestList || !s.admits(next) || s.rest(router, l) == unreachable {
		return
	}
	ends := next.srv6 == nil || next.adjacency == nil && its.endsHere&endingOf(next.srv6.flavors) != 0
	if router == s.target && ends && l.ahead == 0 {
		if got.less(s.best) && s.holds(next) {
			s.best, s.bestSteps = got, append(s.stepsTo(parent), next)
		}
		return
	}
	if its.isFull() || !s.vertices[router].waypoint && router != s.target {
		return
	}
	if rest := s.restWithin(router, l, its.room); s.promising(got, rest) && !s.isCovered(router, got, its, l) && s.holds(next) {
		id := s.add(state{score: got, stack: its, last: next, parent: parent}, router, l)
		s.open.push((got.cost+rest)<<8|uint64(got.sids), id)
		s.offerTails(id, router)
	}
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
	id := int32(len(s.states))
	st.rival, s.latest[router] = s.latest[router], id
	if s.states = append(s.states, st); s.loaded {
		s.loads = append(s.loads, *l)
	}
	return id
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

func (s *search) stepsTo(id int32) []step {
	var steps []step
	for ; id != 0; id = s.states[id].parent {
		steps = append(steps, s.states[id].last)
	}
	slices.Reverse(steps)
	return steps
}
