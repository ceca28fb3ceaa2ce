package pathcomp

import (
	"slices"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// An adjacency is an Adj-SID and the one neighbour that it leads to.
type adjacency struct {
	sid       SID
	first     *arc
	to        ted.NodeID
	protected bool
	// exit is the second half of a hop across a LAN, else nil.
	exit *arc
}

// adjacencies returns the usable Adj-SIDs of a node, the unprotected first: a
// protected one may take a backup path that breaks the constraints.
func (g *graph) adjacencies(id ted.NodeID) []adjacency {
	cache := &g.vertices[id].adjacencies
	if found := cache.Load(); found != nil {
		return *found
	}
	node := g.node(id)
	var found []adjacency
	for _, e := range g.edges[forward][id] {
		for _, sid := range e.link.Attribute.AdjacencySIDs {
			if a, ok := g.newAdjacency(node, e.arc, sid); ok && !isShared(node, e.link, sid) {
				found = append(found, a)
			}
		}
	}
	slices.SortStableFunc(found, func(a, b adjacency) int { return count(a.protected) - count(b.protected) })
	cache.Store(&found)
	return found
}

func (g *graph) newAdjacency(owner *ted.Node, first *arc, sid bgpls.AdjacencySID) (adjacency, bool) {
	protocol := owner.Area.Protocol
	label, ok := bgpls.Label(sid.SID.Value), true
	if !sid.SID.IsLabel {
		label, ok = owner.Attribute.SRGB.Label(sid.SID.Value)
	}
	a := adjacency{sid: LabelSID(label), first: first, to: first.to, protected: sid.IsProtected(protocol)}
	if !ok || label < firstUnreservedLabel || sid.IsIPv6(protocol) || sid.IsSet(protocol) {
		return a, false
	}
	if !g.vertices[first.to].lan {
		return a, true
	}
	neighbor := sid.Neighbor
	if neighbor == "" && protocol.IsOSPF() {
		// OSPF's plain Adj-SID on a LAN leads to the designated router (RFC 8665 §7.4.2).
		neighbor = g.node(first.to).IGPID.Router()
	}
	for _, e := range g.edges[forward][first.to] {
		if e.far != owner.ID && g.node(e.far).IGPID == neighbor {
			a.to, a.exit = e.far, e.arc
			return a, true
		}
	}
	return a, false
}

// firstUnreservedLabel is that of RFC 3032 §2.1.
const firstUnreservedLabel = 16

// isShared reports whether a SID is on another link of the node too, so that
// it may leave by either.
func isShared(owner *ted.Node, link *ted.Link, sid bgpls.AdjacencySID) bool {
	for i := range owner.Links {
		other := &owner.Links[i]
		if other != link && other.Topology == link.Topology &&
			slices.ContainsFunc(other.Attribute.AdjacencySIDs, func(s bgpls.AdjacencySID) bool { return s.SID == sid.SID }) {
			return true
		}
	}
	return false
}

func count(condition bool) int {
	if condition {
		return 1
	}
	return 0
}
