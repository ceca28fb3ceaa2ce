package pathcomp_test

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"net/netip"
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
	net, size, twoLevels := new(sim.Network), 4+d.IntN(4), d.oneIn(3)
	for i := range size {
		d.equip(net.AddRouter(fmt.Sprint("r", i)), twoLevels)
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
		if link.Protected = d.oneIn(3); d.oneIn(5) {
			d.disturb(link)
		}
	}
	return net
}

func (d dice) equip(r *sim.Router, twoLevels bool) {
	r.SRGB = bgpls.LabelRange{First: pick[bgpls.Label](d, 16000, 100000), Size: 8000}
	if d.oneIn(6) {
		r.SRGB.Size = pick[uint32](d, 0, 4, 504, 2004)
	}
	r.Overloaded, r.NoNodeSID, r.IPv6 = d.oneIn(14), d.oneIn(10), true
	if d.oneIn(2) {
		r.MSD = d.msd()
	}
	// With two levels, every level-1 area would need a definition of its own.
	if !twoLevels && !d.oneIn(8) {
		r.Algorithms = []bgpls.Algorithm{1, 128}
	}
	if !twoLevels && (r.Index == 1 || d.oneIn(3)) {
		r.Definitions = []bgpls.Definition{{
			Algorithm: 128, Priority: uint8(d.IntN(2)), ExcludeAny: bgpls.AdminGroups{pick[uint32](d, 0, 4)},
			Metric: pick(d, bgpls.IGPMetric, bgpls.MinDelayMetric, bgpls.TEMetric),
		}}
	}
	if d.oneIn(12) {
		return
	}
	r.SRv6 = &sim.SRv6{
		End:  pick(d, []bgpls.Behavior{43}, []bgpls.Behavior{44}, []bgpls.Behavior{48}, []bgpls.Behavior{49}, []bgpls.Behavior{47, 2}, []bgpls.Behavior{3, 28}),
		EndX: pick[bgpls.Behavior](d, 5, 6, 52, 53, 53), BlockBits: 128 - containerBits,
	}
	if !d.oneIn(4) {
		r.SRv6.MSDs = d.srv6MSDs(5)
	}
}

// srv6MSDs leaves out one type in every so many.
func (d dice) srv6MSDs(every int) (msds bgpls.MSDs) {
	for _, kind := range []bgpls.MSDType{bgpls.MaxSegmentsLeft, bgpls.MaxEndPop, bgpls.MaxEncaps, bgpls.MaxEndDecap} {
		if !d.oneIn(every) {
			msds = append(msds, bgpls.MSD{Type: kind, Value: d.msd().Value})
		}
	}
	return msds
}

func (d dice) metrics() sim.Metrics {
	return sim.Metrics{
		IGP: pick[uint32](d, 10, 10, 10, 20, 30), TE: uint32(d.IntN(12)), Delay: uint32(d.IntN(12)), MinDelay: uint32(d.IntN(12)),
		SRLG: d.Uint32N(5), Free: float32(d.IntN(9)), Groups: pick[uint32](d, 0, 1, 2, 3, 3, 3, 3, 7),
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
		link.MSD, link.SRv6MSDs = d.msd(), d.srv6MSDs(2)
	default:
		link.Metrics = d.metrics()
	}
}

// kinds are the sorts of request that are judged.
var kinds = map[string]pathcomp.Request{
	"MPLS":             {},
	"unswapped":        {Unswapped: true},
	"Prefix-SIDs only": {PrefixSIDsOnly: true},
	"SRv6":             {Dataplane: pathcomp.SRv6},
	"packed":           {Dataplane: pathcomp.SRv6, Packed: true},
	"strict SPF":       {Algorithm: 1},
	"Flex-Algo":        {Algorithm: 128},
	"Flex-Algo, SRv6":  {Algorithm: 128, Dataplane: pathcomp.SRv6},
	"SID filtering":    {Algorithm: 128, FilterSIDs: true},
	"filtering, SRv6":  {Algorithm: 128, FilterSIDs: true, Dataplane: pathcomp.SRv6},
}

func (d dice) model(net *sim.Network, r pathcomp.Request) *model {
	routers := slices.DeleteFunc(slices.Clone(net.Routers), func(r *sim.Router) bool { return r.LAN })
	order := d.Perm(len(routers))
	m := &model{net: net, from: routers[order[0]], to: routers[order[1]], ipv6: d.oneIn(4)}
	if r.Headend, r.Endpoint = ted.ParseRef(m.from.Name), ted.AddressRef(m.to.Address); m.ipv6 {
		r.Endpoint = ted.AddressRef(m.to.Address6())
	}
	r.Metric = pick(d, pathcomp.IGP, pathcomp.TE, pathcomp.TE, pathcomp.Delay, pathcomp.Hops)
	r.ExcludeAny, r.IncludeAny = bgpls.AdminGroups{pick[uint32](d, 0, 0, 4)}, bgpls.AdminGroups{pick[uint32](d, 0, 0, 0, 3)}
	r.IncludeAll, r.Depth.Open = bgpls.AdminGroups{pick[uint32](d, 0, 0, 0, 0, 3)}, d.msd()
	r.Protection = pick(d, 0, 0, 0, 0, pathcomp.PreferProtected, pathcomp.RequireProtected, pathcomp.RequireUnprotected)
	if d.oneIn(2) {
		d.constrain(m, routers, &r)
	}
	if r.Packed {
		r.Depth.Requested = bgpls.Some[uint8](2) // more would take the model too long
	}
	for _, router := range routers {
		if its := router.Definitions; r.Algorithm.IsFlexible() && len(its) > 0 && (m.definition == nil || its[0].Priority >= m.definition.Priority) {
			m.definition = &its[0]
		}
	}
	m.request = r
	return m
}

func (d dice) constrain(m *model, routers []*sim.Router, r *pathcomp.Request) {
	name := func() ted.Ref { return ted.ParseRef(pick(d, routers...).Name) }
	for range 1 + d.IntN(2) {
		switch link := pick(d, m.net.Links...); d.IntN(11) {
		case 0, 1:
			r.Bounds = append(r.Bounds, pick(d, pathcomp.Bound{Metric: pathcomp.Hops, Most: 1 + d.Uint64N(3)}, pathcomp.Bound{Metric: pathcomp.IGP, Most: 10 + d.Uint64N(40)},
				pathcomp.Bound{Metric: pathcomp.Delay, Most: d.Uint64N(20)}))
		case 2, 3, 4:
			r.Via = append(r.Via, name())
		case 5:
			r.Avoid.Routers = append(r.Avoid.Routers, name())
		case 6:
			if !link.From.LAN {
				r.Avoid.Interfaces = append(r.Avoid.Interfaces, netip.PrefixFrom(link.Address, 32))
			}
		case 7:
			r.Avoid.SRLGs = append(r.Avoid.SRLGs, 1+d.Uint32N(4))
		case 9:
			r.Avoid.Between = append(r.Avoid.Between, [2]ted.Ref{name(), name()})
			if between := &r.Avoid.Between[len(r.Avoid.Between)-1]; between[0] == between[1] {
				r.Avoid.Between = nil
			}
		case 8:
			r.Bandwidth.BytesPerSecond = 2
		default:
			r.FewestSIDs = !r.Packed
		}
	}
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
	for name, kind := range kinds {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			found := 0
			rapid.Check(t, func(t *rapid.T) {
				d := newDice(t)
				net, db, planner := d.network(), ted.NewDB(), new(pathcomp.Planner)
				feed := net.Load(db)
				for range 5 {
					for range 3 {
						found += judge(t, d, d.model(net, kind), planner, db.Snapshot())
					}
					link := pick(d, net.Links...)
					d.disturb(link)
					feed.Apply(link.Update())
					feed.Apply(link.Back.Update())
				}
			})
			if found == 0 {
				t.Error("no request had a path")
			}
		})
	}
}

// judge returns 1 if there is a path.
func judge(t *rapid.T, d dice, m *model, planner *pathcomp.Planner, snapshot *ted.Snapshot) int {
	path, err := planner.Compute(snapshot, m.request)
	if _, noPath := errors.AsType[*pathcomp.NoPathError](err); err != nil && !noPath {
		t.Fatalf("%+v: %v", m.request, err)
	}
	// No MSD here is above 4, and two containers hold 6 SIDs.
	ceiling, longest := uint64(math.MaxUint64), 4
	if path != nil && !m.request.FewestSIDs {
		ceiling = path.Cost
	}
	if m.request.Packed && path != nil {
		longest = 6
	}
	var got, best *verdict
	lists := 0
	m.prepare().eachList(ceiling, longest, func(list []move, v verdict, valid bool) {
		sids := sidsIn(list)
		if valid && (best == nil || m.prefers(v, *best)) {
			best = &v
		}
		if valid && path != nil && slices.Equal(sids, path.SIDs()) {
			got = &v
		}
		if lists++; lists < 50 || d.oneIn(200) {
			if checked, err := planner.Check(snapshot, m.request, sids); (err == nil) != valid || valid && checked.Cost != v.cost {
				t.Fatalf("%+v: Check(%v) = %+v, %v; valid is %t at cost %d", m.request, sids, checked, err, valid, v.cost)
			}
			judgeExplicit(t, m, planner, snapshot, sids, valid)
		}
	})
	switch {
	case path == nil && best == nil:
		return 0
	case path == nil:
		t.Fatalf("%+v: %v; but there is %+v", m.request, err, best)
	case got == nil || *got != *best || path.Cost != best.cost:
		t.Fatalf("%+v: got %v, said to cost %d and judged %+v; the best is %+v", m.request, path.SIDs(), path.Cost, got, best)
	}
	if m.request.Packed {
		if unpacked, err := planner.Check(snapshot, m.request, path.Containers); err != nil || !slices.Equal(unpacked.SIDs(), path.SIDs()) {
			t.Fatalf("%+v: %v, packed as %v, reads as %+v, %v", m.request, path.SIDs(), path.Containers, unpacked, err)
		}
	}
	return 1
}

func judgeExplicit(t *rapid.T, m *model, planner *pathcomp.Planner, snapshot *ted.Snapshot, sids []pathcomp.SID, valid bool) {
	request := m.request
	for _, sid := range sids {
		request.Explicit = append(request.Explicit, pathcomp.Hop{SID: bgpls.Some(sid)})
	}
	path, err := planner.Compute(snapshot, request)
	if _, noPath := errors.AsType[*pathcomp.NoPathError](err); noPath == valid || valid && !slices.Equal(path.SIDs(), sids) {
		t.Fatalf("%+v gives %+v, %v; valid is %t", request, path, err, valid)
	}
}

// Check must refuse a list that the model never makes.
func TestCheckRefusesWhatTheModelDoes(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		d := newDice(t)
		net, planner, valid := d.network(), new(pathcomp.Planner), map[string]bool{}
		m, snapshot := d.model(net, pathcomp.Request{}), net.Snapshot()
		m.prepare().eachList(math.MaxUint64, 2, func(list []move, _ verdict, ok bool) { valid[fmt.Sprint(sidsIn(list))] = ok })
		label := func(at, owner *sim.Router) bgpls.Label {
			return at.SRGB.First + bgpls.Label(owner.PrefixIndex(0, m.ipv6))
		}
		for _, via := range net.Routers {
			for _, labels := range [][]bgpls.Label{
				{label(m.from, via)}, {label(m.from, via), label(via, m.to)}, {label(m.from, via), pick(d, via.Links...).Label(m.to, m.ipv6)},
			} {
				if _, err := planner.Check(snapshot, m.request, sidsOf(labels)); (err == nil) != valid[fmt.Sprint(labels)] {
					t.Fatalf("%+v: Check(%v) gives %v", m.request, labels, err)
				}
			}
		}
	})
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
		for _, name := range slices.Sorted(maps.Keys(kinds)) {
			request := d.model(net, kinds[name]).request
			if ordered, shuffled := answer(net.Snapshot(), request), answer(db.Snapshot(), request); ordered != shuffled {
				t.Fatalf("%+v: %s in order, %s shuffled", request, ordered, shuffled)
			}
		}
	})
}

func answer(snapshot *ted.Snapshot, request pathcomp.Request) string {
	return answerBy(new(pathcomp.Planner), snapshot, request)
}
