// Package impact compares two snapshots: what changed, in words, which paths that may have
// broken, and which it may improve by at most how much. It knows nothing of policies or sessions.
package impact

import (
	"cmp"
	"reflect"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// Impact is the difference of two snapshots, and keeps neither alive. It never changes.
type Impact struct {
	// Changes has those of routers before those of links. Those that no path can depend on are left out.
	Changes []*Change
	// Aspects are those of all the changes together.
	Aspects Aspects
	// marked are those of the changes that are not slight.
	marked Aspects
	// isReady says that both snapshots are.
	isReady bool
	// byAttribute finds a link in either snapshot, since they share attributes even when their node IDs differ.
	// byEnds finds one of the first whose attribute has changed before, in what did not concern the path.
	// A link has the change of a router at its end, unless it has one of its own.
	byAttribute map[*bgpls.Attribute]*Change
	byEnds      map[[2]ted.NodeID][]*Change
}

// On returns the changes that lie on a path of either snapshot. A path of the first that has
// none is probably whole, though a new link may have drawn its traffic. The path may be nil.
func (i *Impact) On(path *pathcomp.Path) (changes []*Change) {
	if path == nil || len(i.Changes) == 0 {
		return nil
	}
	add := func(change *Change) {
		if change != nil && !slices.Contains(changes, change) {
			changes = append(changes, change)
		}
	}
	for _, segment := range path.Segments {
		for _, link := range segment.Links {
			add(i.byAttribute[link.Attribute])
			for _, change := range i.byEnds[[2]ted.NodeID{link.From, link.To}] {
				add(change)
			}
		}
	}
	return changes
}

type comparison struct {
	*Impact
	before, after *ted.Snapshot
	// heirs has the later ID of each node, or -1. It is nil if the IDs are the same.
	heirs []ted.NodeID
	// altered has the changes of routers, by their nodes in either snapshot.
	altered map[*ted.Node]*Change
}

// Between compares an earlier snapshot with a later one.
func Between(before, after *ted.Snapshot) *Impact {
	c := comparison{
		Impact: &Impact{byAttribute: map[*bgpls.Attribute]*Change{}, byEnds: map[[2]ted.NodeID][]*Change{}, isReady: before.Ready() && after.Ready()},
		before: before, after: after, altered: map[*ted.Node]*Change{},
	}
	if before.Ready() != after.Ready() || before.Loss() != after.Loss() || before.Restored() != after.Restored() || !slices.Equal(before.Awaited(), after.Awaited()) {
		c.Aspects = Routers
	}
	pairs := c.pair()
	for _, p := range pairs {
		c.compareNodes(p[0], p[1])
	}
	for _, p := range pairs {
		c.compareLinks(p[0], p[1])
	}
	return c.Impact
}

// pair returns the two versions of each node that the snapshots do not share. Either may be nil.
// The neighbours of a changed node are made anew with it, and so are among them.
func (c *comparison) pair() (pairs [][2]*ted.Node) {
	old, fresh := c.before.Nodes(), c.after.Nodes()
	// Routers are made anew whenever a node, a name, an address or a Prefix-SID comes or goes.
	if len(old) == len(fresh) && (len(old) == 0 || c.before.RouterOf(0) == c.after.RouterOf(0)) {
		for id, node := range old {
			if node != fresh[id] {
				pairs = append(pairs, [2]*ted.Node{node, fresh[id]})
			}
		}
		return pairs
	}
	c.Aspects, c.heirs = Routers, heirsOf(old, fresh)
	isHeir := make([]bool, len(fresh))
	for id, node := range old {
		var heir *ted.Node
		if at := c.heirs[id]; at >= 0 {
			heir, isHeir[at] = fresh[at], true
		}
		if heir != node {
			pairs = append(pairs, [2]*ted.Node{node, heir})
		}
	}
	for id, node := range fresh {
		if !isHeir[id] {
			pairs = append(pairs, [2]*ted.Node{nil, node})
		}
	}
	return pairs
}

// heirsOf pairs nodes by area and IGP ID. They keep their order, so only those from the first difference to the last are looked up.
func heirsOf(old, fresh []*ted.Node) []ted.NodeID {
	type identity struct {
		area ted.Area
		id   bgpls.IGPID
	}
	heirs := slices.Repeat([]ted.NodeID{-1}, len(old))
	areOne := func(a, b *ted.Node) bool { return a == b || a.Area == b.Area && a.IGPID == b.IGPID }
	for ; len(old) > 0 && len(fresh) > 0 && areOne(old[0], fresh[0]); old, fresh = old[1:], fresh[1:] {
		heirs[old[0].ID] = fresh[0].ID
	}
	for i, j := len(old)-1, len(fresh)-1; i >= 0 && j >= 0 && areOne(old[i], fresh[j]); i, j = i-1, j-1 {
		heirs[old[i].ID], old, fresh = fresh[j].ID, old[:i], fresh[:j]
	}
	unpaired := make(map[identity][]ted.NodeID, len(fresh))
	for _, node := range fresh {
		key := identity{node.Area, node.IGPID}
		unpaired[key] = append(unpaired[key], node.ID)
	}
	for _, node := range old {
		if key := (identity{node.Area, node.IGPID}); len(unpaired[key]) > 0 {
			heirs[node.ID], unpaired[key] = unpaired[key][0], unpaired[key][1:]
		}
	}
	return heirs
}

func (c *comparison) record(change *Change) {
	c.Changes, c.Aspects = append(c.Changes, change), c.Aspects|change.aspects
	if !change.isSlight {
		c.marked |= change.aspects
	}
}

func (c *comparison) compareNodes(old, fresh *ted.Node) {
	if old != nil && fresh != nil && forwardsAlike(old, fresh) {
		if old.Degraded != fresh.Degraded {
			c.Aspects |= Routers
		}
		return
	}
	change := &Change{aspects: Routers}
	for side, node := range []*ted.Node{old, fresh} {
		if node == nil {
			continue
		}
		if c.altered[node] = change; node.Announced {
			change.attributes[side] = node.Attribute
		}
		if change.names == nil {
			change.names = []string{[]*ted.Snapshot{c.before, c.after}[side].RouterOf(node.ID).Name}
		}
	}
	c.record(change)
}

// forwardsAlike leaves out the links, and the prefixes that are no address and have no SID.
func forwardsAlike(a, b *ted.Node) bool {
	same := func(x, y *bgpls.Attribute) bool { return x == y || reflect.DeepEqual(x, y) }
	samePrefix := func(x, y ted.Prefix) bool {
		return x.Prefix == y.Prefix && x.Topology == y.Topology && x.Leaked == y.Leaked && same(x.Attribute, y.Attribute)
	}
	telling := func(n *ted.Node) []ted.Prefix {
		return slices.DeleteFunc(slices.Clone(n.Prefixes), func(p ted.Prefix) bool {
			return !p.Prefix.IsSingleIP() && p.Attribute.Locator == nil && len(p.Attribute.PrefixSIDs) == 0
		})
	}
	return a.Announced == b.Announced && same(a.Attribute, b.Attribute) &&
		(slices.EqualFunc(a.Prefixes, b.Prefixes, samePrefix) || slices.EqualFunc(telling(a), telling(b), samePrefix)) &&
		slices.EqualFunc(a.SRv6SIDs, b.SRv6SIDs, func(x, y ted.SRv6SID) bool { return x.Address == y.Address && same(x.Attribute, y.Attribute) })
}

func (c *comparison) compareLinks(old, fresh *ted.Node) {
	var left []ted.Link
	if fresh != nil {
		left = fresh.Links
	}
	for i := 0; old != nil && i < len(old.Links); i++ {
		was, to := &old.Links[i], old.Links[i].To
		if c.heirs != nil {
			to = c.heirs[to]
		}
		// Links keep their order, so those before the match are new.
		at := slices.IndexFunc(left, func(l ted.Link) bool {
			return l.To == to && l.Topology == was.Topology && l.Descriptor == was.Descriptor
		})
		if at < 0 {
			c.compareLink(was, nil)
			continue
		}
		for j := range at {
			c.compareLink(nil, &left[j])
		}
		c.compareLink(was, &left[at])
		left = left[at+1:]
	}
	for i := range left {
		c.compareLink(nil, &left[i])
	}
}

// compareLink takes nil for a link that a snapshot lacks.
func (c *comparison) compareLink(was, is *ted.Link) {
	var change *Change
	if was == nil || is == nil || was.Attribute != is.Attribute || was.TwoWay != is.TwoWay {
		change = c.changeOf(was, is)
	}
	if change != nil {
		c.record(change)
	}
	for side, link := range [...]*ted.Link{was, is} {
		if link == nil || change == nil && len(c.altered) == 0 {
			continue
		}
		nodes := [...]*ted.Snapshot{c.before, c.after}[side].Nodes()
		if on := cmp.Or(change, c.altered[nodes[link.From]], c.altered[nodes[link.To]]); on != nil {
			if c.byAttribute[link.Attribute] = on; side == 0 {
				ends := [2]ted.NodeID{link.From, link.To}
				c.byEnds[ends] = append(c.byEnds[ends], on)
			}
		}
	}
}

// changeOf returns nil for a change that no path can depend on.
func (c *comparison) changeOf(was, is *ted.Link) *Change {
	change := new(Change)
	for side, link := range [...]*ted.Link{was, is} {
		if link == nil {
			continue
		}
		snapshot := [...]*ted.Snapshot{c.before, c.after}[side]
		change.names, change.ends = []string{snapshot.RouterOf(link.From).Name, snapshot.RouterOf(link.To).Name}, [2]ted.NodeID{link.From, link.To}
		if isUsable(snapshot, link) {
			change.attributes[side] = link.Attribute
		}
		// The first link of a topology makes its whole area route by that.
		change.redirects = change.redirects || link.Topology != 0 && (was == nil || is == nil)
	}
	if change.classify(); change.aspects == 0 {
		return nil
	}
	return change
}

// isUsable is true of a peering too, whose other end advertises nothing.
func isUsable(snapshot *ted.Snapshot, link *ted.Link) bool {
	return link.TwoWay || snapshot.Nodes()[link.From].Area.Protocol == bgpls.BGP
}
