package pathcomp

import (
	"cmp"
	"maps"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/ted"
)

// changedSince returns the nodes whose links may differ from those in an older graph of the plane.
// It fails where a change reaches further than that, or where so many differ that patching would not pay.
func (g *graph) changedSince(old *graph) (changed map[ted.NodeID]bool, ok bool) {
	if old == nil || len(old.vertices) != len(g.vertices) {
		return nil, false
	}
	changed = map[ted.NodeID]bool{}
	for id, node := range g.snapshot.Nodes() {
		v, was := &g.vertices[id], &old.vertices[id]
		if node != old.node(node.ID) {
			changed[node.ID] = true
		}
		if v.area != was.area || v.topology != was.topology || v.lan != was.lan || v.member != was.member || v.definition != was.definition ||
			len(changed) > max(8, len(g.vertices)/8) {
			return nil, false
		}
	}
	return changed, true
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
		arcs := g.appendArcs(nil, g.node(id))
		for i := range arcs {
			a := &arcs[i]
			g.edges[forward][id] = append(g.edges[forward][id], g.edgeOf(a, forward))
			arriving[a.to] = append(arriving[a.to], g.edgeOf(a, backward))
		}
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
	g.shareAdjacencies(old, changed)
}

// shareAdjacencies takes those that rest on nothing but their own node.
func (g *graph) shareAdjacencies(old *graph, changed map[ted.NodeID]bool) {
	if g.dataplane != MPLS {
		return
	}
	for id := range ted.NodeID(len(g.vertices)) {
		v, was := &g.vertices[id], &old.vertices[id]
		if !changed[id] && len(v.siblings)+len(was.siblings) == 2 && !slices.ContainsFunc(g.edges[forward][id], func(e edge) bool { return g.vertices[e.far].lan }) {
			v.adjacencies.Store(was.adjacencies.Load())
		}
	}
}
