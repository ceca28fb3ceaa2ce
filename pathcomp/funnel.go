package pathcomp

import "github.com/gobgp-pce/gobgp-pce/ted"

// A funnel prices the prefix segment to one node from any other, and looks only at those that it is asked for and their ways there.
type funnel struct {
	root  ted.NodeID
	index uint32
	// tree is nil until it is needed.
	tree *tree
	ways []way
}

// A way has the cost of the worst shortest path, or unreachable if any is unusable.
type way struct {
	cost  uint64
	round uint32
}

// newFunnel takes memory that no other funnel of the root's region has.
func (s *search) newFunnel(root ted.NodeID, slot int) *funnel {
	for len(s.ways) <= slot {
		s.ways = append(s.ways, make([]way, len(s.tails)))
	}
	f := &funnel{root: root, ways: s.ways[slot]}
	if s.dataplane == MPLS {
		f.index = s.vertices[root].index
	}
	return f
}

func (s *search) costInto(f *funnel, from ted.NodeID) (uint64, bool) {
	if from == f.root || f.index == none {
		return 0, from == f.root
	}
	if f.tree == nil {
		f.tree = s.tree(f.root, backward)
	}
	cost := s.descend(f, from)
	return cost, cost < unreachable
}

func (s *search) descend(f *funnel, at ted.NodeID) (worst uint64) {
	w := &f.ways[at]
	if w.round == s.round {
		return w.cost
	}
	// It stays so for a loop of links of weight 0.
	w.round, w.cost = s.round, unreachable
	if s.work++; f.index >= s.capacity[at] || f.tree.distance(at) == none || s.isHead(at) {
		return unreachable
	}
	if at == f.root {
		w.cost = 0
		return 0
	}
	for _, e := range s.priced.lists[forward].of(at) {
		if !f.tree.joins(e.far, at, e.weight) || !s.passes(f.tree, e.far) {
			continue
		}
		if e.cost == none {
			return unreachable
		}
		if worst = max(worst, s.descend(f, e.far)+uint64(e.cost)); worst >= unreachable {
			return unreachable
		}
	}
	w.cost = worst
	return worst
}
