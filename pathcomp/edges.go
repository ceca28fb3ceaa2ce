package pathcomp

import (
	"slices"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

type direction uint8

const (
	forward direction = iota
	backward
)

func (d direction) reverse() direction { return backward - d }

type edge struct {
	// far is the other end, which for a backward edge is the link's start.
	far    ted.NodeID
	weight uint32
	*arc
}

// An arc is a link that the plane has.
type arc struct {
	from, to ted.NodeID
	costs    [metricCount]uint32
	// routed is the metric that the algorithm routes by.
	routed uint32
	// leavesLAN marks the half of a LAN hop that has no attributes of its own.
	leavesLAN bool
	*traits
	link *ted.Link
}

// traits are apart from their arc, since many links have none.
type traits struct {
	groups  bgpls.AdminGroups
	generic bgpls.GenericMetrics
}

var noTraits = new(traits)

func (a *arc) ends(d direction) (near, far ted.NodeID) {
	if d == forward {
		return a.from, a.to
	}
	return a.to, a.from
}

func (a *arc) cost(metric Metric) uint32 {
	switch {
	case int(metric) < metricCount:
		return a.costs[metric]
	case a.leavesLAN:
		return 0
	}
	return a.generic.Get(bgpls.MetricType(metric)).Or(none)
}

// addEdges takes the costs of links from an older graph, which may be nil.
func (g *graph) addEdges(old *graph) {
	nodes := g.snapshot.Nodes()
	total := 0
	for _, node := range nodes {
		total += len(node.Links)
	}
	arcs := make([]arc, 0, total)
	var toOld numbering
	if old != nil {
		_, toOld = match(old.snapshot.Nodes(), nodes)
	}
	for _, node := range nodes {
		var older []edge
		if v, was := &g.vertices[node.ID], toOld.of(node.ID); old != nil && was != noNode && old.vertices[was].definition == v.definition && old.vertices[was].lan == v.lan {
			older = old.edges[forward][was]
		}
		arcs = g.appendArcs(arcs, node, older)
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
			near, _ := arcs[i].ends(d)
			lists[near] = append(lists[near], g.edgeOf(&arcs[i], d))
		}
		g.edges[d] = lists
	}
}

// appendArcs takes the node's edges in an older graph, which are quicker to read than the attributes of its links.
func (g *graph) appendArcs(arcs []arc, node *ted.Node, older []edge) []arc {
	for i := range node.Links {
		link := &node.Links[i]
		if len(older) > 0 && older[0].link.Attribute == link.Attribute && g.admits(link) {
			a := *older[0].arc
			a.from, a.to, a.link = link.From, link.To, link
			arcs, older = append(arcs, a), older[1:]
		} else if a, ok := g.newArc(link); ok {
			arcs = append(arcs, a)
		}
	}
	return arcs
}

func (g *graph) edgeOf(a *arc, d direction) edge {
	_, far := a.ends(d)
	return edge{far: far, weight: g.weight(a), arc: a}
}

func (g *graph) allArcs(yield func(*arc) bool) {
	for _, edges := range g.edges[forward] {
		for _, e := range edges {
			if !yield(e.arc) {
				return
			}
		}
	}
}

// weight keeps a link at the maximum metric of IS-IS out of the IGP's paths,
// though not out of a segment list (RFC 5305 §3).
func (g *graph) weight(a *arc) uint32 {
	const maxMetric = 1<<24 - 1
	if d := g.vertices[a.from].definition; a.routed == maxMetric && (d == nil || d.Metric == bgpls.IGPMetric) {
		return none
	}
	return a.routed
}

// isPeering is true of a link to a peer outside the network, which advertises nothing. No IGP routes over it.
func (g *graph) isPeering(link *ted.Link) bool { return g.node(link.From).Area.Protocol == bgpls.BGP }

func (g *graph) admits(link *ted.Link) bool {
	from, to := &g.vertices[link.From], &g.vertices[link.To]
	return (link.TwoWay || g.isPeering(link)) && link.Topology == from.topology && link.To >= from.area.start && link.To < from.area.end &&
		(!g.algorithm.IsFlexible() || from.member && to.member)
}

func (g *graph) newArc(link *ted.Link) (arc, bool) {
	from := &g.vertices[link.From]
	a := arc{from: link.From, to: link.To, link: link, leavesLAN: from.lan, traits: noTraits}
	if isAdmitted := g.admits(link); !isAdmitted || a.leavesLAN {
		return a, isAdmitted
	}
	igp, te := link.Attribute.IGPMetric, link.Attribute.For(bgpls.SRPolicy)
	a.routed = igp.Value
	if from.definition != nil {
		flexible := link.Attribute.For(bgpls.FlexibleAlgorithm)
		a.routed, te = weightUnder(from.definition, igp.Value, flexible), te.Or(flexible)
	}
	if len(te.AdminGroups)+len(te.GenericMetrics) > 0 {
		a.traits = &traits{te.AdminGroups, te.GenericMetrics}
	}
	a.costs = [metricCount]uint32{
		IGP: igp.Value, TE: min(te.TEMetric.Or(igp.Value), none-1), Hops: 1,
		Delay: te.Delay.Or(bgpls.Delay{Microseconds: none}).Microseconds, MinDelay: minDelay(te),
		Bandwidth: te.GenericMetrics.Get(bgpls.BandwidthMetric).Or(none),
	}
	if g.isPeering(link) {
		a.routed = none
		return a, true
	}
	return a, igp.Present && a.routed != none
}

func minDelay(te bgpls.TE) uint32 { return te.DelayRange.Or(bgpls.DelayRange{Min: none}).Min }

// weightUnder returns none for a link that the definition prunes (RFC 9350 §13).
func weightUnder(d *bgpls.Definition, igp uint32, te bgpls.TE) uint32 {
	switch {
	case objectionTo(te.AdminGroups, d.ExcludeAny, d.IncludeAny, d.IncludeAll) != "",
		slices.ContainsFunc(te.SRLGs, func(group uint32) bool { return slices.Contains(d.ExcludeSRLGs, group) }):
		return none
	case d.Metric == bgpls.IGPMetric:
		return igp
	case d.Metric == bgpls.MinDelayMetric:
		return minDelay(te)
	case d.Metric == bgpls.TEMetric:
		return te.TEMetric.Or(none)
	}
	return te.GenericMetrics.Get(d.Metric).Or(none)
}
