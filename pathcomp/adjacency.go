package pathcomp

import (
	"slices"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// An adjacency is an Adj-SID, a BGP peering SID or an End.X SID, and the one neighbour that it leads to.
type adjacency struct {
	sid SID
	// srv6 is nil for a label.
	srv6      *srv6SID
	first     *arc
	to        ted.NodeID
	protected bool
	// exit is the second half of a hop across a LAN, else nil.
	exit *arc
}

// adjacencies returns the usable SIDs of a node's links, the unprotected first:
// a protected one may take a backup path that breaks the constraints.
func (g *graph) adjacencies(id ted.NodeID) []adjacency {
	return *cached(&g.adjacent[id], func() (found []adjacency) {
		// An ERO must not mix labels with indexes (RFC 8664 §5.2.1).
		if !g.vertices[id].member && g.algorithm != 0 || g.indexes {
			return nil
		}
		for _, e := range g.edges[forward][id] {
			if g.dataplane == SRv6 {
				found = g.appendEndX(found, e.arc)
			} else {
				found = g.appendPeeringSIDs(g.appendAdjSIDs(found, e.arc), e.arc)
			}
		}
		slices.SortStableFunc(found, func(a, b adjacency) int { return count(a.protected) - count(b.protected) })
		return found
	})
}

func (g *graph) appendAdjSIDs(found []adjacency, first *arc) []adjacency {
	owner := g.node(first.from)
	protocol := owner.Area.Protocol
	for _, sid := range first.link.Attribute.AdjacencySIDs {
		label, ok := bgpls.Label(sid.SID.Value), true
		if !sid.SID.IsLabel {
			label, ok = owner.Attribute.SRGB.Label(sid.SID.Value)
		}
		shared := g.isShared(first, func(a *bgpls.Attribute) bool {
			return slices.ContainsFunc(a.AdjacencySIDs, func(other bgpls.AdjacencySID) bool { return other.SID == sid.SID })
		})
		if ok && label >= firstUnreservedLabel && sid.IsIPv6(protocol) == g.ipv6 && !sid.IsSet(protocol) && !shared {
			found = g.appendAdjacency(found, adjacency{sid: LabelSID(label), first: first, protected: sid.IsProtected(protocol)}, sid.Neighbor)
		}
	}
	return found
}

func (g *graph) appendPeeringSIDs(found []adjacency, first *arc) []adjacency {
	for _, sid := range first.link.Attribute.PeeringSIDs {
		label, ok := bgpls.Label(sid.SID.Value), sid.SID.IsLabel
		for _, sibling := range g.vertices[first.from].siblings {
			if !ok {
				label, ok = g.node(sibling).Attribute.SRGB.Label(sid.SID.Value)
			}
		}
		if ok && label >= firstUnreservedLabel && sid.Kind != bgpls.PeerSet {
			found = append(found, adjacency{sid: LabelSID(label), first: first, to: first.to, protected: sid.IsProtected()})
		}
	}
	return found
}

func (g *graph) appendEndX(found []adjacency, first *arc) []adjacency {
	for _, sid := range first.link.Attribute.EndXSIDs {
		shared := g.isShared(first, func(a *bgpls.Attribute) bool {
			return slices.ContainsFunc(a.EndXSIDs, func(other bgpls.EndXSID) bool { return other.SID == sid.SID })
		})
		if srv6 := g.newSRv6SID(first.from, sid.SID, sid.Endpoint, sid.Structure); srv6 != nil && sid.Behavior.IsEndX() && !sid.IsSet() && !shared {
			found = g.appendAdjacency(found, adjacency{sid: AddressSID(sid.SID), srv6: srv6, first: first, protected: sid.IsProtected()}, sid.Neighbor)
		}
	}
	return found
}

// appendAdjacency finds where the SID leads, and drops it if that is nowhere.
func (g *graph) appendAdjacency(found []adjacency, a adjacency, neighbor bgpls.IGPID) []adjacency {
	if a.to = a.first.to; !g.vertices[a.to].lan {
		return append(found, a)
	}
	if lan := g.node(a.to); neighbor == "" && lan.Area.Protocol.IsOSPF() {
		// OSPF's plain Adj-SID on a LAN leads to the designated router (RFC 8665 §7.4.2).
		neighbor = lan.IGPID.Router()
	}
	for _, e := range g.edges[forward][a.to] {
		if e.far != a.first.from && g.node(e.far).IGPID == neighbor {
			a.to, a.exit = e.far, e.arc
			return append(found, a)
		}
	}
	return found
}

// isShared reports whether another link of the node has a SID too, so that it may leave by either.
func (g *graph) isShared(a *arc, hasSID func(*bgpls.Attribute) bool) bool {
	links := g.node(a.from).Links
	for i := range links {
		if other := &links[i]; other != a.link && other.Topology == a.link.Topology && hasSID(other.Attribute) {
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
