package optimize

import (
	"cmp"
	"maps"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/gobgp-pce/gobgp-pce/internal/traffic/load"
)

// leastGain is the part of the busiest link's cost that a change must save.
const leastGain = 1e-6

// A search goes in rounds. In each, many tries look at the same plan at once,
// and what they propose is then taken or refused one by one.
type search struct {
	*rules
	*plan
	schedule schedule
	work     uint64
	best     answer
	// unaided is the utilisation with no policy.
	unaided float64
	// budget is how many policies the plan may have, and goal the utilisation at which it is to have fewer.
	budget int
	goal   float64

	triers []*trier
	// movable has, for each link, the largest of the demands that the IGP sends over it.
	movable []func() []int32
	// These three hold for one round. byWorth has the least first, and summedCosts is by link.
	byWorth     []appraisal
	summedCosts []float64
	// threshold is what a new policy must save to be of interest.
	threshold float64
}

type answer struct {
	policies    []*policy
	utilisation float64
}

// An appraisal is a policy with what it saves.
type appraisal struct {
	*policy
	worth float64
}

func newSearch(traffic *load.Traffic, options Options) *search {
	s := &search{
		rules: newRules(traffic, options), plan: newPlan(traffic, options.Fixed), schedule: newSchedule(),
		budget: min(options.MaxPolicies, len(traffic.Demands)), goal: options.Goal * (1 + load.Precision),
	}
	for range runtime.GOMAXPROCS(0) {
		s.triers = append(s.triers, newTrier(s))
	}
	for link := range load.LinkID(len(s.Links)) {
		s.movable = append(s.movable, sync.OnceValue(func() []int32 { return s.findMovable(link) }))
	}
	s.unaided = s.busiest()
	s.best.utilisation = s.unaided
	if s.unaided > s.goal {
		s.adopt()
	}
	s.keepIfBest()
	return s
}

func (s *search) findMovable(link load.LinkID) (demands []int32) {
	const least, perPolicy = 64, 4
	most := least + perPolicy*min(s.MaxPolicies, len(s.Demands))
	for _, flow := range s.FlowsOn(link, s.Fixed) {
		demand := s.Demands[flow.Demand]
		if _, isFixed := s.Fixed[demand.Pair]; !isFixed && s.routers[demand.From].mostSIDs > 0 && len(demands) < most {
			demands = append(demands, int32(flow.Demand))
		}
	}
	return demands
}

// adopt takes those of the lists to start from that keep to the rules.
func (s *search) adopt() {
	lists := map[int][]step{}
	for pair, path := range s.Start {
		_, isFixed := s.Fixed[pair]
		if demand, found := s.Find(pair); found && !isFixed && path.Dataplane == s.Dataplane {
			lists[demand] = s.stepsOf(path)
		}
	}
	s.reprice(s.schedule.squarings)
	for _, demand := range slices.Sorted(maps.Keys(lists)) {
		if adopted := s.triers[0].adopt(demand, lists[demand]); adopted != nil {
			s.add(adopted)
		}
	}
	s.trim()
}

func (s *search) isOver() bool {
	return s.budget <= 0 || s.best.utilisation == 0 || s.schedule.isStalled()
}

func (s *search) round() {
	// A round pays for a look at each policy, so it has more tries where there are more of them.
	const fewestTries, mostTries = 64, 1024
	s.prepare()
	proposals := s.propose(min(max(fewestTries, len(s.policies)/4), mostTries))
	slices.SortStableFunc(proposals, func(a, b appraisal) int { return cmp.Compare(b.worth, a.worth) })
	for _, proposal := range proposals {
		if proposal.policy != nil {
			s.consider(proposal.policy)
		}
	}
	s.work += uint64(len(proposals))
	s.schedule.advance(len(proposals), len(s.policies))
	s.keepIfBest()
	if s.schedule.isStalled() && s.goal < s.best.utilisation {
		s.settle()
	}
}

// prepare works out what the tries of a round read.
func (s *search) prepare() {
	s.reprice(s.schedule.squarings)
	for _, p := range s.list() {
		if s.worth(p) < 0 {
			s.remove(p)
		}
	}
	s.appraise()
	s.threshold = leastGain
	if len(s.policies) >= s.budget {
		// A policy may be worth less once another does its work.
		s.threshold = max(leastGain, s.byWorth[0].worth/2)
	}
	sum := 0.0
	s.summedCosts = s.summedCosts[:0]
	for _, cost := range s.costs {
		sum += cost
		s.summedCosts = append(s.summedCosts, sum)
	}
}

func (s *search) appraise() {
	s.byWorth = s.byWorth[:0]
	for _, p := range s.policies {
		s.byWorth = append(s.byWorth, appraisal{p, s.worth(p)})
	}
	slices.SortFunc(s.byWorth, func(a, b appraisal) int { return cmp.Or(cmp.Compare(a.worth, b.worth), a.demand-b.demand) })
}

// propose makes so many tries. One that finds nothing has no policy.
func (s *search) propose(tries int) []appraisal {
	proposals := make([]appraisal, tries)
	var taken atomic.Int64
	var group sync.WaitGroup
	for _, t := range s.triers {
		group.Go(func() {
			for i := taken.Add(1) - 1; i < int64(tries); i = taken.Add(1) - 1 {
				proposals[i] = t.try(s.work + uint64(i))
			}
		})
	}
	group.Wait()
	return proposals
}

// consider takes a proposal if it still saves something, now that others have been taken.
func (s *search) consider(proposed *policy) {
	old, moved := s.policies[proposed.demand], proposed.moved
	if old != nil {
		moved = difference(proposed.moved, old.moved)
	}
	gain := -s.costOf(moved, proposed.Rate)
	if gain < leastGain || old == nil && gain < s.threshold {
		return
	}
	s.add(proposed)
	if len(s.policies) > s.budget {
		s.remove(s.leastWorth(proposed, gain))
	}
}

// leastWorth chooses among a policy that was just added and those that were worth least before.
func (s *search) leastWorth(proposed *policy, gain float64) *policy {
	const mostLooked = 8
	displaced, looked := appraisal{proposed, gain - leastGain}, 0
	for _, other := range s.byWorth {
		if s.policies[other.demand] != other.policy {
			continue
		}
		if worth := s.worth(other.policy); worth < displaced.worth {
			displaced = appraisal{other.policy, worth}
		}
		if looked++; looked == mostLooked {
			break
		}
	}
	return displaced.policy
}

// trim removes the policies of least worth that are over the budget.
func (s *search) trim() {
	for len(s.policies) > max(0, s.budget) {
		s.appraise()
		excess := len(s.policies) - max(0, s.budget)
		for _, least := range s.byWorth[:(excess+1)/2] {
			s.remove(least.policy)
		}
	}
}

// keepIfBest ranks plans by their busiest links, and those that meet the goal by their sizes.
func (s *search) keepIfBest() {
	const noticeable = 0.9999
	utilisation := s.busiest()
	if utilisation <= s.goal {
		s.prune(s.goal)
		s.best, s.schedule.idleCycles = answer{s.list(), s.busiest()}, 0
		s.budget = len(s.policies) - 1 - len(s.policies)/32
		s.trim()
		return
	}
	if s.best.utilisation > s.goal && utilisation < s.best.utilisation*(1-1e-9) {
		if utilisation < s.best.utilisation*noticeable {
			s.schedule.idleCycles = 0
		}
		s.best = answer{s.list(), utilisation}
	}
}

// settle takes the best utilisation as the goal, since the search finds none lower.
func (s *search) settle() {
	const asGood = 1.0005
	s.restore()
	s.goal, s.schedule = min(s.best.utilisation*asGood, s.unaided), newSchedule()
	s.keepIfBest()
}

// restore goes back to the best plan.
func (s *search) restore() {
	for _, p := range s.list() {
		s.remove(p)
	}
	for _, p := range s.best.policies {
		s.add(p)
	}
}

// result drops what the best plan can do without, and shortens its detours.
func (s *search) result() Result {
	s.restore()
	ceiling := max(s.goal, s.busiest())
	s.prune(ceiling)
	for _, p := range s.list() {
		if shorter := s.triers[0].shorten(p, ceiling); shorter != nil {
			s.add(shorter)
		}
	}
	s.prune(ceiling)
	result := Result{Work: s.work}
	for _, p := range s.list() {
		result.Policies = append(result.Policies, *p.Policy)
	}
	return result
}
