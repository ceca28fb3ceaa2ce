package lsp_test

import (
	"fmt"
	"net/netip"
	"reflect"
	"slices"
	"testing"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

func sid(address string) pathcomp.SID { return pathcomp.AddressSID(netip.MustParseAddr(address)) }

func hops(sids ...pathcomp.SID) (all []pathcomp.Hop) {
	for _, s := range sids {
		all = append(all, pathcomp.Hop{SID: bgpls.Some(s)})
	}
	return all
}

var (
	router = pathcomp.Landmark{Local: netip.MustParseAddr("192.0.2.2")}
	link   = pathcomp.Landmark{Local: netip.MustParseAddr("10.0.0.0"), Remote: netip.MustParseAddr("10.0.0.1")}

	prefixSID, adjSID = pathcomp.LabelSID(16002), pathcomp.LabelSID(15007)
	labels            = &pathcomp.Path{Segments: []pathcomp.Segment{
		{SID: prefixSID, Index: bgpls.Some[uint32](2), Landmark: router}, {SID: adjSID, Index: bgpls.Some[uint32](7), Landmark: link},
	}}

	first, second, container = sid("fc00:0:2::"), sid("fc00:0:3::"), sid("fc00:0:2:3::")
	plain                    = &pathcomp.Path{Dataplane: pathcomp.SRv6, Segments: []pathcomp.Segment{{SID: first}, {SID: second}}}
	compressed               = &pathcomp.Path{Dataplane: pathcomp.SRv6, Segments: plain.Segments, Containers: []pathcomp.SID{container}}
)

func TestWhichReportsConfirmAList(t *testing.T) {
	index := func(value uint32, landmark pathcomp.Landmark) pathcomp.Hop {
		return pathcomp.Hop{Index: bgpls.Some(value), Landmark: landmark}
	}
	for name, c := range map[string]struct {
		list     lsp.List
		reported []pathcomp.Hop
		want     bool
	}{
		"its labels":                      {lsp.List{Path: labels}, hops(prefixSID, adjSID), true},
		"another order":                   {lsp.List{Path: labels}, hops(adjSID, prefixSID), false},
		"a part":                          {lsp.List{Path: labels}, hops(prefixSID), false},
		"an empty ERO":                    {lsp.List{Path: labels}, nil, false},
		"its indexes":                     {lsp.List{Path: labels}, []pathcomp.Hop{index(2, pathcomp.Landmark{}), index(7, link)}, true},
		"an index of the SRGB for a link": {lsp.List{Path: labels}, []pathcomp.Hop{index(2, router), index(7, router)}, false},
		"its NAIs":                        {lsp.List{Path: labels}, []pathcomp.Hop{{Landmark: router}, {Landmark: link}}, true},
		"other NAIs":                      {lsp.List{Path: labels}, []pathcomp.Hop{{Landmark: router}, {Landmark: router}}, false},
		"its NAI with another label":      {lsp.List{Path: labels}, append(hops(prefixSID), pathcomp.Hop{SID: bgpls.Some(prefixSID), Landmark: link}), false},
		"a withdrawal":                    {lsp.List{}, nil, true},
		"a withdrawal that was ignored":   {lsp.List{}, hops(prefixSID), false},
		"SIDs for the head-end to pack":   {lsp.List{Path: compressed}, hops(first, second), true},
		"SIDs that the head-end packed":   {lsp.List{Path: compressed}, hops(container), true},
		"its containers":                  {lsp.List{Path: compressed, Packed: true}, hops(container), true},
		"SIDs in place of its containers": {lsp.List{Path: compressed, Packed: true}, hops(first, second), false},
	} {
		if got := c.list.IsReportedAs(c.reported); got != c.want {
			t.Errorf("%s: got %t", name, got)
		}
	}
}

func TestPolicySaysWhoPacksOrElseThePeer(t *testing.T) {
	for _, c := range []struct {
		path             *pathcomp.Path
		ofPolicy, ofPeer policy.Packing
		wire             string
		room             int
	}{
		{compressed, policy.PackingOfPeer, policy.PackedByPCE, "[fc00:0:2:3::]", 20},
		{compressed, policy.PackedByPCE, policy.Unpacked, "[fc00:0:2:3::]", 20},
		{compressed, policy.PackedByHeadend, policy.PackedByPCE, "[fc00:0:2:: fc00:0:3::]", 10},
		{plain, policy.Unpacked, policy.PackedByPCE, "[fc00:0:2:: fc00:0:3::]", 20},
		{labels, policy.PackingOfPeer, policy.PackedByPCE, "[16002 15007]", 30},
	} {
		headend := lsp.Abilities{Packing: c.ofPeer, MostSIDs: [2]int{pathcomp.MPLS: 30, pathcomp.SRv6: 20}, MostWithStructures: 10}
		list := headend.ListOf(c.path, c.ofPolicy)
		if wire, room := fmt.Sprint(list.Wire()), headend.Room(list); wire != c.wire || room != c.room {
			t.Errorf("%+v: got %s, with room for %d", c, wire, room)
		}
	}
	if empty := new(lsp.Abilities).ListOf(nil, policy.PackedByPCE); empty.Wire() != nil || empty.HasStructures() {
		t.Errorf("no path gives %+v", empty)
	}
}

func TestHeadendAddsItsLimitsToARequest(t *testing.T) {
	some := bgpls.Some[uint8]
	headend := lsp.Abilities{
		Depths:  [2]pathcomp.Depth{pathcomp.MPLS: {Open: some(10)}, pathcomp.SRv6: {Open: some(4), Reserve: 1}},
		Packing: policy.PackedByHeadend, Indexes: true, PrefixSIDsOnly: true,
	}
	asked := pathcomp.Request{Metric: pathcomp.TE, Dataplane: pathcomp.SRv6, Depth: pathcomp.Depth{Requested: some(3), Open: some(99)}}
	want := pathcomp.Request{
		Metric: pathcomp.TE, Dataplane: pathcomp.SRv6, Depth: pathcomp.Depth{Requested: some(3), Open: some(4), Reserve: 1}, Packed: true, Indexes: true, PrefixSIDsOnly: true,
	}
	if got := headend.Complete(asked, policy.PackingOfPeer); !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
	if headend.Complete(asked, policy.Unpacked).Packed {
		t.Error("the peer's packing overrides the policy's")
	}
}

func TestMandatoryLeavesOutOnlyWhatIsOptional(t *testing.T) {
	asked := pathcomp.Request{
		Metric: pathcomp.TE, Via: []ted.Ref{ted.ParseRef("a")}, Avoid: pathcomp.Avoid{SRLGs: []uint32{1, 2}}, Bandwidth: pathcomp.FreeBandwidth{BytesPerSecond: 8},
	}
	if got := (lsp.Constraints{Request: asked}).Mandatory(); !reflect.DeepEqual(got, asked) {
		t.Errorf("with nothing optional: got %+v", got)
	}
	avoid := pathcomp.Avoid{SRLGs: []uint32{2}}
	got := lsp.Constraints{Request: asked, Musts: &pathcomp.Request{Avoid: avoid}}.Mandatory()
	if !reflect.DeepEqual(got, pathcomp.Request{Metric: pathcomp.TE, Avoid: avoid}) {
		t.Errorf("got %+v", got)
	}
}

func TestMembersOfAGroupMustAgreeOnKindAndStrictness(t *testing.T) {
	var p policy.Policy
	if lsp.DisjointOf(&p) != nil {
		t.Error("a policy without a group is in one")
	}
	p.Disjoint.Group, p.Disjoint.Kind, p.Disjoint.Strict, p.Disjoint.Shortest = "pair", pathcomp.NodeDiverse, true, true
	member := lsp.DisjointOf(&p)
	for other, want := range map[lsp.Disjoint]bool{
		{Diversity: pathcomp.NodeDiverse, Strict: true}: true,
		{Diversity: pathcomp.NodeDiverse}:               false,
		{Diversity: pathcomp.LinkDiverse, Strict: true}: false,
	} {
		if member.AgreesWith(&other) != want {
			t.Errorf("%+v and %+v: want %t", member, other, want)
		}
	}
}

func TestHighestPreferenceComesFirst(t *testing.T) {
	policies := []*policy.Policy{{Name: "a", Preference: 100}, {Name: "c", Preference: 200}, {Name: "b", Preference: 200}}
	slices.SortFunc(policies, lsp.ByPreference)
	if got := policies[0].Name + policies[1].Name + policies[2].Name; got != "bca" {
		t.Errorf("got %s", got)
	}
}
