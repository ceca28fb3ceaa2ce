package impact

import (
	"container/heap"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// A costMap has every link that any list may cross, so that its distances are at most any list's cost.
type costMap struct{ forward, backward edges }

// edges are by node.
type edges [][]edge

type edge struct {
	far  ted.NodeID
	cost uint32
}

func newCostMap(snapshot *ted.Snapshot, metric pathcomp.Metric) *costMap {
	nodes := snapshot.Nodes()
	m := &costMap{forward: make(edges, len(nodes)), backward: make(edges, len(nodes))}
	for id, node := range nodes {
		room := make([]edge, 2*len(node.Links))
		m.forward[id], m.backward[id] = room[:0:len(node.Links)], room[len(node.Links):][:0]
	}
	add := func(from, to ted.NodeID, cost uint32) {
		m.forward[from], m.backward[to] = append(m.forward[from], edge{to, cost}), append(m.backward[to], edge{from, cost})
	}
	for _, node := range nodes {
		if first := snapshot.RouterOf(node.ID).Nodes[0]; first != node.ID {
			add(first, node.ID, 0)
			add(node.ID, first, 0)
		}
		isLAN := node.IsLAN()
		for i := range node.Links {
			link := &node.Links[i]
			switch cost, isKnown := costOf(metric, link.Attribute, link.Attribute.For(bgpls.SRPolicy)); {
			case !isUsable(snapshot, link):
			case isLAN:
				add(link.From, link.To, 0)
			case isKnown:
				add(link.From, link.To, cost)
			}
		}
	}
	return m
}

// between is the cost of the cheapest link.
func (e edges) between(from, to ted.NodeID) uint64 {
	least := uint64(unreachable)
	for _, link := range e[from] {
		if link.far == to {
			least = min(least, uint64(link.cost))
		}
	}
	return least
}

// from is Dijkstra's algorithm, from some nodes that have a cost already.
func (e edges) from(starts []ted.NodeID, cost uint64) []uint64 {
	costs := slices.Repeat([]uint64{unreachable}, len(e))
	var open frontier
	for _, id := range starts {
		costs[id], open = cost, append(open, reached{cost, id})
	}
	for len(open) > 0 {
		next := open.pop()
		for i := 0; next.cost == costs[next.id] && i < len(e[next.id]); i++ {
			if link := e[next.id][i]; next.cost+uint64(link.cost) < costs[link.far] {
				costs[link.far] = next.cost + uint64(link.cost)
				open = append(open, reached{costs[link.far], link.far})
				heap.Fix(&open, len(open)-1)
			}
		}
	}
	return costs
}

type reached struct {
	cost uint64
	id   ted.NodeID
}

// A frontier is a heap that is only ever fixed, since Push and Pop would allocate.
type frontier []reached

func (f *frontier) Len() int           { return len(*f) }
func (f *frontier) Less(i, j int) bool { return (*f)[i].cost < (*f)[j].cost }
func (f *frontier) Swap(i, j int)      { (*f)[i], (*f)[j] = (*f)[j], (*f)[i] }
func (*frontier) Push(any)             {}
func (*frontier) Pop() any             { return nil }

func (f *frontier) pop() reached {
	top, last := (*f)[0], len(*f)-1
	(*f)[0], *f = (*f)[last], (*f)[:last]
	if last > 0 {
		heap.Fix(f, 0)
	}
	return top
}
