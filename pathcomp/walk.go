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
	// loads is beside marks, and kept only for a request that has a load.
	loads []load
	ready []ted.NodeID
	round uint32
	// spent is the cost of the list before the root.
	spent uint64
}

type mark struct {
	stretch
	round uint32
	// waiting counts the edges into the node that the walk has yet to cross.
	// Behind an unusable link or a refused node, it never gets to 0.
	waiting int32
}

func (w *walker) begin(nodes int) {
	if w.round++; len(w.marks) < nodes || w.round == 0 {
		w.marks, w.loads, w.round = make([]mark, nodes), make([]load, nodes), 1
	}
}

// walk follows a forward tree, and goes on past a node only if visit returns true.
func (s *search) walk(tr *tree, carried load, visit func(ted.NodeID, stretch) bool) {
	w := &s.walker
	w.begin(len(s.vertices))
	w.marks[tr.root], w.loads[tr.root] = mark{stretch: stretch{capacity: s.capacity[tr.root]}, round: w.round}, carried
	w.ready = append(w.ready[:0], tr.root)
	for next := 0; next < len(w.ready); next++ { //nolint:intrange // It grows.
		// No link may lead to the head-end.
		at := w.ready[next]
		if atHead := s.isHead(at); at == tr.root || !atHead && visit(at, w.marks[at].stretch) && s.transit[at] {
			s.leave(tr, at, atHead)
		}
	}
	s.work += len(w.ready)
}

// leave crosses the usable edges from a node that are on shortest paths, and that a better list may have.
func (s *search) leave(tr *tree, at ted.NodeID, atHead bool) {
	w := &s.walker
	here, distance := w.marks[at].stretch, uint64(tr.distance(at))
	for i, e := range s.priced.lists[forward].of(at) {
		if further := distance + uint64(e.weight); further != uint64(tr.distance(e.far)) || further == none || e.cost == none || e.far == tr.root ||
			here.cost+uint64(e.cost)+s.least(e.far)+w.spent > s.best.cost || atHead && !s.usable(s.edges[forward][at][i].arc) {
			continue
		}
		m := &w.marks[e.far]
		isFirst := m.round != w.round
		if isFirst {
			*m = mark{stretch: stretch{capacity: s.capacity[e.far]}, round: w.round, waiting: s.branchesInto(tr, e.far)}
		}
		if s.loaded {
			carried := s.cross(w.loads[at], s.edges[forward][at][i].arc)
			if !isFirst {
				carried = carried.worst(w.loads[e.far])
			}
			w.loads[e.far] = carried
		}
		m.cost, m.capacity = max(m.cost, here.cost+uint64(e.cost)), min(m.capacity, here.capacity)
		if m.waiting--; m.waiting == 0 {
			w.ready = append(w.ready, e.far)
		}
	}
}

func (s *search) branchesInto(tr *tree, id ted.NodeID) (branches int32) {
	distance := uint64(tr.distance(id))
	for _, e := range s.priced.lists[backward].of(id) {
		if uint64(tr.distance(e.far))+uint64(e.weight) == distance && s.passes(tr, e.far) {
			branches++
		}
	}
	return branches
}

// least is a lower bound of the cost from a node to the target, whatever the load.
func (s *search) least(id ted.NodeID) uint64 { return s.remaining[id] }
