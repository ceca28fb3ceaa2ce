package load

import "slices"

// Walker follows traffic along routes, in memory that it keeps. It is for one goroutine.
type Walker struct {
	network *Network
	// amounts and seen are by router, and clear between walks.
	amounts []float64
	seen    []bool
	order   []RouterID
	hops    []Share
}

// NewWalker returns a walker for the network's routes.
func (n *Network) NewWalker() *Walker {
	return &Walker{network: n, amounts: make([]float64, len(n.Routers)), seen: make([]bool, len(n.Routers))}
}

// AppendShares appends the share of a router's traffic to another that the IGP sends over each link.
// Where it has no route there are none.
func (w *Walker) AppendShares(shares []Share, from, to RouterID) []Share {
	if from == to {
		return shares
	}
	w.spread(w.network.RoutesTo(to), []Demand{{Pair{from, to}, 1}}, func(link LinkID, rate float64) {
		shares = append(shares, Share{link, rate})
	})
	return shares
}

// spread takes demands to the destination of the routes, and returns the rate of those that have no route.
func (w *Walker) spread(routes *Routes, demands []Demand, carry func(LinkID, float64)) (lost float64) {
	w.order = w.order[:0]
	for _, demand := range demands {
		if routes.countLinks(demand.From) == 0 {
			lost += demand.Rate
			continue
		}
		w.amounts[demand.From] += demand.Rate
		w.descend(routes, demand.From)
	}
	for _, at := range slices.Backward(w.order) {
		w.hops = routes.AppendNextHops(w.hops[:0], at)
		for _, hop := range w.hops {
			rate := w.amounts[at] * hop.Fraction
			w.amounts[w.network.Links[hop.Link].To] += rate
			carry(hop.Link, rate)
		}
		w.amounts[at], w.seen[at] = 0, false
	}
	return lost
}

// descend lists a router after all those that it sends to.
func (w *Walker) descend(routes *Routes, at RouterID) {
	if w.seen[at] {
		return
	}
	w.seen[at] = true
	first, end := w.network.LinksFrom(at)
	for link := routes.nextUsed(first); link < end; link = routes.nextUsed(link + 1) {
		w.descend(routes, w.network.Links[link].To)
	}
	w.order = append(w.order, at)
}

// ascend lists a router after all those that send to it.
func (w *Walker) ascend(routes *Routes, at RouterID) {
	if w.seen[at] {
		return
	}
	w.seen[at] = true
	for _, a := range w.network.arcs[at] {
		if routes.Uses(a.link) {
			w.ascend(routes, a.from)
		}
	}
	w.order = append(w.order, at)
}

// crossing tells what part of each demand crosses a link. The demands are to the destination of the routes.
func (w *Walker) crossing(routes *Routes, link LinkID, demands []Demand, tell func(index int, fraction float64)) {
	w.order = w.order[:0]
	w.ascend(routes, w.network.Links[link].From)
	for _, at := range slices.Backward(w.order) {
		w.hops = routes.AppendNextHops(w.hops[:0], at)
		for _, hop := range w.hops {
			if hop.Link == link {
				w.amounts[at] += hop.Fraction
			} else {
				w.amounts[at] += hop.Fraction * w.amounts[w.network.Links[hop.Link].To]
			}
		}
	}
	for i := range demands {
		if fraction := w.amounts[demands[i].From]; fraction > 0 {
			tell(i, fraction)
		}
	}
	for _, at := range w.order {
		w.amounts[at], w.seen[at] = 0, false
	}
}
