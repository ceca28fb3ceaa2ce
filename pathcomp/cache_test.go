package pathcomp_test

import (
	"fmt"
	"testing"

	"pgregory.net/rapid"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// reroute changes the IGP's paths in one of the ways that it can.
func (d dice) reroute(net *sim.Network) []*bgpls.Update {
	link := pick(d, net.Links...)
	switch d.IntN(8) {
	case 0:
		link.From.Overloaded = !link.From.Overloaded
		return link.From.Updates()
	case 1, 2:
		return link.SetDown(!link.Down)
	case 3:
		link.IGP = pick[uint32](d, 0, 1, 70_000, maxMetric)
	default:
		link.IGP = pick[uint32](d, 1, 10, 20, 30)
		link.Back.IGP = link.IGP
	}
	return []*bgpls.Update{link.Update(), link.Back.Update()}
}

func TestCachedAnswersAreThoseOfAFreshPlanner(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		d := newDice(t)
		net, db := pick(d, sim.Carrier(d.Rand, 36), d.network()), ted.NewDB()
		feed, planner := net.Load(db), &pathcomp.Planner{CacheBytes: pick(d, 0, 0, 1, 500)}
		snapshots := []*ted.Snapshot{db.Snapshot()}
		for range 20 {
			for range 1 + d.IntN(3) {
				for _, update := range d.reroute(net) {
					feed.Apply(update)
				}
			}
			if snapshots = append(snapshots, db.Snapshot()); d.oneIn(3) {
				for range planner.Warm(db.Snapshot()) {
				}
			}
			for range 4 {
				snapshot := pick(d, db.Snapshot(), db.Snapshot(), db.Snapshot(), pick(d, snapshots...))
				request := d.model(net, pathcomp.Request{Dataplane: pick(d, pathcomp.MPLS, pathcomp.MPLS, pathcomp.SRv6)}).request
				request.IncludeAny, request.IncludeAll = nil, nil
				if cached, fresh := answerBy(planner, snapshot, request), answer(snapshot, request); cached != fresh {
					t.Fatalf("%+v: %s from the cache, and %s without", request, cached, fresh)
				}
			}
		}
	})
}

func answerBy(planner *pathcomp.Planner, snapshot *ted.Snapshot, request pathcomp.Request) string {
	path, err := planner.Compute(snapshot, request)
	if err != nil {
		return err.Error()
	}
	return fmt.Sprint(path.SIDs())
}
