package pcep_test

import (
	"bytes"
	"errors"
	"fmt"
	"net/netip"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/gobgp-pce/gobgp-pce/internal/base/testhex"
	"github.com/gobgp-pce/gobgp-pce/pcep"
)

var (
	addr       = netip.MustParseAddr
	sameValues = cmp.Options{cmpopts.EquateComparable(netip.Addr{}, netip.Prefix{}), cmpopts.EquateEmpty(), cmpopts.EquateNaNs()}
)

const (
	v6One = "20010db8000000000000000000000001"
	v6Two = "20010db8000000000000000000000002"
)

func ero(hops ...pcep.Hop) *pcep.ERO { return &pcep.ERO{Hops: hops} }

// Each row is the class and type bytes of a header, then the body, laid out from the RFC's figure.
var objectCases = []struct {
	name, header, body string
	value              pcep.Body
	decodeOnly         bool
}{
	{
		name: "Open of a PCC", header: "01 10", body: "201e7809 0010 0004 00000005  0022 0010 00000001 01000000 001a 0004 00000004",
		value: &pcep.Open{
			Keepalive: 30 * time.Second, DeadTimer: 120 * time.Second, SessionID: 9,
			Stateful:   &pcep.StatefulCapability{Update: true, Initiate: true},
			SetupTypes: &pcep.SetupTypeCapability{Types: []pcep.SetupType{1}, SR: &pcep.SRCapability{MSD: 4}},
		},
	},
	{
		name: "Open with one setup type, draft SR and SR Policy", header: "01 10",
		body: "20000000 0022 0005 00000001 01000000  001a 0004 00000300  0023 0002 0006 0000  0047 0004 00000011  0007 0001 aa000000",
		value: &pcep.Open{
			SetupTypes: &pcep.SetupTypeCapability{Types: []pcep.SetupType{1}},
			DraftSR:    &pcep.SRCapability{NoLimit: true, ResolvesNAI: true}, AssociationTypes: []pcep.AssociationType{6},
			SRPolicy: &pcep.SRPolicyCapability{Stateless: true, OtherFlags: 1}, Unknown: []pcep.TLV{{Type: 7, Value: []byte{0xaa}}},
		},
	},
	{
		name: "of a repeated TLV the first counts", header: "01 10", body: "20000000 001a 0004 00000004 001a 0004 00000009",
		value: &pcep.Open{DraftSR: &pcep.SRCapability{MSD: 4}}, decodeOnly: true,
	},
	{name: "RP", header: "02 10", body: "00000080 00000007 001c 0004 00000001", value: &pcep.RP{Flags: pcep.RPSupplyObjective, RequestID: 7, SetupType: pcep.SetupSR}},
	{name: "NO-PATH", header: "03 10", body: "00 8000 00 0001 0004 00000002", value: &pcep.NoPath{ListsConstraints: true, Vector: pcep.UnknownDestination}},
	{name: "IPv4 END-POINTS", header: "04 10", body: "c0000201 c0000202", value: &pcep.Endpoints{Source: addr("192.0.2.1"), Destination: addr("192.0.2.2")}},
	{name: "IPv6 END-POINTS", header: "04 20", body: v6One + v6Two, value: &pcep.Endpoints{Source: addr("2001:db8::1"), Destination: addr("2001:db8::2")}},
	{name: "BANDWIDTH", header: "05 20", body: "447a0000", value: &pcep.Bandwidth{Existing: true, BytesPerSecond: 1000}},
	{name: "METRIC", header: "06 10", body: "0000 01 0c 459c4000", value: &pcep.Metric{Type: pcep.MetricDelay, Bound: true, Value: 5000}},
	{name: "empty ERO", header: "07 10", value: ero()},
	{
		name: "labels", header: "07 10", body: "24 08 0009 03e81000  a4 0c 1001 03e82000 c0000202  24 08 000b 03e831ff",
		value: ero(&pcep.SRHop{SID: 16001},
			&pcep.SRHop{Loose: true, SID: 16002, NAI: pcep.NAI{Type: pcep.IPv4Node, Local: addr("192.0.2.2")}},
			&pcep.SRHop{Form: pcep.LabelEntry, SID: 16003<<12 | 0x1ff}),
	},
	{
		name: "indexes", header: "07 10", body: "24 10 3000 00000005 0a000001 0a000002  24 18 2000 00000006" + v6One,
		value: ero(&pcep.SRHop{Form: pcep.Index, SID: 5, NAI: pcep.NAI{Type: pcep.IPv4Adjacency, Local: addr("10.0.0.1"), Remote: addr("10.0.0.2")}},
			&pcep.SRHop{Form: pcep.Index, SID: 6, NAI: pcep.NAI{Type: pcep.IPv6Node, Local: addr("2001:db8::1")}}),
	},
	{
		name: "NAIs alone", header: "07 10",
		body: "24 24 4004" + v6One + v6Two + "24 14 5004 c0000201 00000001 c0000202 00000002  24 2c 6004" + v6One + "00000003" + v6Two + "00000004",
		value: ero(&pcep.SRHop{Form: pcep.NoSID, NAI: pcep.NAI{Type: pcep.IPv6Adjacency, Local: addr("2001:db8::1"), Remote: addr("2001:db8::2")}},
			&pcep.SRHop{Form: pcep.NoSID, NAI: pcep.NAI{Type: pcep.UnnumberedAdjacency, Local: addr("192.0.2.1"), LocalInterface: 1, Remote: addr("192.0.2.2"), RemoteInterface: 2}},
			&pcep.SRHop{Form: pcep.NoSID, NAI: pcep.NAI{Type: pcep.LinkLocalAdjacency, Local: addr("2001:db8::1"), LocalInterface: 3, Remote: addr("2001:db8::2"), RemoteInterface: 4}}),
	},
	{name: "the drafts' F flag with a type", header: "07 10", body: "24 08 1009 03e81000", value: ero(&pcep.SRHop{SID: 16001}), decodeOnly: true},
	{
		name: "Open with SRv6 and algorithms", header: "01 10", body: "20000000 0022 001a 00000002 01030000  001a 0004 00000500  001b 0006 00000007 2c03 0000",
		value: &pcep.Open{SetupTypes: &pcep.SetupTypeCapability{
			Types: []pcep.SetupType{1, 3}, SR: &pcep.SRCapability{NoLimit: true, Algorithms: true},
			SRv6: &pcep.SRv6Capability{NoLimit: true, ResolvesNAI: true, Algorithms: true, MSDs: []pcep.MSD{{Type: 44, Value: 3}}},
		}},
	},
	{
		name: "LSPA with an algorithm", header: "09 10", body: "00000000 00000000 00000000 00000000 0042 0004 0000 03 80",
		value: &pcep.LSPA{Algorithm: &pcep.Algorithm{Number: 128, Strict: true, DraftFlexible: true}},
	},
	{name: "label with its algorithm", header: "07 10", body: "24 0c 0019 03e81000 00000080", value: ero(&pcep.SRHop{SID: 16001, Algorithm: new(uint8(128))})},
	{
		name: "longer extension block", header: "07 10", body: "24 10 0019 03e81000 00000080 ffffffff", decodeOnly: true,
		value: ero(&pcep.SRHop{SID: 16001, Algorithm: new(uint8(128))}),
	},
	{
		name: "SRv6 SIDs", header: "07 10", body: "28 18 000a 0000 0001" + v6One + "a8 30 2014 00 80 0030" + v6One + v6Two + "20100050 00000000",
		value: ero(&pcep.SRv6Hop{Verify: true, Behavior: 1, SID: addr("2001:db8::1")},
			&pcep.SRv6Hop{
				Loose: true, Behavior: 48, SID: addr("2001:db8::1"), Algorithm: new(uint8(128)),
				NAI: pcep.NAI{Type: pcep.IPv6Node, Local: addr("2001:db8::2")}, Structure: &pcep.SIDStructure{Block: 32, Node: 16, Argument: 80},
			}),
	},
	{
		name: "SRv6 NAIs alone", header: "08 10", body: "28 28 4001 0000 0005" + v6One + v6Two + "28 30 6001 0000 ffff" + v6One + "00000003" + v6Two + "00000004",
		value: &pcep.RRO{Hops: []pcep.Hop{
			&pcep.SRv6Hop{Behavior: 5, NAI: pcep.NAI{Type: pcep.IPv6Adjacency, Local: addr("2001:db8::1"), Remote: addr("2001:db8::2")}},
			&pcep.SRv6Hop{Behavior: 0xffff, NAI: pcep.NAI{Type: pcep.LinkLocalAdjacency, Local: addr("2001:db8::1"), LocalInterface: 3, Remote: addr("2001:db8::2"), RemoteInterface: 4}},
		}},
	},
	{
		name: "SRv6 algorithm where the draft had it", header: "07 10", body: "28 1c 0012 0000 0001" + v6One + "00000081",
		value: ero(&pcep.SRv6Hop{Behavior: 1, SID: addr("2001:db8::1"), Algorithm: new(uint8(129)), DraftAlgorithm: true}),
	},
	{
		name: "SRv6 as the draft had it", header: "07 10", body: "24 18 7004" + v6One + "0000 0001  24 38 7004" + v6Two + "2000 0004" + v6One + v6Two,
		value: ero(&pcep.DraftSRv6Hop{Marker: 7, SID: addr("2001:db8::1"), Function: 1},
			&pcep.DraftSRv6Hop{Marker: 7, SID: addr("2001:db8::2"), Function: 4, NAI: pcep.NAI{Type: pcep.IPv6Adjacency, Local: addr("2001:db8::1"), Remote: addr("2001:db8::2")}}),
	},
	{name: "RSVP RRO", header: "08 10", body: "01 08 0a000001 2000", value: &pcep.RRO{Hops: []pcep.Hop{&pcep.IPv4Hop{Prefix: netip.MustParsePrefix("10.0.0.1/32")}}}},
	{name: "IRO", header: "0a 10", body: "81 08 0a000001 2000", value: &pcep.IRO{Hops: []pcep.Hop{&pcep.IPv4Hop{Loose: true, Prefix: netip.MustParsePrefix("10.0.0.1/32")}}}},
	{name: "XRO", header: "11 10", body: "0000 0001 01 08 0a000000 1801", value: &pcep.XRO{Flags: 1, Hops: []pcep.Hop{&pcep.IPv4Hop{Prefix: netip.MustParsePrefix("10.0.0.0/24"), Flags: 1}}}},
	{name: "AS number", header: "07 10", body: "05 08 0000 0000fde8", value: &pcep.ERO{Hops: []pcep.Hop{&pcep.UnknownHop{Type: 5, Data: []byte{0, 0, 0, 0, 0xfd, 0xe8}}}}},
	{name: "SR hop of the first draft", header: "07 10", body: "05 08 0009 03e81000", value: &pcep.ERO{Hops: []pcep.Hop{&pcep.SRHop{SID: 16001, Draft: true}}}},
	{
		name: "bindings", header: "20 10",
		body: "00001000 0037 0007 00800000 00457000  0037 0014 02000000 20010db8000000000000000000000001  ffe1 0006 0000 00457000 0000  0037 0004 00000000",
		value: &pcep.LSP{ID: 1, Unknown: []pcep.TLV{{Type: 55, Value: make([]byte, 4)}}, Bindings: []pcep.Binding{
			{Label: 1111, Remove: true}, {SID: netip.MustParseAddr("2001:db8::1")}, {Label: 1111, Vendor: true},
		}},
	},
	{
		name: "LSPA", header: "09 10", body: "00000002 00000005 00000008 07 04 01 00",
		value: &pcep.LSPA{ExcludeAny: 2, IncludeAny: 5, IncludeAll: 8, SetupPriority: 7, HoldingPriority: 4, LocalProtection: true},
	},
	{name: "NOTIFICATION", header: "0c 10", body: "0000 01 01", value: &pcep.Notification{Type: 1, Value: 1}},
	{name: "PCEP-ERROR", header: "0d 10", body: "0000 0a 03", value: &pcep.Error{Code: pcep.ErrTooManySIDs}},
	{name: "CLOSE", header: "0f 10", body: "000000 02", value: &pcep.Close{Reason: pcep.CloseDeadTimer}},
	{name: "OF", header: "15 10", body: "0001 0000", value: &pcep.Objective{Code: pcep.MinimumCost}},
	{
		name: "LSP", header: "20 10", body: "000020c9 0012 0010 c0000201 0001 0002 c0000201 c0000205  0011 0003 726564 00  0014 0004 00000004",
		value: &pcep.LSP{
			ID: 2, Delegate: true, AdminUp: true, Create: true, State: pcep.LSPGoingUp, Name: "red", ErrorCode: 4,
			Identifiers: &pcep.LSPIdentifiers{Sender: addr("192.0.2.1"), LSPID: 1, TunnelID: 2, ExtendedTunnelID: addr("192.0.2.1"), Endpoint: addr("192.0.2.5")},
		},
	},
	{
		name: "IPv6 LSP", header: "20 10", body: "fffff006 0013 0034" + v6One + "0000 0000" + v6One + v6Two,
		value: &pcep.LSP{
			ID: 1<<20 - 1, Sync: true, Remove: true,
			Identifiers: &pcep.LSPIdentifiers{Sender: addr("2001:db8::1"), ExtendedTunnelID: addr("2001:db8::1"), Endpoint: addr("2001:db8::2")},
		},
	},
	{name: "SRP", header: "21 10", body: "00000001 00000004 001c 0004 00000001", value: &pcep.SRP{ID: 4, Remove: true, SetupType: pcep.SetupSR}},
	{name: "VENDOR-INFORMATION", header: "22 10", body: "00000009 00010004", value: &pcep.Vendor{Enterprise: 9, Data: []byte{0, 1, 0, 4}}},
	{
		name: "SR Policy association", header: "28 10",
		body: "0000 0000 0006 0001 c0000201  001f 0008 00000014 c0000209  0038 0003 706f6c 00" +
			"0039 001c 0a000000 0000fde8 000000000000000000000000 7f000001 00000001  003a 0001 63 000000  003b 0004 000000c8",
		value: &pcep.Association{Type: 6, ID: 1, Source: addr("192.0.2.1"), Policy: &pcep.SRPolicy{
			Color: 20, Endpoint: addr("192.0.2.9"), Name: "pol", CandidateName: "c", Preference: new(uint32(200)),
			Candidate: &pcep.CandidateID{Origin: pcep.OriginPCEP, AS: 65000, Originator: addr("127.0.0.1"), Discriminator: 1},
		}},
	},
	{
		name: "other association", header: "28 20", body: "0000 0001 0003 0007" + v6One + "001f 0004 00000001",
		value: &pcep.Association{Remove: true, Type: 3, ID: 7, Source: addr("2001:db8::1"), Unknown: []pcep.TLV{{Type: 31, Value: []byte{0, 0, 0, 1}}}},
	},
	{
		name: "disjoint association", header: "28 10", body: "0000 0000 0002 0007 c0000201 002e 0004 0000001a 002f 0004 00000005",
		value: &pcep.Association{Type: pcep.DisjointAssociation, ID: 7, Source: addr("192.0.2.1"), Disjoint: &pcep.Disjointness{
			Configured: new(pcep.NodeDiverse | pcep.ShortestFirst | pcep.StrictlyDisjoint), Status: new(pcep.LinkDiverse | pcep.SRLGDiverse),
		}},
	},
	{name: "SVEC", header: "0b 10", body: "00000002 00000001 00000009", value: &pcep.SVEC{Flags: pcep.NodeDiverse, RequestIDs: []uint32{1, 9}}},
	{name: "unknown type", header: "05 50", body: "01020304", value: &pcep.Unknown{Class: 5, Type: 5, Data: []byte{1, 2, 3, 4}}},
}

func report(header, body string) []byte {
	size := len(testhex.Bytes(body))
	return testhex.Bytes(fmt.Sprintf("20 0a %04x %s %04x", 8+size, header, 4+size), body)
}

func TestObjectsBothWays(t *testing.T) {
	for _, c := range objectCases {
		t.Run(c.name, func(t *testing.T) {
			wire, want := report(c.header, c.body), pcep.NewMessage(pcep.MsgReport, c.value)
			got, err := pcep.ReadMessage(bytes.NewReader(wire))
			if diff := cmp.Diff(want, got, sameValues); err != nil || diff != "" {
				t.Errorf("decoding: error %v, difference (-want +got):\n%s", err, diff)
			}
			if encoded, err := want.AppendBinary(nil); !c.decodeOnly && (err != nil || !bytes.Equal(encoded, wire)) {
				t.Errorf("encoding: error %v\n got %x\nwant %x", err, encoded, wire)
			}
		})
	}
}

func TestInvalidObjectsCarryTheirPCErr(t *testing.T) {
	const label, sid = "24 08 0009 03e81000", "28 18 0002 0000 0001" + v6One
	for name, c := range map[string]struct {
		header, body string
		want         pcep.ErrorCode
	}{
		"Open of version 2":          {"01 10", "40000000", pcep.ErrInvalidOpen},
		"no setup types":             {"01 10", "20000000 0022 0004 00000000", pcep.ErrMalformedObject},
		"TLV past its object":        {"21 10", "00000000 00000001 001c 0008 00000001", pcep.ErrMalformedObject},
		"empty LSP":                  {"20 10", "", pcep.ErrMalformedObject},
		"short END-POINTS":           {"04 20", "c0000201 c0000202", pcep.ErrMalformedObject},
		"hop of length 0":            {"07 10", "24 00 0009", pcep.ErrMalformedObject},
		"hop longer than its flags":  {"07 10", "24 0c 0009 03e81000 00000000", pcep.ErrMalformedObject},
		"C without M":                {"07 10", "24 08 000a 03e81000", pcep.ErrMalformedObject},
		"S with M":                   {"07 10", "24 08 1005 c0000201", pcep.ErrMalformedObject},
		"type 0 without F":           {"07 10", "24 08 0001 03e81000", pcep.ErrMalformedObject},
		"NAI type 7":                 {"07 10", "24 08 7001 03e81000", pcep.ErrUnsupportedNAI},
		"empty ERO hop":              {"07 10", "24 04 000c", pcep.ErrEmptyEROHop},
		"empty RRO hop":              {"08 10", "24 04 000c", pcep.ErrEmptyRROHop},
		"mixed ERO":                  {"07 10", "01 08 0a000001 2000" + label, pcep.ErrMixedERO},
		"mixed RRO":                  {"08 10", label + "01 08 0a000001 2000", pcep.ErrMixedRRO},
		"label and index":            {"07 10", label + "24 08 0008 00000001", pcep.ErrInconsistentSIDs},
		"A flag without its field":   {"07 10", "24 08 0019 03e81000", pcep.ErrMalformedObject},
		"empty SRv6-ERO hop":         {"07 10", "28 08 0003 00000001", pcep.ErrEmptySRv6EROHop},
		"empty SRv6-RRO hop":         {"08 10", "28 08 0003 00000001", pcep.ErrEmptySRv6RROHop},
		"SRv6 among labels":          {"07 10", label + sid, pcep.ErrMixedSRv6ERO},
		"mixed SRv6 RRO":             {"08 10", sid + "01 08 0a000001 2000", pcep.ErrMixedSRv6RRO},
		"IPv4 NAI with SRv6":         {"07 10", "28 1c 1000 0000 0001" + v6One + "c0000201", pcep.ErrUnsupportedSRv6NAI},
		"SRv6 NAI type with F":       {"07 10", "28 18 2002 0000 0001" + v6One, pcep.ErrMalformedObject},
		"T without its structure":    {"07 10", "28 18 0006 0000 0001" + v6One, pcep.ErrMalformedObject},
		"T with S":                   {"07 10", "28 20 2005 0000 0001" + v6One + "20100000 00000000", pcep.ErrMalformedObject},
		"structure of 129 bits":      {"07 10", "28 20 0006 0000 0001" + v6One + "20100051 00000000", pcep.ErrSIDStructure},
		"draft SRv6 among labels":    {"07 10", label + "24 18 7004" + v6One + "0000 0001", pcep.ErrMixedERO},
		"SR Policy without endpoint": {"28 10", "00000000 0006 0001 c0000201 001f 0004 00000014", pcep.ErrPolicyIDMismatch},
	} {
		t.Run(name, func(t *testing.T) {
			m, err := pcep.ReadMessage(bytes.NewReader(report(c.header, c.body)))
			if invalid := pcep.First[*pcep.Invalid](m.Objects); err != nil || invalid == nil || !errors.Is(invalid.Err, c.want) {
				t.Errorf("got %+v and error %v, want %v", invalid, err, c.want)
			}
		})
	}
}
