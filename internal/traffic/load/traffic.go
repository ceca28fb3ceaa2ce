package load

import (
	"cmp"
	"context"
	"runtime"
	"slices"
	"sync/atomic"

	"golang.org/x/sync/errgroup"
)

// Pair is the two ends of a demand.
type Pair struct{ From, To RouterID }

func (p Pair) compare(other Pair) int {
	if p.To != other.To {
		return cmp.Compare(p.To, other.To)
	}
	return cmp.Compare(p.From, other.From)
}

// Demand is traffic that enters the network at one router and leaves it at another, in bits a second.
type Demand struct {
	Pair
	Rate float64
}

// Traffic is the demands on a network. It is safe for concurrent use.
type Traffic struct {
	*Network
	// Demands has each pair once, in the order of their destinations.
	Demands []Demand
	// IGP is the load where no demand follows a policy.
	IGP Loads

	// firstDemand is by destination, with one more at the end.
	firstDemand []int
}

// Loads are in bits a second.
type Loads struct {
	// Rates is by link.
	Rates []float64
	// Lost is what has no route.
	Lost float64
}

// Route sends the demands along the IGP's shortest paths. It adds up those of
// one pair, and drops those that need no link. It takes over their memory.
func Route(ctx context.Context, network *Network, demands []Demand) (*Traffic, error) {
	t := &Traffic{Network: network, Demands: demands[:0], firstDemand: make([]int, len(network.Routers)+1)}
	slices.SortFunc(demands, func(a, b Demand) int {
		if a.Pair == b.Pair {
			return cmp.Compare(a.Rate, b.Rate)
		}
		return a.compare(b.Pair)
	})
	for _, demand := range demands {
		switch last := len(t.Demands) - 1; {
		case demand.From == demand.To || demand.Rate <= 0:
		case last >= 0 && t.Demands[last].Pair == demand.Pair:
			t.Demands[last].Rate += demand.Rate
		default:
			t.Demands = append(t.Demands, demand)
			t.firstDemand[demand.To+1]++
		}
	}
	for id := range network.Routers {
		t.firstDemand[id+1] += t.firstDemand[id]
	}
	t.IGP.Rates = make([]float64, len(network.Links))
	return t, t.add(ctx, &t.IGP, t.destinations(func(RouterID) bool { return true }), 1)
}

func (t *Traffic) demandsTo(id RouterID) []Demand {
	return t.Demands[t.firstDemand[id]:t.firstDemand[id+1]]
}

func (t *Traffic) destinations(wanted func(RouterID) bool) (ids []RouterID) {
	for id := range RouterID(len(t.Routers)) {
		if len(t.demandsTo(id)) > 0 && wanted(id) {
			ids = append(ids, id)
		}
	}
	return ids
}

// add adds the traffic to some destinations, or with a sign of -1 takes it away.
// The parts do not depend on the cores, so neither does the rounding.
func (t *Traffic) add(ctx context.Context, into *Loads, destinations []RouterID, sign float64) error {
	const mostParts, leastPerPart = 64, 16
	parts := make([]Loads, min(mostParts, 1+len(destinations)/leastPerPart))
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for p := range parts {
		group.Go(func() error {
			walker, part := t.NewWalker(), &parts[p]
			part.Rates = make([]float64, len(t.Links))
			for i := p; i < len(destinations) && ctx.Err() == nil; i += len(parts) {
				to := destinations[i]
				part.Lost += walker.spread(t.RoutesTo(to), t.demandsTo(to), func(link LinkID, rate float64) { part.Rates[link] += rate })
			}
			return ctx.Err()
		})
	}
	err := group.Wait()
	for _, part := range parts {
		into.Lost += sign * part.Lost
		for link, rate := range part.Rates {
			into.Rates[link] += sign * rate
		}
	}
	return err
}

// Without returns the traffic once some links have failed and the IGP has
// converged. They keep their IDs. Only the routes that used them are found again.
func (t *Traffic) Without(ctx context.Context, failed []LinkID) (*Traffic, error) {
	network := *t.Network
	network.arcs, network.routes = slices.Clone(t.arcs), make([]atomic.Pointer[Routes], len(t.routes))
	for _, link := range failed {
		into := &network.arcs[t.Links[link].To]
		*into = slices.DeleteFunc(slices.Clone(*into), func(a arc) bool { return a.link == link })
	}
	for id := range t.routes {
		if routes := t.routes[id].Load(); routes != nil && !slices.ContainsFunc(failed, routes.Uses) {
			network.routes[id].Store(routes)
		}
	}
	after := *t
	after.Network, after.IGP.Rates = &network, slices.Clone(t.IGP.Rates)
	moved := t.destinations(func(id RouterID) bool { return network.routes[id].Load() == nil })
	return &after, cmp.Or(t.add(ctx, &after.IGP, moved, -1), after.add(ctx, &after.IGP, moved, 1))
}

// Find returns the place of a pair's demand.
func (t *Traffic) Find(pair Pair) (index int, found bool) {
	return slices.BinarySearchFunc(t.Demands, pair, func(d Demand, p Pair) int { return d.compare(p) })
}

// Steering has the shares of the demands that follow policies.
type Steering map[Pair][]Share

// Steered returns the load where some demands follow policies, and the others the IGP.
func (t *Traffic) Steered(steering Steering) Loads {
	var indexes []int
	for pair := range steering {
		if index, found := t.Find(pair); found {
			indexes = append(indexes, index)
		}
	}
	slices.Sort(indexes)
	loads, walker := Loads{slices.Clone(t.IGP.Rates), t.IGP.Lost}, t.NewWalker()
	for _, i := range indexes {
		demand := t.Demands[i]
		loads.Lost -= walker.spread(t.RoutesTo(demand.To), t.Demands[i:i+1], func(link LinkID, rate float64) { loads.Rates[link] -= rate })
		for _, share := range steering[demand.Pair] {
			loads.Rates[share.Link] += demand.Rate * share.Fraction
		}
	}
	return loads
}

// Flow is the part of a demand that crosses some link.
type Flow struct {
	// Demand is a place in [Traffic.Demands].
	Demand int
	Rate   float64
}

// FlowsOn returns who fills a link, the largest first.
func (t *Traffic) FlowsOn(link LinkID, steering Steering) []Flow {
	var flows []Flow
	walker := t.NewWalker()
	for _, to := range t.destinations(func(id RouterID) bool { return t.RoutesTo(id).Uses(link) }) {
		demands := t.demandsTo(to)
		walker.crossing(t.RoutesTo(to), link, demands, func(i int, fraction float64) {
			if _, isSteered := steering[demands[i].Pair]; !isSteered {
				flows = append(flows, Flow{t.firstDemand[to] + i, demands[i].Rate * fraction})
			}
		})
	}
	for pair, shares := range steering {
		index, found := t.Find(pair)
		if at := slices.IndexFunc(shares, func(s Share) bool { return s.Link == link }); found && at >= 0 {
			flows = append(flows, Flow{index, t.Demands[index].Rate * shares[at].Fraction})
		}
	}
	slices.SortFunc(flows, func(a, b Flow) int { return cmp.Or(cmp.Compare(b.Rate, a.Rate), a.Demand-b.Demand) })
	return flows
}

// Utilisation is 1 for a full link, and 0 for one whose capacity is not known.
func (n *Network) Utilisation(loads Loads, link LinkID) float64 {
	if n.Links[link].Capacity == 0 {
		return 0
	}
	return max(0, loads.Rates[link]) / n.Links[link].Capacity
}

// Busiest returns the link of the highest utilisation, and that. Where it is 0, the link means nothing.
func (n *Network) Busiest(loads Loads) (busiest LinkID, utilisation float64) {
	for link := range LinkID(len(n.Links)) {
		if its := n.Utilisation(loads, link); its > utilisation {
			busiest, utilisation = link, its
		}
	}
	return busiest, utilisation
}

// Precision is the relative error of a utilisation, since BGP-LS gives capacities to seven digits.
const Precision = 1e-7

// IsAbove compares a utilisation with a limit, so that a link that is just full is not above 1.
func IsAbove(utilisation, limit float64) bool { return utilisation > limit*(1+Precision) }
