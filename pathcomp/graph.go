package pathcomp

import (
	"math"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// none marks a weight, cost, distance or index that does not exist.
const none = math.MaxUint32

const firstUnreservedLabel = 16

// A plane is one way in which a network forwards.
type plane struct {
	dataplane Dataplane
	ipv6      bool
	algorithm bgpls.Algorithm
	// indexes lets traffic cross the routers whose SRGBs are not known.
	indexes bool
}

// A graph is one plane of a snapshot, laid out for searching. No edge leaves an area.
type graph struct {
	plane
	snapshot *ted.Snapshot
	layout
	// edges lists the links of each node, by the direction of travel.
	edges [2][][]edge

	distances  *distanceCache
	epoch      int
	pricing    sync.Mutex
	priceLists map[priceKey]func() *prices
	// olderPrices are those of the graph that this was patched from. They hold for all nodes but the repriced, which are in order.
	olderPrices map[priceKey]func() *prices
	repriced    []ted.NodeID
	// keepsShape says that the older graph had the same layout, and edges between the same nodes.
	keepsShape bool

	// These are worked out on first use.
	adjacent  []atomic.Pointer[[]adjacency]
	symmetric atomic.Pointer[bool]
	regions   atomic.Pointer[regions]
	byAddress atomic.Pointer[[]addressedArc]
	bySRLG    atomic.Pointer[map[uint32][]*arc]
}

// A layout is what a graph knows of its nodes. Graphs share one while only the attributes of links change.
type layout struct {
	vertices []vertex
	// owners has several for an index that each of two ASes uses.
	owners map[sidKey][]ted.NodeID
	// hasTwins says that some router has several nodes.
	hasTwins bool
	// The next three are by node, and apart from vertices for speed.
	routers []ted.NodeID
	// transit says which nodes the IGP routes through.
	transit []bool
	// capacity is how many indexes each node can forward: the size of its SRGB. With SRv6 it is all or nothing.
	capacity []uint32
}

type vertex struct {
	// siblings are the nodes of the same router. The first stands for them all.
	siblings []ted.NodeID
	// area is the run of IDs that the node's area has, and topology the one that the plane follows there.
	area     span
	topology uint16
	lan      bool
	// member says that the node takes part in the algorithm.
	member bool
	// definition is that of a Flexible Algorithm.
	definition *bgpls.Definition
	// waypoint says that a segment may end at the node's router, and the next begin there.
	waypoint bool
	// index is that of the node's own Prefix-SID.
	index uint32

	// srv6 is worked out on first use.
	srv6 atomic.Pointer[srv6Node]
}

type span struct{ start, end ted.NodeID }

type sidKey struct {
	area  span
	index uint32
}

// newGraph takes what it can from an older graph of the plane, which may be nil.
func newGraph(snapshot *ted.Snapshot, p plane, old *graph) *graph {
	g := &graph{plane: p, snapshot: snapshot, priceLists: map[priceKey]func() *prices{}, adjacent: make([]atomic.Pointer[[]adjacency], len(snapshot.Nodes()))}
	changed, isFew := g.changedSince(old)
	if g.keepsShape = isFew && g.fitsLayout(old, changed); g.keepsShape {
		g.layout = old.layout
	} else {
		g.addVertices()
	}
	if g.keepsShape || isFew && g.linksAlike(old) {
		g.patchEdges(old, changed)
	} else {
		g.addEdges(old)
	}
	return g
}

func (g *graph) addVertices() {
	nodes := g.snapshot.Nodes()
	g.layout = layout{
		vertices: make([]vertex, len(nodes)), owners: make(map[sidKey][]ted.NodeID, len(nodes)),
		routers: make([]ted.NodeID, 0, len(nodes)), transit: make([]bool, len(nodes)), capacity: make([]uint32, len(nodes)),
	}
	g.markMembers()
	g.markTopologies()
	for area := (span{}); int(area.end) < len(nodes); {
		for area.start = area.end; int(area.end) < len(nodes) && nodes[area.end].Area == nodes[area.start].Area; {
			area.end++
		}
		for _, node := range nodes[area.start:area.end] {
			g.addVertex(node, area)
		}
	}
}

func (g *graph) markMembers() {
	if g.algorithm == 0 {
		for id, node := range g.snapshot.Nodes() {
			// Any IPv6 router forwards to a locator.
			g.vertices[id].member = g.dataplane == SRv6 || node.Participates(0)
		}
		return
	}
	for _, algorithm := range g.snapshot.Algorithms() {
		if algorithm.Number == g.algorithm && algorithm.Unusable == nil {
			for _, id := range algorithm.Participants {
				g.vertices[id].member, g.vertices[id].definition = true, algorithm.Definition
			}
		}
	}
}

// markTopologies picks the IPv6 topology of IS-IS for IPv6, in a domain that has one.
func (g *graph) markTopologies() {
	const ipv6Unicast = 2
	if !g.ipv6 {
		return
	}
	for _, node := range g.snapshot.Nodes() {
		if node.Area.Protocol.IsISIS() && slices.ContainsFunc(node.Links, func(l ted.Link) bool { return l.Topology == ipv6Unicast }) {
			g.vertices[g.snapshot.Domain(node.ID)].topology = ipv6Unicast
		}
	}
	for id := range g.vertices {
		g.vertices[id].topology = g.vertices[g.snapshot.Domain(ted.NodeID(id))].topology
	}
}

func (g *graph) isOverloaded(id ted.NodeID) bool {
	return g.node(id).IsOverloadedIn(g.vertices[id].topology)
}

func (g *graph) addVertex(node *ted.Node, area span) {
	v := &g.vertices[node.ID]
	v.siblings, v.area, v.lan = g.snapshot.RouterOf(node.ID).Nodes, area, node.IsLAN()
	v.member = (v.member || v.lan) && (!g.ipv6 || node.Area.Protocol != bgpls.OSPFv2)
	g.transit[node.ID] = !g.isOverloaded(node.ID)
	v.waypoint = !v.lan && !slices.ContainsFunc(v.siblings, g.isOverloaded)
	g.routers = append(g.routers, v.siblings[0])
	v.index, g.hasTwins = none, g.hasTwins || len(v.siblings) > 1
	switch {
	case !v.member:
	case v.lan || g.dataplane == SRv6, g.indexes && g.snapshot.LacksSRGB(node.ID):
		g.capacity[node.ID] = none
	case slices.ContainsFunc(node.Attribute.SRGB.Ranges, func(r bgpls.LabelRange) bool { return r.First < firstUnreservedLabel }):
	case !g.ipv6 || labelsIPv6(node):
		g.capacity[node.ID] = node.Attribute.SRGB.Size()
	}
	for _, sid := range g.snapshot.NodeSIDs(node.ID) {
		if g.dataplane == MPLS && sid.Algorithm == g.algorithm && sid.Address.Is6() == g.ipv6 && (sid.Topology == 0 || sid.Topology == v.topology) {
			// The lowest index fits the most SRGBs.
			v.index = min(v.index, sid.Index)
			key := sidKey{area, sid.Index}
			if others := g.owners[key]; others != nil || len(v.siblings) > 1 {
				g.owners[key] = append(others, node.ID)
			} else {
				g.owners[key] = v.siblings[:1:1] // saves an allocation for each router
			}
		}
	}
}

// labelsIPv6 reads the V flag of RFC 8667 §3.1. A producer that sets no flag says nothing.
func labelsIPv6(node *ted.Node) bool {
	const ipv6 = 0x40
	flags := node.Attribute.SRGB.Flags
	return !node.Area.Protocol.IsISIS() || flags == 0 || flags&ipv6 != 0
}

// levelOneIsland returns the island in which a level-2 node's router has a SID
// too. Routers of that island prefer their level-1 route to it, so the level-2
// paths say nothing once traffic meets one.
func (g *graph) levelOneIsland(s step) (ted.NodeID, bool) {
	v := &g.vertices[s.owner]
	if len(v.siblings) == 1 || s.owner == s.from || g.node(s.owner).Area.Protocol != bgpls.ISISLevel2 {
		return 0, false
	}
	for _, twin := range v.siblings {
		if island, ok := g.snapshot.Island(twin); ok && (g.vertices[twin].index != none || s.srv6 != nil && g.node(twin).Advertises(s.srv6.locator)) {
			return island, true
		}
	}
	return 0, false
}

func (g *graph) node(id ted.NodeID) *ted.Node { return g.snapshot.Nodes()[id] }

func (g *graph) name(id ted.NodeID) string { return g.snapshot.RouterOf(id).Name }

// router returns the node that stands for the router of a node.
func (g *graph) router(id ted.NodeID) ted.NodeID { return g.routers[id] }

// siblingsOf is a vertex's siblings, without a look at the vertex where there are no others.
func (g *graph) siblingsOf(id ted.NodeID) []ted.NodeID {
	if g.hasTwins {
		return g.vertices[id].siblings
	}
	return g.routers[id : id+1]
}

func cached[T any](slot *atomic.Pointer[T], derive func() T) *T {
	if value := slot.Load(); value != nil {
		return value
	}
	slot.CompareAndSwap(nil, new(derive()))
	return slot.Load()
}
