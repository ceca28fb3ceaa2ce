package pathcomp

import (
	"iter"

	"github.com/gobgp-pce/gobgp-pce/ted"
)

// Links yields those of a node that a request's data plane, algorithm and
// metric can use, each with its cost. The rest of the request does not count.
func (p *Planner) Links(snapshot *ted.Snapshot, request Request, from ted.NodeID) iter.Seq2[*ted.Link, uint32] {
	return func(yield func(*ted.Link, uint32) bool) {
		g := p.graph(snapshot, plane{dataplane: request.Dataplane, algorithm: request.Algorithm, ipv6: request.Dataplane == SRv6})
		for _, e := range g.edges[forward][from] {
			cost := e.cost(request.Metric)
			if g.vertices[from].definition != nil && !request.FilterSIDs {
				cost = e.routed
			}
			if cost != none && g.steers(e.from) && g.steers(e.to) && !yield(e.link, cost) {
				return
			}
		}
	}
}

// steers reports whether a node has labels or SIDs of the plane. A LAN needs none.
func (g *graph) steers(id ted.NodeID) bool {
	return g.vertices[id].lan || g.capacity[id] > 0 && (g.dataplane == MPLS || len(g.srv6(id).ends) > 0)
}
