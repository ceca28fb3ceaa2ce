package pathcomp

import (
	"cmp"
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
	return cmp.Or(cmp.Compare(s.cost, o.cost), cmp.Compare(s.sids, o.sids), cmp.Compare(s.adjacencies, o.adjacencies)) < 0
}

func (s score) plus(cost uint64, last step) score {
	return score{s.cost + cost, s.sids + 1, s.adjacencies + int16(count(last.adjacency != nil))}
}

// A state is the beginning of a list.
type state struct {
	score
	stack stack
	last  step
	// parent is the state without the last step, and rival the state before this one at the same router.
	parent, rival int32
	covered       bool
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
	lists *[2]priceList
	heads []ted.NodeID
	// limit is the most entries, and rules out the head-end's links of a lower MSD.
	limit int
	// unlimited lifts every MSD, to tell why there is no path.
	unlimited bool
	best      score
	bestSteps []step
}

// scratch is the memory that searches hand on to each other.
type scratch struct {
	walker walker
	// remaining is a lower bound of the cost from each node to the target.
	remaining []uint64
	// tails holds the exact cost of a last segment to the target at each node.
	tails []tail
	// latest is the last state of each router.
	latest  []int32
	states  []state
	open    queue
	nearest risingQueue
}

type tail struct {
	cost uint64
	to   ted.NodeID
}

func newSearch(t *task, memory *scratch) *search {
	s := &search{task: t, scratch: memory, lists: t.prices(), heads: t.vertices[t.head].siblings, best: score{cost: unreachable}}
	s.estimate()
	if s.remaining[t.head] != unreachable {
		s.priceTails()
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

func (s *search) allowed(a *arc) bool { return s.objection(a) == "" }

func (s *search) usable(a *arc) bool {
	return s.allowed(a) && (s.unlimited || s.router(a.from) != s.head || s.limits.on(a.link).limit() >= s.limit)
}

func (s *search) isHead(id ted.NodeID) bool { return slices.Contains(s.heads, id) }

// estimate is one Dijkstra back from the target, across areas.
func (s *search) estimate() {
	s.remaining = refill(s.remaining, len(s.vertices), unreachable)
	remaining, list := s.remaining, &s.lists[backward]
	remaining[s.target] = 0
	s.nearest.push(0, int32(s.target))
	for next, ok := s.nearest.next(); ok; next, ok = s.nearest.next() {
		at := ted.NodeID(next.item)
		if next.priority > remaining[at] {
			continue
		}
		for i := 0; s.hasTwins && i < len(s.vertices[at].siblings); i++ {
			if twin := s.vertices[at].siblings[i]; next.priority < remaining[twin] {
				remaining[twin] = next.priority
				s.nearest.push(next.priority, int32(twin))
			}
		}
		if s.isHead(at) || !s.transit[at] && s.router(at) != s.target {
			continue
		}
		for _, e := range list.of(at) {
			if cost := next.priority + uint64(e.cost); cost < remaining[e.far] && e.cost != none {
				remaining[e.far] = cost
				s.nearest.push(cost, int32(e.far))
			}
		}
	}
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
		s.walk(s.tree(to, backward), func(from ted.NodeID, way stretch) bool {
			if index < way.capacity {
				s.tails[from] = tail{cost: way.cost, to: to}
			}
			return index < way.capacity
		})
	}
}

// run improves the best list, if one of up to limit entries does.
func (s *search) run(limit int) {
	if limit == 0 || s.remaining[s.head] == unreachable {
		return
	}
	s.limit, s.latest, s.open = limit, refill(s.latest, len(s.vertices), noState), s.open[:0]
	empty := stack{room: int16(limit), endsNext: anyEnding}
	s.states = append(s.states[:0], state{stack: empty, last: step{owner: s.head}, parent: noState, rival: noState})
	for s.expand(0); len(s.open) > 0; {
		at := s.open.pop().item
		if st := &s.states[at]; !st.covered && s.promising(st.score, st.last.to()) {
			s.expand(at)
		}
	}
}

// promising reports whether a list that has got to a node, and needs one more
// SID, could still beat the best.
func (s *search) promising(got score, at ted.NodeID) bool {
	return s.remaining[at] != unreachable && got.plus(s.remaining[at], step{}).less(s.best)
}

func (s *search) expand(parent int32) {
	got, its := s.states[parent].score, s.states[parent].stack
	for _, from := range s.vertices[s.states[parent].last.to()].siblings {
		s.offerAt(parent, from, from, stretch{capacity: none})
		// With one SID left only the target's will do, and offer has tried it.
		if parent != 0 && its.room == 1 && !s.packed || !s.vertices[from].waypoint && parent != 0 || s.request.Protection == RequireUnprotected {
			continue
		}
		s.walk(s.tree(from, forward), func(owner ted.NodeID, way stretch) bool {
			soFar := score{got.cost + way.cost, got.sids, got.adjacencies}
			if way.capacity == 0 || !s.promising(soFar, owner) || s.vertices[owner].waypoint && s.isCovered(owner, soFar, its) {
				return false
			}
			s.offerAt(parent, from, owner, way)
			return true
		})
	}
}

// offerAt offers each SID of a node, which the IGP reaches by the given way.
func (s *search) offerAt(parent int32, from, owner ted.NodeID, way stretch) {
	for next := range s.prefixSteps(from, owner) {
		if next.index < way.capacity {
			s.offer(parent, next, way.cost)
		}
	}
	if owner != from && s.dataplane == MPLS || !s.vertices[owner].waypoint && s.router(owner) != s.head {
		return
	}
	for next := range s.adjacencySteps(from, owner) {
		if a := next.adjacency; s.usable(a.first) && (a.exit == nil || s.usable(a.exit)) {
			s.offer(parent, next, way.cost+s.cost(a.first))
		}
	}
}

func (s *search) isCovered(id ted.NodeID, got score, its stack) bool {
	for i := s.latest[s.router(id)]; i != noState; i = s.states[i].rival {
		if s.states[i].covers(got, its) {
			return true
		}
	}
	return false
}

// offer adds a step to a state.
func (s *search) offer(parent int32, next step, cost uint64) {
	got, router := s.states[parent].plus(cost, next), s.router(next.to())
	its, fits := s.push(s.states[parent].stack, next)
	if !fits || got.sids > longestList || !s.request.Protection.admits(next) {
		return
	}
	ends := next.srv6 == nil || next.adjacency == nil && its.endsHere&endingOf(next.srv6.flavors) != 0
	if router == s.target && ends {
		if got.less(s.best) && s.holds(next) {
			s.best, s.bestSteps = got, append(s.stepsTo(parent), next)
		}
		return
	}
	if its.isFull() || !s.vertices[router].waypoint && router != s.target ||
		!s.promising(got, router) || s.isCovered(router, got, its) || !s.holds(next) {
		return
	}
	id := s.add(state{score: got, stack: its, last: next, parent: parent}, router)
	for _, from := range s.vertices[router].siblings {
		if last := s.tails[from]; last.cost != unreachable {
			for final := range s.prefixSteps(from, last.to) {
				s.offer(id, final, last.cost)
			}
		}
	}
}

func (s *search) add(st state, router ted.NodeID) int32 {
	for i := s.latest[router]; i != noState; i = s.states[i].rival {
		rival := &s.states[i]
		rival.covered = rival.covered || st.covers(rival.score, rival.stack)
	}
	id := int32(len(s.states))
	st.rival, s.latest[router] = s.latest[router], id
	s.states = append(s.states, st)
	s.open.push((st.cost+s.remaining[router])<<8|uint64(st.sids), id)
	return id
}

// holds makes the one check that a walk cannot, since it depends on the segment's end.
func (s *search) holds(next step) bool {
	if _, shadowed := s.levelOneIsland(next); !shadowed {
		return true
	}
	_, _, err := s.trace(next)
	return err == nil
}

func (s *search) stepsTo(id int32) []step {
	var steps []step
	for ; id != 0; id = s.states[id].parent {
		steps = append(steps, s.states[id].last)
	}
	slices.Reverse(steps)
	return steps
}
