package sim

import (
	"cmp"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/pcep"
	"github.com/gobgp-pce/gobgp-pce/pcep/session"
)

func (p *PCC) obey(from *session.Session, message pcep.Message) {
	if message.Type != pcep.MsgUpdate && message.Type != pcep.MsgInitiate {
		return
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, order := range message.Entries() {
		srp, object := pcep.First[*pcep.SRP](order), pcep.First[*pcep.LSP](order)
		lsp := p.lsps[object.ID]
		switch {
		case object.ID == 0:
			lsp = p.store(LSP{Name: object.Name, Endpoint: pcep.First[*pcep.Endpoints](order).Destination, Delegated: true, Created: true, holder: from})
		case lsp == nil:
			const unknownPLSPID = 19<<8 | 3
			_ = from.Send(pcep.NewMessage(pcep.MsgError, srp, &pcep.Error{Code: unknownPLSPID}))
			continue
		case message.Type == pcep.MsgInitiate && !srp.Remove && lsp.Created && hasEnded(lsp.holder):
			lsp.holder, lsp.Delegated = from, true
		case lsp.holder != from:
			const notDelegated = 19<<8 | 1
			_ = from.Send(pcep.NewMessage(pcep.MsgError, srp, &pcep.Error{Code: notDelegated}))
			continue
		case srp.Remove:
			delete(p.lsps, lsp.ID)
		default:
			lsp.Updates++
		}
		lsp.take(order)
		p.report(lsp, *srp)
	}
}

// take replaces the attributes too, as RFC 8231 §6.2 has it.
func (l *LSP) take(order pcep.Objects) {
	ero := pcep.First[*pcep.ERO](order)
	if ero == nil {
		return
	}
	l.SetupType = pcep.First[*pcep.SRP](order).SetupType
	l.RSVP = l.SetupType == pcep.SetupRSVP
	for _, binding := range pcep.First[*pcep.LSP](order).Bindings {
		l.Bindings = slices.DeleteFunc(slices.Clone(l.Bindings), func(held pcep.Binding) bool { return held.Label == binding.Label && held.SID == binding.SID })
		if !binding.Remove {
			l.Bindings = append(l.Bindings, binding)
		}
	}
	l.Hops, l.Association = ero.Hops, pcep.First[*pcep.Association](order)
	l.Attributes = slices.DeleteFunc(slices.Clone(order), func(o pcep.Object) bool {
		return o.Class() != pcep.ClassLSPA && o.Class() != pcep.ClassMetric && o.Class() != pcep.ClassBandwidth
	})
}

// report is lost, as on a real router, while there is no session.
func (p *PCC) report(lsp *LSP, srp pcep.SRP) {
	for _, s := range p.sessions {
		if s == lsp.holder {
			p.reportTo(s, lsp, srp, false)
		} else {
			p.reportTo(s, lsp, pcep.SRP{Remove: srp.Remove}, false)
		}
	}
}

func (p *PCC) reportTo(s *session.Session, lsp *LSP, srp pcep.SRP, syncing bool) {
	if !lsp.RSVP {
		srp.SetupType = cmp.Or(lsp.SetupType, pcep.SetupSR)
	}
	sender := p.Address
	if lsp.Endpoint.Is6() {
		sender = p.Address6
	}
	object := &pcep.LSP{
		ID: lsp.ID, Name: lsp.Name, Delegate: lsp.Delegated && lsp.holder == s, Create: lsp.Created, AdminUp: true, Sync: syncing, Remove: srp.Remove,
		Identifiers: &pcep.LSPIdentifiers{Sender: sender, ExtendedTunnelID: sender, Endpoint: lsp.Endpoint}, Bindings: lsp.Bindings,
	}
	if len(lsp.Hops) > 0 && !srp.Remove {
		object.State = pcep.LSPUp
	}
	bodies := []pcep.Body{&srp, object}
	if lsp.Association != nil {
		bodies = append(bodies, lsp.Association)
	}
	message := pcep.NewMessage(pcep.MsgReport, append(bodies, &pcep.ERO{Hops: lsp.Hops})...)
	if lsp.Recorded != nil {
		message.Objects = append(message.Objects, pcep.Object{Body: &pcep.RRO{Hops: lsp.Recorded}})
	}
	message.Objects = append(message.Objects, lsp.Attributes...)
	_ = s.Send(message)
}
