package pathcomp

import (
	"fmt"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/ted"
)

// Bound is an upper limit on a metric, on the worst ECMP branch.
type Bound struct {
	Metric Metric
	Most   uint64
}

// MostBounds is how many different metrics a request can bound.
const MostBounds = 4

// MostWaypoints bounds the work before a search, which is one Dijkstra for each.
const MostWaypoints = 32

// A load is what the beginning of a list has used of the bounds, and how many
// waypoints are still ahead of it: each on its worst branch. Lower is better.
type load struct {
	spent [MostBounds]uint64
	ahead int
}

func (l load) worst(o load) load {
	for i, spent := range o.spent {
		l.spent[i] = max(l.spent[i], spent)
	}
	l.ahead = max(l.ahead, o.ahead)
	return l
}

func (l load) covers(o load) bool { return l.worst(o) == o }

// resolveLoad keeps the lowest bound of each metric, and each waypoint once where it repeats.
func (t *task) resolveLoad() error {
	for _, bound := range t.request.Bounds {
		switch i := slices.IndexFunc(t.bounds, func(b Bound) bool { return b.Metric == bound.Metric }); {
		case i >= 0:
			t.bounds[i].Most = min(t.bounds[i].Most, bound.Most)
		case len(t.bounds) == MostBounds:
			return fmt.Errorf("at most %d metrics can be bounded", MostBounds)
		default:
			t.bounds = append(t.bounds, bound)
		}
	}
	if len(t.request.Via) > MostWaypoints {
		return fmt.Errorf("a path can have at most %d waypoints", MostWaypoints)
	}
	last := t.head
	for _, ref := range t.request.Via {
		router, err := t.snapshot.Resolve(ref)
		if err != nil {
			return &NoPathError{Reason: Constrained, detail: "waypoint: " + err.Error()}
		}
		if router.Nodes[0] != last {
			last, t.via = router.Nodes[0], append(t.via, router.Nodes[0])
		}
	}
	t.loaded = len(t.bounds)+len(t.via) > 0
	return nil
}

func (t *task) cross(l load, a *arc) load {
	for i, bound := range t.bounds {
		l.spent[i] += uint64(a.cost(bound.Metric))
	}
	if l.ahead > 0 && t.router(a.to) == t.via[len(t.via)-l.ahead] {
		l.ahead--
	}
	return l
}

func (t *task) crossAdjacency(l load, a *adjacency) load {
	if l = t.cross(l, a.first); a.exit != nil {
		return t.cross(l, a.exit)
	}
	return l
}

// checkLoad is for the load of a whole list.
func (t *task) checkLoad(l load) error {
	for i, bound := range t.bounds {
		if l.spent[i] > bound.Most {
			return fmt.Errorf("its %s of %d is above the bound of %d", bound.Metric, l.spent[i], bound.Most)
		}
	}
	if l.ahead > 0 {
		return fmt.Errorf("not all its traffic passes the waypoint %s in order", t.name(t.via[len(t.via)-l.ahead]))
	}
	return nil
}

// A leg leads from the head-end or a waypoint to the next waypoint or the target.
type leg struct {
	*estimate
	// after is the least cost of the legs that follow.
	after uint64
}

func (s *search) estimateLegs() {
	stops := slices.Concat([]ted.NodeID{s.head}, s.via, []ted.NodeID{s.target})
	for i := len(stops) - 1; i > 0; i-- {
		l := leg{s.newEstimate(s.priced, stops[i-1], stops[i]), s.least}
		s.extend(l.estimate, l.least)
		s.legs, s.least = append(s.legs, l), min(s.least+l.least, unreachable)
	}
	s.ceiling = s.least
}

// estimateNeeds finds the least that is still to be paid in each bounded metric.
func (s *search) estimateNeeds() {
	for _, bound := range s.bounds {
		other := *s.task
		other.metric, other.defined.Present = bound.Metric, false
		need := s.newEstimate(other.prices(new(ownPrices)), s.head, s.target)
		s.extend(need, bound.Most)
		s.needs = append(s.needs, need)
	}
}

// rest returns the least cost from a node to the target, or at least unreachable if the load rules that out.
func (s *search) rest(at ted.NodeID, l *load) uint64 {
	for i, bound := range s.bounds {
		if l.spent[i]+s.needs[i].costs[at] > min(bound.Most, unreachable-1) {
			return unreachable
		}
	}
	return s.leastFrom(at, l.ahead)
}

// mayPass is a quick test of whether a shortest path between two nodes has the next waypoint on it.
func (s *search) mayPass(from, to ted.NodeID, l load) bool {
	return l.ahead == 0 || slices.ContainsFunc(s.vertices[s.via[len(s.via)-l.ahead]].siblings, func(waypoint ted.NodeID) bool {
		if s.vertices[waypoint].area != s.vertices[to].area {
			return false
		}
		toEnd := s.tree(to, backward)
		return uint64(s.tree(waypoint, backward).distance(from))+uint64(toEnd.distance(waypoint)) == uint64(toEnd.distance(from))
	})
}

// seed starts from the list that has one SID for each waypoint, if that is valid.
func (s *search) seed() {
	var steps []step
	at := s.head
	for _, router := range slices.Compact(slices.Concat(s.via, []ted.NodeID{s.target})) {
		next, ok := s.stepTo(at, router)
		if !ok {
			return
		}
		steps, at = append(steps, next), router
	}
	if path, err := s.follow(steps); err == nil && path.Cost <= s.most {
		s.best, s.bestSteps = score{cost: path.Cost, sids: int16(len(steps))}, steps
	}
}

func (s *search) stepTo(from, to ted.NodeID) (step, bool) {
	for _, reader := range s.vertices[from].siblings {
		if next, ok := s.stepWithin(reader, s.vertices[to].siblings); ok {
			return next, true
		}
	}
	return step{}, false
}
