package pathcomp

import (
	"reflect"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/ted"
)

// A separation is a search by conflicts. It starts from each member's best
// path; where the two share a risk, one or the other must give it up, and both
// ways are followed, the cheapest first. So no first path can block the second.
type separation struct {
	planner  *Planner
	snapshot *ted.Snapshot
	request  PairRequest
	kinds    Diversity
	alone    [2]*Path

	// pain is what it cost, at the start, to settle a conflict the cheaper way.
	pain map[risk]uint64
	// unavoidable are the risks that neither member can give up.
	unavoidable []risk
	// found is by member. Members that are alike share the first.
	found     [2]sides
	alike     bool
	best      *trial
	work      int
	exhausted bool
}

type trial [2]side

func (t *trial) rank() rank { return rankOf(t[0].Path, t[1].Path) }

// solve returns nil if it finds no pair.
func (s *separation) solve() *[2]*Path {
	root := &trial{sideOf(s.snapshot, s.alone[0], s.kinds), sideOf(s.snapshot, s.alone[1], s.kinds)}
	s.alike = reflect.DeepEqual(s.request.Members[0], s.request.Members[1])
	if s.complete(root); s.best == nil || root.rank().less(s.best.rank()) {
		s.weigh(root)
	}
	if s.request.Strict && len(s.unavoidable) > 0 {
		return nil
	}
	for open, round := []*trial{root}, 1; len(open) > 0 && (s.best == nil || open[0].rank().less(s.best.rank())) && !s.exhausted; round++ {
		t := open[0]
		if open = open[1:]; round&(round-1) == 0 && (round > 1 || len(s.unavoidable) > 0) {
			s.complete(t)
		}
		for _, next := range s.branch(t) {
			at, _ := slices.BinarySearchFunc(open, next.rank(), func(t *trial, r rank) int { return 1 - 2*count(t.rank().less(r)) })
			open = slices.Insert(open, at, next)
		}
	}
	if s.best == nil {
		return nil
	}
	return &[2]*Path{s.best[0].Path, s.best[1].Path}
}

func (s *separation) conflicts(t *trial) []risk {
	return slices.DeleteFunc(sharedRisks(t[0], t[1]), func(r risk) bool { return slices.Contains(s.unavoidable, r) })
}

// weigh finds the conflicts that hurt. Settling those first keeps the search
// from trying every way around the cheap ones, only to fail at a bridge each time.
func (s *separation) weigh(root *trial) {
	s.pain = map[risk]uint64{}
	for _, r := range s.conflicts(root) {
		least := uint64(unreachable)
		for member := range root {
			if next := s.without(root, member, r); next != nil {
				least = min(least, next[member].Cost-min(next[member].Cost, root[member].Cost))
			}
		}
		if s.pain[r] = least; least == unreachable && s.best != nil {
			return // no pair is better
		} else if least == unreachable && !s.exhausted {
			s.unavoidable = append(s.unavoidable, r)
		}
	}
}

// branch returns the ways to settle a trial's worst conflict. It keeps a trial that has none.
func (s *separation) branch(t *trial) (ways []*trial) {
	conflicts := s.conflicts(t)
	if len(conflicts) == 0 {
		s.keep(t)
		return nil
	}
	worst := conflicts[0]
	for _, r := range conflicts {
		if s.pain[r] > s.pain[worst] {
			worst = r
		}
	}
	for member := range t {
		if next := s.without(t, member, worst); next != nil && len(s.conflicts(next)) == 0 {
			s.keep(next)
		} else if next != nil {
			ways = append(ways, next)
		}
	}
	return ways
}

// complete lets each member in turn avoid all of the other's path. That gives a bound, and an answer should the budget run out.
func (s *separation) complete(t *trial) {
	if len(s.conflicts(t)) == 0 {
		s.keep(t)
		return
	}
	for member, own := range t {
		others := slices.DeleteFunc(slices.Clone(t[1-member].risks), func(r risk) bool { return own.endsAt(r) || slices.Contains(s.unavoidable, r) })
		if next := s.without(t, member, others...); next != nil && len(s.conflicts(next)) == 0 {
			s.keep(next)
		}
	}
}

func (s *separation) keep(t *trial) {
	if s.best == nil || t.rank().less(s.best.rank()) {
		s.best = t
	}
}

// without returns the trial in which a member avoids some more risks, or nil if it cannot, or not for less than the best.
func (s *separation) without(t *trial, member int, risks ...risk) *trial {
	// A pair gets a tenth of a path's budget, since it is rarely proven by more.
	const share, overhead = 10, 200
	m := &s.request.Members[member]
	if s.exhausted = s.exhausted || s.work > s.planner.budget()/share; s.exhausted || m.Fixed != nil || slices.ContainsFunc(risks, t[member].endsAt) {
		return nil
	}
	s.work += overhead
	next, found := *t, &s.found[member*count(!s.alike)]
	avoided, most := slices.Concat(t[member].avoided, risks), s.mostFor(t, member)
	own, ok := found.lookUp(avoided, most)
	if !ok {
		own = s.search(m.Request, avoided, most)
		*found = append(*found, searched{own, most})
	}
	if alone := s.alone[member]; own.Path == nil || m.Shortest && alone.IsBetterThan(own.Path) && alone.Cost != own.Cost {
		return nil
	}
	next[member] = own
	return &next
}

// mostFor is the highest cost of a member's path with which a trial could still be the best.
func (s *separation) mostFor(t *trial, member int) uint64 {
	if s.best == nil || slices.ContainsFunc(s.request.Members[:], func(m Member) bool { return m.FewestSIDs || m.LooseAlgorithm }) {
		return unreachable
	}
	both := s.best[0].Cost + s.best[1].Cost
	return both - min(both, t[1-member].Cost)
}

func (s *separation) search(request Request, avoided []risk, most uint64) (found side) {
	path, err := s.planner.orFallBack(s.snapshot, request, func(t *task) (*Path, error) {
		for _, r := range avoided {
			t.shunRisk(r)
		}
		t.quiet, t.most = true, most
		path, err := s.planner.search(t)
		s.work, s.exhausted = s.work+t.estimated+t.work, s.exhausted || t.exhausted
		return path, err
	})
	if err == nil {
		found = sideOf(s.snapshot, path, s.kinds)
	}
	found.avoided = avoided
	return found
}
