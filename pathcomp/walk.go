package pathcomp

import "github.com/gobgp-pce/gobgp-pce/ted"

// A stretch sums up all the shortest paths between the root of a tree and a node.
type stretch struct {
	// cost is that of the worst path.
	cost uint64
	// capacity is the smallest SRGB on any of them.
	capacity uint32
}

// A walker visits the nodes to which every shortest path is usable, each after
// all that come before it. It keeps its memory from walk to walk.
type walker struct {
	marks []mark
	ready []ted.NodeID
	round uint32
}

type mark struct {
	stretch
	round uint32
	// waiting counts the edges into the node that the walk has yet to cross.
	// Behind an unusable link or a refused node, it never gets to 0.
	waiting int32
}

// walk goes on past a node only if visit returns true.
func (s *search) walk(tr *tree, visit func(ted.NodeID, stretch) bool) {
	w, list := &s.walker, &s.lists[tr.direction]
	if w.round++; len(w.marks) < len(s.vertices) || w.round == 0 {
		w.marks, w.round = make([]mark, len(s.vertices)), 1
	}
	w.marks[tr.root] = mark{stretch: stretch{capacity: s.capacity[tr.root]}, round: w.round}
	w.ready = append(w.ready[:0], tr.root)
	for next := 0; next < len(w.ready); next++ {
		at := w.ready[next]
		here, distance, atHead := w.marks[at].stretch, uint64(tr.distance(at)), s.isHead(at)
		// No link may lead to the head-end.
		if at != tr.root && (atHead && tr.direction == forward || !visit(at, here) || !s.transit[at]) || atHead && tr.direction == backward {
			continue
		}
		for i, e := range list.of(at) {
			if further := distance + uint64(e.weight); further != uint64(tr.distance(e.far)) || further == none || e.cost == none || e.far == tr.root ||
				atHead && !s.usable(s.edges[forward][at][i].arc) {
				continue
			}
			m := &w.marks[e.far]
			if m.round != w.round {
				*m = mark{stretch: stretch{capacity: s.capacity[e.far]}, round: w.round, waiting: s.branchesInto(tr, e.far)}
			}
			m.cost, m.capacity = max(m.cost, here.cost+uint64(e.cost)), min(m.capacity, here.capacity)
			if m.waiting--; m.waiting == 0 {
				w.ready = append(w.ready, e.far)
			}
		}
	}
}

func (s *search) branchesInto(tr *tree, id ted.NodeID) (branches int32) {
	distance := uint64(tr.distance(id))
	for _, e := range s.lists[tr.direction.reverse()].of(id) {
		if uint64(tr.distance(e.far))+uint64(e.weight) == distance && s.passes(tr, e.far) {
			branches++
		}
	}
	return branches
}
