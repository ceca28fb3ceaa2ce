package ted

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
)

// Area is what one run of an IGP's shortest-path computation spans: an OSPF
// area or an IS-IS level of one instance (RFC 9552 §5.2.1.1).
type Area struct {
	Protocol bgpls.Protocol
	Instance uint64
	// ID is the OSPF area, else 0.
	ID uint32
}

func (a Area) String() string {
	name := a.Protocol.String()
	if a.Instance != 0 {
		name += fmt.Sprintf(":%d", a.Instance)
	}
	if a.Protocol.IsOSPF() {
		name += fmt.Sprintf("/%d.%d.%d.%d", byte(a.ID>>24), byte(a.ID>>16), byte(a.ID>>8), byte(a.ID))
	}
	return name
}

// igp is the same for all the areas and levels of one IGP instance.
func (a Area) igp() Area {
	if a.Protocol.IsISIS() {
		a.Protocol = bgpls.ISISLevel2
	}
	a.ID = 0
	return a
}

// NodeID is a node's place in [Snapshot.Nodes]. It holds for one snapshot only.
type NodeID int32

// Node is a router or a LAN in one area.
type Node struct {
	ID   NodeID
	Area Area
	// IGPID is empty for a BGP speaker.
	IGPID bgpls.IGPID
	// AS is 0 when its records give none.
	AS uint32
	// Announced says that the node has a record of its own, beside its links and prefixes.
	Announced bool
	// Attribute is empty, not nil, for a node that only other records mention.
	Attribute *bgpls.Attribute
	// Links are those that leave the node.
	Links    []Link
	Prefixes []Prefix
	SRv6SIDs []SRv6SID
	// Stale says that a record of the node comes from a feed that was lost.
	Stale bool
	// Degraded says that a record of the node may have lost TLVs on its way.
	Degraded bool

	key                      nodeKey
	unmarkedLAN, assumedSRGB bool
}

// IsLAN reports whether the node is a pseudonode.
func (n *Node) IsLAN() bool { return n.IGPID.IsPseudonode() || n.unmarkedLAN }

// IsOverloaded reports whether the node refuses transit traffic in topology 0.
func (n *Node) IsOverloaded() bool { return n.IsOverloadedIn(0) }

// IsOverloadedIn is IsOverloaded for any topology.
func (n *Node) IsOverloadedIn(topology uint16) bool {
	return !n.IsLAN() && n.Attribute.IsOverloaded(topology)
}

// Link is one direction of a link, in one topology.
type Link struct {
	From, To   NodeID
	Topology   uint16
	Descriptor bgpls.LinkDescriptor
	// Attribute is never nil.
	Attribute *bgpls.Attribute
	// TwoWay says that the other direction is advertised too. No IGP forwards
	// over a link without it.
	TwoWay bool
}

// Prefix is a prefix as one node advertises it.
type Prefix struct {
	Prefix   netip.Prefix
	Topology uint16
	// Attribute is never nil.
	Attribute *bgpls.Attribute
	// Leaked says that the prefix belongs to another area, level or protocol.
	Leaked bool
	// Anycast says that its flags deny that it identifies one router.
	Anycast bool

	routeType bgpls.RouteType
}

// Router is one device, or one LAN, across all the areas that it is in.
type Router struct {
	// Key tells routers apart, and stays the same from snapshot to snapshot.
	Key string
	// Name is the host name, else a router ID, else the IGP's ID. It is
	// printable, but not always unique.
	Name string
	// Addresses are the router IDs, then the host prefixes that are its alone.
	Addresses []netip.Addr
	Nodes     []NodeID
}

// Address returns the router's first address of a family. It is not valid if there is none, or the router is nil.
func (r *Router) Address(ipv6 bool) netip.Addr {
	if r != nil {
		if i := slices.IndexFunc(r.Addresses, func(a netip.Addr) bool { return a.Is6() == ipv6 }); i >= 0 {
			return r.Addresses[i]
		}
	}
	return netip.Addr{}
}

// NodeSID is a Prefix-SID that leads to one node and to no other.
type NodeSID struct {
	Address   netip.Addr
	Topology  uint16
	Algorithm bgpls.Algorithm
	Index     uint32
}

// nodeKey leaves out the AS and the BGP-LS identifier: both are optional, so
// two feeds may differ on them for one node. A key has a node for each AS that uses it.
type nodeKey struct {
	area  Area
	igpID bgpls.IGPID
	bgpID netip.Addr
	bgpAS uint32
	other string
}

func keyOf(n *bgpls.NLRI, d *bgpls.NodeDescriptor) nodeKey {
	key := nodeKey{area: Area{Protocol: n.Protocol, Instance: n.Instance, ID: d.Area.Value}, igpID: canonicalID(n.Protocol, d.IGPID), other: d.Unknown}
	if key.igpID == "" {
		key.bgpID, key.bgpAS = d.BGPRouterID, d.AS.Value
	}
	return key
}

// canonicalID reads an ID by its protocol: in IS-IS, 8 bytes have a pseudonode number of two, and are no OSPF LAN.
func canonicalID(protocol bgpls.Protocol, id bgpls.IGPID) bgpls.IGPID {
	const systemID = 6
	if protocol.IsISIS() && len(id) == systemID+2 && min(id[systemID], id[systemID+1]) == 0 {
		id = id[:systemID] + bgpls.IGPID([]byte{id[systemID] | id[systemID+1]})
	}
	return id.Canonical()
}

func (k nodeKey) compare(o nodeKey) int {
	switch {
	case k.area != o.area:
		return cmp.Or(cmp.Compare(k.area.Instance, o.area.Instance), cmp.Compare(k.area.Protocol, o.area.Protocol), cmp.Compare(k.area.ID, o.area.ID))
	case k.igpID != o.igpID:
		return cmp.Compare(k.igpID, o.igpID)
	}
	return cmp.Or(cmp.Compare(k.bgpAS, o.bgpAS), k.bgpID.Compare(o.bgpID), cmp.Compare(k.other, o.other))
}

func (k nodeKey) String() string {
	text := fmt.Sprintf("%s/%s", k.area, k.igpID)
	if k.bgpID.IsValid() {
		text += fmt.Sprintf("%d/%s", k.bgpAS, k.bgpID)
	}
	if k.other != "" {
		text += fmt.Sprintf("/%x", k.other)
	}
	return text
}
