package optimize

import (
	"cmp"
	"maps"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/internal/traffic/load"
)

// A policy is one of a plan. It does not change once it is made.
type policy struct {
	*Policy
	// demand is a place in the traffic's demands.
	demand int
	// moved is what it adds to each link, and takes from it, compared with the IGP.
	moved []load.Share
}

// A plan is a set of policies, with the load and the cost that each link then has.
type plan struct {
	// policies are by their demands.
	policies map[int]*policy
	// perBit is the utilisation that one bit a second adds to each link.
	perBit      []float64
	utilisation []float64
	costs       []float64
	curve       curve
}

func newPlan(traffic *load.Traffic, fixed load.Steering) *plan {
	links, loads := len(traffic.Links), traffic.Steered(fixed)
	p := &plan{policies: map[int]*policy{}, perBit: make([]float64, links), utilisation: make([]float64, links), costs: make([]float64, links)}
	for id := range load.LinkID(links) {
		if capacity := traffic.Links[id].Capacity; capacity > 0 {
			p.perBit[id], p.utilisation[id] = 1/capacity, traffic.Utilisation(loads, id)
		}
	}
	return p
}

func (p *plan) busiest() (utilisation float64) {
	for _, its := range p.utilisation {
		if its > utilisation {
			utilisation = its
		}
	}
	return utilisation
}

// reprice makes the busiest link cost 1.
func (p *plan) reprice(squarings int) {
	p.curve = newCurve(p.busiest(), squarings)
	for id, utilisation := range p.utilisation {
		p.costs[id] = p.curve.cost(utilisation)
	}
}

// costOf returns what moving so many bits a second would add to the links' costs. A negative rate moves them back.
func (p *plan) costOf(moved []load.Share, rate float64) (cost float64) {
	for _, s := range moved {
		cost += p.curve.cost(p.utilisation[s.Link]+rate*s.Fraction*p.perBit[s.Link]) - p.costs[s.Link]
	}
	return cost
}

// worth is what the links would cost more without a policy of the plan.
func (p *plan) worth(of *policy) float64 { return p.costOf(of.moved, -of.Rate) }

func (p *plan) move(moved []load.Share, rate float64) {
	for _, s := range moved {
		p.utilisation[s.Link] += rate * s.Fraction * p.perBit[s.Link]
		p.costs[s.Link] = p.curve.cost(p.utilisation[s.Link])
	}
}

// add replaces any policy of the same demand.
func (p *plan) add(added *policy) {
	if old := p.policies[added.demand]; old != nil {
		p.remove(old)
	}
	p.move(added.moved, added.Rate)
	p.policies[added.demand] = added
}

func (p *plan) remove(removed *policy) {
	p.move(removed.moved, -removed.Rate)
	delete(p.policies, removed.demand)
}

// list returns the policies in the order of their demands.
func (p *plan) list() []*policy {
	return slices.SortedFunc(maps.Values(p.policies), func(a, b *policy) int { return a.demand - b.demand })
}

// prune removes the policies without which no link would rise above a utilisation, the smallest first.
func (p *plan) prune(ceiling float64) {
	policies := p.list()
	slices.SortStableFunc(policies, func(a, b *policy) int { return cmp.Compare(a.Rate, b.Rate) })
	for before := -1; before != len(policies); {
		before = len(policies)
		policies = slices.DeleteFunc(policies, func(its *policy) bool {
			isNeeded := slices.ContainsFunc(its.moved, func(s load.Share) bool {
				return s.Fraction < 0 && p.utilisation[s.Link]-its.Rate*s.Fraction*p.perBit[s.Link] > ceiling
			})
			if !isNeeded {
				p.remove(its)
			}
			return !isNeeded
		})
	}
}

// difference returns the shares of one route less those of another.
func difference(route, other []load.Share) []load.Share {
	shares := append(make([]load.Share, 0, len(route)+len(other)), route...)
	for _, s := range other {
		shares = append(shares, load.Share{Link: s.Link, Fraction: -s.Fraction})
	}
	return load.Merged(shares)
}
