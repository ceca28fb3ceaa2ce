package pathcomp

import (
	"slices"

	"github.com/gobgp-pce/gobgp-pce/internal/base/radixheap"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// A region is nodes that links join: an area, or an island of IS-IS level 1.
// It is left only at its borders, the nodes whose routers have other nodes too.
type region struct{ nodes, borders []ted.NodeID }

// mostBorders is the most that a region may have for an estimate to cross it in one step.
const mostBorders = 8

type regions struct {
	all []region
	// of is by node.
	of []int32
}

// allRegions takes a graph without borders as one region, which saves a look at its links.
func (g *graph) allRegions() *regions {
	return cached(&g.regions, func() (found regions) {
		if !g.hasTwins {
			return regions{all: []region{{nodes: g.routers}}, of: make([]int32, len(g.vertices))}
		}
		found.of = refill(nil, len(g.vertices), int32(-1))
		for id := range found.of {
			if found.of[id] < 0 {
				found.all = append(found.all, g.flood(ted.NodeID(id), int32(len(found.all)), found.of))
			}
		}
		return found
	})
}

func (g *graph) flood(from ted.NodeID, number int32, of []int32) region {
	r := region{nodes: []ted.NodeID{from}}
	of[from] = number
	for next := 0; next < len(r.nodes); next++ {
		at := r.nodes[next]
		if len(g.vertices[at].siblings) > 1 {
			r.borders = append(r.borders, at)
		}
		for _, edges := range g.edges {
			for _, e := range edges[at] {
				if of[e.far] < 0 {
					of[e.far], r.nodes = number, append(r.nodes, e.far)
				}
			}
		}
	}
	slices.Sort(r.nodes)
	return r
}

// approaches has, for a border, the least cost to it from each of its region's
// nodes. With them a request pays for its own areas and the backbone, however many others there are.
type approaches map[ted.NodeID][]uint64

func (g *graph) approaches(list *priceList) approaches {
	found, costs := approaches{}, refill(nil, len(g.vertices), uint64(unreachable))
	var open radixheap.Heap
	regions := g.allRegions()
	for id, number := range regions.of {
		border, r := ted.NodeID(id), &regions.all[number]
		if len(r.borders) > mostBorders || !slices.Contains(r.borders, border) {
			continue
		}
		costs[border] = 0
		open.Push(0, int32(border))
		for next, ok := open.Next(); ok; next, ok = open.Next() {
			if at := ted.NodeID(next.Item); next.Priority == costs[at] && (g.transit[at] || at == border) {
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
func (t *task) ownRegions(goal ted.NodeID) map[int32]bool {
	of, own := t.allRegions().of, map[int32]bool{}
	for _, id := range slices.Concat(t.vertices[t.head].siblings, t.vertices[goal].siblings) {
		own[of[id]] = true
	}
	for a := range t.shunned {
		own[of[a.from]] = true
	}
	return own
}
