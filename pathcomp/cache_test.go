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

// reroute changes the network in one of the ways that it can.
func (d dice) reroute(net *sim.Network) []*bgpls.Update {
	link := pick(d, net.Links...)
	switch d.IntN(18) {
	case 0:
		link.From.Overloaded = !link.From.Overloaded
		return link.From.Updates()
	case 1, 2:
		return link.SetDown(!link.Down)
	case 4, 5, 6:
		return link.From.SetDown(!link.Down)
	case 7:
		link.TE, link.Delay = 1+d.Uint32N(100), 1+d.Uint32N(1000)
	case 13, 14:
		link.Delay = d.Uint32N(3) * d.Uint32N(500)
		return []*bgpls.Update{link.Update()}
	case 15:
		link.Groups, link.MinDelay = link.Groups^1, d.Uint32N(3)*d.Uint32N(500)
	case 16:
		link.MSD = bgpls.Some(uint8(1 + d.IntN(4)))
		link.SRv6MSDs = bgpls.MSDs{{Type: bgpls.MaxSegmentsLeft, Value: uint8(d.IntN(3))}}
	case 17:
		link.AdjSID++
	case 8:
		link.From.SRGB.First += 100
		return link.From.UpdatesWithLinks()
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
		net, db := pick(d, sim.Carrier(d.Rand, 36), sim.Areas(d.Rand, 4, 9), d.network()), ted.NewDB()
		feed, planner := net.Load(db), &pathcomp.Planner{CacheBytes: pick(d, 0, 0, 1, 500)}
		snapshots := []*ted.Snapshot{db.Snapshot()}
		for range 20 {
			for range pick(d, 1, 1, 1, 2, 3) {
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

// An area with something to avoid in it is searched link by link, and any other crossed in one step.
func TestCrossingAnAreaInOneStepChangesNoAnswer(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		const size, idle = 9, 99
		d := newDice(t)
		net := sim.Areas(d.Rand, 4, size)
		for _, link := range net.Links {
			if link.Level == bgpls.ISISLevel2 && link.From.Index <= size && link.To.Index <= size {
				link.TE *= 20 // so that the way through an island pays
			}
		}
		for i, r := range net.Routers {
			if r.MSD, r.Overloaded = bgpls.Some[uint8](12), d.oneIn(20); i%size == 0 {
				spare := net.Connect(r, net.Routers[i+1], sim.Metrics{IGP: 50_000, TE: 50_000, SRLG: idle})
				spare.Level, spare.Back.Level = r.Links[0].Level, r.Links[0].Level
			}
		}
		snapshot := net.Snapshot()
		for range 10 {
			request := between(pick(d, net.Routers...).Name, pick(d, net.Routers...).Name).Request
			request.Metric = pathcomp.TE
			quick, _ := new(pathcomp.Planner).Compute(snapshot, request)
			request.Avoid.SRLGs = []uint32{idle}
			if slow, _ := new(pathcomp.Planner).Compute(snapshot, request); slow != nil && (quick == nil || quick.Cost != slow.Cost) {
				t.Fatalf("%+v: %+v in steps, and %+v link by link", request, quick, slow)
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
