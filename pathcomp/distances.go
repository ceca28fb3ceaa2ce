package pathcomp

import (
	"slices"
	"sync"

	"github.com/gobgp-pce/gobgp-pce/ted"
)

// A tree holds the IGP's distances from its root to each node of the root's
// area, or from each of them to the root.
type tree struct {
	treeKey
	start     ted.NodeID
	distances []uint32
}

type treeKey struct {
	root      ted.NodeID
	direction direction
}

func (t *tree) distance(id ted.NodeID) uint32 { return t.distances[id-t.start] }

// joins reports whether an edge of that weight, from near to the further node
// far, lies on a shortest path.
func (t *tree) joins(near, far ted.NodeID, weight uint32) bool {
	d := t.distance(far)
	return d != none && uint64(t.distance(near))+uint64(weight) == uint64(d)
}

// passes reports whether the paths of a tree may go on past a node.
func (g *graph) passes(t *tree, id ted.NodeID) bool { return id == t.root || g.vertices[id].transit }

func (g *graph) tree(root ted.NodeID, d direction) *tree {
	key := treeKey{root, d}
	if t := g.distances.get(key); t != nil {
		return t
	}
	area := g.vertices[root].area
	t := &tree{treeKey: key, start: area.start, distances: slices.Repeat([]uint32{none}, int(area.end-area.start))}
	t.distances[root-t.start] = 0
	for q := (queue{{0, int32(root)}}); len(q) > 0; {
		next := q.pop()
		at := ted.NodeID(next.item)
		if next.priority > uint64(t.distance(at)) || !g.passes(t, at) {
			continue
		}
		for _, e := range g.edges[d][at] {
			if further := next.priority + uint64(e.weight); further < uint64(t.distance(e.far)) {
				t.distances[e.far-t.start] = uint32(further)
				q.push(further, int32(e.far))
			}
		}
	}
	g.distances.put(t)
	return t
}

// cachedDistances bounds a distanceCache to 256 MiB.
const cachedDistances = 64 << 20

// A distanceCache serves all the graphs that route alike. When it is full, it
// drops trees at random.
type distanceCache struct {
	mu    sync.RWMutex
	trees map[treeKey]*tree
	size  int
}

func newDistanceCache() *distanceCache { return &distanceCache{trees: map[treeKey]*tree{}} }

func (c *distanceCache) get(key treeKey) *tree {
	c.mu.RLock()
	defer c.mu.RUnlock()
	return c.trees[key]
}

func (c *distanceCache) put(t *tree) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.trees[t.treeKey] != nil {
		return
	}
	c.size += len(t.distances)
	for key, old := range c.trees {
		if c.size <= cachedDistances {
			break
		}
		delete(c.trees, key)
		c.size -= len(old.distances)
	}
	c.trees[t.treeKey] = t
}
