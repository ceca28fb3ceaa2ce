// Package load works out how much traffic each link carries, given the demands
// between routers. Each router splits equally over its next hops.
//
// The package does no I/O and reads no clock. Its results do not depend on the number of cores.
package load

import (
	"cmp"
	"math"
	"slices"
	"sync/atomic"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// RouterID is a place in [Network.Routers].
type RouterID int32

// LinkID is a place in [Network.Links].
type LinkID int32

// Network is a topology as traffic sees it: a router or a link is there once,
// however many areas and topologies advertise it. It is safe for concurrent use.
type Network struct {
	Snapshot *ted.Snapshot
	// Routers has the LANs too.
	Routers []*ted.Router
	// Links are in the order of the routers that they leave.
	Links []Link

	ids map[*ted.Router]RouterID
	// firstLink is by router, with one more at the end.
	firstLink []LinkID
	isLAN     []bool
	// arcs has, for each router, the ways into it that the IGP knows.
	arcs  [][]arc
	areas []ted.Area
	// routes are by destination, and worked out on first use.
	routes []atomic.Pointer[Routes]
}

// Link is one direction of a link.
type Link struct {
	From, To RouterID
	// Capacity is in bits a second, and 0 if it is not known.
	Capacity float64
	// Record is the first of the link's advertisements.
	Record *ted.Link
}

// An arc is a link in one area.
type arc struct {
	weight uint64
	from   RouterID
	link   LinkID
	// area is a place in the network's areas.
	area int32
	// isLastHop says that the link leads to an overloaded router.
	isLastHop bool
}

// NewNetwork gives the default capacity, which may be 0, to links that advertise none.
func NewNetwork(snapshot *ted.Snapshot, defaultCapacity float64) *Network {
	n := &Network{Snapshot: snapshot, ids: map[*ted.Router]RouterID{}}
	for _, node := range snapshot.Nodes() {
		router := snapshot.RouterOf(node.ID)
		if _, known := n.ids[router]; !known {
			n.ids[router] = RouterID(len(n.Routers))
			n.Routers, n.isLAN = append(n.Routers, router), append(n.isLAN, node.IsLAN())
		}
		if len(n.areas) == 0 || n.areas[len(n.areas)-1] != node.Area {
			n.areas = append(n.areas, node.Area)
		}
	}
	n.arcs, n.routes = make([][]arc, len(n.Routers)), make([]atomic.Pointer[Routes], len(n.Routers))
	n.firstLink = []LinkID{0}
	topology, areas := routedTopology(snapshot), map[ted.Area]int32{}
	for i, area := range n.areas {
		areas[area] = int32(i)
	}
	for _, router := range n.Routers {
		n.firstLink = append(n.firstLink, LinkID(len(n.Links)))
		for _, record := range recordsOf(snapshot, router) {
			id := n.addLink(record, defaultCapacity)
			if weight, ok := n.weightOf(record); ok && record.Topology == topology {
				to := snapshot.Nodes()[record.To]
				link := n.Links[id]
				n.arcs[link.To] = append(n.arcs[link.To], arc{weight, link.From, id, areas[to.Area], to.IsOverloadedIn(topology)})
			}
		}
	}
	n.packArcs()
	return n
}

// packArcs puts the arcs side by side in memory, which Dijkstra's algorithm reads far faster.
func (n *Network) packArcs() {
	all := slices.Concat(n.arcs...)
	for id, arcs := range n.arcs {
		n.arcs[id], all = all[:len(arcs):len(arcs)], all[len(arcs):]
	}
}

// routedTopology is the lowest: that of IPv4, unless the network has only IPv6.
func routedTopology(snapshot *ted.Snapshot) uint16 {
	lowest := uint16(math.MaxUint16)
	for _, node := range snapshot.Nodes() {
		for i := range node.Links {
			if link := &node.Links[i]; link.TwoWay && node.Area.Protocol != bgpls.BGP {
				lowest = min(lowest, link.Topology)
			}
		}
	}
	return lowest
}

// recordsOf returns the links of a router that can carry traffic, in the order of their topologies.
func recordsOf(snapshot *ted.Snapshot, router *ted.Router) (records []*ted.Link) {
	for _, id := range router.Nodes {
		node := snapshot.Nodes()[id]
		for i := range node.Links {
			if link := &node.Links[i]; link.TwoWay || node.Area.Protocol == bgpls.BGP {
				records = append(records, link)
			}
		}
	}
	slices.SortStableFunc(records, func(a, b *ted.Link) int { return cmp.Compare(a.Topology, b.Topology) })
	return records
}

// addLink is for the router whose links are the last so far.
func (n *Network) addLink(record *ted.Link, defaultCapacity float64) LinkID {
	if id, known := n.LinkOf(record); known {
		return id
	}
	n.Links = append(n.Links, Link{
		From: n.RouterOf(record.From), To: n.RouterOf(record.To), Capacity: cmp.Or(n.capacityOf(record), defaultCapacity), Record: record,
	})
	n.firstLink[len(n.firstLink)-1]++
	return LinkID(len(n.Links) - 1)
}

// Bandwidths gives the way out of a LAN those of the interface that it leads to.
func Bandwidths(snapshot *ted.Snapshot, record *ted.Link) bgpls.Bandwidths {
	if nodes := snapshot.Nodes(); nodes[record.From].IsLAN() {
		links := nodes[record.To].Links
		if back := slices.IndexFunc(links, func(l ted.Link) bool { return l.To == record.From }); back >= 0 {
			record = &links[back]
		}
	}
	return record.Attribute.Bandwidths()
}

func (n *Network) capacityOf(record *ted.Link) float64 {
	bandwidths := Bandwidths(n.Snapshot, record)
	for _, bytes := range []float32{bandwidths.Maximum.Value, bandwidths.Reservable.Value} {
		if bytes >= 1 && bytes <= math.MaxFloat32 {
			return 8 * float64(bytes)
		}
	}
	return 0
}

// weightOf scales the IGP's metric so that every weight is above 0, and no
// shortest path has a loop. The two halves of a LAN hop add up to that of a link.
func (n *Network) weightOf(record *ted.Link) (weight uint64, isRouted bool) {
	const (
		scale     = 1 << 8
		maxMetric = 1<<24 - 1 // RFC 5305 §3
	)
	from, to, metric := n.Snapshot.Nodes()[record.From], n.Snapshot.Nodes()[record.To], record.Attribute.IGPMetric
	switch weight = max(2, uint64(metric.Value)*scale); {
	case from.Area != to.Area || from.Area.Protocol == bgpls.BGP:
		return 0, false
	case from.IsLAN():
		return 1, true
	case to.IsLAN():
		weight--
	}
	return weight, metric.Present && metric.Value != maxMetric
}

// ID takes a router of the network's snapshot.
func (n *Network) ID(router *ted.Router) RouterID { return n.ids[router] }

// RouterOf returns the router or LAN that a node belongs to.
func (n *Network) RouterOf(node ted.NodeID) RouterID { return n.ids[n.Snapshot.RouterOf(node)] }

// IsLAN tells a LAN from a router.
func (n *Network) IsLAN(id RouterID) bool { return n.isLAN[id] }

// LinksFrom returns the first of a router's links, and the one after its last.
func (n *Network) LinksFrom(id RouterID) (first, end LinkID) {
	return n.firstLink[id], n.firstLink[id+1]
}

// LinkOf takes a link of the network's snapshot, or of one that [ted.Snapshot.With] made of it.
// Another topology may describe a link by other addresses, so there the only link between the two routers will do.
func (n *Network) LinkOf(record *ted.Link) (LinkID, bool) {
	to, parallel, only := n.RouterOf(record.To), 0, LinkID(0)
	for id, end := n.LinksFrom(n.RouterOf(record.From)); id < end; id++ {
		if n.Links[id].To != to {
			continue
		}
		if n.Links[id].Record.Descriptor == record.Descriptor {
			return id, true
		}
		parallel, only = parallel+1, id
	}
	return only, parallel == 1 && n.Links[only].Record.Topology != record.Topology
}
