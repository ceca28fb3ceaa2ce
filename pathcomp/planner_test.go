package pathcomp_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

var some = bgpls.Some[uint8]

func across(metric pathcomp.Metric) pathcomp.Request {
	return pathcomp.Request{Headend: ted.ParseRef("r0"), Endpoint: ted.ParseRef("r5"), Metric: metric}
}

func ExamplePlanner_Compute() {
	network := sim.Ladder(5)
	var planner pathcomp.Planner
	for _, msd := range []uint8{1, 3, 10} {
		network.Router("r0").MSD = bgpls.Some(msd)
		path, err := planner.Compute(network.Snapshot(), pathcomp.Request{
			Headend: ted.ParseRef("r0"), Endpoint: ted.ParseRef("r5"), Metric: pathcomp.TE,
		})
		if err != nil {
			panic(err)
		}
		fmt.Println(path.SIDs(), "costs", path.Cost, "within", path.MSD)
	}
	// Output:
	// [16006] costs 510 within 1 (node MSD from BGP-LS)
	// [16010 16011 16006] costs 307 within 3 (node MSD from BGP-LS)
	// [16007 16008 16009 16010 16011 16006] costs 10 within 10 (node MSD from BGP-LS)
}

func TestWhichMSDCounts(t *testing.T) {
	var absent bgpls.Optional[uint8]
	for name, c := range map[string]struct {
		link, node bgpls.Optional[uint8]
		depth      pathcomp.Depth
		want       string
	}{
		"link before node":           {some(7), some(2), pathcomp.Depth{Open: some(3)}, "7 link"},
		"node above the Open":        {absent, some(6), pathcomp.Depth{Open: some(3)}, "6 node"},
		"node of zero":               {absent, some(0), pathcomp.Depth{Open: some(3)}, "0 node"},
		"Open before config":         {absent, absent, pathcomp.Depth{Open: some(5), Configured: some(2)}, "5 open"},
		"config at last":             {absent, absent, pathcomp.Depth{Configured: some(2)}, "2 config"},
		"nothing":                    {absent, absent, pathcomp.Depth{Reserve: 2}, "0 none"},
		"lower of both":              {absent, some(6), pathcomp.Depth{Open: some(3), LowerOfBoth: true}, "3 open"},
		"lower of both is learned":   {absent, some(2), pathcomp.Depth{Open: some(3), LowerOfBoth: true}, "2 node"},
		"reserve":                    {absent, some(6), pathcomp.Depth{Reserve: 2}, "4 node"},
		"reserve of everything":      {absent, some(1), pathcomp.Depth{Reserve: 2}, "0 node"},
		"request lowers":             {some(7), absent, pathcomp.Depth{Requested: some(4), Reserve: 1}, "4 request"},
		"request does not raise":     {absent, some(2), pathcomp.Depth{Requested: some(4)}, "2 node"},
		"platform caps what's known": {absent, some(12), pathcomp.Depth{Platform: some(9)}, "9 platform"},
	} {
		net := sim.Ladder(1)
		r0 := net.Router("r0")
		r0.MSD, r0.Links[0].MSD, r0.Links[1].MSD = c.node, c.link, c.link
		s := net.Snapshot()
		if msd := pathcomp.LimitsOf(s, s.Routers()[0], pathcomp.MPLS, c.depth).InForce[0]; fmt.Sprint(msd.Value, " ", msd.Source) != c.want {
			t.Errorf("%s: got %s, want %s", name, msd, c.want)
		}
	}
}

func TestNoPathSaysWhy(t *testing.T) {
	eachLinkOfR5 := func(change func(*sim.Link)) func(*sim.Network, *pathcomp.Request) {
		return func(n *sim.Network, _ *pathcomp.Request) {
			for _, link := range n.Router("r5").Links {
				change(link.Back)
			}
		}
	}
	for text, c := range map[string]struct {
		change func(*sim.Network, *pathcomp.Request)
		reason pathcomp.Reason
	}{
		`head-end: unknown router "r00": the nearest known are r0`: {
			func(_ *sim.Network, r *pathcomp.Request) { r.Headend = ted.ParseRef("r00") }, pathcomp.UnknownHeadend,
		},
		"r0 is the head-end itself": {func(_ *sim.Network, r *pathcomp.Request) { r.Endpoint = r.Headend }, pathcomp.UnknownEndpoint},
		"no route from r0 to r5":    {eachLinkOfR5(func(l *sim.Link) { l.Down = true }), pathcomp.Disconnected},
		"advertises no delay":       {eachLinkOfR5(func(l *sim.Link) { l.Delay = 0 }), pathcomp.Constrained},
		"every route from r0 to r5 crosses a link that is excluded by exclude-any 0x8": {
			eachLinkOfR5(func(l *sim.Link) { l.Groups = 8 }), pathcomp.Constrained,
		},
		"every route from r0 to r5 that meets the other constraints crosses a link that is excluded by exclude-any 0x8": {
			func(n *sim.Network, _ *pathcomp.Request) {
				links := n.Router("r5").Links
				links[0].Back.Groups, links[1].Back.Delay = 8, 0
			}, pathcomp.Constrained,
		},
		"crosses a link that lacks one of the admin groups of include-all 0x200000001": {
			func(_ *sim.Network, r *pathcomp.Request) { r.IncludeAll = bgpls.AdminGroups{1, 2} }, pathcomp.Constrained,
		},
		"fits the MSD of 1 (node MSD from BGP-LS); the lowest-cost path needs 6 SIDs": {
			func(n *sim.Network, _ *pathcomp.Request) { n.Router("r0").MSD, n.Links[0].Groups = some(1), 8 }, pathcomp.TooDeep,
		},
		"lack the SRGBs, Prefix-SIDs or Adj-SIDs": {
			eachLinkOfR5(func(l *sim.Link) { l.AdjSID, l.To.NoNodeSID = 0, true }), pathcomp.MissingSIDs,
		},
	} {
		net, request := sim.Ladder(5), across(pathcomp.Delay)
		request.ExcludeAny = bgpls.AdminGroups{8}
		c.change(net, &request)
		_, err := new(pathcomp.Planner).Compute(net.Snapshot(), request)
		if noPath, ok := errors.AsType[*pathcomp.NoPathError](err); !ok || noPath.Reason != c.reason || !strings.Contains(err.Error(), text) {
			t.Errorf("got %#v, want reason %d and %q", err, c.reason, text)
		}
	}
}

func TestCheckSaysWhereAListBreaks(t *testing.T) {
	net, request := sim.Ladder(5), across(pathcomp.TE)
	net.Router("r0").MSD, net.Router("d1").Overloaded = some(3), true
	net.Router("r3").LinksTo(net.Router("r4"))[0].Groups, request.ExcludeAny = 1, bgpls.AdminGroups{1}
	for want, labels := range map[string][]bgpls.Label{
		"the segment list is empty":                                                nil,
		"segment 2 (999): r1 has no such SID":                                      {16002, 999},
		"segment 1 (16006): the link from r3 to r4 is excluded by exclude-any 0x1": {16006},
		"segment 2 (16001): the link from r1 to r0 leads back to the head-end":     {16002, 16001},
		"segment 1 (16008): d1 is overloaded":                                      {16008, 16006},
		"it ends at r1, not at r5":                                                 {16002},
		"it has 4 SIDs, and the MSD is 3 (node MSD from BGP-LS)":                   {16007, 16009, 16010, 16006},
	} {
		if _, err := new(pathcomp.Planner).Check(net.Snapshot(), request, sidsOf(labels)); err == nil || err.Error() != want {
			t.Errorf("%v: got %v, want %s", labels, err, want)
		}
	}
}

func TestLoopOfZeroMetricsIsCrossedByAdjacencies(t *testing.T) {
	net := new(sim.Network)
	r0, a, b, r5 := net.AddRouter("r0"), net.AddRouter("a"), net.AddRouter("b"), net.AddRouter("r5")
	net.Connect(r0, a, sim.Metrics{IGP: 10})
	net.Connect(a, b, sim.Metrics{})
	net.Connect(b, r5, sim.Metrics{IGP: 10})
	path, err := new(pathcomp.Planner).Compute(net.Snapshot(), across(pathcomp.IGP))
	if err != nil || path.Cost != 20 {
		t.Errorf("got %+v, %v", path, err)
	}
}

func TestAdjacencySIDsThatDoNotPinOneLink(t *testing.T) {
	plain := bgpls.AdjacencySID{Flags: 0x30, SID: bgpls.SIDValue{Value: 30000, IsLabel: true}}
	with := func(flags uint8, label uint32) bgpls.AdjacencySID {
		return bgpls.AdjacencySID{Flags: plain.Flags | flags, SID: bgpls.SIDValue{Value: label, IsLabel: true}}
	}
	for name, c := range map[string]struct {
		sids []bgpls.AdjacencySID
		want string
	}{
		"unprotected first":     {[]bgpls.AdjacencySID{with(0x40, 30001), plain}, "[30000]"},
		"protected will do":     {[]bgpls.AdjacencySID{with(0x40, 30001)}, "[30001]"},
		"IPv6":                  {[]bgpls.AdjacencySID{with(0x80, 30001)}, "[16002]"},
		"a set":                 {[]bgpls.AdjacencySID{with(0x08, 30001)}, "[16002]"},
		"on another link too":   {[]bgpls.AdjacencySID{with(0, sim.FirstAdjacencyLabel)}, "[16002]"},
		"index into the SRGB":   {[]bgpls.AdjacencySID{{SID: bgpls.SIDValue{Value: 77}}}, "[16077]"},
		"special-purpose label": {[]bgpls.AdjacencySID{with(0, 3)}, "[16002]"},
	} {
		net, db := new(sim.Network), ted.NewDB()
		r0, r5 := net.AddRouter("r0"), net.AddRouter("r5")
		net.Connect(r0, r5, sim.Metrics{IGP: 10, TE: 9})
		cheap := net.Connect(r0, r5, sim.Metrics{IGP: 10, TE: 1}).Update()
		cheap.Attribute.AdjacencySIDs = c.sids
		net.Load(db).Apply(cheap)
		if got := answer(db.Snapshot(), across(pathcomp.TE)); got != c.want {
			t.Errorf("%s: got %s, want %s", name, got, c.want)
		}
	}
}

func TestASearchPastItsBudgetSaysSo(t *testing.T) {
	network, planner := sim.Ladder(5), &pathcomp.Planner{Budget: 1}
	network.Router("r0").MSD = some(6)
	request := across(pathcomp.TE)
	path, err := planner.Compute(network.Snapshot(), request)
	if err != nil || !path.Unproven || path.Cost <= 10 {
		t.Fatalf("got %+v, %v; want a list that is not the best, and says so", path, err)
	}
	if _, err := planner.Check(network.Snapshot(), request, path.SIDs()); err != nil {
		t.Error(err)
	}
	request.Via = []ted.Ref{ted.ParseRef("d0"), ted.ParseRef("d2"), ted.ParseRef("d4")}
	request.Bounds = []pathcomp.Bound{{Metric: pathcomp.TE, Most: 10}} // too low for a SID to each waypoint alone
	_, err = planner.Compute(network.Snapshot(), request)
	if why, ok := errors.AsType[*pathcomp.NoPathError](err); !ok || why.Reason != pathcomp.OverBudget || planner.Unproven() != 2 {
		t.Errorf("got %v, and %d searches were counted", err, planner.Unproven())
	}
}
