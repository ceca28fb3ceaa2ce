package optimize

import (
	"math"

	"github.com/gobgp-pce/gobgp-pce/internal/traffic/load"
)

// pricing is how a try weighs links. It varies by chance, so that a demand is not offered the same list each time.
type pricing struct {
	// part is how much of the demand a link is taken to get, since ECMP may split it.
	part float64
	// perMetric, perDelay and perSID favour short lists.
	perMetric, perDelay, perSID float64
	// ceiling, unless 0, takes the place of the curve: a link costs nothing up to that utilisation, and cannot go above it.
	ceiling float64
}

// choose completes a pricing, so that the length of the demand's present route has a given price.
func (t *trier) choose(p pricing, forLength float64, route []load.Share) {
	metric, delay := t.lengthOf(route)
	p.perSID = forLength / 16
	if t.MaxStretch == (Stretch{}) {
		p.perMetric = forLength / max(1, metric)
	} else {
		p.perDelay = forLength / max(1, delay)
	}
	t.pricing = p
	t.prices.clear()
}

// lengthOf is the average over the ECMP branches.
func (t *trier) lengthOf(route []load.Share) (metric, delay float64) {
	for _, s := range route {
		metric, delay = metric+s.Fraction*t.links[s.Link].metric, delay+s.Fraction*t.links[s.Link].delay
	}
	return metric, delay
}

// addedCost is what a part of the demand costs on a link, once it has left its present route.
func (t *trier) addedCost(link load.LinkID, part float64) float64 {
	whole := t.demand.Rate * t.perBit[link]
	others, cost := t.utilisation[link], t.costs[link]
	if carried := t.carried[link]; carried > 0 {
		others -= whole * carried
		cost = t.curve.cost(others)
	}
	switch {
	case t.pricing.ceiling == 0:
		return t.curve.cost(others+whole*part) - cost
	case part > t.carried[link] && others+whole*part > t.pricing.ceiling:
		return math.Inf(1)
	}
	return 0
}

// price is infinite for a link that the demand may not cross.
func (t *trier) price(link load.LinkID) float64 {
	price, known := t.prices.at(int32(link))
	if known {
		return *price
	}
	rule := &t.links[link]
	if !t.allows(t.demand.Pair, link) || rule.delay > t.mostDelay {
		*price = math.Inf(1)
		return *price
	}
	*price = t.addedCost(link, t.pricing.part)/t.pricing.part + t.pricing.perMetric*rule.metric
	if t.pricing.perDelay > 0 {
		*price += t.pricing.perDelay * rule.delay
	}
	return *price
}
