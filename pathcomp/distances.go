package pathcomp

import (
	"math"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/ted"
)

// A tree holds the IGP's distances from its root to each node that it reaches,
// or from each of them to the root. It spans the IDs from the first to the last of those.
type tree struct {
	treeKey
	start ted.NodeID
	// Distances are in short if they all fit, which halves the cache.
	short []uint16
	long  []uint32
}

type treeKey struct {
	root      ted.NodeID
	direction direction
}

func (t *tree) distance(id ted.NodeID) uint32 {
	switch i := uint(id - t.start); {
	case i < uint(len(t.short)) && t.short[i] != math.MaxUint16:
		return uint32(t.short[i])
	case i < uint(len(t.long)):
		return t.long[i]
	}
	return none
}

func (t *tree) bytes() int { return 2*len(t.short) + 4*len(t.long) }

// joins reports whether an edge of that weight, from near to the further node
// far, lies on a shortest path.
func (t *tree) joins(near, far ted.NodeID, weight uint32) bool {
	d := t.distance(far)
	return d != none && uint64(t.distance(near))+uint64(weight) == uint64(d)
}

// passes reports whether the paths of a tree may go on past a node.
func (g *graph) passes(t *tree, id ted.NodeID) bool { return g.transit[id] || id == t.root }

func (g *graph) tree(root ted.NodeID, d direction) *tree {
	if d == backward && g.isSymmetric() {
		mirrored := *g.tree(root, forward)
		mirrored.direction = backward
		return &mirrored
	}
	key := treeKey{root, d}
	old, changes, current := g.distances.get(key, g.epoch)
	if current {
		return old.tree
	}
	t := old.tree
	if t == nil || old.ids != nil || slices.ContainsFunc(changes, func(c change) bool { return old.distance(c[d]) != none }) {
		b := builders.Get().(*builder) //nolint:forcetypeassert // The pool holds nothing else.
		t = b.build(g, key, old, changes)
		builders.Put(b)
	}
	g.distances.put(t, g.epoch)
	return t
}

// isSymmetric reports whether every distance is the same both ways.
func (g *graph) isSymmetric() bool {
	return *cached(&g.symmetric, func() bool {
		for id := range ted.NodeID(len(g.vertices)) {
			if !g.isSymmetricAt(id) {
				return false
			}
		}
		return true
	})
}

func (g *graph) isSymmetricAt(id ted.NodeID) bool {
	return !slices.ContainsFunc(g.edges[forward][id], func(e edge) bool {
		return !slices.ContainsFunc(g.edges[backward][id], func(back edge) bool { return back.far == e.far && back.weight == e.weight })
	})
}
