// Package impact compares two snapshots: what changed, in words, and which paths that may
// have broken or made possible. It knows nothing of policies or sessions.
package impact

import (
	"slices"
	"sync"
	"weak"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// Impact is the difference of two snapshots, and keeps neither alive. It never changes.
type Impact struct {
	// Changes has those of routers before those of links.
	Changes []*Change
	// onLinks knows a link by its attribute, which snapshots share even when their node IDs differ.
	// A link has the change of a router at its end, unless it has one of its own.
	onLinks map[*bgpls.Attribute]*Change
}

// On returns the changes that lie on a path of either snapshot. A path of the first that has
// none is probably whole, though a new link may have drawn its traffic. The path may be nil.
func (i *Impact) On(path *pathcomp.Path) (changes []*Change) {
	if path == nil {
		return nil
	}
	for _, segment := range path.Segments {
		for _, link := range segment.Links {
			if change := i.onLinks[link.Attribute]; change != nil && !slices.Contains(changes, change) {
				changes = append(changes, change)
			}
		}
	}
	return changes
}

// An identity is the same for a node or link in every snapshot. A node has only from.
type identity struct {
	area       ted.Area
	from, to   bgpls.IGPID
	topology   uint16
	descriptor bgpls.LinkDescriptor
}

type comparison struct {
	Impact
	snapshots [2]*ted.Snapshot
	// unshared has the nodes of each snapshot that the other lacks. The neighbours of a changed node are among them.
	unshared [2][]*ted.Node
	// balance counts how many more records have each attribute than had it before.
	balance map[*bgpls.Attribute]int
	changes map[identity]*Change
}

// Between compares an earlier snapshot with a later one.
func Between(before, after *ted.Snapshot) *Impact {
	c := comparison{snapshots: [2]*ted.Snapshot{before, after}, balance: map[*bgpls.Attribute]int{}, changes: map[identity]*Change{}}
	c.onLinks = map[*bgpls.Attribute]*Change{}
	c.weigh(0, -1)
	c.weigh(1, 1)
	c.compareLinks(c.compareNodes())
	// A link that shares its attribute with one that changed is listed too.
	changes := slices.DeleteFunc(c.Changes, func(change *Change) bool { return change.isOfLink() && change.attributes[0] == change.attributes[1] })
	for _, change := range changes {
		for _, attribute := range change.attributes {
			if change.isOfLink() && attribute != nil {
				c.onLinks[attribute] = change
			}
		}
	}
	return &Impact{Changes: changes, onLinks: c.onLinks}
}

func (c *comparison) weigh(side, weight int) {
	others := c.snapshots[1-side].Nodes()
	for id, node := range c.snapshots[side].Nodes() {
		if id < len(others) && others[id] == node {
			continue
		}
		c.unshared[side] = append(c.unshared[side], node)
		for _, attribute := range ownAttributes(node) {
			c.balance[attribute] += weight
		}
		for i := range node.Links {
			if link := &node.Links[i]; link.TwoWay {
				c.balance[link.Attribute] += weight
			}
		}
	}
}

func (c *comparison) isUnbalanced(attribute *bgpls.Attribute) bool { return c.balance[attribute] != 0 }

func (c *comparison) change(id identity, names ...string) *Change {
	if c.changes[id] == nil {
		c.changes[id] = &Change{names: names}
		c.Changes = append(c.Changes, c.changes[id])
	}
	return c.changes[id]
}

func (c *comparison) compareNodes() map[*ted.Node]*Change {
	altered := map[*ted.Node]*Change{}
	for side, nodes := range c.unshared {
		for _, node := range nodes {
			if slices.ContainsFunc(ownAttributes(node), c.isUnbalanced) {
				c.change(identity{area: node.Area, from: node.IGPID}, c.snapshots[side].RouterOf(node.ID).Name)
			}
		}
	}
	for side, nodes := range c.unshared {
		for _, node := range nodes {
			if change := c.changes[identity{area: node.Area, from: node.IGPID}]; change != nil {
				if altered[node] = change; node.Announced {
					change.attributes[side] = node.Attribute
				}
			}
		}
	}
	return altered
}

func (c *comparison) compareLinks(altered map[*ted.Node]*Change) {
	for side, snapshot := range c.snapshots {
		for _, node := range c.unshared[side] {
			for i := range node.Links {
				link := &node.Links[i]
				far := snapshot.Nodes()[link.To]
				switch {
				case !link.TwoWay:
				case c.isUnbalanced(link.Attribute):
					id := identity{node.Area, node.IGPID, far.IGPID, link.Topology, link.Descriptor}
					c.change(id, snapshot.RouterOf(link.From).Name, snapshot.RouterOf(link.To).Name).attributes[side] = link.Attribute
				case altered[node] != nil:
					c.onLinks[link.Attribute] = altered[node]
				case altered[far] != nil:
					c.onLinks[link.Attribute] = altered[far]
				}
			}
		}
	}
}

// ownAttributes are those of all a node's records but its links.
func ownAttributes(node *ted.Node) []*bgpls.Attribute {
	attributes := []*bgpls.Attribute{node.Attribute}
	for _, prefix := range node.Prefixes {
		attributes = append(attributes, prefix.Attribute)
	}
	for _, sid := range node.SRv6SIDs {
		attributes = append(attributes, sid.Attribute)
	}
	return attributes
}

// Cache works out each impact once for all who ask. The zero value is ready for concurrent use.
type Cache struct {
	mu    sync.Mutex
	known map[[2]weak.Pointer[ted.Snapshot]]*Impact
}

// Between is the function of that name.
func (c *Cache) Between(before, after *ted.Snapshot) *Impact {
	const mostKnown = 16
	c.mu.Lock()
	defer c.mu.Unlock()
	key := [2]weak.Pointer[ted.Snapshot]{weak.Make(before), weak.Make(after)}
	if c.known[key] == nil {
		if c.known == nil || len(c.known) == mostKnown {
			c.known = map[[2]weak.Pointer[ted.Snapshot]]*Impact{}
		}
		c.known[key] = Between(before, after)
	}
	return c.known[key]
}
