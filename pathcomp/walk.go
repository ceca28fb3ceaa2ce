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
func (w *walker) walk(t *task, tr *tree, usable func(*arc) bool, visit func(ted.NodeID, stretch) bool) {
	if w.round++; len(w.marks) < len(t.vertices) || w.round == 0 {
		w.marks, w.round = make([]mark, len(t.vertices)), 1
	}
	w.marks[tr.root] = mark{stretch: stretch{capacity: t.vertices[tr.root].capacity}, round: w.round}
	w.ready = append(w.ready[:0], tr.root)
	for next := 0; next < len(w.ready); next++ {
		at := w.ready[next]
		here := w.marks[at].stretch
		if at != tr.root && !visit(at, here) || !t.passes(tr, at) {
			continue
		}
		for _, e := range t.edges[tr.direction][at] {
			if !tr.joins(at, e.far, e.weight) || e.far == tr.root || !usable(e.arc) {
				continue
			}
			m := &w.marks[e.far]
			if m.round != w.round {
				*m = mark{stretch: stretch{capacity: t.vertices[e.far].capacity}, round: w.round, waiting: t.branchesInto(tr, e.far)}
			}
			m.cost, m.capacity = max(m.cost, here.cost+t.cost(e.arc)), min(m.capacity, here.capacity)
			if m.waiting--; m.waiting == 0 {
				w.ready = append(w.ready, e.far)
			}
		}
	}
}

func (g *graph) branchesInto(tr *tree, id ted.NodeID) (branches int32) {
	for _, e := range g.edges[tr.direction.reverse()][id] {
		if tr.joins(e.far, id, e.weight) && g.passes(tr, e.far) {
			branches++
		}
	}
	return branches
}
