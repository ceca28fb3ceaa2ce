package explain_test

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/analysis/explain"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

func question(network *sim.Network, headend, endpoint string, request pathcomp.Request) explain.Question {
	request.Headend, request.Endpoint = ted.ParseRef(headend), ted.ParseRef(endpoint)
	return explain.Question{Planner: new(pathcomp.Planner), Snapshot: network.Snapshot(), Request: request}
}

func answer(t *testing.T, q explain.Question) *api.ComputePathResponse {
	t.Helper()
	out, err := q.Answer(true)
	if err != nil {
		t.Fatal(err)
	}
	return out
}

func ways(all []*api.Way) string {
	var texts []string
	for _, way := range all {
		texts = append(texts, strings.Join(way.GetRouters(), ">"))
	}
	slices.Sort(texts)
	return strings.Join(texts, " ")
}

func TestCoverageHasEveryECMPBranch(t *testing.T) {
	// The link from a to t is doubled, and that from s to t is too dear for the IGP.
	q := question(sim.Sketch("s a 1", "s b 1", "a t 1", "a t 1", "b t 1", "s t 5"), "s", "t", pathcomp.Request{})
	all := answer(t, q).GetPath().GetExplanation().GetCoverage()
	if len(all) != 1 || all[0].GetBranchCount() != 3 || ways(all[0].GetBranches()) != "s>a>t s>b>t" || ways(all[0].GetLinks()) != "a>t a>t b>t s>a s>b" {
		t.Errorf("got %v", all)
	}
	if plain, err := q.Answer(false); err != nil || plain.GetPath().GetCost() != 2 || plain.GetPath().GetExplanation() != nil {
		t.Errorf("without an explanation: got %v, %v", plain, err)
	}
}

func TestManyBranchesAreCountedAndFewListed(t *testing.T) {
	for diamonds, want := range map[int]uint64{3: 8, 20: 1 << 20, 70: 1<<32 - 1} {
		var links []string
		for i := range diamonds {
			for _, side := range "ab" {
				links = append(links, fmt.Sprintf("r%d %c%d 1", i, side, i), fmt.Sprintf("%c%d r%d 1", side, i, i+1))
			}
		}
		got := answer(t, question(sim.Sketch(links...), "r0", fmt.Sprint("r", diamonds), pathcomp.Request{})).GetPath().GetExplanation().GetCoverage()[0]
		if got.GetBranchCount() != want || len(got.GetBranches()) != 8 || len(got.GetBranches()[7].GetRouters()) != 2*diamonds+1 {
			t.Errorf("%d diamonds: got %d branches, of which %d are listed", diamonds, got.GetBranchCount(), len(got.GetBranches()))
		}
	}
}

func TestCoverageOfAdjacencies(t *testing.T) {
	overLAN := sim.Sketch("s lan 1", "t lan 1", "c lan 1")
	overLAN.Router("lan").LAN, overLAN.Router("t").NoNodeSID = true, true

	// By TE metric, the best way is the IGP's to c, and then the link that the IGP shuns.
	srv6 := sim.Sketch("s a 1", "s b 1", "a c 1", "b c 1", "c t 9", "s t 2")
	srv6.Router("c").Links[2].TE, srv6.Router("s").Links[2].TE = 1, 100
	for _, router := range srv6.Routers {
		router.SRv6 = sim.MicroSIDs()
	}

	for want, q := range map[string]explain.Question{
		"s>0000.0000.0002.01>t": question(overLAN, "s", "t", pathcomp.Request{}),
		"s>a>c>t s>b>c>t":       question(srv6, "s", "t", pathcomp.Request{Dataplane: pathcomp.SRv6, Metric: pathcomp.TE}),
	} {
		path := answer(t, q).GetPath()
		got := path.GetExplanation().GetCoverage()[0]
		if path.GetSegments()[0].GetKind() != api.SegmentKind_SEGMENT_KIND_ADJACENCY || ways(got.GetBranches()) != want || got.GetBranchCount() != uint64(len(got.GetBranches())) {
			t.Errorf("got %v, want %s", path, want)
		}
	}
}

// The line of the ladder costs 100+101+...+106 = 721 by TE metric. Each further SID puts a detour of 2 in place of its dearest hop.
func TestWhatALargerMSDWouldGain(t *testing.T) {
	for msd, want := range map[uint8]string{
		1: "721 2:617 3:514 4:412 8:14",
		5: "311 6:211 7:112 8:14",
		7: "112 8:14",
		8: "14",
	} {
		q := question(sim.Ladder(7), "r0", "r7", pathcomp.Request{Metric: pathcomp.TE, Depth: pathcomp.Depth{Open: bgpls.Some(msd)}})
		path := answer(t, q).GetPath()
		got := fmt.Sprint(path.GetCost())
		for _, a := range path.GetExplanation().GetAlternatives() {
			depth := len(a.GetPath().GetSegments())
			got += fmt.Sprintf(" %d:%d", depth, a.GetPath().GetCost())
			if !strings.Contains(a.GetChange(), fmt.Sprint(depth)) {
				t.Errorf("%q has %d SIDs", a.GetChange(), depth)
			}
		}
		if got != want || path.GetExplanation().GetOpenMsd() != uint32(msd) {
			t.Errorf("an MSD of %d: got %s and %d in the Open, want %s", msd, got, path.GetExplanation().GetOpenMsd(), want)
		}
	}
}

func TestEachSingleChangeThatWouldGiveAPath(t *testing.T) {
	// The way through a costs 2, and that through b 4. No link has an admin group, a delay, a bandwidth or protection.
	network := sim.Sketch("s a 1", "a t 1", "s b 2", "b t 2", "x y 1")
	network.Router("s").Links[1].SRLG = 77
	refs := func(names ...string) (all []ted.Ref) {
		for _, name := range names {
			all = append(all, ted.ParseRef(name))
		}
		return all
	}
	type change struct {
		word string
		cost uint64
	}
	for name, c := range map[string]struct {
		request pathcomp.Request
		want    []change
	}{
		"two routers":          {pathcomp.Request{Avoid: pathcomp.Avoid{Routers: refs("a", "x", "b")}}, []change{{" a", 2}, {" b", 4}}},
		"a link and an SRLG":   {pathcomp.Request{Avoid: pathcomp.Avoid{Between: [][2]ted.Ref{[2]ted.Ref(refs("a", "t"))}, SRLGs: []uint32{77}}}, []change{{"a--t", 2}, {"77", 4}}},
		"interfaces":           {pathcomp.Request{Avoid: pathcomp.Avoid{Interfaces: []netip.Prefix{netip.MustParsePrefix("10.0.0.0/8")}}}, []change{{"10.0.0.0/8", 2}}},
		"a bound, a waypoint":  {pathcomp.Request{Via: refs("b"), Bounds: []pathcomp.Bound{{Metric: pathcomp.IGP, Most: 3}}}, []change{{"bound", 4}, {" b", 2}}},
		"an MSD, a waypoint":   {pathcomp.Request{Via: refs("b"), Depth: pathcomp.Depth{Open: bgpls.Some[uint8](1)}}, []change{{"2", 4}, {" b", 2}}},
		"include-any":          {pathcomp.Request{IncludeAny: bgpls.AdminGroups{1}, ExcludeAny: bgpls.AdminGroups{2}}, []change{{"include-any", 2}}},
		"include-all":          {pathcomp.Request{IncludeAll: bgpls.AdminGroups{1}}, []change{{"include-all", 2}}},
		"a bandwidth":          {pathcomp.Request{Bandwidth: pathcomp.FreeBandwidth{BytesPerSecond: 1}}, []change{{"bandwidth", 2}}},
		"an algorithm":         {pathcomp.Request{Algorithm: 128}, []change{{"algorithm 0", 2}}},
		"a metric":             {pathcomp.Request{Metric: pathcomp.Delay}, []change{{"igp", 2}}},
		"a data plane":         {pathcomp.Request{Dataplane: pathcomp.SRv6}, []change{{"mpls", 2}}},
		"an explicit list":     {pathcomp.Request{Explicit: []pathcomp.Hop{{Router: ted.ParseRef("b")}}}, []change{{"explicit", 2}}},
		"no one change enough": {pathcomp.Request{Algorithm: 128, IncludeAll: bgpls.AdminGroups{1}}, nil},
	} {
		why := answer(t, question(network, "s", "t", c.request)).GetNoPath()
		if why == nil || !slices.EqualFunc(why.GetExplanation().GetAlternatives(), c.want, func(got *api.Alternative, want change) bool {
			return strings.Contains(strings.ToLower(got.GetChange()), want.word) && got.GetPath().GetCost() == want.cost
		}) {
			t.Errorf("%s: got %v, want %v", name, why, c.want)
		}
	}
}

func TestHandleMeansOneRouter(t *testing.T) {
	network := sim.Sketch("a b 1", "b c 1", "c d 1", "d e 1")
	b, c, d, e := network.Router("b"), network.Router("c"), network.Router("d"), network.Router("e")
	c.Name = b.Name
	e.Name, e.Address = d.Name, d.Address
	snapshot := network.Snapshot()
	var got []string
	for _, router := range snapshot.Routers() {
		got = append(got, explain.Handle(snapshot, router))
	}
	if fmt.Sprint(got) != "[a 127.1.0.2 127.1.0.3 0000.0000.0004 0000.0000.0005]" {
		t.Errorf("got %v", got)
	}
}
