package pathcomp

import (
	"slices"

	"github.com/gobgp-pce/gobgp-pce/ted"
)

// A region is nodes that links join: an area, or an island of IS-IS level 1.
// It is left only at its borders, the nodes whose routers have other nodes too.
type region struct{ nodes, borders []ted.NodeID }

// mostBorders is the most that a region may have for an estimate to cross it in one step.
const mostBorders = 8

// regions returns the region of each node.
func (g *graph) regions() []*region {
	return *cached(&g.regionOf, func() []*region {
		of := make([]*region, len(g.vertices))
		for id := range of {
			if of[id] == nil {
				g.flood(ted.NodeID(id), of)
			}
		}
		return of
	})
}

func (g *graph) flood(from ted.NodeID, of []*region) {
	r := &region{nodes: []ted.NodeID{from}}
	of[from] = r
	for next := 0; next < len(r.nodes); next++ {
		at := r.nodes[next]
		if len(g.vertices[at].siblings) > 1 {
			r.borders = append(r.borders, at)
		}
		for _, edges := range g.edges {
			for _, e := range edges[at] {
				if of[e.far] == nil {
					of[e.far], r.nodes = r, append(r.nodes, e.far)
				}
			}
		}
	}
	slices.Sort(r.nodes)
}

// approaches has, for a border, the least cost to it from each of its region's
// nodes. With them a request pays for its own areas and the backbone, however many others there are.
type approaches map[ted.NodeID][]uint64

func (g *graph) approaches(list *priceList) approaches {
	found, costs := approaches{}, refill(nil, len(g.vertices), uint64(unreachable))
	var open risingQueue
	for id, r := range g.regions() {
		border := ted.NodeID(id)
		if len(r.borders) > mostBorders || !slices.Contains(r.borders, border) {
			continue
		}
		costs[border] = 0
		open.push(0, int32(border))
		for next, ok := open.next(); ok; next, ok = open.next() {
			if at := ted.NodeID(next.item); next.priority == costs[at] && (g.transit[at] || at == border) {
				list.relax(at, costs, &open)
			}
		}
		found[border] = make([]uint64, len(r.nodes))
		for i, node := range r.nodes {
			found[border][i], costs[node] = costs[node], unreachable
		}
	}
	return found
}

// ownRegions are those that the approaches do not describe for this task and goal.
func (t *task) ownRegions(goal ted.NodeID) map[*region]bool {
	of, own := t.regions(), map[*region]bool{}
	for _, id := range slices.Concat(t.vertices[t.head].siblings, t.vertices[goal].siblings) {
		own[of[id]] = true
	}
	for a := range t.shunned {
		own[of[a.from]] = true
	}
	return own
}
