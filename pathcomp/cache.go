package pathcomp

import (
	"slices"
	"sync"

	"github.com/gobgp-pce/gobgp-pce/ted"
)

// A change is the start and end of a link that came, went, or routes otherwise.
type change [2]ted.NodeID

// mostChanges is where building a tree anew is about as quick as repairing it.
const mostChanges = 4096

// A distanceCache serves a line of graphs that have the same nodes. An epoch
// counts the changes from the first of them. When it is full, it drops trees at random.
type distanceCache struct {
	mu          sync.RWMutex
	trees       map[treeKey]datedTree
	size, limit int
	// changes are the latest ones, up to epoch.
	changes []change
	epoch   int
}

type datedTree struct {
	*tree
	epoch int
}

// get returns the tree of an epoch, or else an older one with the changes since, or nil.
func (c *distanceCache) get(key treeKey, epoch int) (_ *tree, _ []change, current bool) {
	c.mu.RLock()
	defer c.mu.RUnlock()
	t, first := c.trees[key], c.epoch-len(c.changes)
	switch {
	case t.tree != nil && t.epoch == epoch:
		return t.tree, nil, true
	case t.tree == nil || t.epoch > epoch || t.epoch < first:
		return nil, nil, false
	}
	return t.tree, c.changes[t.epoch-first : epoch-first], false
}

func (c *distanceCache) put(t *tree, epoch int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if old := c.trees[t.treeKey]; old.tree != nil {
		if old.epoch >= epoch {
			return
		}
		c.size -= old.bytes()
		delete(c.trees, t.treeKey)
	}
	c.size += t.bytes()
	for key, old := range c.trees {
		if c.size <= c.limit {
			break
		}
		delete(c.trees, key)
		c.size -= old.bytes()
	}
	c.trees[t.treeKey] = datedTree{t, epoch}
}

// holds also says whether one more tree of that size would push none out.
func (c *distanceCache) holds(key treeKey, bytes int) (held, hasRoom bool) {
	c.mu.RLock()
	defer c.mu.RUnlock()
	return c.trees[key].tree != nil, c.size+bytes <= c.limit
}

// advance adds the changes that follow an epoch. It fails if others have followed it already.
func (c *distanceCache) advance(from int, changes []change) (epoch int, ok bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if from != c.epoch {
		return 0, false
	}
	c.changes, c.epoch = append(c.changes, changes...), c.epoch+len(changes)
	c.changes = c.changes[max(0, len(c.changes)-mostChanges):]
	return c.epoch, true
}

// changesSince fails for a graph whose nodes are laid out otherwise.
func (g *graph) changesSince(old *graph) (changes []change, ok bool) {
	if len(g.vertices) != len(old.vertices) {
		return nil, false
	}
	for id := range g.vertices {
		if g.vertices[id].area != old.vertices[id].area {
			return nil, false
		}
		now, before := g.edges[forward][id], old.edges[forward][id]
		routesAlike := func(x, y edge) bool { return x.far == y.far && x.weight == y.weight }
		transitAlike := g.transit[id] == old.transit[id]
		if transitAlike && slices.EqualFunc(now, before, routesAlike) {
			continue
		}
		for _, pair := range [][2][]edge{{now, before}, {before, now}} {
			for _, e := range pair[0] {
				if !transitAlike || !slices.ContainsFunc(pair[1], func(other edge) bool { return routesAlike(e, other) }) {
					changes = append(changes, change{ted.NodeID(id), e.far})
				}
			}
		}
		for i := 0; !transitAlike && i < len(g.edges[backward][id]); i++ {
			changes = append(changes, change{g.edges[backward][id][i].far, ted.NodeID(id)})
		}
	}
	return changes, true
}
