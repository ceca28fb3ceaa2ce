package pathcomp

import (
	"math"
	"slices"
	"sync/atomic"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// none marks a weight, cost, distance or index that does not exist.
const none = math.MaxUint32

// isisMaxMetric keeps a link out of the IGP's paths, though not out of a
// segment list (RFC 5305 §3).
const isisMaxMetric = 1<<24 - 1

// A graph is a snapshot laid out for searching. No edge leaves an area.
type graph struct {
	snapshot *ted.Snapshot
	vertices []vertex
	// edges lists the links of each node, by the direction of travel.
	edges     [2][][]edge
	owners    map[sidKey]ted.NodeID
	distances *distanceCache
}

type direction uint8

const (
	forward direction = iota
	backward
)

func (d direction) reverse() direction { return backward - d }

type vertex struct {
	// siblings are the nodes of the same router. The first stands for them all.
	siblings []ted.NodeID
	// area is the run of IDs that the node's area has.
	area span
	// index is that of the node's own Prefix-SID.
	index uint32
	// capacity is how many indexes the node can forward: the size of its SRGB.
	capacity uint32
	lan      bool
	// transit says that the IGP routes through the node, and waypoint that a
	// segment may end at its router and the next begin there.
	transit, waypoint bool
	// island is the same for the nodes of one connected level-1 area, else 0.
	island      int32
	adjacencies atomic.Pointer[[]adjacency]
}

type span struct{ start, end ted.NodeID }

type sidKey struct {
	area  span
	index uint32
}

type edge struct {
	// far is the other end, which for a backward edge is the link's start.
	far    ted.NodeID
	weight uint32
	*arc
}

type arc struct {
	from, to ted.NodeID
	costs    [metricCount]uint32
	// leavesLAN marks the half of a LAN hop that has no attributes of its own.
	leavesLAN bool
	link      *ted.Link
}

func newGraph(snapshot *ted.Snapshot) *graph {
	nodes := snapshot.Nodes()
	g := &graph{snapshot: snapshot, vertices: make([]vertex, len(nodes)), owners: make(map[sidKey]ted.NodeID, len(nodes))}
	var area span
	for _, node := range nodes {
		if node.ID == area.end {
			for area.start = node.ID; int(area.end) < len(nodes) && nodes[area.end].Area == node.Area; {
				area.end++
			}
		}
		g.addVertex(node, area)
	}
	g.addEdges()
	g.markIslands()
	return g
}

func (g *graph) addVertex(node *ted.Node, area span) {
	v := &g.vertices[node.ID]
	v.siblings, v.area, v.lan = g.snapshot.RouterOf(node.ID).Nodes, area, node.IsLAN()
	v.transit = !node.IsOverloaded()
	v.waypoint = !v.lan && !slices.ContainsFunc(v.siblings, func(id ted.NodeID) bool { return g.node(id).IsOverloaded() })
	v.index = none
	switch {
	case v.lan:
		v.capacity = none
	case node.Participates(0):
		v.capacity = node.Attribute.SRGB.Size()
	}
	for _, sid := range g.snapshot.NodeSIDs(node.ID) {
		if sid.Algorithm == 0 && sid.Topology == 0 && sid.Address.Is4() {
			// The lowest index fits the most SRGBs.
			v.index = min(v.index, sid.Index)
			g.owners[sidKey{area, sid.Index}] = node.ID
		}
	}
}

func (g *graph) addEdges() {
	nodes := g.snapshot.Nodes()
	total := 0
	for _, node := range nodes {
		total += len(node.Links)
	}
	arcs := make([]arc, 0, total)
	for _, node := range nodes {
		for i := range node.Links {
			if a, ok := g.newArc(&node.Links[i]); ok {
				arcs = append(arcs, a)
			}
		}
	}
	for _, d := range []direction{forward, backward} {
		degrees := make([]int, len(nodes))
		for i := range arcs {
			near, _ := arcs[i].ends(d)
			degrees[near]++
		}
		lists, space := make([][]edge, len(nodes)), make([]edge, len(arcs))
		for id, degree := range degrees {
			lists[id], space = space[:0:degree], space[degree:]
		}
		for i := range arcs {
			near, far := arcs[i].ends(d)
			lists[near] = append(lists[near], edge{far: far, weight: g.weight(&arcs[i]), arc: &arcs[i]})
		}
		g.edges[d] = lists
	}
}

func (g *graph) newArc(link *ted.Link) (arc, bool) {
	a := arc{from: link.From, to: link.To, link: link, leavesLAN: g.vertices[link.From].lan}
	attribute := link.Attribute
	if !link.TwoWay || link.Topology != 0 || g.vertices[link.From].area != g.vertices[link.To].area {
		return a, false
	}
	if a.leavesLAN {
		return a, true
	}
	a.costs[IGP] = attribute.IGPMetric.Value
	a.costs[TE] = min(attribute.TEMetric.Or(attribute.IGPMetric.Value), none-1)
	a.costs[Delay] = attribute.Delay.Or(bgpls.Delay{Microseconds: none}).Microseconds
	a.costs[Hops] = 1
	return a, attribute.IGPMetric.Present
}

func (g *graph) weight(a *arc) uint32 {
	if a.costs[IGP] == isisMaxMetric {
		return none
	}
	return a.costs[IGP]
}

func (a *arc) ends(d direction) (near, far ted.NodeID) {
	if d == forward {
		return a.from, a.to
	}
	return a.to, a.from
}

func (g *graph) markIslands() {
	for _, node := range g.snapshot.Nodes() {
		if node.Area.Protocol != bgpls.ISISLevel1 || g.vertices[node.ID].island != 0 {
			continue
		}
		island := int32(node.ID) + 1
		g.vertices[node.ID].island = island
		for stack := []ted.NodeID{node.ID}; len(stack) > 0; {
			at := stack[len(stack)-1]
			stack = stack[:len(stack)-1]
			for _, e := range g.edges[forward][at] {
				if g.vertices[e.far].island == 0 {
					g.vertices[e.far].island = island
					stack = append(stack, e.far)
				}
			}
		}
	}
}

// levelOneIsland returns the island in which a level-2 node's router has a SID
// too, else 0. Routers of that island prefer their level-1 route to it, so the
// level-2 paths say nothing once traffic meets one.
func (g *graph) levelOneIsland(id ted.NodeID) int32 {
	v := &g.vertices[id]
	if len(v.siblings) == 1 || g.node(id).Area.Protocol != bgpls.ISISLevel2 {
		return 0
	}
	for _, sibling := range v.siblings {
		if twin := &g.vertices[sibling]; twin.island != 0 && twin.index != none {
			return twin.island
		}
	}
	return 0
}

func (g *graph) node(id ted.NodeID) *ted.Node { return g.snapshot.Nodes()[id] }

func (g *graph) name(id ted.NodeID) string { return g.snapshot.RouterOf(id).Name }

// router returns the node that stands for the router of a node.
func (g *graph) router(id ted.NodeID) ted.NodeID { return g.vertices[id].siblings[0] }

// routesLike reports whether the IGP's distances are the same in two graphs.
func (g *graph) routesLike(other *graph) bool {
	if len(g.vertices) != len(other.vertices) {
		return false
	}
	for id := range g.vertices {
		a, b := &g.vertices[id], &other.vertices[id]
		if a.area != b.area || a.transit != b.transit ||
			!slices.EqualFunc(g.edges[forward][id], other.edges[forward][id], func(x, y edge) bool { return x.far == y.far && x.weight == y.weight }) {
			return false
		}
	}
	return true
}
