package ted

import (
	"cmp"
	"maps"
	"net/netip"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
)

// An amendment spares a directory the making of a whole index when a few routers come, go or are renamed,
// which would hold up the repairs. It has only nodes that claim nothing which a node outside it claims.
type amendment struct {
	*index
	// nodes are in order.
	nodes []NodeID
	// heirs has, by the first node of each router in the directory's own index, what has become of it: nil if it was amended.
	heirs []*Router
}

// mostAmended bounds what each amendment has to do again.
const mostAmended = 256

// after returns the directory of the next snapshot, which has the given nodes. All its routers are new values.
func (d *directory) after(change succession, nodes []*Node) *directory {
	flagged, isAmended, heirs := areasWithNodeFlags(nodes), make([]bool, len(nodes)), d.routerOf
	for _, node := range change.came {
		isAmended[node.ID] = true
	}
	if d.amendment != nil {
		heirs = d.amendment.heirs
		for _, id := range d.amendment.nodes {
			if heir := change.heirOf(id); heir != noNode {
				isAmended[heir] = true
			}
		}
	}
	var amended []NodeID
	for id, is := range isAmended {
		if is {
			amended = append(amended, NodeID(id))
		}
	}
	if len(amended)+len(change.went) > mostAmended || !maps.Equal(flagged, d.flagged) {
		return newDirectory(nodes, flagged)
	}
	claimed := claimsOf(slices.Concat(change.went, change.came))
	for id, node := range nodes {
		if !isAmended[id] && claimed.meet(node) {
			return newDirectory(nodes, flagged)
		}
	}

	next := &directory{
		routers: make([]*Router, 0, len(nodes)), routerOf: make([]*Router, len(nodes)), nodeSIDs: make([][]NodeSID, len(nodes)),
		flagged: flagged, index: d.index, amendment: &amendment{nodes: amended, heirs: make([]*Router, len(heirs))},
	}
	next.amend(nodes)
	for first, router := range heirs {
		if router == nil || d.amendment == nil && router.Nodes[0] != NodeID(first) {
			continue
		}
		if heir := change.heirOf(router.Nodes[0]); heir != noNode && !isAmended[heir] {
			next.amendment.heirs[first] = next.carryOver(d, router, &change)
		}
	}
	for id, router := range next.routerOf {
		if router.Nodes[0] == NodeID(id) {
			next.routers = append(next.routers, router)
		}
	}
	next.unlistUnknown(nodes)
	return next
}

// amend enters the amended nodes as though they were the whole network.
func (d *directory) amend(nodes []*Node) {
	ids := d.amendment.nodes
	few := make([]*Node, len(ids))
	for i, id := range ids {
		few[i] = new(*nodes[id])
		few[i].ID = NodeID(i)
	}
	part := newDirectory(few, d.flagged)
	d.amendment.index = part.index
	for _, router := range part.routerOf {
		router.Nodes = nil
	}
	for i, router := range part.routerOf {
		d.routerOf[ids[i]], d.nodeSIDs[ids[i]], router.Nodes = router, part.nodeSIDs[i], append(router.Nodes, ids[i])
	}
}

func (d *directory) carryOver(from *directory, router *Router, change *succession) *Router {
	heir := *router
	heir.Nodes = make([]NodeID, len(router.Nodes))
	for i, was := range router.Nodes {
		id := change.heirOf(was)
		heir.Nodes[i], d.routerOf[id], d.nodeSIDs[id] = id, &heir, from.nodeSIDs[was]
	}
	return &heir
}

// find returns the routers that look finds in the whole directory, in order.
func (d *directory) find(look func(*index) []*Router) []*Router {
	if d.amendment == nil {
		return look(d.index)
	}
	kept, amended := d.amendment.heirsOf(look(d.index)), look(d.amendment.index)
	if len(amended) == 0 {
		return kept
	}
	both := slices.Concat(kept, amended)
	slices.SortFunc(both, func(a, b *Router) int { return cmp.Compare(a.Nodes[0], b.Nodes[0]) })
	return both
}

func (d *directory) named(name string) []*Router {
	return d.find(func(x *index) []*Router { return x.byName[name] })
}

// locatorOf returns the longest locator that covers an address, if it has owners.
func (d *directory) locatorOf(address netip.Addr) (_ *locator, owners []*Router) {
	if d.amendment != nil {
		if found := d.amendment.locators.match(address); found != nil {
			return found, found.owners
		}
	}
	switch found := d.locators.match(address); {
	case found == nil:
		return nil, nil
	case d.amendment == nil:
		return found, found.owners
	default:
		return found, d.amendment.heirsOf(found.owners)
	}
}

func (a *amendment) heirsOf(routers []*Router) (heirs []*Router) {
	for _, router := range routers {
		switch first := router.Nodes[0]; {
		case a.heirs[first] == nil:
		case heirs == nil:
			heirs = a.heirs[first : first+1 : first+1]
		default:
			heirs = append(heirs, a.heirs[first])
		}
	}
	return heirs
}

// claims are all by which some nodes can have a say in another's entry.
type claims struct {
	igpIDs    map[bgpls.IGPID]bool
	addresses map[netip.Addr]bool
	indexes   map[uint32]bool
	locators  []netip.Prefix
}

func claimsOf(nodes []*Node) *claims {
	c := &claims{igpIDs: map[bgpls.IGPID]bool{}, addresses: map[netip.Addr]bool{}, indexes: map[uint32]bool{}}
	for _, node := range nodes {
		c.igpIDs[node.IGPID] = true
		for _, address := range node.aliases() {
			c.addresses[address] = true
		}
		for _, prefix := range node.Prefixes {
			if prefix.isOwnHost() {
				c.addresses[prefix.Prefix.Addr()] = true
			}
			if prefix.isOwnLocator() {
				c.locators = append(c.locators, prefix.Prefix)
			}
			for _, sid := range prefix.Attribute.PrefixSIDs {
				c.indexes[sid.SID.Value] = true
			}
		}
	}
	return c
}

// meet reports whether a node makes any of the claims too.
func (c *claims) meet(node *Node) bool {
	isClaimed := func(address netip.Addr) bool { return c.addresses[address] }
	ids := node.Attribute.RouterIDs
	if len(ids) == 0 || node.key.bgpID.IsValid() {
		ids = node.routerIDs()
	}
	ospfID, _ := netip.AddrFromSlice([]byte(node.IGPID))
	return c.igpIDs[node.IGPID] || isClaimed(ospfID) || slices.ContainsFunc(ids, isClaimed) ||
		slices.ContainsFunc(node.Prefixes, func(p Prefix) bool {
			return p.isOwnHost() && c.addresses[p.Prefix.Addr()] || p.isOwnLocator() && slices.ContainsFunc(c.locators, p.Prefix.Overlaps) ||
				slices.ContainsFunc(p.Attribute.PrefixSIDs, func(sid bgpls.PrefixSID) bool { return c.indexes[sid.SID.Value] })
		})
}
