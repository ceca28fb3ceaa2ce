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

// walk follows the forward tree from where a state ends, as far as a better list may lead.
func (s *search) walk(tr *tree, parent int32, visit func(ted.NodeID, stretch, *load)) {
	w, before := &s.walker, s.states[parent]
	w.begin(len(s.vertices))
	w.marks[tr.root], w.ready = mark{stretch: stretch{capacity: s.capacity[tr.root]}, round: w.round}, w.ready[:0]
	if s.loaded {
		w.loads[tr.root] = s.loads[parent]
	}
	s.leave(tr, tr.root, parent)
	for next := 0; next < len(w.ready); next++ { //nolint:intrange // It grows.
		at := w.ready[next]
		way, l := w.marks[at].stretch, s.loadAt(at)
		// No link may lead to the head-end.
		if way.capacity == 0 || s.isHead(at) || !s.promising(before.after(way.cost), s.rest(at, l)+s.excessPast(tr, at, l, before.stack.room)) || s.isCoveredMidway(at, &before, way.cost, l) {
			continue
		}
		if visit(at, way, l); s.transit[at] {
			s.leave(tr, at, parent)
		}
	}
	s.work += 1 + len(w.ready)
}

func (s *search) loadAt(id ted.NodeID) *load {
	if !s.loaded {
		return &s.loads[0]
	}
	return &s.walker.loads[id]
}

// leave crosses the usable edges from a node that are on shortest paths, and that a better list may have.
func (s *search) leave(tr *tree, at ted.NodeID, parent int32) {
	w := &s.walker
	here, distance, l, atHead := w.marks[at].stretch, uint64(tr.distance(at)), s.loadAt(at), s.isHead(at)
	before, leg := s.states[parent].cost+here.cost, s.legs[l.ahead]
	costs, most := leg.costs, min(s.ceiling, s.best.cost)
	for i, e := range s.priced.lists[forward].of(at) {
		further, cost := distance+uint64(e.weight), here.cost+uint64(e.cost)
		if before+uint64(e.cost)+costs[e.far]+leg.after > most || e.cost == none || further != uint64(tr.distance(e.far)) || further == none || e.far == tr.root {
			continue
		}
		if atHead && !s.usable(s.edges[forward][at][i].arc) || s.isOutdoneMidway(e.far, parent, cost, l) {
			continue
		}
		m := &w.marks[e.far]
		isFirst := m.round != w.round
		if isFirst {
			*m = mark{stretch: stretch{capacity: s.capacity[e.far]}, round: w.round, waiting: s.branchesInto(tr, e.far)}
		}
		if s.loaded {
			carried := s.cross(*l, s.edges[forward][at][i].arc)
			if !isFirst {
				carried = carried.worst(w.loads[e.far])
			}
			w.loads[e.far] = carried
		}
		m.cost, m.capacity = max(m.cost, cost), min(m.capacity, here.capacity)
		if m.waiting--; m.waiting == 0 {
			w.ready = append(w.ready, e.far)
		}
	}
}

// isOutdoneMidway reports whether other lists make it useless to walk on to a node.
func (s *search) isOutdoneMidway(id ted.NodeID, parent int32, cost uint64, l *load) bool {
	before := &s.states[parent]
	// The segments from any other state straight to an exit have been offered.
	return parent != 0 && s.isInFirstRegion(id) && !s.mayArriveFirst(id, before.cost+cost, before.sids+2) ||
		s.isOutdone(id, before.after(cost), l) && s.vertices[id].waypoint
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

// leastFrom is a lower bound of the cost from a node, which a link leads to that has so many waypoints ahead.
func (s *search) leastFrom(id ted.NodeID, ahead int) uint64 {
	l := &s.legs[ahead]
	return l.costs[id] + l.after
}
