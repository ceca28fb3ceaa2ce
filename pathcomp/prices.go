package pathcomp

import (
	"fmt"
	"sync"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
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

type priceKey struct {
	metric  Metric
	defined bgpls.Optional[bgpls.MetricType]
	rules   string
}

// mostPriceLists bounds what a graph keeps for requests that all differ.
const mostPriceLists = 32

func (t *task) prices() *[2]priceList {
	key := priceKey{metric: t.metric, defined: t.defined}
	if r := &t.request; t.filters || t.loaded || !r.Avoid.IsEmpty() || r.Bandwidth.BytesPerSecond > 0 {
		var bounded []Metric
		for _, bound := range t.bounds {
			bounded = append(bounded, bound.Metric)
		}
		key.rules = fmt.Sprintf("%v %v %v %v %v %v %v %q %q",
			r.ExcludeAny, r.IncludeAny, r.IncludeAll, r.Bandwidth, bounded, r.Avoid.SRLGs, r.Avoid.Interfaces, r.Avoid.Routers, r.Avoid.Between)
	}
	t.pricing.Lock()
	if t.priceLists[key] == nil {
		if len(t.priceLists) == mostPriceLists {
			clear(t.priceLists)
		}
		t.priceLists[key] = sync.OnceValue(t.price)
	}
	lists := t.priceLists[key]
	t.pricing.Unlock()
	return lists()
}

func (t *task) price() *[2]priceList {
	lists := new([2]priceList)
	for d, edgesOf := range t.edges {
		l := priceList{first: make([]int32, 1, len(edgesOf)+1), edges: make([]pricedEdge, 0, t.arcs)}
		for _, edges := range edgesOf {
			for _, e := range edges {
				priced := pricedEdge{far: e.far, weight: e.weight, cost: none}
				if t.objectionAnywhere(e.arc) == "" {
					priced.cost = uint32(t.cost(e.arc))
				}
				l.edges = append(l.edges, priced)
			}
			l.first = append(l.first, int32(len(l.edges)))
		}
		lists[d] = l
	}
	return lists
}
