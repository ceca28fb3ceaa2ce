package pathcomp

import "sync"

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
	// ids leads to the tree's own from those of the cache, if they differ.
	ids *renumbering
}

// get returns the tree of an epoch, or else an older one with the changes since, or none.
func (c *distanceCache) get(key treeKey, epoch int) (_ datedTree, _ []change, current bool) {
	c.mu.RLock()
	defer c.mu.RUnlock()
	t, first := c.trees[key], c.epoch-len(c.changes)
	switch {
	case t.tree != nil && t.epoch == epoch:
		return t, nil, true
	case t.tree == nil || t.epoch > epoch || t.epoch < first:
		return datedTree{}, nil, false
	}
	return t, c.changes[t.epoch-first : epoch-first], false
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
	c.trees[t.treeKey] = datedTree{tree: t, epoch: epoch}
}

// holds also says whether one more tree of that size would push none out.
func (c *distanceCache) holds(key treeKey, bytes int) (held, hasRoom bool) {
	c.mu.RLock()
	defer c.mu.RUnlock()
	return c.trees[key].tree != nil, c.size+bytes <= c.limit
}

// after returns the cache and the epoch of a graph that differs so from that of an epoch.
// It fails if others have followed that epoch already.
func (c *distanceCache) after(from int, d difference) (_ *distanceCache, epoch int, ok bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if from != c.epoch {
		return nil, 0, false
	}
	next := c
	if d.toNew != nil {
		next = c.renumbered(d)
	}
	next.changes, next.epoch = append(next.changes, d.changes...), next.epoch+len(d.changes)
	next.changes = next.changes[max(0, len(next.changes)-mostChanges):]
	return next, next.epoch, true
}

// renumbered leaves the trees as they are, each with the way back to its own IDs.
func (c *distanceCache) renumbered(d difference) *distanceCache {
	const mostNumberings = 16
	next := &distanceCache{trees: make(map[treeKey]datedTree, len(c.trees)), limit: c.limit, epoch: c.epoch + 1}
	for _, old := range c.changes {
		next.changes = append(next.changes, change{d.toNew.of(old[0]), d.toNew.of(old[1])})
	}
	next.changes = append(next.changes, change{noNode, noNode}) // so that no tree is current
	ways := map[*renumbering]*renumbering{nil: d.toOld.withRuns()}
	for key, t := range c.trees {
		if ways[t.ids] == nil && len(ways) < mostNumberings {
			ways[t.ids] = d.toOld.then(t.ids.numbering).withRuns()
		}
		if key.root, t.ids = d.toNew.of(key.root), ways[t.ids]; key.root != noNode && t.ids != nil {
			next.trees[key], next.size = t, next.size+t.bytes()
		}
	}
	return next
}
