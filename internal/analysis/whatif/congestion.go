package whatif

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/internal/traffic/load"
	"github.com/gobgp-pce/gobgp-pce/internal/traffic/steering"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
)

// Forecast is the load after a change, once the IGP has converged and the PCE has moved its paths.
type Forecast struct {
	*load.Traffic
	Loads load.Loads

	table   steering.Table
	shares  load.Steering
	planner pathcomp.Planner
	// lists are by failure, and have the paths that it changes. That of the change itself has no name.
	lists map[string]newLists
}

type pathID struct{ headend, name string }

type newLists map[pathID]*api.Path

// NewForecast takes the traffic on the changed snapshot, the candidates as they are now, and the effects that a study found.
func NewForecast(traffic *load.Traffic, table steering.Table, effects []*api.Effect) *Forecast {
	f := &Forecast{Traffic: traffic, table: steering.Table{}, lists: map[string]newLists{}}
	for _, effect := range effects {
		if f.lists[effect.GetFailure()] == nil {
			f.lists[effect.GetFailure()] = newLists{}
		}
		f.lists[effect.GetFailure()][pathID{effect.GetHeadend(), effect.GetName()}] = effect.GetAfter()
	}
	for pair, candidates := range table {
		f.table[pair], _ = f.lists[""].applyTo(candidates)
	}
	active, _ := f.table.Choose(&f.planner, traffic.Snapshot)
	f.shares = steering.Shares(traffic.Network, active)
	f.Loads = traffic.Steered(f.shares)
	return f
}

func (l newLists) applyTo(candidates []steering.Candidate) (after []steering.Candidate, changed bool) {
	after = candidates
	for i, c := range candidates {
		if list, isNew := l[pathID{c.Headend, c.Name}]; isNew {
			if !changed {
				after, changed = slices.Clone(candidates), true
			}
			after[i].List = list
		}
	}
	return after, changed
}

// Outage is the harm that one link's failure does.
type Outage struct {
	Link string
	// Congested are the links that it loads further, to above the threshold. The busiest is first.
	Congested []Congestion
	// Lost is the bits a second that it leaves without a route.
	Lost float64
}

// Congestion is a link's utilisation during an outage.
type Congestion struct {
	Link        load.LinkID
	Utilisation float64
}

// FailEach tries the failure of each link that carries traffic, and returns those that do harm, the worst first.
func (f *Forecast) FailEach(ctx context.Context, threshold float64, progress func(done, total int)) ([]Outage, error) {
	failures := newFailures(f.Snapshot)
	for id, link := range f.Links {
		if f.Loads.Rates[id] >= leastRate || f.IGP.Rates[id] >= leastRate {
			failures.add(link.Record)
		}
	}
	var outages []Outage
	names := failures.names()
	for i, name := range names {
		loads, err := f.loadsWithout(ctx, failures, name)
		if err != nil {
			return nil, err
		}
		if outage := f.compare(name, loads, threshold); outage.Lost > 0 || len(outage.Congested) > 0 {
			outages = append(outages, outage)
		}
		progress(i+1, len(names))
	}
	slices.SortStableFunc(outages, func(a, b Outage) int {
		return cmp.Or(cmp.Compare(b.Lost, a.Lost), cmp.Compare(b.busiest(), a.busiest()))
	})
	return outages, nil
}

// leastRate is above any error of rounding.
const leastRate = 0.5

func (o Outage) busiest() float64 {
	if len(o.Congested) == 0 {
		return 0
	}
	return o.Congested[0].Utilisation
}

func (f *Forecast) loadsWithout(ctx context.Context, failures *failures, name string) (load.Loads, error) {
	var failed []load.LinkID
	for _, record := range failures.links[name] {
		if id, known := f.LinkOf(record); known {
			failed = append(failed, id)
		}
	}
	traffic, err := f.Without(ctx, failed)
	if err != nil {
		return load.Loads{}, err
	}
	touched, shares := steering.Table{}, maps.Clone(f.shares)
	for pair, candidates := range f.table {
		after, changed := f.lists[name].applyTo(candidates)
		if changed || slices.ContainsFunc(shares[pair], func(s load.Share) bool { return slices.Contains(failed, s.Link) }) {
			touched[pair] = after
			delete(shares, pair)
		}
	}
	if len(touched) > 0 {
		active, _ := touched.Choose(&f.planner, failures.apply(name))
		maps.Copy(shares, steering.Shares(f.Network, active))
	}
	return traffic.Steered(shares), nil
}

func (f *Forecast) compare(name string, loads load.Loads, threshold float64) Outage {
	outage := Outage{Link: name}
	if lost := loads.Lost - f.Loads.Lost; lost >= leastRate {
		outage.Lost = lost
	}
	for id := range load.LinkID(len(f.Links)) {
		if utilisation := f.Utilisation(loads, id); load.IsAbove(utilisation, threshold) && loads.Rates[id]-f.Loads.Rates[id] >= leastRate {
			outage.Congested = append(outage.Congested, Congestion{id, utilisation})
		}
	}
	slices.SortStableFunc(outage.Congested, func(a, b Congestion) int { return cmp.Compare(b.Utilisation, a.Utilisation) })
	return outage
}
