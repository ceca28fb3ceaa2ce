package pathcomp

import (
	"math"
	"slices"
	"sync"

	"github.com/gobgp-pce/gobgp-pce/ted"
)

// A builder makes trees, in memory that it keeps from one to the next.
type builder struct {
	*graph
	// draft is the tree being made, always with long distances.
	draft tree
	open  risingQueue
	// doubted are the nodes whose distances must be found again.
	doubted []ted.NodeID
	altered bool
}

var builders = sync.Pool{New: func() any { return new(builder) }}

// build starts from an older tree, if there is one, and the links that have changed since.
func (b *builder) build(g *graph, key treeKey, old datedTree, changes []change) *tree {
	area := g.vertices[key.root].area
	b.graph, b.altered = g, old.tree == nil || old.ids != nil
	defer func() { b.graph = nil }()
	b.draft = tree{treeKey: key, start: area.start, long: refill(b.draft.long, int(area.end-area.start), none)}
	if old.tree == nil {
		b.improve(key.root, 0)
	} else {
		var ids numbering
		if old.ids != nil {
			ids = *old.ids
		}
		for i := range b.draft.long {
			b.draft.long[i] = old.distance(ids.of(area.start + ted.NodeID(i)))
		}
		b.discredit(changes)
		b.reconsider()
	}
	if b.settle(); !b.altered {
		return old.tree
	}
	return b.compact()
}

func (b *builder) improve(id ted.NodeID, distance uint64) {
	if held := &b.draft.long[id-b.draft.start]; distance < uint64(*held) {
		*held, b.altered = uint32(distance), true
		b.open.push(distance, int32(id))
	}
}

// settle is Dijkstra's algorithm, from whatever is open.
func (b *builder) settle() {
	t := &b.draft
	for next, ok := b.open.next(); ok; next, ok = b.open.next() {
		at := ted.NodeID(next.item)
		if next.priority > uint64(t.long[at-t.start]) || !b.passes(t, at) {
			continue
		}
		for _, e := range b.edges[t.direction][at] {
			if further := next.priority + uint64(e.weight); further < uint64(t.long[e.far-t.start]) {
				b.improve(e.far, further)
			}
		}
	}
}

// discredit forgets, nearest first, each distance that no path may have any more.
func (b *builder) discredit(changes []change) {
	t := &b.draft
	b.doubted = b.doubted[:0]
	for _, c := range changes {
		if end := c[t.direction.reverse()]; end >= t.start && int(end-t.start) < len(t.long) && end != t.root {
			b.doubted = append(b.doubted, end)
			b.open.push(uint64(t.distance(end)), int32(end))
		}
	}
	for next, ok := b.open.next(); ok; next, ok = b.open.next() {
		at := ted.NodeID(next.item)
		// Links of weight 0 could vouch for each other in a ring, so they vouch for nothing.
		if t.distance(at) == none || slices.ContainsFunc(b.edges[t.direction.reverse()][at], func(e edge) bool {
			return e.weight > 0 && t.joins(e.far, at, e.weight) && b.passes(t, e.far)
		}) {
			continue
		}
		for _, e := range b.edges[t.direction][at] {
			if t.joins(at, e.far, e.weight) && e.far != t.root {
				b.open.push(uint64(t.distance(e.far)), int32(e.far))
			}
		}
		t.long[at-t.start], b.doubted, b.altered = none, append(b.doubted, at), true
	}
}

// reconsider gives each doubted node the best that its neighbours offer.
func (b *builder) reconsider() {
	t := &b.draft
	for _, id := range b.doubted {
		best := uint64(none)
		for _, e := range b.edges[t.direction.reverse()][id] {
			if b.passes(t, e.far) {
				best = min(best, uint64(t.distance(e.far))+uint64(e.weight))
			}
		}
		b.improve(id, best)
	}
}

func (b *builder) compact() *tree {
	first := slices.IndexFunc(b.draft.long, func(d uint32) bool { return d != none })
	reached := b.draft.long[first:]
	for reached[len(reached)-1] == none {
		reached = reached[:len(reached)-1]
	}
	t := &tree{treeKey: b.draft.treeKey, start: b.draft.start + ted.NodeID(first)}
	if slices.ContainsFunc(reached, func(d uint32) bool { return d >= math.MaxUint16 && d != none }) {
		t.long = slices.Clone(reached)
		return t
	}
	t.short = make([]uint16, len(reached))
	for i, d := range reached {
		t.short[i] = uint16(d) // none stays all ones
	}
	return t
}
