package pathcomp

import (
	"math"
	"slices"
	"sync"

	"github.com/gobgp-pce/gobgp-pce/internal/base/radixheap"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// A builder makes trees, in memory that it keeps from one to the next.
type builder struct {
	*graph
	// draft is the tree being made. Until altered, it is the old tree itself.
	draft   tree
	altered bool
	wide    []uint32
	runs    []run
	open    radixheap.Heap
	// doubted are the nodes whose distances must be found again.
	doubted []ted.NodeID
}

var builders = sync.Pool{New: func() any { return new(builder) }}

// build starts from an older tree, if there is one, and the links that have changed since.
func (b *builder) build(g *graph, key treeKey, old datedTree, changes []change) *tree {
	b.graph, b.altered = g, false
	defer func() { b.graph, b.draft = nil, tree{} }()
	switch {
	case old.tree == nil:
		b.widen(key, new(tree), nil)
	case old.ids != nil && old.short != nil:
		b.renumber(key, old.tree, old.ids.runs)
	case old.ids != nil:
		b.widen(key, old.tree, old.ids.numbering)
	default:
		b.draft = *old.tree
	}
	b.discredit(changes)
	b.reconsider()
	b.improve(key.root, 0)
	switch b.settle(); {
	case !b.altered:
		return old.tree
	case b.draft.short != nil:
		return new(b.draft)
	}
	return b.compact()
}

// widen gives the draft long distances for the whole area, at first those of a tree with the given IDs.
func (b *builder) widen(key treeKey, from *tree, ids numbering) {
	area := b.vertices[key.root].area
	b.wide = refill(b.wide, int(area.end-area.start), none)
	for i := 0; from.bytes() > 0 && i < len(b.wide); i++ {
		b.wide[i] = from.distance(ids.of(area.start + ted.NodeID(i)))
	}
	b.draft, b.altered = tree{treeKey: key, start: area.start, long: b.wide}, true
}

// renumber keeps the distances short.
func (b *builder) renumber(key treeKey, from *tree, runs []run) {
	b.runs = b.runs[:0]
	for _, r := range runs {
		if start, end := max(r.was, from.start), min(r.was+r.length, from.start+ted.NodeID(len(from.short))); start < end {
			b.runs = append(b.runs, run{is: r.is + start - r.was, was: start, length: end - start})
		}
	}
	start, last := b.runs[0].is, b.runs[len(b.runs)-1] // one has the root
	short := make([]uint16, 0, last.is+last.length-start)
	for _, r := range b.runs {
		for len(short) < int(r.is-start) {
			short = append(short, math.MaxUint16)
		}
		short = append(short, from.short[r.was-from.start:][:r.length]...)
	}
	b.draft, b.altered = tree{treeKey: key, start: start, short: short}, true
}

// set keeps the distances short for as long as they fit, since most changes alter few.
func (b *builder) set(id ted.NodeID, distance uint32) {
	t := &b.draft
	if i := uint(id - t.start); i < uint(len(t.short)) && (distance < math.MaxUint16 || distance == none) {
		if !b.altered {
			t.short, b.altered = slices.Clone(t.short), true
		}
		t.short[i] = uint16(distance) // none stays all ones
		return
	}
	if t.short != nil || !b.altered {
		b.widen(t.treeKey, new(*t), nil)
	}
	t.long[id-t.start] = distance
}

func (b *builder) improve(id ted.NodeID, distance uint64) {
	if distance < uint64(b.draft.distance(id)) {
		b.set(id, uint32(distance))
		b.open.Push(distance, int32(id))
	}
}

// settle is Dijkstra's algorithm, from whatever is open.
func (b *builder) settle() {
	t := &b.draft
	for next, ok := b.open.Next(); ok; next, ok = b.open.Next() {
		at := ted.NodeID(next.Item)
		if next.Priority > uint64(t.distance(at)) || !b.passes(t, at) {
			continue
		}
		for _, e := range b.edges[t.direction][at] {
			if further := next.Priority + uint64(e.weight); further < uint64(t.distance(e.far)) {
				b.improve(e.far, further)
			}
		}
	}
}

// discredit forgets, nearest first, each distance that no path may have any more.
func (b *builder) discredit(changes []change) {
	t, area := &b.draft, b.vertices[b.draft.root].area
	b.doubted = b.doubted[:0]
	for _, c := range changes {
		if end := c[t.direction.reverse()]; end >= area.start && end < area.end && end != t.root {
			b.doubted = append(b.doubted, end)
			b.open.Push(uint64(t.distance(end)), int32(end))
		}
	}
	for next, ok := b.open.Next(); ok; next, ok = b.open.Next() {
		at := ted.NodeID(next.Item)
		// Links of weight 0 could vouch for each other in a ring, so they vouch for nothing.
		if t.distance(at) == none || slices.ContainsFunc(b.edges[t.direction.reverse()][at], func(e edge) bool {
			return e.weight > 0 && t.joins(e.far, at, e.weight) && b.passes(t, e.far)
		}) {
			continue
		}
		for _, e := range b.edges[t.direction][at] {
			if t.joins(at, e.far, e.weight) && e.far != t.root {
				b.open.Push(uint64(t.distance(e.far)), int32(e.far))
			}
		}
		b.set(at, none)
		b.doubted = append(b.doubted, at)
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
