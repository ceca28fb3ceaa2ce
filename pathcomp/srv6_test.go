package pathcomp_test

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// dualLadder has SRv6 and algorithm 128, by least delay, on every router.
func dualLadder() *sim.Network {
	net := sim.Ladder(5)
	for _, router := range net.Routers {
		router.IPv6, router.SRv6, router.Algorithms = true, sim.MicroSIDs(), []bgpls.Algorithm{128}
	}
	net.Router("r0").Definitions = []bgpls.Definition{{Algorithm: 128, Metric: bgpls.MinDelayMetric}}
	return net
}

// edited returns the network with each of its updates changed on the way.
func edited(net *sim.Network, edit func(*bgpls.NLRI, *bgpls.Attribute)) *ted.Snapshot {
	db := ted.NewDB()
	feed := db.AddFeed(netip.Addr{})
	for _, update := range net.Updates() {
		edit(&update.Announced[0].NLRI, update.Attribute)
		feed.Apply(update)
	}
	feed.Complete()
	return db.Snapshot()
}

func overSRv6(metric pathcomp.Metric) pathcomp.Request {
	request := across(metric)
	request.Dataplane = pathcomp.SRv6
	return request
}

func TestWhichSRv6MSDCounts(t *testing.T) {
	for name, c := range map[string]struct {
		node, link bgpls.MSDs
		open       bgpls.Optional[uint8]
		want       string
	}{
		"learned replaces the Open's": {bgpls.MSDs{{Type: 44, Value: 5}}, nil, some(2), "5 (node"},
		"link before node":            {bgpls.MSDs{{Type: 44, Value: 5}}, bgpls.MSDs{{Type: 44, Value: 3}}, some(2), "3 (link"},
		"0 is one SID":                {bgpls.MSDs{{Type: 44}}, nil, some(4), "1 (node"},
		"missing, with an Open":       {bgpls.MSDs{{Type: 41, Value: 8}}, nil, some(4), "4 (from the PCEP Open"},
		"missing beside another":      {node: bgpls.MSDs{{Type: 41, Value: 8}}, want: "1 (node"},
		"none advertised":             {node: bgpls.MSDs{{Type: 1, Value: 2}}, want: "no limit"},
	} {
		net, request := dualLadder(), overSRv6(pathcomp.TE)
		r0 := net.Router("r0")
		r0.SRv6.MSDs, r0.Links[0].SRv6MSDs, r0.Links[1].SRv6MSDs, request.Depth.Open = c.node, c.link, c.link, c.open
		if path, err := new(pathcomp.Planner).Compute(net.Snapshot(), request); err != nil || !strings.HasPrefix(path.MSD.String(), c.want) {
			t.Errorf("%s: got %+v, %v", name, path, err)
		}
	}
}

func TestNoPathNamesTheLimitOnTheWay(t *testing.T) {
	net, request := dualLadder(), overSRv6(pathcomp.IGP)
	net.Links[0].Groups, request.ExcludeAny = 1, bgpls.AdminGroups{1}
	net.Router("r5").SRv6 = &sim.SRv6{End: []bgpls.Behavior{28}, MSDs: bgpls.MSDs{{Type: bgpls.MaxEndDecap, Value: 1}}}
	if got := answer(net.Snapshot(), request); !strings.HasSuffix(got, "r5 would need a Max End D of 2, and has 1") {
		t.Error(got)
	}
}

func TestSIDCountsOnlyUnderItsOwnLocator(t *testing.T) {
	r5 := netip.MustParsePrefix("fc00:0:6::/48")
	for name, edit := range map[string]func(*bgpls.NLRI, *bgpls.Attribute){
		"elsewhere":         func(n *bgpls.NLRI, _ *bgpls.Attribute) { n.Prefix = netip.MustParsePrefix("fd00::/48") },
		"another algorithm": func(_ *bgpls.NLRI, a *bgpls.Attribute) { a.Locator.Algorithm = 128 },
		"another router's":  func(n *bgpls.NLRI, _ *bgpls.Attribute) { n.Local.IGPID = "\x00\x00\x00\x00\x00\x02" },
		"leaked":            func(_ *bgpls.NLRI, a *bgpls.Attribute) { a.Locator.Flags = 0x80 },
		"anycast":           func(_ *bgpls.NLRI, a *bgpls.Attribute) { a.PrefixFlags = "\x08" },
	} {
		snapshot := edited(dualLadder(), func(n *bgpls.NLRI, a *bgpls.Attribute) {
			if n.Prefix == r5 {
				edit(n, a)
			}
		})
		if got := answer(snapshot, overSRv6(pathcomp.IGP)); !strings.Contains(got, "lack the locators") {
			t.Errorf("%s: got %s", name, got)
		}
	}
}

func TestIPv6FollowsItsOwnTopology(t *testing.T) {
	net, db := dualLadder(), ted.NewDB()
	feed := net.Load(db)
	for _, link := range net.Links {
		update := link.Update()
		update.Announced[0].NLRI.Topology = 2
		update.Attribute.IGPMetric.Value = link.TE
		feed.Apply(update)
	}
	byLabels := across(pathcomp.IGP)
	byLabels.Endpoint = ted.AddressRef(net.Router("r5").Address6())
	for want, request := range map[string]pathcomp.Request{"[16006] 50": across(pathcomp.IGP), "[16506] 10": byLabels, "[fc00:0:6::] 10": overSRv6(pathcomp.IGP)} {
		if path, err := new(pathcomp.Planner).Compute(db.Snapshot(), request); err != nil || fmt.Sprint(path.SIDs(), path.Cost) != want {
			t.Errorf("got %+v, %v; want %s", path, err, want)
		}
	}
}

func TestPackingLetsLongerPathsFit(t *testing.T) {
	asFRR := func(_ *bgpls.NLRI, a *bgpls.Attribute) {
		a.Structure.Value = bgpls.SIDStructure{Block: 32, Node: 16, Function: 16}
	}
	for name, edit := range map[string]func(*bgpls.NLRI, *bgpls.Attribute){"as the RFC": func(*bgpls.NLRI, *bgpls.Attribute) {}, "as FRR": asFRR} {
		request := overSRv6(pathcomp.TE)
		request.Depth.Open, request.Packed = some(1), true
		path, err := new(pathcomp.Planner).Compute(edited(dualLadder(), edit), request)
		if err != nil || len(path.Containers) != 1 || path.Containers[0].String() != "fc00:0:7:8:9:a:b:6" ||
			path.Segments[0].Structure.Value != (bgpls.SIDStructure{Block: 32, Node: 16, Argument: 80}) {
			t.Errorf("%s: got %+v, %v", name, path, err)
		}
	}
}

func TestDefinitionRules(t *testing.T) {
	const detours, line = 900, 4500
	for name, c := range map[string]struct {
		definition bgpls.Definition
		want       uint64
	}{
		"exclude-any":   {bgpls.Definition{ExcludeAny: bgpls.AdminGroups{0, 1}}, line},
		"include-any":   {bgpls.Definition{IncludeAny: bgpls.AdminGroups{6}}, line},
		"include-all":   {bgpls.Definition{IncludeAll: bgpls.AdminGroups{3}}, line},
		"exclude SRLG":  {bgpls.Definition{ExcludeSRLGs: []uint32{7}}, line},
		"the M flag":    {bgpls.Definition{Flags: []byte{0x80}}, detours},
		"legacy colour": {bgpls.Definition{ExcludeAny: bgpls.AdminGroups{8}}, detours},
		"bandwidth":     {bgpls.Definition{Metric: bgpls.BandwidthMetric}, 20},
		"user-defined":  {bgpls.Definition{Metric: 130}, 15},
	} {
		net, request := dualLadder(), across(pathcomp.Hops)
		c.definition.Algorithm, c.definition.Metric, request.Algorithm = 128, max(c.definition.Metric, bgpls.MinDelayMetric), 128
		net.Router("r0").Definitions = []bgpls.Definition{c.definition}
		snapshot := edited(net, func(_ *bgpls.NLRI, a *bgpls.Attribute) {
			if len(a.ASLAs) == 0 {
				return
			}
			te := &a.ASLAs[0].TE
			te.AdminGroups, te.GenericMetrics = bgpls.AdminGroups{3}, bgpls.GenericMetrics{{Type: 3, Value: 9}, {Type: 130, Value: 3}}
			if a.TEMetric.Value == 1 {
				a.AdminGroups, te.AdminGroups, te.SRLGs, te.GenericMetrics = bgpls.AdminGroups{8}, bgpls.AdminGroups{1, 1}, []uint32{7}, bgpls.GenericMetrics{{Type: 3, Value: 2}}
			}
		})
		if path, err := new(pathcomp.Planner).Compute(snapshot, request); err != nil || path.Cost != c.want {
			t.Errorf("%s: got %+v, %v; want cost %d", name, path, err, c.want)
		}
	}
}

func TestUnusableAlgorithmSaysWhy(t *testing.T) {
	for want, winner := range map[string]bgpls.Definition{
		"unknown metric type 9":      {Metric: 9},
		"unknown calculation type 2": {Calculation: 2},
		"unknown flags 0x40":         {Flags: []byte{0x40}},
		"unsupported sub-TLV 1050":   {Unknown: []bgpls.TLV{{Type: 1050}}},
		"producer could not export":  {Unknown: []bgpls.TLV{{Type: 1046}}},
	} {
		// It ties with r0's on priority, wins by its ID, and need not take part.
		net, request := dualLadder(), across(pathcomp.IGP)
		winner.Algorithm, request.Algorithm = 128, 128
		net.Router("d0").Algorithms, net.Router("d0").Definitions = nil, []bgpls.Definition{winner}
		if got := answer(net.Snapshot(), request); !strings.HasPrefix(got, "algorithm 128 is unusable in isis-l2") || !strings.Contains(got, want) {
			t.Errorf("got %s, want %s", got, want)
		}
		request.LooseAlgorithm = true
		if got := answer(net.Snapshot(), request); got != "[16006]" {
			t.Errorf("loosely: got %s", got)
		}
	}
}

func TestEachLevelOneAreaElectsItsOwnDefinition(t *testing.T) {
	net, request := dualLadder(), across(pathcomp.IGP)
	for _, link := range slices.Concat(net.Links[:6], net.Links[24:]) {
		link.Level = bgpls.ISISLevel1
	}
	net.Router("r2").Definitions, request.Algorithm = net.Router("r0").Definitions, 128
	for want, metric := range map[string]bgpls.MetricType{"[18002 18005 18006]": bgpls.MinDelayMetric, "defines the algorithm with another metric": bgpls.TEMetric} {
		net.Router("r5").Definitions = []bgpls.Definition{{Algorithm: 128, Metric: metric, Priority: 255}}
		if got := answer(net.Snapshot(), request); !strings.HasSuffix(got, want) {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}
