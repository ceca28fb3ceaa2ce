package pathcomp_test

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// A footprint is a valid list with all that it crosses.
type footprint struct {
	sids  []pathcomp.SID
	cost  uint64
	risks map[string]bool
}

func (m *model) footprints(diversity pathcomp.Diversity, other *model) (all []footprint) {
	m.prepare().eachList(math.MaxUint64, int(m.request.Depth.Requested.Value), func(list []move, v verdict, valid bool) {
		f := footprint{sids: sidsIn(list), cost: v.cost, risks: map[string]bool{}}
		for _, mv := range list {
			for _, l := range slices.Concat(mv.ways...) {
				for _, name := range risksOf(l, diversity, func(r *sim.Router) bool { return (r == m.from || r == m.to) && (r == other.from || r == other.to) }) {
					f.risks[name] = true
				}
			}
		}
		if valid {
			all = append(all, f)
		}
	})
	return all
}

func risksOf(l *sim.Link, diversity pathcomp.Diversity, isCommonEnd func(*sim.Router) bool) (names []string) {
	if l.From.LAN || l.To.LAN {
		names = append(names, "the LAN")
	} else {
		names = append(names, "link "+min(l.Address.String(), l.Back.Address.String()))
	}
	for _, r := range []*sim.Router{l.From, l.To} {
		if diversity&pathcomp.NodeDiverse != 0 && !r.LAN && !isCommonEnd(r) {
			names = append(names, r.Name)
		}
	}
	if diversity&pathcomp.SRLGDiverse != 0 && l.SRLG != 0 && !l.From.LAN {
		names = append(names, fmt.Sprint("SRLG ", l.SRLG))
	}
	return names
}

func (f footprint) meets(o footprint) bool {
	for name := range f.risks {
		if o.risks[name] {
			return true
		}
	}
	return false
}

func cheapest(all []footprint) []footprint {
	least := slices.MinFunc(all, func(a, b footprint) int { return int(a.cost) - int(b.cost) }).cost
	return slices.DeleteFunc(slices.Clone(all), func(f footprint) bool { return f.cost > least })
}

// cheapestApart returns the least sum of a disjoint pair.
func cheapestApart(all [2][]footprint) (least bgpls.Optional[uint64]) {
	for _, a := range all[0] {
		for _, b := range all[1] {
			if sum := a.cost + b.cost; (!least.Present || sum < least.Value) && !a.meets(b) {
				least = bgpls.Some(sum)
			}
		}
	}
	return least
}

func (d dice) pairOn(net *sim.Network) (models [2]*model, request pathcomp.PairRequest) {
	request = pathcomp.PairRequest{Diversity: pathcomp.Diversity(pick(d, 1, 1, 2, 2, 4, 6)), Strict: d.oneIn(2)}
	for i := range models {
		m := d.model(net, kinds[pick(d, "MPLS", "MPLS", "SRv6", "Flex-Algo")])
		if i == 1 && d.oneIn(2) {
			m = new(*models[0])
		}
		m.request.Depth = pathcomp.Depth{Open: bgpls.Some[uint8](3), Requested: bgpls.Some[uint8](3)}
		m.request.FewestSIDs, m.request.IncludeAll[0] = false, 0
		models[i], request.Members[i] = m, pathcomp.Member{Request: m.request, Shortest: i == 0 && d.oneIn(4)}
	}
	return models, request
}

func TestPairsAgainstBruteForce(t *testing.T) {
	outcomes := map[string]int{}
	rapid.Check(t, func(t *rapid.T) {
		d := newDice(t)
		net, planner := d.network(), new(pathcomp.Planner)
		for _, link := range net.Links {
			link.SRLG = pick(d, 0, 0, link.SRLG)
		}
		for range 12 {
			outcomes[judgePair(t, d, net, planner)]++
		}
	})
	for _, outcome := range []string{"disjoint", "refused", "relaxed"} {
		if outcomes[outcome] == 0 {
			t.Errorf("no pair was %s: %v", outcome, outcomes)
		}
	}
}

func judgePair(t *rapid.T, d dice, net *sim.Network, planner *pathcomp.Planner) (outcome string) {
	models, request := d.pairOn(net)
	pair := planner.ComputePair(net.Snapshot(), request)
	all := [2][]footprint{models[0].footprints(request.Diversity, models[1]), models[1].footprints(request.Diversity, models[0])}
	if len(all[0]) == 0 || len(all[1]) == 0 {
		if (pair.Paths[0] == nil) != (len(all[0]) == 0) || (pair.Paths[1] == nil) != (len(all[1]) == 0) {
			t.Fatalf("%+v: %+v, with %d and %d lists", request, pair, len(all[0]), len(all[1]))
		}
		return "alone"
	}
	if request.Members[0].Shortest {
		all[0] = cheapest(all[0])
	}
	var got [2]footprint
	for i, path := range pair.Paths {
		if at := slices.IndexFunc(all[i], func(f footprint) bool { return path != nil && slices.Equal(f.sids, path.SIDs()) && f.cost == path.Cost }); at >= 0 {
			got[i] = all[i][at]
		} else if path != nil {
			t.Fatalf("%+v: member %d has %v, which is no valid list", request, i, path.SIDs())
		}
	}
	why, _ := errors.AsType[*pathcomp.NoPathError](pair.Errors[1])
	switch least, both := cheapestApart(all), got[0].sids != nil && got[1].sids != nil; {
	case least.Present && both && pair.Met == request.Diversity && !got[0].meets(got[1]) && got[0].cost+got[1].cost == least.Value:
		return "disjoint"
	case !least.Present && request.Strict && why != nil && why.Reason == pathcomp.NotDisjoint && got[0].cost == cheapest(all[0])[0].cost:
		return "refused"
	case !least.Present && !request.Strict && both && pair.Met != request.Diversity && len(pair.Shared) > 0:
		return "relaxed"
	default:
		t.Fatalf("%+v: %+v has %+v; the least sum of a disjoint pair is %+v", request, pair, got, least)
		return ""
	}
}

func between(from, to string) pathcomp.Member {
	return pathcomp.Member{Request: pathcomp.Request{Headend: ted.ParseRef(from), Endpoint: ted.ParseRef(to)}}
}

func describePair(pair *pathcomp.Pair) string {
	var parts []string
	for i, path := range pair.Paths {
		if path == nil {
			parts = append(parts, pair.Errors[i].Error())
		} else {
			parts = append(parts, fmt.Sprint(path.Cost, map[bool]string{true: "?"}[path.Unproven]))
		}
	}
	return strings.Join(slices.Concat(parts, []string{pair.Met.String()}, pair.Shared), "; ")
}

func TestPairs(t *testing.T) {
	// The shortest path of the trap leaves no second one. The figure is that of RFC 8800 §5.5.
	trap := []string{"s a 1", "a b 1", "b t 1", "s b 5", "a t 5"}
	figure := []string{"pe1 r1 1", "r1 r2 10", "r2 pe2 1", "pe3 r3 1", "r3 r4 1", "r4 pe4 1", "r1 r3 1", "r2 r4 1", "pe3 r5 1", "r5 r6 10", "r6 pe4 1"}
	stub := append([]string{"h s 1"}, trap...)
	shortest := between("pe1", "pe2")
	shortest.Shortest = true
	for _, c := range []struct {
		links   []string
		request pathcomp.PairRequest
		budget  int
		want    string
	}{
		{trap, pathcomp.PairRequest{Members: [2]pathcomp.Member{between("s", "t"), between("s", "t")}, Strict: true}, 0, "6; 6; link"},
		{figure, pathcomp.PairRequest{Members: [2]pathcomp.Member{between("pe1", "pe2"), between("pe3", "pe4")}}, 0, "12; 3; link"},
		{figure, pathcomp.PairRequest{Members: [2]pathcomp.Member{shortest, between("pe3", "pe4")}}, 0, "5; 12; link"},
		{stub, pathcomp.PairRequest{Members: [2]pathcomp.Member{between("h", "t"), between("h", "t")}, Diversity: pathcomp.NodeDiverse}, 0, "7; 7; none; router s; link h--s"},
		{
			stub,
			pathcomp.PairRequest{Members: [2]pathcomp.Member{between("h", "t"), between("h", "t")}, Strict: true},
			0,
			"4; no two segment lists within their constraints and MSDs are link-disjoint: both must cross link h--s; none",
		},
		{
			trap,
			pathcomp.PairRequest{Members: [2]pathcomp.Member{between("s", "t"), between("s", "t")}, Strict: true},
			1000,
			"3?; the search reached its work limit before it found a link-disjoint pair; none",
		},
		{figure, pathcomp.PairRequest{Members: [2]pathcomp.Member{between("pe1", "pe2"), between("pe3", "pe4")}}, 1000, "12?; 3?; link"},
	} {
		planner := &pathcomp.Planner{Budget: c.budget}
		if got := describePair(planner.ComputePair(sim.Sketch(c.links...).Snapshot(), c.request)); got != c.want || (planner.Unproven() == 1) != (c.budget > 0) {
			t.Errorf("%+v: got %q, and %d unproven; want %q", c.request, got, planner.Unproven(), c.want)
		}
	}
}

func TestParallelLinksWithoutNamesCountAsOne(t *testing.T) {
	for named, want := range map[bool]pathcomp.Diversity{true: pathcomp.LinkDiverse, false: 0} {
		db := ted.NewDB()
		feed := db.AddFeed(sim.Loopback)
		feed.Complete()
		for _, update := range sim.Sketch("a b 1", "a b 2").Updates() {
			if link := &update.Announced[0].NLRI.Link; !named {
				link.RemoteIPv4 = bgpls.LinkDescriptor{}.RemoteIPv4
			}
			feed.Apply(update)
		}
		pair := new(pathcomp.Planner).ComputePair(db.Snapshot(), pathcomp.PairRequest{Members: [2]pathcomp.Member{between("a", "b"), between("b", "a")}})
		if pair.Met != want {
			t.Errorf("with both addresses %t: %s", named, describePair(pair))
		}
	}
}
