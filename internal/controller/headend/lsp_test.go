package headend_test

import (
	"fmt"
	"net/netip"
	"testing"
	"time"

	"github.com/gobgp-pce/gobgp-pce/internal/controller/headend"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/pcep"
)

var (
	source, destination = netip.MustParseAddr("10.0.0.1"), netip.MustParseAddr("10.0.0.2")
	gold                = &lsp.Candidate{Policy: &policy.Policy{Name: "gold", Color: 100, Preference: 100}, Source: source, Destination: destination}
	toLabel2            = lsp.List{Path: &pathcomp.Path{Segments: []pathcomp.Segment{{SID: pathcomp.LabelSID(16002)}}}}
)

// A life is that of the LSP gold, with PLSP-ID 7.
type life struct {
	*bench
	*headend.LSP
	srpID uint32
}

type event func(*life)

func send(action lsp.Action) event {
	return func(l *life) {
		l.srpID = l.Send(l.LSP, lsp.Operation{Action: action, Candidate: gold, List: toLabel2})
	}
}

func (l *life) report(srpID uint32, instance uint16, label uint32, isRemoved bool) {
	object := &pcep.LSP{ID: 7, Name: "gold", Delegate: true, Create: true, Remove: isRemoved, State: pcep.LSPUp}
	object.Identifiers = &pcep.LSPIdentifiers{Sender: source, Endpoint: destination, LSPID: instance}
	l.Receive(pcep.NewMessage(pcep.MsgReport, &pcep.SRP{ID: srpID, SetupType: pcep.SetupSR}, object, &pcep.ERO{Hops: []pcep.Hop{&pcep.SRHop{SID: label}}}))
}

func reported(instance uint16, label uint32) event {
	return func(l *life) { l.report(0, instance, label, false) }
}

func answered(instance uint16, label uint32) event {
	return func(l *life) { l.report(l.srpID, instance, label, false) }
}

func removed(instance uint16) event { return func(l *life) { l.report(0, instance, 16001, true) } }

func refused(code pcep.ErrorCode) event {
	return func(l *life) {
		l.Receive(pcep.NewMessage(pcep.MsgError, &pcep.SRP{ID: l.srpID}, &pcep.Error{Code: code}))
	}
}

func silence(l *life) {
	time.Sleep(time.Until(l.Due()))
	l.Expire(l.LSP)
}

func TestLifeOfAnLSP(t *testing.T) {
	const unanswered = "the router did not answer in 15s"
	first, update, install := reported(1, 16001), send(lsp.Update), send(lsp.Install)
	for name, c := range map[string]struct {
		events []event
		want   string
	}{
		"initiated":                     {[]event{install}, "initiating []"},
		"and answered":                  {[]event{install, answered(1, 16002)}, "reported [16002] [install: <nil>]"},
		"or not":                        {[]event{install, silence}, "absent, may appear [install: " + unanswered + "]"},
		"or late":                       {[]event{install, silence, answered(1, 16002)}, "reported [16002] [install: " + unanswered + "]"},
		"updated":                       {[]event{first, update}, "updating [16001] []"},
		"without an answer":             {[]event{first, update, silence}, "reported [16001], unconfirmed [update: " + unanswered + "]"},
		"to no effect":                  {[]event{first, update, answered(1, 16001)}, "reported [16001] [update: the router was sent [16002] but reports [16001]]"},
		"with the new instance first":   {[]event{first, update, answered(2, 16002), removed(1)}, "reported [16002] [update: <nil>]"},
		"with the old reported after":   {[]event{first, update, answered(2, 16002), first}, "reported [16002] [update: <nil>]"},
		"with the old removed first":    {[]event{first, update, removed(1)}, "rerouting [16001] []"},
		"and then the new":              {[]event{first, update, removed(1), answered(2, 16002)}, "reported [16002] [update: <nil>]"},
		"with the new removed again":    {[]event{first, reported(2, 16002), removed(2)}, "reported [16001] []"},
		"rerouted by the router":        {[]event{first, removed(1), reported(2, 16003)}, "reported [16003] []"},
		"removed by the router":         {[]event{first, removed(1), silence}, "absent []"},
		"removed by the PCE":            {[]event{first, send(lsp.Remove), removed(1)}, "absent [remove: <nil>]"},
		"that the router does not know": {[]event{first, update, refused(19<<8 | 3)}, "absent [update: the router removed the LSP]"},
	} {
		t.Run(name, func(t *testing.T) {
			onBench(t, sim.NewPCC(source, 4).Open, headend.Settings{}, func(b *bench) {
				b.Receive(pcep.NewMessage(pcep.MsgReport, new(pcep.LSP), new(pcep.ERO)))
				l := &life{bench: b, LSP: b.Named("gold")}
				for _, e := range c.events {
					e(l)
				}
				got := l.Phase().String()
				if held := l.Record(); held != nil {
					got += fmt.Sprint(" ", held.Route, map[bool]string{true: ", unconfirmed"}[held.Unconfirmed])
				} else if l.MayAppear() && l.Phase() == lsp.Absent {
					got += ", may appear"
				}
				b.expect("the LSP", fmt.Sprint(got, " ", b.outcomes), c.want)
			})
		})
	}
}

func TestRefusedReportKeepsItsNameTaken(t *testing.T) {
	onBench(t, sim.NewPCC(source, 4).Open, headend.Settings{}, func(b *bench) {
		b.Receive(pcep.NewMessage(pcep.MsgReport, &pcep.LSP{ID: 7, Name: "gold", Sync: true}))
		b.expect("why its path is not known", b.Find("gold").Record().Refused, pcep.ErrMissingERO)
		b.expect("the PCErr", pcep.First[*pcep.Error](b.sent()[0].Objects).Code, pcep.ErrMissingERO)
	})
}
