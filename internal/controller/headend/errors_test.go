package headend_test

import (
	"cmp"
	"fmt"
	"strings"
	"testing"

	"github.com/gobgp-pce/gobgp-pce/internal/controller/headend"
	"github.com/gobgp-pce/gobgp-pce/pcep"
)

var (
	strictly = headend.Settings{Strict: true}
	draft10  = headend.Settings{Dialect: headend.Draft10}
	draft00  = headend.Settings{Dialect: headend.Draft00}
	draftV6  = headend.Settings{DraftSRv6: &headend.DraftSRv6{SetupType: 2, CapabilityTLV: 99, NAIType: 7}}
)

func TestAnswersToWhatIsWrong(t *testing.T) {
	const (
		own       = "2010 0010 00007009 0011 0003 6f776e00 "
		initiated = srp + "2010 0008 00008089 0710 0004 "
		revoked   = srp + "2010 0008 00008088 0710 0004"
		bothWays  = "0010 00000000 0005 0001 0a000001"
		v6Hop     = "fc000000000000000000000000000001 0000 0001"
		algorithm = "0912 001c 00000000 00000000 00000000 07070000 0042 0004 00000180"
	)
	for name, c := range map[string]struct {
		settings headend.Settings
		open     string
		kind     pcep.MessageType
		says     string
		want     string
	}{
		"request ID 0":                        {kind: pcep.MsgRequest, says: "0212 0014 00000000 00000000 001c 0004 00000001" + endPoints, want: "8/0"},
		"END-POINTS without P":                {kind: pcep.MsgRequest, says: rp + endPoints, want: "PCRep"},
		"END-POINTS without P, strictly":      {settings: strictly, kind: pcep.MsgRequest, says: rp + endPoints, want: "10/1"},
		"a required association":              {kind: pcep.MsgRequest, says: asked + "2812" + bothWays, want: "26/1"},
		"an optional one":                     {kind: pcep.MsgRequest, says: asked + "2810" + bothWays, want: "PCRep"},
		"a required vendor object":            {kind: pcep.MsgRequest, says: asked + "2212 0008 00000007", want: "4/2"},
		"a depth within the MSD":              {kind: pcep.MsgRequest, says: asked + "0612 000c 0000010b 40000000", want: "PCRep"},
		"which the draft forbids":             {settings: draft10, kind: pcep.MsgRequest, says: asked + "0612 000c 0000010b 40000000", want: "10/9"},
		"an algorithm that was not agreed":    {kind: pcep.MsgRequest, says: asked + algorithm, want: "19/33"},
		"which the draft ignores":             {settings: headend.Settings{DraftAlgorithms: true}, kind: pcep.MsgRequest, says: asked + algorithm, want: "PCRep"},
		"a delegation without the U flag":     {open: timers + "0010 0004 00000000" + draftSR, says: delegated, want: "19/1"},
		"a revoked initiated LSP":             {says: initiated + revoked},
		"a revoked initiated LSP, strictly":   {settings: strictly, says: initiated + revoked, want: "19/7"},
		"two SR Policies":                     {says: delegated + policyGroup + policyGroup, want: "26/7"},
		"a reserved binding label":            {says: srp + "2010 0014 00007008 0037 0007 00000000 00003000 0710 0004", want: "10/2"},
		"a reserved label":                    {says: srp + own + "0710 000c 2408 0009 00003000", want: "PCUpd"},
		"which the drafts refuse":             {settings: draft10, says: srp + own + "0710 000c 2408 0009 00003000", want: "10/2"},
		"but not the entropy label indicator": {settings: draft10, says: srp + own + "0710 000c 2408 0009 00007000", want: "PCUpd"},
		"SR hops without a setup type":        {says: own + label, want: "PCUpd"},
		"which the draft takes for RSVP-TE":   {settings: draft10, says: own + label},
		"a draft SRv6 hop without S":          {settings: draftV6, says: srp + own + "0710 001c 2418 7000" + v6Hop, want: "10/11"},
		"or with F":                           {settings: draftV6, says: srp + own + "0710 001c 2418 700c" + v6Hop, want: "10/11"},
	} {
		t.Run(name, func(t *testing.T) {
			onBench(t, openOf(cmp.Or(c.open, timers+stateful+draftSR)), c.settings, func(b *bench) {
				b.Receive(pcep.NewMessage(pcep.MsgReport, new(pcep.LSP), new(pcep.ERO)))
				b.serve(cmp.Or(c.kind, pcep.MsgReport), c.says)
				var got []string
				for _, m := range b.sent() {
					if fault := pcep.First[*pcep.Error](m.Objects); fault != nil {
						got = append(got, fmt.Sprintf("%d/%d", fault.Code>>8, fault.Code&0xff))
					} else {
						got = append(got, m.Type.String())
					}
				}
				b.expect("the answer", strings.Join(got, " "), c.want)
			})
		})
	}
}

func TestEveryConstraintOfAReportBinds(t *testing.T) {
	for says, want := range map[string]string{
		"1110 0010 00000000 0108 0a000003 2001":  "binds",
		"1110 0010 00000000 8108 0a000003 2001":  "desired",
		"0a10 000c 8108 0a000003 2000":           "binds",
		"0510 0008 4e9502f9":                     "binds",
		"0610 000c 0000010e 3f800000":            "unsupported",
		"2310 000c 00000001 42480000":            "unsupported",
		"2810 0010 00000000 0005 0001 0a000001":  "unsupported",
		"2810 0010 00000000 0001 0001 0a000001":  "its path protection association, so its paths may share links",
		"f812 0008 00000000":                     "its object of class 248",
		"2810 0010 00000000 0003 0001 0a000001 ": "",
	} {
		onBench(t, openOf(timers+stateful+draftSR), headend.Settings{}, func(b *bench) {
			c := b.serve(pcep.MsgReport, delegated+says)
			got := c.Ignored
			switch r := c.Request; {
			case c.Unsupported != nil:
				got = "unsupported"
			case c.Musts != nil:
				got = "desired"
			case len(r.Avoid.Routers)+len(r.Via) > 0 || r.Bandwidth.BytesPerSecond > 0:
				got = "binds"
			}
			b.expect(says, got, want)
		})
	}
}

func TestDraftsNeedTheirCapabilities(t *testing.T) {
	onBench(t, openOf(timers+stateful), draft00, func(b *bench) {
		b.Receive(decode(pcep.MsgRequest, "0212 000c 00000000 00000001"+endPoints))
		b.expect("without the R flag, a request is for RSVP-TE", b.requests[0].RSVP, true)
	})
	for value, isRefused := range map[string]bool{"00000000 0000": true, "00000001 0000": false, "00000000 2c04": false} {
		open := openOf(timers + stateful + "0022 0012 00000001 02000000 0063 0006" + value + "0000")
		if err := draftV6.Accept(&open); (err != nil) != isRefused {
			t.Errorf("the SRv6 capability %s gave %v", value, err)
		}
	}
}
