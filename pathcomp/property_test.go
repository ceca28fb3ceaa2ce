package pathcomp_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// dice are even, where rapid's own draws favour small values: networks of
// nothing but first choices test little.
type dice struct{ *rand.Rand }

func newDice(t *rapid.T) dice {
	return dice{rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), rapid.Uint64().Draw(t, "stream")))}
}

func pick[T any](d dice, choices ...T) T { return choices[d.IntN(len(choices))] }

func (d dice) oneIn(n int) bool { return d.IntN(n) == 0 }

func (d dice) msd() bgpls.Optional[uint8] { return bgpls.Some(pick[uint8](d, 0, 1, 2, 2, 3, 3, 4, 4)) }

// network is small, rich in ECMP, and has every oddity that the rules name.
func (d dice) network() *sim.Network {
	net, size, twoLevels := new(sim.Network), 4+d.IntN(5), d.oneIn(3)
	for i := range size {
		r := net.AddRouter(fmt.Sprint("r", i))
		r.SRGB = bgpls.LabelRange{First: pick[bgpls.Label](d, 16000, 100000), Size: pick[uint32](d, 0, 4, 99, 99, 99, 99, 99, 99, 99, 99, 99, 99)}
		r.Overloaded, r.NoNodeSID = d.oneIn(14), d.oneIn(10)
		if d.oneIn(2) {
			r.MSD = d.msd()
		}
	}
	routers := net.Routers
	for i := range size + d.IntN(size) {
		link := net.Connect(routers[i%size], routers[(i+1+i/size*d.IntN(size-1))%size], d.metrics())
		if twoLevels && d.oneIn(2) {
			link.Level, link.Back.Level = bgpls.ISISLevel1, bgpls.ISISLevel1
		}
	}
	if d.oneIn(3) {
		lan := net.AddRouter("lan")
		lan.LAN = true
		for _, member := range d.Perm(size)[:3] {
			net.Connect(routers[member], lan, d.metrics())
		}
	}
	for _, link := range net.Links {
		if d.oneIn(5) {
			d.disturb(link)
		}
	}
	return net
}

func (d dice) metrics() sim.Metrics {
	return sim.Metrics{
		IGP: pick[uint32](d, 10, 10, 10, 20, 30), TE: uint32(d.IntN(12)), Delay: uint32(d.IntN(12)),
		Groups: pick[uint32](d, 0, 1, 2, 3, 3, 3, 3, 7),
	}
}

func (d dice) disturb(link *sim.Link) {
	switch d.IntN(6) {
	case 0:
		// Parallel links fail both ways: half of each would pass for one whole link.
		link.Down = !link.Down
		link.Back.Down = link.Down && len(link.From.LinksTo(link.To)) > 1
	case 1:
		link.AdjSID = 0
	case 2:
		link.IGP = maxMetric
	case 3:
		link.MSD = d.msd()
	default:
		link.Metrics = d.metrics()
	}
}

func (d dice) model(net *sim.Network) *model {
	routers := slices.DeleteFunc(slices.Clone(net.Routers), func(r *sim.Router) bool { return r.LAN })
	order := d.Perm(len(routers))
	from, to := routers[order[0]], routers[order[1]]
	return newModel(net, from, to, pathcomp.Request{
		Headend: ted.ParseRef(from.Name), Endpoint: ted.AddressRef(to.Address),
		Metric:     pick(d, pathcomp.IGP, pathcomp.TE, pathcomp.TE, pathcomp.Delay, pathcomp.Hops),
		ExcludeAny: bgpls.AdminGroups{pick[uint32](d, 0, 0, 4)},
		IncludeAny: bgpls.AdminGroups{pick[uint32](d, 0, 0, 0, 3)},
		IncludeAll: bgpls.AdminGroups{pick[uint32](d, 0, 0, 0, 0, 3)},
		Depth:      pathcomp.Depth{Open: d.msd()},
	})
}

func sidsOf(labels []bgpls.Label) (sids []pathcomp.SID) {
	for _, label := range labels {
		sids = append(sids, pathcomp.LabelSID(label))
	}
	return sids
}

// One planner and one database live through a run of changes, so that what
// they keep from snapshot to snapshot is on trial too.
func TestAgainstBruteForce(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		d := newDice(t)
		net, db, planner := d.network(), ted.NewDB(), new(pathcomp.Planner)
		feed := net.Load(db)
		for range 10 {
			for range 6 {
				judge(t, d, d.model(net), planner, db.Snapshot())
			}
			link := pick(d, net.Links...)
			d.disturb(link)
			feed.Apply(link.Update())
			feed.Apply(link.Back.Update())
		}
	})
}

func judge(t *rapid.T, d dice, m *model, planner *pathcomp.Planner, snapshot *ted.Snapshot) {
	valid := map[string]verdict{}
	var best *verdict
	m.eachList(func(labels []bgpls.Label, v verdict) {
		valid[fmt.Sprint(labels)] = v
		if best == nil || v.less(*best) {
			best = &v
		}
		if d.oneIn(50) {
			if path, err := planner.Check(snapshot, m.request, sidsOf(labels)); err != nil || path.Cost != v.cost {
				t.Fatalf("%+v: Check(%v) = %+v, %v; want cost %d", m.request, labels, path, err, v.cost)
			}
		}
	})

	path, err := planner.Compute(snapshot, m.request)
	var noPath *pathcomp.NoPathError
	switch {
	case best == nil && errors.As(err, &noPath):
	case best == nil || err != nil:
		t.Fatalf("%+v: got %+v, %v; the best is %+v", m.request, path, err, best)
	case valid[fmt.Sprint(path.SIDs())] != *best || path.Cost != best.cost:
		t.Fatalf("%+v: got %v, said to cost %d and judged %+v; the best is %+v", m.request, path.SIDs(), path.Cost, valid[fmt.Sprint(path.SIDs())], best)
	}

	for range 10 {
		labels := []bgpls.Label{m.from.SRGB.First + bgpls.Label(m.to.Index)}
		if via := pick(d, m.net.Routers...); via != m.from {
			labels = []bgpls.Label{m.from.SRGB.First + bgpls.Label(via.Index), pick(d, via.SRGB.First+bgpls.Label(m.to.Index), pick(d, via.Links...).AdjSID)}
		}
		_, isValid := valid[fmt.Sprint(labels)]
		if _, err := planner.Check(snapshot, m.request, sidsOf(labels)); (err == nil) != isValid {
			t.Fatalf("%+v: Check(%v) gives %v, but valid is %t", m.request, labels, err, isValid)
		}
	}
}

func TestOrderOfTheFeedDoesNotMatter(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		d := newDice(t)
		net, db := d.network(), ted.NewDB()
		feed, updates := db.AddFeed(net.Routers[0].Address), net.Updates()
		feed.Complete()
		for _, i := range d.Perm(len(updates)) {
			feed.Apply(updates[i])
			db.Snapshot()
		}
		for range 10 {
			request := d.model(net).request
			if ordered, shuffled := answer(net.Snapshot(), request), answer(db.Snapshot(), request); ordered != shuffled {
				t.Fatalf("%+v: %s in order, %s shuffled", request, ordered, shuffled)
			}
		}
	})
}

func answer(snapshot *ted.Snapshot, request pathcomp.Request) string {
	path, err := new(pathcomp.Planner).Compute(snapshot, request)
	if err != nil {
		return err.Error()
	}
	return fmt.Sprint(path.SIDs())
}
