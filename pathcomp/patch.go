package pathcomp

import (
	"cmp"
	"maps"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/ted"
)

// changedSince returns the nodes whose links may differ from those in an older graph of the plane.
// It fails where so many differ that patching would not pay.
func (g *graph) changedSince(old *graph) (changed map[ted.NodeID]bool, ok bool) {
	nodes := g.snapshot.Nodes()
	if old == nil || len(old.vertices) != len(nodes) {
		return nil, false
	}
	changed = map[ted.NodeID]bool{}
	for id, was := range old.snapshot.Nodes() {
		if nodes[id] == was {
			continue
		}
		if changed[was.ID] = true; len(changed) > max(8, len(nodes)/8) {
			return nil, false
		}
	}
	return changed, true
}

// fitsLayout reports whether nothing has changed that the layout of an older graph rests on.
func (g *graph) fitsLayout(old *graph, changed map[ted.NodeID]bool) bool {
	// Routers are made anew whenever a name, an address or a Prefix-SID comes or goes.
	if len(old.vertices) == 0 || g.snapshot.RouterOf(0) != old.snapshot.RouterOf(0) {
		return false
	}
	for id := range changed {
		was, is := old.node(id), g.node(id)
		if was.Attribute != is.Attribute || was.IsLAN() != is.IsLAN() || !slices.Equal(was.Prefixes, is.Prefixes) || !slices.Equal(was.SRv6SIDs, is.SRv6SIDs) ||
			!slices.EqualFunc(was.Links, is.Links, func(a, b ted.Link) bool {
				return a.To == b.To && a.Topology == b.Topology && a.TwoWay == b.TwoWay && slices.Equal(a.Attribute.LinkMSD, b.Attribute.LinkMSD)
			}) {
			return false
		}
	}
	return true
}

// linksAlike reports whether a link that has not changed gives the same arc as in an older graph of as many nodes.
func (g *graph) linksAlike(old *graph) bool {
	for id := range g.vertices {
		if v, was := &g.vertices[id], &old.vertices[id]; v.area != was.area || v.topology != was.topology || v.lan != was.lan || v.member != was.member || v.definition != was.definition {
			return false
		}
	}
	return true
}

// patchEdges shares the links of the other nodes with the older graph.
func (g *graph) patchEdges(old *graph, changed map[ted.NodeID]bool) {
	g.edges = [2][][]edge{slices.Clone(old.edges[forward]), slices.Clone(old.edges[backward])}
	arriving := map[ted.NodeID][]edge{}
	for id := range changed {
		arriving[id] = nil
		for _, e := range old.edges[forward][id] {
			arriving[e.far] = nil
		}
	}
	for _, id := range slices.Sorted(maps.Keys(changed)) {
		g.edges[forward][id] = nil
		arcs := g.appendArcs(nil, g.node(id), nil)
		for i := range arcs {
			a := &arcs[i]
			g.edges[forward][id] = append(g.edges[forward][id], g.edgeOf(a, forward))
			arriving[a.to] = append(arriving[a.to], g.edgeOf(a, backward))
		}
		g.keepsShape = g.keepsShape && slices.EqualFunc(g.edges[forward][id], old.edges[forward][id], func(a, b edge) bool { return a.far == b.far })
	}
	isSymmetric := true
	for id, edges := range arriving {
		kept := slices.DeleteFunc(slices.Clone(old.edges[backward][id]), func(e edge) bool { return changed[e.far] })
		edges = append(edges, kept...)
		slices.SortStableFunc(edges, func(a, b edge) int { return cmp.Compare(a.far, b.far) })
		g.edges[backward][id] = edges
		isSymmetric = isSymmetric && g.isSymmetricAt(id)
	}
	if was := old.symmetric.Load(); was != nil && *was {
		g.symmetric.Store(&isSymmetric)
	}
	if g.keepsShape {
		g.regions.Store(old.regions.Load())
	}
	g.shareAdjacencies(old, changed)
	old.pricing.Lock()
	defer old.pricing.Unlock()
	g.olderPrices, g.repriced, old.olderPrices = maps.Clone(old.priceLists), slices.Sorted(maps.Keys(arriving)), nil
}

// shareAdjacencies takes those that rest on nothing but their own node.
func (g *graph) shareAdjacencies(old *graph, changed map[ted.NodeID]bool) {
	if g.dataplane != MPLS {
		return
	}
	for id := range ted.NodeID(len(g.vertices)) {
		v, was := &g.vertices[id], &old.vertices[id]
		if len(v.siblings)+len(was.siblings) == 2 {
			g.adjacent[id].Store(old.adjacent[id].Load())
		}
	}
	for id := range g.vertices {
		for i := 0; g.vertices[id].lan && i < len(g.edges[backward][id]); i++ {
			g.adjacent[g.edges[backward][id][i].far].Store(nil)
		}
	}
	for id := range changed {
		g.adjacent[id].Store(nil)
	}
}
