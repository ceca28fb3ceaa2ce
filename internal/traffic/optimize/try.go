package optimize

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/internal/base/radixheap"
	"github.com/gobgp-pce/gobgp-pce/internal/traffic/load"
)

// A trier makes one try after another, for one goroutine. It only reads the plan.
type trier struct {
	*search
	source rand.PCG
	random *rand.Rand
	walker *load.Walker

	// These are for the demand of the try. carried is by link, and has its present route.
	demand    load.Demand
	carried   []float64
	mostDelay float64
	pricing   pricing
	prices    memo[float64]

	// These are only kept for their memory.
	reached   memo[reached]
	open      radixheap.Heap
	legs      memo[leg]
	hops      []load.Share
	igp, list []load.Share
	stops     []stop
	lists     []partialList
}

func newTrier(s *search) *trier {
	t := &trier{
		search: s, walker: s.NewWalker(), carried: make([]float64, len(s.Links)),
		prices: newMemo[float64](len(s.Links)), reached: newMemo[reached](len(s.Routers)), legs: newMemo[leg](len(s.Routers)),
	}
	t.random = rand.New(&t.source)
	return t
}

// try proposes a better list for some demand. Its number decides all that it does by chance.
func (t *trier) try(number uint64) appraisal {
	t.source.Seed(t.Seed, number*0x9e3779b97f4a7c15) // spreads the numbers over all the bits
	index, found := t.pickDemand()
	if !found {
		return appraisal{}
	}
	t.begin(index)
	route, least := t.igp, t.threshold
	if old := t.policies[index]; old != nil {
		route, least = old.Shares, leastGain
	}
	cost := -t.costOf(route, -t.demand.Rate)
	if cost < least {
		return appraisal{}
	}
	t.markCarried(route, 1)
	defer t.markCarried(route, 0)
	forLength := math.Ldexp(cost, -1-t.random.IntN(12))
	t.choose(pricing{part: [...]float64{1, 1, 0.5, 0.25}[t.random.IntN(4)]}, forLength, route)
	steps := t.findList(cost + 2*forLength - least)
	if steps == nil {
		return appraisal{}
	}
	gain := cost - t.costOfSteps(steps)
	if gain < least {
		return appraisal{}
	}
	return appraisal{t.policyOf(index, steps), gain}
}

func (t *trier) begin(index int) {
	t.demand = t.Demands[index]
	t.igp = t.walker.AppendShares(t.igp[:0], t.demand.From, t.demand.To)
	t.mostDelay = t.delayBound()
}

func (t *trier) markCarried(route []load.Share, factor float64) {
	for _, s := range route {
		t.carried[s.Link] = factor * s.Fraction
	}
}

// shorten returns a policy with a shorter list that takes no link above a utilisation, or nil.
func (t *trier) shorten(p *policy, ceiling float64) *policy {
	t.begin(p.demand)
	t.markCarried(p.Shares, 1)
	defer t.markCarried(p.Shares, 0)
	metric, _ := t.lengthOf(p.Shares)
	t.choose(pricing{part: 1, ceiling: ceiling}, 1, p.Shares)
	steps := t.findList(2)
	if steps == nil {
		return nil
	}
	shorter := t.policyOf(p.demand, steps)
	if shorter == nil || slices.ContainsFunc(shorter.Shares, func(s load.Share) bool { return t.addedCost(s.Link, s.Fraction) > 0 }) {
		return nil
	}
	if its, _ := t.lengthOf(shorter.Shares); its > metric || its == metric && len(shorter.Hops) > len(p.Hops) {
		return nil
	}
	return shorter
}

// pickDemand takes, one time in four, a demand that has a policy; and else one of the larger on a link, which it picks by cost.
func (t *trier) pickDemand() (index int, found bool) {
	if len(t.byWorth) > 0 && t.random.IntN(4) == 0 {
		return t.byWorth[t.random.IntN(len(t.byWorth))].demand, true
	}
	link, _ := slices.BinarySearch(t.summedCosts, t.random.Float64()*t.summedCosts[len(t.summedCosts)-1])
	demands := t.movable[link]()
	if len(demands) == 0 {
		return 0, false
	}
	rank := t.random.Float64()
	return int(demands[int(rank*rank*float64(len(demands)))]), true
}

// costOfSteps is exact, as the prices are not.
func (t *trier) costOfSteps(steps []step) (cost float64) {
	shares, at := t.list[:0], t.demand.From
	for _, s := range steps {
		if s.link == noLink {
			shares = t.walker.AppendShares(shares, at, s.to)
		} else {
			shares = append(t.walker.AppendShares(shares, at, t.Links[s.link].From), load.Share{Link: s.link, Fraction: 1})
		}
		at = s.to
	}
	t.list = load.Merged(shares)
	for _, s := range t.list {
		cost += t.addedCost(s.Link, s.Fraction)
	}
	return cost
}

func (t *trier) delayBound() float64 {
	if t.MaxStretch == (Stretch{}) {
		return math.Inf(1)
	}
	t.legs.clear()
	return t.MaxStretch.mostDelay(t.leg(t.RoutesTo(t.demand.To), t.demand.From, t.demand.To).delay)
}

// policyOf is nil if the steps break a rule.
func (t *trier) policyOf(index int, steps []step) *policy {
	checked := t.check(t.demand, steps, t.mostDelay)
	if checked == nil {
		return nil
	}
	return &policy{Policy: checked, demand: index, moved: difference(checked.Shares, t.igp)}
}

// adopt is policyOf outside a try.
func (t *trier) adopt(index int, steps []step) *policy {
	t.begin(index)
	return t.policyOf(index, steps)
}
