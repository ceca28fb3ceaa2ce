package bgpls_test

import (
	"errors"
	"net/netip"
	"testing"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
)

type attributeCase struct {
	name, hex string
	value     bgpls.Attribute
	// decodeOnly marks a form that the encoder never chooses.
	decodeOnly bool
}

var attributeCases = []attributeCase{
	{
		name: "node MSDs of several types", hex: "010a 0004 010a 2c03",
		value: bgpls.Attribute{NodeMSD: bgpls.MSDs{{Type: 1, Value: 10}, {Type: 44, Value: 3}}},
	},
	{name: "link MSD of zero", hex: "010b 0002 0100", value: bgpls.Attribute{LinkMSD: bgpls.MSDs{{Type: 1}}}},
	{name: "overload and name", hex: "0400 0001 80  0402 0002 7231", value: bgpls.Attribute{NodeFlags: bgpls.Overload, Name: "r1"}},
	{name: "name with a NUL", hex: "0402 0003 723100", value: bgpls.Attribute{Name: "r1"}, decodeOnly: true},
	{
		name: "router IDs", hex: "0404 0004 c0000201  0405 0010 20010db8000000000000000000000001",
		value: bgpls.Attribute{RouterIDs: []netip.Addr{addr("192.0.2.1"), addr("2001:db8::1")}},
	},
	{
		name: "SRGB of two ranges", hex: "040a 0016 c000 001f40 0489 0003 003e80  000064 0489 0003 0186a0",
		value: bgpls.Attribute{SRGB: bgpls.LabelBlock{Flags: 0xc0, Ranges: []bgpls.LabelRange{{First: 16000, Size: 8000}, {First: 100000, Size: 100}}}},
	},
	{
		name: "algorithms and SRLB", hex: "040b 0002 0080  040c 000c 0000 0003e8 0489 0003 003a98",
		value: bgpls.Attribute{Algorithms: []bgpls.Algorithm{0, 128}, SRLB: bgpls.LabelBlock{Ranges: []bgpls.LabelRange{{First: 15000, Size: 1000}}}},
	},
	{name: "link IDs", hex: "0102 0008 00000005 00000009", value: bgpls.Attribute{LinkIDs: bgpls.Some(bgpls.LinkIDs{Local: 5, Remote: 9})}},
	{
		name: "TE metric of zero, wide IGP metric", hex: "0444 0004 00000000  0447 0003 fffffe",
		value: bgpls.Attribute{TE: bgpls.TE{TEMetric: bgpls.Some[uint32](0)}, IGPMetric: bgpls.Some[uint32](0xfffffe)},
	},
	{name: "IGP metric of one byte is not masked", hex: "0447 0001 64", value: bgpls.Attribute{IGPMetric: bgpls.Some[uint32](100), NarrowMetric: true}},
	{name: "TE metric of three bytes", hex: "0444 0003 00012c", value: bgpls.Attribute{TE: bgpls.TE{TEMetric: bgpls.Some[uint32](300)}}, decodeOnly: true},
	{name: "anomalous delay", hex: "045a 0004 800003e8", value: bgpls.Attribute{TE: bgpls.TE{Delay: bgpls.Some(bgpls.Delay{Microseconds: 1000, Anomalous: true})}}},
	{name: "admin groups", hex: "0440 0004 00000005  0495 0008 00000005 80000000", value: bgpls.Attribute{TE: bgpls.TE{AdminGroups: bgpls.AdminGroups{5, 1 << 31}}}},
	{
		name: "classic admin group wins, though last", hex: "0495 0008 00000001 00000002  0440 0004 00000004",
		value: bgpls.Attribute{TE: bgpls.TE{AdminGroups: bgpls.AdminGroups{4, 2}}}, decodeOnly: true,
	},
	{name: "SRLGs", hex: "0448 0008 00000007 00000008", value: bgpls.Attribute{TE: bgpls.TE{SRLGs: []uint32{7, 8}}}},
	{
		name: "Adj-SIDs, also of both kinds of LAN",
		hex:  "044b 0007 3001 0000 005dc1  044c 000d 7000 0000 000000000002 005dc2  044c 000c 0000 0000 0a000002 00000009",
		value: bgpls.Attribute{AdjacencySIDs: []bgpls.AdjacencySID{
			{Flags: 0x30, Weight: 1, SID: bgpls.SIDValue{Value: 24001, IsLabel: true}},
			{Flags: 0x70, Neighbor: "\x00\x00\x00\x00\x00\x02", SID: bgpls.SIDValue{Value: 24002, IsLabel: true}},
			{Neighbor: "\x0a\x00\x00\x02", SID: bgpls.SIDValue{Value: 9}},
		}},
	},
	{
		name: "prefix", hex: "0483 0004 0000000a  0486 0008 4080 0000 00000065  0492 0001 20",
		value: bgpls.Attribute{
			PrefixMetric: bgpls.Some[uint32](10), PrefixFlags: "\x20",
			PrefixSIDs: []bgpls.PrefixSID{{Flags: 0x40, Algorithm: 128, SID: bgpls.SIDValue{Value: 101}}},
		},
	},
	{name: "SRv6 capability", hex: "040e 0004 4000 0000", value: bgpls.Attribute{SRv6Flags: bgpls.Some[uint32](0x4000)}},
	{
		name: "definition", hex: "040f 002f 80 01 00 c8  0410 0004 00000002  0411 0004 00000004  0412 0004 00000008  0413 0001 80  0415 0004 00000007  0416 0002 0206",
		value: bgpls.Attribute{Definitions: []bgpls.Definition{{
			Algorithm: 128, Metric: bgpls.MinDelayMetric, Priority: 200,
			ExcludeAny: bgpls.AdminGroups{2}, IncludeAny: bgpls.AdminGroups{4}, IncludeAll: bgpls.AdminGroups{8}, Flags: []byte{0x80},
			ExcludeSRLGs: []uint32{7}, Unknown: []bgpls.TLV{{Type: 1046, Value: []byte{2, 6}}},
		}}},
	},
	{
		name: "ASLA", hex: "0462 0025 04 00 0000 10000000  0420 0008 03000000 00000064  045b 0008 8000000a 00000014  045c 0001 01",
		value: bgpls.Attribute{ASLAs: []bgpls.ASLA{{
			StandardMask: []byte{0x10, 0, 0, 0}, Unknown: []bgpls.TLV{{Type: 1116, Value: []byte{1}}},
			TE: bgpls.TE{GenericMetrics: bgpls.GenericMetrics{{Type: 3, Value: 100}}, DelayRange: bgpls.Some(bgpls.DelayRange{Min: 10, Max: 20, Anomalous: true})},
		}}},
	},
	{
		name: "generic metric as in IS-IS", hex: "0420 0004 82 000064", decodeOnly: true,
		value: bgpls.Attribute{TE: bgpls.TE{GenericMetrics: bgpls.GenericMetrics{{Type: 130, Value: 100}}}},
	},
	{
		name: "End.X, also of both kinds of LAN",
		hex:  "0452 001e 0034 80 80 01 00" + sidHex + "04e4 0004 20101040" + "0453 001c 0005 00 00 00 00 000000000002" + sidHex + "0454 001a 0005 00 00 00 00 0a000002" + sidHex,
		value: bgpls.Attribute{EndXSIDs: []bgpls.EndXSID{
			{
				Endpoint: bgpls.Endpoint{Behavior: 52, Flags: 0x80, Algorithm: 128}, Weight: 1, SID: sid,
				Structure: bgpls.Some(bgpls.SIDStructure{Block: 32, Node: 16, Function: 16, Argument: 64}),
			},
			{Endpoint: bgpls.Endpoint{Behavior: 5}, Neighbor: "\x00\x00\x00\x00\x00\x02", SID: sid},
			{Endpoint: bgpls.Endpoint{Behavior: 5}, Neighbor: "\x0a\x00\x00\x02", SID: sid},
		}},
	},
	{name: "locator", hex: "048a 0008 80 81 0000 0000000a", value: bgpls.Attribute{Locator: &bgpls.Locator{Flags: 0x80, Algorithm: 129, Metric: 10}}},
	{name: "End SID", hex: "04e2 0004 0030 00 80  04e4 0004 20100050", value: bgpls.Attribute{
		Endpoint: bgpls.Some(bgpls.Endpoint{Behavior: 48, Algorithm: 128}), Structure: bgpls.Some(bgpls.SIDStructure{Block: 32, Node: 16, Argument: 80}),
	}},
	{
		name: "unknown TLVs, in order", hex: "fde9 0001 aa  fde8 0002 bbcc",
		value: bgpls.Attribute{Unknown: []bgpls.TLV{{Type: 65001, Value: []byte{0xaa}}, {Type: 65000, Value: []byte{0xbb, 0xcc}}}},
	},
}

func TestAttributeBothWays(t *testing.T) {
	for _, c := range attributeCases {
		t.Run(c.name, func(t *testing.T) {
			checkBothWays(t, announcement(nodeHex, c.hex), announce(node, &c.value), c.decodeOnly)
		})
	}
}

func TestMalformedAttributeCostsOnlyItself(t *testing.T) {
	for name, c := range map[string]struct {
		hex   string
		cause error
	}{
		"TLV past the end":       {"0402 0009 72", bgpls.ErrTruncated},
		"half a header":          {"0402 0001 72 04", bgpls.ErrTruncated},
		"odd MSD":                {"010a 0003 010a01", bgpls.ErrLength},
		"short router ID":        {"0404 0003 c00002", bgpls.ErrLength},
		"empty IGP metric":       {"0447 0000", bgpls.ErrLength},
		"two classic groups":     {"0440 0008 00000001 00000002", bgpls.ErrLength},
		"SRGB without a label":   {"040a 000c 0000 001f40 0001 0003 003e80", bgpls.ErrValue},
		"SRGB cut in a range":    {"040a 0004 0000 001f", bgpls.ErrTruncated},
		"Adj-SID without SID":    {"044b 0004 30000000", bgpls.ErrLength},
		"short LAN Adj-SID":      {"044c 0007 30000000 005dc1", bgpls.ErrLength},
		"structure of 129 bits":  {"04e4 0004 20100051", bgpls.ErrValue},
		"short End.X":            {"0452 0006 000500000000", bgpls.ErrLength},
		"ASLA mask past the end": {"0462 0004 08000000", bgpls.ErrTruncated},
		"short definition":       {"040f 0002 8001", bgpls.ErrLength},
		"short Prefix-SID":       {"0486 0002 4000", bgpls.ErrLength},
	} {
		t.Run(name, func(t *testing.T) {
			u := decode(t, announcement(nodeHex, c.hex))
			if u.Attribute != nil || len(u.Announced) != 1 {
				t.Errorf("attribute %v and %d routes, want none and 1", u.Attribute, len(u.Announced))
			}
			if fault := errors.Join(u.Faults...); !errors.Is(fault, bgpls.ErrAttributeLost) || !errors.Is(fault, c.cause) {
				t.Errorf("fault %v, want a lost attribute for %v", fault, c.cause)
			}
		})
	}
}

func TestLabelBlock(t *testing.T) {
	block := bgpls.LabelBlock{Ranges: []bgpls.LabelRange{{First: 900, Size: 2}, {First: 100, Size: 3}, {First: 1<<20 - 1, Size: 50}}}
	for index, want := range []bgpls.Label{900, 901, 100, 101, 102, 1<<20 - 1} {
		label, _ := block.Label(uint32(index))
		back, ok := block.Index(want)
		if label != want || !ok || int(back) != index {
			t.Errorf("index %d gives label %d and back %d, want %d", index, label, back, want)
		}
	}
	if label, ok := block.Label(6); ok || block.Size() != 6 {
		t.Errorf("index 6 gives label %d in a block of %d, want none in 6", label, block.Size())
	}
	if _, ok := block.Index(902); ok {
		t.Error("label 902 is outside the block, but has an index")
	}
}

func TestAdminGroupsOfDifferentLengths(t *testing.T) {
	link := bgpls.AdminGroups{0b0110}
	if !link.HasAll(bgpls.AdminGroups{0b0010, 0}) || link.HasAll(bgpls.AdminGroups{0b0010, 1}) {
		t.Error("HasAll must read missing words as zero")
	}
	if link.HasAny(bgpls.AdminGroups{0b1001, 0b0110}) || !link.HasAny(bgpls.AdminGroups{0b0101, 0}) {
		t.Error("HasAny must compare word by word")
	}
}

func TestBehaviors(t *testing.T) {
	for behavior, want := range map[bgpls.Behavior]string{
		1: "End", 4: "End+PSP+USP", 6: "End.X+PSP", 18: "behavior-18", 29: "End+PSP+USD", 34: "End.X+USP+USD",
		42: "behavior-42", 48: "End+PSP+USD+NEXT-CSID", 51: "behavior-51", 52: "End.X+NEXT-CSID", 135: "End.X+PSP+USP+USD+REPLACE-CSID",
	} {
		if behavior.String() != want {
			t.Errorf("%d is %s, want %s", uint16(behavior), behavior, want)
		}
	}
}

func TestWhatEachApplicationSees(t *testing.T) {
	asla := func(metric uint32, mask ...byte) bgpls.ASLA {
		return bgpls.ASLA{StandardMask: mask, TE: bgpls.TE{TEMetric: bgpls.Some(metric)}}
	}
	for _, c := range []struct {
		aslas          []bgpls.ASLA
		policy, flexed uint32
	}{
		{nil, 1, 0},
		{[]bgpls.ASLA{asla(2, 0x10, 0, 0, 0)}, 1, 2},
		{[]bgpls.ASLA{asla(3)}, 3, 3},
		{[]bgpls.ASLA{asla(3), asla(4, 0x40, 0, 0, 0)}, 4, 3},
		{[]bgpls.ASLA{asla(3), {StandardMask: []byte{0x50, 0, 0, 0}}, asla(5, 0x80, 0, 0, 0)}, 1, 0},
	} {
		a := bgpls.Attribute{TE: bgpls.TE{TEMetric: bgpls.Some[uint32](1)}, ASLAs: c.aslas}
		if policy, flexed := a.For(bgpls.SRPolicy).TEMetric.Value, a.For(bgpls.FlexibleAlgorithm).TEMetric.Value; policy != c.policy || flexed != c.flexed {
			t.Errorf("%+v: got %d and %d", c, policy, flexed)
		}
	}
}
