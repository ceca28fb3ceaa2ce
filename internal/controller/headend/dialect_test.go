package headend_test

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"fmt"
	"testing"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/base/testhex"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/headend"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/pcep"
)

// The parts of messages, in hex. The path is the label 16002, which is index 2 of 10.0.0.2, at a TE cost of 10.
const (
	timers, stateful = "201e7801", "0010 0004 00000005"
	draftSR          = "001a 0004 0000000a"
	onlySR           = "0022 0010 00000001 01000000 " + draftSR
	bothPlanes       = "0022 0018 00000002 01030000 " + draftSR + " 001b 0004 00000000"

	srp          = "2110 0014 00000000 00000000 001c 0004 00000001 "
	newLSP       = "2010 0010 00000009 0011 0004 676f6c64 "
	endPoints    = "0410 000c 0a000001 0a000002 "
	label        = "0710 000c 2408 0009 03e82000 "
	labelAndNode = "0710 0010 240c 1001 03e82000 0a000002 "
	anyLink      = "0910 0014 00000000 00000000 00000000 07070000 "
	costsTen     = "0610 000c 00000002 41200000 "
	byTE         = "0610 000c 00000002 00000000 "
	vendorColor  = "2210 0018 00000009 0001 0004 00000064 0003 0004 00000064 "
	// Its discriminator is the CRC-32 of "gold".
	policyGroup = "2810 0054 00000000 0006 0001 0a000001 001f 0008 00000064 0a000002 0038 0004 676f6c64 " +
		"0039 001c 0a000000 00000000 00000000000000000000000000000000 47a91d51 003a 0004 676f6c64 003b 0004 00000064 "
	junosGroup = "2810 0044 00000000 ffe1 0000 0a000001 ffe3 0008 00000064 0a000002 " +
		"ffe4 001c 0a000000 00000000 00000000000000000000000000000000 47a91d51 ffe5 0004 00000064 "

	// delegated is an LSP to 10.0.0.2 with PLSP-ID 7 and an empty ERO, and updated the beginning of its PCUpd.
	delegated = srp + "2010 0024 00007009 0012 0010 0a000001 00000000 0a000001 0a000002 0011 0003 6f776e00 0710 0004 "
	updated   = srp + "2010 0008 00007009 "
	rp        = "0212 0014 00000000 00000001 001c 0004 00000001 "
	asked     = rp + "0412 000c 0a000001 0a000002 "
)

var toNode2 = lsp.List{Path: &pathcomp.Path{Metric: pathcomp.TE, Cost: 10, Segments: []pathcomp.Segment{{
	SID: pathcomp.LabelSID(16002), Kind: pathcomp.PrefixSegment, Index: bgpls.Some[uint32](2), Landmark: pathcomp.Landmark{Local: destination},
}}}}

func decode(kind pcep.MessageType, objects string) pcep.Message {
	body := testhex.Bytes(objects)
	m, err := pcep.ReadMessage(bytes.NewReader(append(binary.BigEndian.AppendUint16([]byte{0x20, byte(kind)}, uint16(4+len(body))), body...)))
	if err != nil {
		panic(err)
	}
	return m
}

func openOf(content string) pcep.Open {
	return *pcep.First[*pcep.Open](decode(pcep.MsgOpen, fmt.Sprintf("0110 %04x %s", 4+len(testhex.Bytes(content)), content)).Objects)
}

// expectSent takes the objects of the one message that is due. Any SRP-ID counts as 0.
func (b *bench) expectSent(what, objects string) {
	b.Helper()
	var wire []byte
	for _, m := range b.sent() {
		cmp.Or(pcep.First[*pcep.SRP](m.Objects), new(pcep.SRP)).ID = 0
		whole, _ := m.AppendBinary(nil)
		wire = append(wire, whole[4:]...)
	}
	b.expect(what, fmt.Sprintf("%x", wire), fmt.Sprintf("%x", testhex.Bytes(objects)))
}

// serve gives the path to whatever a message asks for, and returns the constraints.
func (b *bench) serve(kind pcep.MessageType, objects string) (c lsp.Constraints) {
	if b.Receive(decode(kind, objects)); len(b.requests) > 0 {
		b.Reply(b.requests[0], toNode2, func(pathcomp.Metric) (uint64, bool) { return 1000, true })
		return b.requests[0].Constraints
	}
	if l := b.Find("own"); l != nil {
		if c = l.Record().Constraints; l.Record().Delegated && l.Record().Refused == nil && c.Unsupported == nil && !c.RSVP && b.Updates {
			b.Send(l, lsp.Operation{Action: lsp.Update, List: toNode2})
		}
	}
	return c
}

// What routers send is laid out as in their recordings, or else as their manuals and other PCEs have it.
var dialectCases = []struct {
	name string
	// kind is for a dialect that no Open tells apart.
	kind            headend.Kind
	open, initiated string
	asks            pcep.MessageType
	says, answer    string
	metric          pathcomp.Metric
	depth           uint8
}{
	{
		name: "standard", open: timers + stateful + onlySR + "0023 0002 00060000 0047 0004 00000000", initiated: srp + newLSP + endPoints + label + policyGroup + anyLink + costsTen,
		asks: pcep.MsgRequest, says: asked + "0612 000c 00000202 00000000 0612 000c 0000030c 49742400", answer: rp + label + costsTen + "0610 000c 0000000c 447a0000", metric: pathcomp.TE,
	},
	{
		name: "frr", open: timers + stateful + onlySR, initiated: srp + newLSP + endPoints + label + vendorColor,
		asks: pcep.MsgReport, says: delegated + byTE, answer: updated + label, metric: pathcomp.TE,
	},
	{
		name: "ios-xr", open: timers + stateful + bothPlanes + draftSR + "0023 000a 0002 0003 0005 0006 0009 0000",
		initiated: srp + newLSP + endPoints + labelAndNode + policyGroup + anyLink + costsTen + vendorColor,
		asks:      pcep.MsgReport, says: delegated + anyLink + "0512 0008 00000000 0552 0008 00000000" + byTE + "0610 000c 00000104 41800000",
		answer: updated + labelAndNode + anyLink + "0512 0008 00000000 0610 000c 00000104 41800000" + costsTen, metric: pathcomp.TE, depth: 16,
	},
	{
		name: "ios-xr-old", open: timers + stateful + draftSR + "0023 0002 00140000", initiated: srp + newLSP + endPoints + labelAndNode + anyLink + costsTen + vendorColor,
		asks: pcep.MsgRequest, says: asked + "0552 0008 00000000" + byTE + "0610 000c 0000010b 41800000", answer: rp + labelAndNode + costsTen, metric: pathcomp.TE, depth: 16,
	},
	{
		name: "junos", open: timers + stateful + bothPlanes + "0023 0004 00010006 0007 0004 00000a4c", initiated: srp + newLSP + endPoints + labelAndNode + policyGroup,
		asks: pcep.MsgReport, says: delegated + anyLink, answer: updated + labelAndNode + anyLink,
	},
	{
		name: "junos-old", open: timers + stateful + draftSR + "0023 0002 ffe10000", initiated: srp + newLSP + endPoints + labelAndNode + junosGroup,
		asks: pcep.MsgReport, says: delegated, answer: updated + labelAndNode,
	},
	{
		name: "sr-os", kind: headend.SROS, open: timers + stateful + draftSR, initiated: srp + newLSP + endPoints + label + anyLink + costsTen,
		asks: pcep.MsgReport, says: delegated + anyLink + "0610 000c 00000001 42200000 0912 0014 00000000 00000000 00000000 07070000 0612 000c 00000202 00000000",
		answer: updated + label + "0912 0014 00000000 00000000 00000000 07070000" + costsTen, metric: pathcomp.TE,
	},
	{
		name: "freertr", open: "20287801 0010 0004 00000001 001a 0004 00000010",
		asks: pcep.MsgRequest, says: rp + endPoints + "2010 0008 1c7b0018" + anyLink + "0510 0008 4e9502f9 0610 000c 4e9502f9 00000000",
		answer: rp + "2010 0008 1c7b0018 0710 0010 240c 1000 00000002 0a000002",
	},
	{
		name: "draft-10", kind: headend.Draft10, open: timers + stateful + draftSR, initiated: srp + newLSP + endPoints + label + anyLink + costsTen + vendorColor,
		asks: pcep.MsgRequest, says: asked, answer: rp + label,
	},
	{
		name: "draft-00", kind: headend.Draft00, open: timers + "0010 0004 0000000d",
		initiated: "2110 000c 00000000 00000000" + newLSP + endPoints + "0710 0010 050c 1001 03e82000 0a000002" + anyLink + costsTen + vendorColor,
		asks:      pcep.MsgReport, says: "2010 0010 00007009 0011 0003 6f776e00", answer: "2110 000c 00000000 00000000 2010 0008 00007009 0710 0010 050c 1001 03e82000 0a000002",
	},
}

func TestEachDialect(t *testing.T) {
	for _, c := range dialectCases {
		t.Run(c.name, func(t *testing.T) {
			onBench(t, openOf(c.open), headend.Settings{Dialect: c.kind}, func(b *bench) {
				if b.expect("the dialect", b.Dialect.Name, c.name); b.Initiates {
					b.Send(b.Named("gold"), lsp.Operation{Action: lsp.Install, Candidate: gold, List: toNode2})
				}
				b.expectSent("the PCInitiate", c.initiated)
				got := b.serve(c.asks, c.says)
				b.expectSent("the answer", c.answer)
				b.expect("the metric and the depth", fmt.Sprint(got.Request.Metric, got.Request.Depth.Requested.Value), fmt.Sprint(c.metric, c.depth))
			})
		})
	}
}

func TestVendorsAreServedWhenTheGuessIsWrong(t *testing.T) {
	for _, c := range dialectCases[2:7] {
		onBench(t, openOf(timers+stateful+draftSR), headend.Settings{}, func(b *bench) {
			if c.asks == pcep.MsgReport {
				got := b.serve(c.asks, c.says)
				b.expect(c.name, fmt.Sprint(b.sent()[0].Type, got.Request.Metric, got.Request.Depth.Requested.Value), fmt.Sprint(pcep.MsgUpdate, c.metric, c.depth))
			}
		})
	}
}

func TestColourTLV(t *testing.T) {
	onBench(t, openOf(timers+"0010 0004 00000805"+draftSR), headend.Settings{Dialect: headend.SROS}, func(b *bench) {
		own := b.router.PeerOpen()
		b.expect("the PCE's flags and association types", fmt.Sprint(own.Stateful.OtherFlags, own.AssociationTypes), "2048 [2]")
		b.Send(b.Named("gold"), lsp.Operation{Action: lsp.Install, Candidate: gold, List: toNode2})
		b.expectSent("the PCInitiate", srp+"2010 0018 00000009 0011 0004 676f6c64 0043 0004 00000064"+endPoints+label+anyLink+costsTen)
		b.expect("colour and preference", fmt.Sprint(b.Abilities.Color, b.Abilities.Preference), fmt.Sprint(lsp.Delivered, lsp.Undeliverable))
	})
}

func TestReportedColourIsReadInEachForm(t *testing.T) {
	for want, says := range map[string]string{
		"100 100 origin 10, originator 0:0.0.0.0, discriminator 1202265425": delegated + policyGroup,
		"100 100 ": delegated + junosGroup,
		"10 200 ":  delegated + "2210 0020 00000009 0002 0003 6f776e00 0001 0004 0000000a 0003 0004 000000c8",
		"7 0 ":     srp + "2010 0018 00007009 0011 0003 6f776e00 0043 0004 00000007 0710 0004",
	} {
		onBench(t, openOf(timers+stateful+draftSR), headend.Settings{}, func(b *bench) {
			b.Receive(decode(pcep.MsgReport, says))
			got := b.Find("own").Record().Reported
			b.expect("reported", fmt.Sprint(got.Color.Value, got.Preference.Value, " ", got.ID), want)
		})
	}
}
