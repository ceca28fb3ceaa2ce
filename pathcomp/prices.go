package pathcomp

import (
	"fmt"
	"slices"
	"sync"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/base/radixheap"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// A priceList is the edges of a graph under one objective and one set of
// rules for links, packed tight: a search is bound by memory, and an arc is large.
type priceList struct {
	// first has where each node's edges begin, in the order of graph.edges.
	first []int32
	edges []pricedEdge
}

type pricedEdge struct {
	far    ted.NodeID
	weight uint32
	// cost is none for a link that the request rules out, wherever it starts.
	cost uint32
}

func (l *priceList) of(id ted.NodeID) []pricedEdge { return l.edges[l.first[id]:l.first[id+1]] }

// relax is a step of Dijkstra's algorithm.
func (l *priceList) relax(at ted.NodeID, costs []uint64, open *radixheap.Heap) {
	here := costs[at]
	for _, e := range l.of(at) {
		if cost := here + uint64(e.cost); cost < costs[e.far] && e.cost != none {
			costs[e.far] = cost
			open.Push(cost, int32(e.far))
		}
	}
}

type prices struct {
	// lists is indexed by direction.
	lists [2]priceList
	// approaches is nil where no router has several nodes.
	approaches approaches
}

type priceKey struct {
	metric  Metric
	defined bgpls.Optional[bgpls.MetricType]
	rules   string
}

// mostPriceLists bounds what a graph keeps for requests that all differ.
const mostPriceLists = 32

func (t *task) sharedPrices() *prices {
	key := priceKey{metric: t.metric, defined: t.defined}
	if r := &t.request; t.filters || len(t.bounds) > 0 || r.Bandwidth.BytesPerSecond > 0 {
		var bounded []Metric
		for _, bound := range t.bounds {
			bounded = append(bounded, bound.Metric)
		}
		key.rules = fmt.Sprintf("%v %v %v %v %d", r.ExcludeAny, r.IncludeAny, r.IncludeAll, r.Bandwidth, bounded)
	}
	t.pricing.Lock()
	if t.priceLists[key] == nil {
		if len(t.priceLists) == mostPriceLists {
			clear(t.priceLists)
		}
		older := t.olderPrices[key]
		delete(t.olderPrices, key)
		t.priceLists[key] = sync.OnceValue(func() *prices {
			if older != nil {
				return t.reprice(older())
			}
			return t.price()
		})
	}
	lists := t.priceLists[key]
	t.pricing.Unlock()
	return lists()
}

func (t *task) price() *prices {
	p, total := new(prices), 0
	for _, edges := range t.edges[forward] {
		total += len(edges)
	}
	for d, edgesOf := range t.edges {
		l := priceList{first: make([]int32, 1, len(edgesOf)+1), edges: make([]pricedEdge, 0, total)}
		for _, edges := range edgesOf {
			l.edges = t.appendPriced(l.edges, edges)
			l.first = append(l.first, int32(len(l.edges)))
		}
		p.lists[d] = l
	}
	if t.hasTwins {
		p.approaches = t.approaches(&p.lists[backward])
	}
	return p
}

func (t *task) appendPriced(list []pricedEdge, edges []edge) []pricedEdge {
	for _, e := range edges {
		priced := pricedEdge{far: e.far, weight: e.weight, cost: none}
		if t.objectionAnywhere(e.arc) == "" {
			priced.cost = uint32(t.cost(e.arc))
		}
		list = append(list, priced)
	}
	return list
}

// reprice returns the older prices themselves if the change has not touched them.
func (t *task) reprice(older *prices) *prices {
	var fresh []pricedEdge
	if t.keepsShape && !slices.ContainsFunc(t.repriced, func(id ted.NodeID) bool {
		fresh = t.appendPriced(fresh[:0], t.edges[forward][id])
		return !slices.Equal(fresh, older.lists[forward].of(id))
	}) {
		return older
	}
	p := new(prices)
	for d := range p.lists {
		p.lists[d] = t.patchList(&older.lists[d], t.edges[d])
	}
	if t.hasTwins {
		p.approaches = t.approaches(&p.lists[backward])
	}
	return p
}

func (t *task) patchList(older *priceList, edgesOf [][]edge) priceList {
	total := len(older.edges)
	for _, id := range t.repriced {
		total += len(edgesOf[id]) - len(older.of(id))
	}
	l, copied := priceList{first: older.first, edges: make([]pricedEdge, 0, total)}, int32(0)
	for _, id := range t.repriced {
		l.edges = t.appendPriced(append(l.edges, older.edges[copied:older.first[id]]...), edgesOf[id])
		copied = older.first[id+1]
	}
	if l.edges = append(l.edges, older.edges[copied:]...); !t.keepsShape {
		l.first = make([]int32, len(older.first))
		for id, edges := range edgesOf {
			l.first[id+1] = l.first[id] + int32(len(edges))
		}
	}
	return l
}
