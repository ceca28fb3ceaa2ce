package booking

import (
	"cmp"
	"errors"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/internal/controller/decision"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/internal/tedlinks"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// Planner is a planner for one LSP, in which a bandwidth must fit the ledger, and need not be advertised as free.
// It is not safe for concurrent use.
type Planner struct {
	inner  decision.Planner
	ledger *Ledger
	claimant
	// releases is the ledger's count at the start. short are the links that it has found without room since.
	releases uint64
	short    []LinkID
}

// Planner takes a demand without a key for a path that has no LSP yet.
func (l *Ledger) Planner(inner decision.Planner, d *Demand) *Planner {
	setup, _ := d.Priorities.InForce()
	l.mu.RLock()
	defer l.mu.RUnlock()
	return &Planner{inner: inner, ledger: l, claimant: claimant{d.Key, setup, d.group()}, releases: l.releases}
}

// On returns a topology whose searches heed the ledger, for a path that books nothing yet. A nil ledger leaves it as it is.
func (l *Ledger) On(topology decision.Topology, d *Demand) decision.Topology {
	if l != nil {
		topology.Planner = l.Planner(topology.Planner, d)
	}
	return topology
}

// Unlimited returns a planner in which every bandwidth fits.
func Unlimited(inner decision.Planner) *Planner { return &Planner{inner: inner} }

// Await has a holder woken when room appears, if any of the planner's answers lacked some.
func (p *Planner) Await(h *Holder) {
	if len(p.short) > 0 {
		p.ledger.mu.Lock()
		defer p.ledger.mu.Unlock()
		p.ledger.await(h, p.short, p.releases)
	}
}

// takeRate leaves the request without its bandwidth.
func (p *Planner) takeRate(request *pathcomp.Request) (rate policy.Rate) {
	if p.ledger != nil {
		rate = rateOf(request.Bandwidth.BytesPerSecond)
	}
	request.Bandwidth = pathcomp.FreeBandwidth{}
	return rate
}

func (p *Planner) shortages(all needs) []shortage {
	if len(all) == 0 {
		return nil
	}
	p.ledger.mu.RLock()
	defer p.ledger.mu.RUnlock()
	short := p.ledger.shortages(p.claimant, all)
	p.short = append(p.short, idsOf(short)...)
	return short
}

// CheckHops implements [decision.Planner].
func (p *Planner) CheckHops(snapshot *ted.Snapshot, request pathcomp.Request, hops []pathcomp.Hop) (*pathcomp.Path, error) {
	rate := p.takeRate(&request)
	path, err := p.inner.CheckHops(snapshot, request, hops)
	if err != nil || rate == 0 {
		return path, err
	}
	// The LSP's own list may have to give way to that of its partner.
	alone := Planner{ledger: p.ledger, claimant: p.claimant}
	if p.isInstalled(hops) {
		alone.group = lsp.GroupID{}
	}
	if short := alone.shortages(needsOf(snapshot, path, rate)); len(short) > 0 {
		p.short = append(p.short, idsOf(short)...)
		return nil, errShort(short, path.MSD)
	}
	return path, nil
}

func (p *Planner) isInstalled(hops []pathcomp.Hop) bool {
	p.ledger.mu.RLock()
	defer p.ledger.mu.RUnlock()
	b := p.ledger.bookings[p.key]
	return b != nil && slices.Equal(b.list, hops)
}

// mostRounds bounds the searches that avoid only the links found short so far. One more avoids each that might be.
const mostRounds = 8

// Compute implements [decision.Planner]. The search cannot count ECMP shares, so it is repeated without the links that were short.
func (p *Planner) Compute(snapshot *ted.Snapshot, request pathcomp.Request) (*pathcomp.Path, error) {
	rate := p.takeRate(&request)
	var cause error
	for round, narrowed := 0, request; round <= mostRounds; round++ {
		path, err := p.inner.Compute(snapshot, narrowed)
		short := p.shortages(needsOf(snapshot, path, rate))
		if round == 0 && err != nil || err == nil && len(short) == 0 || isOverBudget(err) {
			return path, err
		} else if err != nil {
			break
		}
		if cause = cmp.Or(cause, errShort(short, path.MSD)); round == 0 && p.isCutOff(snapshot, path, rate) {
			return nil, cause
		}
		p.narrow(snapshot, &narrowed, short, rate, round)
	}
	if path := p.spread(snapshot, request, rate); path != nil {
		return path, nil
	}
	return nil, cause
}

func isOverBudget(err error) bool {
	why, isNoPath := errors.AsType[*pathcomp.NoPathError](err)
	return isNoPath && why.Reason == pathcomp.OverBudget
}

// spread tries the shortest list, which leaves the most to ECMP, and may so fit links that have no room for the whole rate.
func (p *Planner) spread(snapshot *ted.Snapshot, request pathcomp.Request, rate policy.Rate) *pathcomp.Path {
	request.FewestSIDs = true
	for round := range mostRounds / 2 {
		path, err := p.inner.Compute(snapshot, request)
		short := p.shortages(needsOf(snapshot, path, rate))
		if err != nil || len(short) == 0 {
			return path
		}
		p.narrow(snapshot, &request, short, rate, round)
	}
	return nil
}

func (p *Planner) narrow(snapshot *ted.Snapshot, request *pathcomp.Request, short []shortage, rate policy.Rate, round int) {
	avoided := slices.Clone(request.Avoid.Links)
	for _, s := range short {
		avoided = append(avoided, s.record)
	}
	if round == mostRounds-1 {
		avoided = append(avoided, p.allWithout(snapshot, rate)...)
	}
	request.Avoid.Links = avoided
}

// allWithout returns the links that have no room for the whole of a rate.
func (p *Planner) allWithout(snapshot *ted.Snapshot, rate policy.Rate) (links []*ted.Link) {
	p.ledger.mu.RLock()
	defer p.ledger.mu.RUnlock()
	for link := range tedlinks.Of(snapshot.Nodes()...) {
		if s, isShort := p.shortageOn(snapshot, link, rate); isShort {
			links, p.short = append(links, link), append(p.short, s.ID)
		}
	}
	return links
}

// shortageOn is called under the ledger's lock.
func (p *Planner) shortageOn(snapshot *ted.Snapshot, link *ted.Link, rate policy.Rate) (_ shortage, isShort bool) {
	return p.ledger.shortageOf(p.claimant, need{place{ID: IDOf(snapshot, link), Capacity: capacityOf(snapshot, link)}, rate})
}

// ComputePair implements [decision.Planner].
func (p *Planner) ComputePair(snapshot *ted.Snapshot, request pathcomp.PairRequest) *pathcomp.Pair {
	members := &request.Members
	rates := [2]policy.Rate{p.takeRate(&members[0].Request), p.takeRate(&members[1].Request)}
	var causes [2]error
	for round := 0; ; round++ {
		pair := p.inner.ComputePair(snapshot, request)
		short := p.shortagesOfPair(snapshot, pair, members, rates)
		for i, path := range pair.Paths {
			if len(short[i]) > 0 {
				causes[i] = cmp.Or(causes[i], errShort(short[i], path.MSD))
				p.narrow(snapshot, &members[i].Request, short[i], rates[i], round)
			}
		}
		if len(short[0])+len(short[1]) == 0 || round == mostRounds {
			return without(snapshot, pair, short, causes, request.Diversity)
		}
	}
}

// shortagesOfPair blames a link that has room for either, but not for both, on the last that can move.
func (p *Planner) shortagesOfPair(snapshot *ted.Snapshot, pair *pathcomp.Pair, members *[2]pathcomp.Member, rates [2]policy.Rate) (short [2][]shortage) {
	first, last := 0, 1
	if members[last].Fixed != nil || members[last].Shortest {
		first, last = last, first
	}
	ofFirst, ofLast := needsOf(snapshot, pair.Paths[first], rates[first]), needsOf(snapshot, pair.Paths[last], rates[last])
	if members[first].Fixed == nil {
		short[first] = p.shortages(ofFirst)
	}
	for id, n := range ofLast {
		if len(short[first]) == 0 {
			n.Rate += ofFirst[id].Rate
			ofLast[id] = n
		}
	}
	if members[last].Fixed == nil {
		short[last] = p.shortages(ofLast)
	}
	return short
}

// without takes out the paths that are still short, and gives a shortage as the cause for each that is missing.
func without(snapshot *ted.Snapshot, pair *pathcomp.Pair, short [2][]shortage, causes [2]error, asked pathcomp.Diversity) *pathcomp.Pair {
	paths, errs := pair.Paths, pair.Errors
	for i := range paths {
		if len(short[i]) > 0 {
			paths[i] = nil
		}
		if paths[i] == nil && !isOverBudget(errs[i]) {
			errs[i] = cmp.Or(causes[i], errs[i])
		}
	}
	if paths != pair.Paths {
		pair = pathcomp.NewPair(snapshot, paths, asked)
	}
	pair.Errors = errs
	return pair
}
