package pathcomp

import (
	"net/netip"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/tedlinks"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// An srv6SID is an End or End.X SID under a locator of its router and of the plane's algorithm.
type srv6SID struct {
	address   netip.Addr
	locator   netip.Prefix
	behavior  bgpls.Behavior
	flavors   bgpls.Flavors
	structure bgpls.Optional[bgpls.SIDStructure]
	compression
}

// An srv6Node is what a node can do with an SRH.
type srv6Node struct {
	ends []*srv6SID
	// The router's MSDs of types 41, 42 and 45.
	segmentsLeft, endPop, endDecap int16
}

func (g *graph) newSRv6SID(owner ted.NodeID, address netip.Addr, endpoint bgpls.Endpoint, structure bgpls.Optional[bgpls.SIDStructure]) *srv6SID {
	locator, ok := g.snapshot.Locator(g.snapshot.RouterOf(owner), address, g.algorithm)
	if !ok || endpoint.Algorithm != g.algorithm {
		return nil
	}
	sid := &srv6SID{address: address, locator: locator, behavior: endpoint.Behavior, flavors: endpoint.Behavior.Flavors(), structure: structure}
	sid.compression = compressionOf(sid)
	return sid
}

func (g *graph) srv6(id ted.NodeID) *srv6Node {
	return cached(&g.vertices[id].srv6, func() srv6Node {
		router := g.snapshot.RouterOf(id)
		n := srv6Node{
			segmentsLeft: g.receiveLimit(router, bgpls.MaxSegmentsLeft),
			endPop:       g.receiveLimit(router, bgpls.MaxEndPop), endDecap: g.receiveLimit(router, bgpls.MaxEndDecap),
		}
		// A router in several areas need not repeat its SIDs in each.
		for _, sibling := range router.Nodes {
			for _, sid := range g.node(sibling).SRv6SIDs {
				end := g.newSRv6SID(id, sid.Address, sid.Attribute.Endpoint.Value, sid.Attribute.Structure)
				if end != nil && end.behavior.IsEnd() && g.vertices[id].member && g.node(id).Advertises(end.locator) &&
					!slices.ContainsFunc(n.ends, func(other *srv6SID) bool { return other.address == end.address }) {
					n.ends = append(n.ends, end)
				}
			}
		}
		return n
	})
}

// receiveLimit is the lowest on any of the router's links, since a packet may arrive by each.
func (g *graph) receiveLimit(router *ted.Router, kind bgpls.MSDType) int16 {
	node := g.snapshot.NodeMSD(router, kind).Or(longestList)
	if !g.snapshot.NodeMSD(router, kind).Present && advertisesSRv6MSD(g.snapshot, router) {
		node = 0 // RFC 9352 §4
	}
	lowest, linked := uint8(longestList), false
	for link := range tedlinks.From(g.snapshot, router) {
		lowest, linked = min(lowest, link.Attribute.LinkMSD.Get(kind).Or(node)), true
	}
	if !linked {
		return int16(node)
	}
	return int16(lowest)
}

// advertisesSRv6MSD tells limits of 0 from those that the exporter dropped.
func advertisesSRv6MSD(snapshot *ted.Snapshot, router *ted.Router) bool {
	return slices.ContainsFunc(router.Nodes, func(id ted.NodeID) bool {
		return slices.ContainsFunc(snapshot.Nodes()[id].Attribute.NodeMSD, func(msd bgpls.MSD) bool { return msd.Type.IsSRv6() })
	})
}
