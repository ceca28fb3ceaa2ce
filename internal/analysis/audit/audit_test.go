package audit_test

import (
	"fmt"
	"net/netip"
	"strings"
	"testing"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/analysis/audit"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// A fault is a change to the ring a, b, c, d, which has nothing to find. Those routers have the indexes 1 to 4,
// and the links from a to b, b to c, c to d and d to a begin at 10.0.0.0, 10.0.0.2, 10.0.0.4 and 10.0.0.6.
type fault struct {
	network func(*sim.Network)
	// record may change each NLRI and its attribute, and returns false to leave them out.
	record func(*bgpls.NLRI, *bgpls.Attribute) bool
	// prefixes are those of each router beside its loopback.
	prefixes map[string][]string
	want     []finding
}

type finding struct {
	kind api.FindingKind
	// subject and problem are words that each must have, with commas between.
	subject, problem string
}

func (f fault) snapshot() *ted.Snapshot {
	network := sim.Sketch("a b 1", "b c 1", "c d 1", "d a 1")
	for _, router := range network.Routers {
		router.MSD = bgpls.Some[uint8](5)
	}
	if f.network != nil {
		f.network(network)
	}
	updates := network.Updates()
	for name, prefixes := range f.prefixes {
		nlri := network.Router(name).Updates()[0].Announced[0].NLRI
		for _, prefix := range prefixes {
			nlri.Type, nlri.Prefix = bgpls.IPv4PrefixNLRI, netip.MustParsePrefix(prefix)
			updates = append(updates, &bgpls.Update{Announced: []bgpls.Route{{NLRI: nlri}}, Attribute: new(bgpls.Attribute)})
		}
	}
	db := ted.NewDB()
	feed := db.AddFeed(sim.Loopback)
	for _, update := range updates {
		if f.record == nil || f.record(&update.Announced[0].NLRI, update.Attribute) {
			feed.Apply(update)
		}
	}
	feed.Complete()
	return db.Snapshot()
}

func mentions(text, words string) bool {
	for word := range strings.SplitSeq(words, ",") {
		if !strings.Contains(" "+text+" ", word) {
			return false
		}
	}
	return true
}

func check(t *testing.T, examine func(*ted.Snapshot) *audit.Report, faults map[string]fault) {
	t.Helper()
	for name, f := range faults {
		got := examine(f.snapshot()).Findings()
		isRight := len(got) == len(f.want)
		for i := 0; isRight && i < len(got); i++ {
			want := f.want[i]
			isRight = got[i].GetKind() == want.kind && mentions(got[i].GetSubject(), want.subject) && mentions(got[i].GetProblem(), want.problem) && got[i].GetConsequence() != ""
		}
		if !isRight {
			t.Errorf("%s: got %v, want %v", name, got, f.want)
		}
	}
}

// loopbackOfB changes the record of that prefix alone.
func loopbackOfB(change func(*bgpls.NLRI, *bgpls.PrefixSID)) func(*bgpls.NLRI, *bgpls.Attribute) bool {
	return func(n *bgpls.NLRI, a *bgpls.Attribute) bool {
		if n.Prefix == netip.MustParsePrefix("127.1.0.2/32") {
			change(n, &a.PrefixSIDs[0])
		}
		return true
	}
}

func TestFindingsAboutRouters(t *testing.T) {
	const noSID, noMSD = api.FindingKind_FINDING_KIND_NO_SID, api.FindingKind_FINDING_KIND_NO_MSD
	b := func(change func(*sim.Router)) func(*sim.Network) {
		return func(n *sim.Network) { change(n.Router("b")) }
	}
	check(t, audit.Topology, map[string]fault{
		"none": {},
		"no router": {
			record: func(*bgpls.NLRI, *bgpls.Attribute) bool { return false },
			want:   []finding{{api.FindingKind_FINDING_KIND_EMPTY_TOPOLOGY, "", ""}},
		},
		"a LAN needs no SID":  {network: b(func(r *sim.Router) { r.LAN = true })},
		"no Segment Routing":  {network: b(func(r *sim.Router) { r.SRGB.Size, r.NoNodeSID, r.MSD.Present = 0, true, false }), want: []finding{{noSID, " b ", "SRGB"}}},
		"no Prefix-SID":       {network: b(func(r *sim.Router) { r.NoNodeSID = true }), want: []finding{{noSID, " b ", "-SID"}}},
		"no MSD":              {network: b(func(r *sim.Router) { r.MSD.Present = false }), want: []finding{{noMSD, " b ", "MSD"}}},
		"a link's MSD alone":  {network: b(func(r *sim.Router) { r.MSD, r.Links[0].MSD = r.Links[0].MSD, r.MSD })},
		"SRv6 with its MSD":   {network: b(func(r *sim.Router) { r.SRv6 = sim.MicroSIDs(bgpls.MSD{Type: bgpls.MaxSegmentsLeft, Value: 3}) })},
		"SRv6 without it":     {network: b(func(r *sim.Router) { r.SRv6 = sim.MicroSIDs() }), want: []finding{{noMSD, " b ", "SRv6"}}},
		"room for index 4":    {network: b(func(r *sim.Router) { r.SRGB.Size = 5 })},
		"no room for index 4": {network: b(func(r *sim.Router) { r.SRGB.Size = 4 }), want: []finding{{api.FindingKind_FINDING_KIND_INDEX_PAST_SRGB, " b ", "4 labels,127.1.0.4/32"}}},
		"a name twice":        {network: b(func(r *sim.Router) { r.Name = "a" }), want: []finding{{api.FindingKind_FINDING_KIND_AMBIGUOUS, " a ", ""}}},
		"an index twice": {
			record: loopbackOfB(func(_ *bgpls.NLRI, sid *bgpls.PrefixSID) { sid.SID.Value = 3 }),
			want: []finding{
				{api.FindingKind_FINDING_KIND_SID_COLLISION, " 3 ", "127.1.0.2/32,127.1.0.3/32"}, {noSID, " b ", "127.1.0.2/32,index"}, {noSID, " c ", "127.1.0.3/32,index"},
			},
		},
		"no N flag": {record: loopbackOfB(func(_ *bgpls.NLRI, sid *bgpls.PrefixSID) { sid.Flags = 0 }), want: []finding{{noSID, " b ", "127.1.0.2/32,anycast"}}},
		"an R flag": {record: loopbackOfB(func(_ *bgpls.NLRI, sid *bgpls.PrefixSID) { sid.Flags |= 0x80 }), want: []finding{{noSID, " b ", "127.1.0.2/32,leaked"}}},
		"a label":   {record: loopbackOfB(func(_ *bgpls.NLRI, sid *bgpls.PrefixSID) { sid.SID.IsLabel = true }), want: []finding{{noSID, " b ", "127.1.0.2/32,label"}}},
		"a subnet": {
			record: loopbackOfB(func(n *bgpls.NLRI, _ *bgpls.PrefixSID) { n.Prefix = netip.MustParsePrefix("192.0.2.0/24") }),
			want:   []finding{{noSID, " b ", "192.0.2.0/24,host"}},
		},
	})
}

func TestFindingsAboutLinksAndSIDs(t *testing.T) {
	const leftOut = api.FindingKind_FINDING_KIND_LEFT_OUT
	isFromBToC := func(n *bgpls.NLRI) bool { return n.Link.LocalIPv4 == netip.MustParseAddr("10.0.0.2") }
	check(t, audit.Topology, map[string]fault{
		"one direction": {
			record: func(n *bgpls.NLRI, _ *bgpls.Attribute) bool { return !isFromBToC(n) },
			want:   []finding{{api.FindingKind_FINDING_KIND_ONE_WAY_LINK, "c to b,10.0.0.3", ""}},
		},
		"no metric": {
			record: func(n *bgpls.NLRI, a *bgpls.Attribute) bool {
				a.IGPMetric.Present = a.IGPMetric.Present && !isFromBToC(n)
				return true
			},
			want: []finding{{leftOut, "b to c,10.0.0.2", "IGP metric"}},
		},
		"an End and two End.X SIDs without their locator": {
			network: func(n *sim.Network) {
				n.Router("b").SRv6 = sim.MicroSIDs(bgpls.MSD{Type: bgpls.MaxSegmentsLeft, Value: 3})
			},
			record: func(_ *bgpls.NLRI, a *bgpls.Attribute) bool { return a.Locator == nil },
			want:   []finding{{leftOut, " b ", "locator"}, {leftOut, " b ", "locator"}, {leftOut, " b ", "locator"}},
		},
	})
}

func TestFindingsAboutFlexibleAlgorithms(t *testing.T) {
	defined := func(definitions ...bgpls.Definition) func(*sim.Network) {
		return func(n *sim.Network) {
			for _, router := range n.Routers {
				router.Algorithms = []bgpls.Algorithm{128}
			}
			for i, d := range definitions {
				d.Algorithm = 128
				n.Routers[i].Definitions = []bgpls.Definition{d}
			}
		}
	}
	check(t, audit.Topology, map[string]fault{
		"no definition":    {network: defined(), want: []finding{{api.FindingKind_FINDING_KIND_UNUSABLE_ALGORITHM, "128", ""}}},
		"other priorities": {network: defined(bgpls.Definition{Priority: 200}, bgpls.Definition{Priority: 100})},
		"other metrics": {
			network: defined(bgpls.Definition{Priority: 200}, bgpls.Definition{Priority: 100, Metric: bgpls.TEMetric}),
			want:    []finding{{api.FindingKind_FINDING_KIND_DEFINITIONS_DISAGREE, "128", " b , a"}},
		},
	})
}

func asOSPF(n *bgpls.NLRI, _ *bgpls.Attribute) bool {
	n.Protocol, n.Local.IGPID = bgpls.OSPFv2, n.Local.IGPID[2:]
	if n.Type == bgpls.LinkNLRI {
		n.Remote.IGPID = n.Remote.IGPID[2:]
	}
	return true
}

func TestGapsOfTheExporter(t *testing.T) {
	gap := func(subject, problem string) []finding {
		return []finding{{api.FindingKind_FINDING_KIND_EXPORTER_GAP, subject, problem}}
	}
	everywhere := func(change func(*bgpls.NLRI, *bgpls.Attribute)) func(*bgpls.NLRI, *bgpls.Attribute) bool {
		return func(n *bgpls.NLRI, a *bgpls.Attribute) bool {
			change(n, a)
			return true
		}
	}
	shared := func(subnet string) map[string][]string {
		return map[string][]string{"a": {subnet}, "b": {subnet}, "c": {subnet}}
	}
	check(t, audit.Exporter, map[string]fault{
		"a router's own fault": {network: func(n *sim.Network) { n.Router("b").NoNodeSID = true }},
		"no metrics":           {record: everywhere(func(_ *bgpls.NLRI, a *bgpls.Attribute) { a.IGPMetric.Present = false }), want: gap("65000", "IGP metric")},
		"no SIDs":              {record: everywhere(func(_ *bgpls.NLRI, a *bgpls.Attribute) { a.PrefixSIDs, a.AdjacencySIDs = nil, nil }), want: gap("65000", "Adj-SID")},
		"no SRGBs":             {record: everywhere(func(_ *bgpls.NLRI, a *bgpls.Attribute) { a.SRGB.Ranges = nil }), want: gap("65000", "4 routers,SRGB")},
		"no link descriptors":  {record: everywhere(func(n *bgpls.NLRI, _ *bgpls.Attribute) { n.Link = bgpls.LinkDescriptor{} }), want: gap("65000", "8 links")},
		"a link to itself":     {network: func(n *sim.Network) { n.Connect(n.Router("b"), n.Router("b"), sim.Metrics{IGP: 1}) }, want: gap(" b ", "pseudonode")},

		"a LAN as plain links": {prefixes: shared("10.0.0.0/29"), want: gap("10.0.0.0/29", "3 routers,pseudonode")},
		"a stub network":       {prefixes: shared("192.0.2.0/24")},
		"a summary": {prefixes: map[string][]string{
			"a": {"10.0.0.0/8", "10.0.0.0/29"}, "b": {"10.0.0.0/8", "10.0.0.0/30"}, "c": {"10.0.0.0/8", "10.0.0.0/29"},
		}},

		"a link that OSPF has lost": {record: asOSPF, prefixes: map[string][]string{"a": {"10.0.0.0/32", "10.0.0.7/32"}, "c": {"10.0.0.3/32"}}, want: gap("c to d,10.0.0.4", "down")},
		"one within a subnet":       {record: asOSPF, prefixes: map[string][]string{"a": {"10.0.0.0/32", "10.0.0.7/32"}, "c": {"10.0.0.3/32", "10.0.0.4/31"}}},
		"few addresses as prefixes": {record: asOSPF, prefixes: map[string][]string{"a": {"10.0.0.0/32"}}},
	})
}

func TestFindingsAreSortedUniqueAndPrintable(t *testing.T) {
	report := audit.Topology(fault{}.snapshot())
	report.Add(api.FindingKind_FINDING_KIND_NO_MSD, "a", "none", "")
	report.LeftOut("z", "broken")
	report.LeftOut("f\x1b[2J", "two\nlines")
	report.LeftOut("z", "broken")
	var got []string
	for _, f := range report.Findings() {
		got = append(got, fmt.Sprint(f.GetSubject()[:1], " ", f.GetProblem()[:3]))
		if strings.ContainsAny(f.GetSubject()+f.GetProblem(), "\x1b\n") {
			t.Errorf("%v has control characters", f)
		}
	}
	if fmt.Sprint(got) != "[f two z bro a non]" {
		t.Errorf("got %q", got)
	}
}
