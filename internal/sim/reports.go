package sim

import (
	"cmp"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/pcep"
	"github.com/gobgp-pce/gobgp-pce/pcep/session"
)

// report is lost, as on a real router, while there is no session.
func (p *PCC) report(lsp *LSP, srp pcep.SRP, isFirst bool) {
	for _, s := range p.sessions {
		its := srp
		if s != lsp.holder {
			its = pcep.SRP{Remove: srp.Remove}
		}
		_ = s.Send(p.reportOf(s, lsp, its, isFirst))
	}
	lsp.newBindings = nil
}

func (p *PCC) reportOf(s *session.Session, lsp *LSP, srp pcep.SRP, isFirst bool) pcep.Message {
	if !lsp.RSVP {
		srp.SetupType = cmp.Or(lsp.SetupType, pcep.SetupSR)
	}
	sender := p.Address
	if lsp.Endpoint.Is6() {
		sender = p.Address6
	}
	object := &pcep.LSP{
		ID: lsp.ID, Delegate: lsp.Delegated && lsp.holder == s, Create: lsp.Created, AdminUp: true, Remove: srp.Remove, Bindings: lsp.newBindings,
		Identifiers: &pcep.LSPIdentifiers{Sender: sender, LSPID: lsp.instance, ExtendedTunnelID: sender, Endpoint: lsp.Endpoint},
	}
	if p.habits.Pathd {
		object.Create = lsp.Delegated && len(lsp.Hops) > 0
	}
	if len(lsp.Hops) > 0 && !srp.Remove {
		object.State = pcep.LSPUp
	}
	bodies := []pcep.Body{&srp, object}
	if isFirst || !p.habits.Terse {
		withdrawn := slices.DeleteFunc(slices.Clone(lsp.newBindings), func(b pcep.Binding) bool { return !b.Remove })
		object.Name, object.Bindings = lsp.Name, slices.Concat(withdrawn, lsp.Bindings)
		if lsp.Association != nil {
			bodies = append(bodies, lsp.Association)
		}
	}
	message := pcep.NewMessage(pcep.MsgReport, append(bodies, &pcep.ERO{Hops: lsp.Hops})...)
	if lsp.Recorded != nil {
		message.Objects = append(message.Objects, pcep.Object{Body: &pcep.RRO{Hops: lsp.Recorded}})
	}
	message.Objects = append(message.Objects, lsp.Attributes...)
	return message
}

// synchronise reports every LSP (RFC 8231 §5.6). A session that is the only one gets all that can be delegated.
func (p *PCC) synchronise(s *session.Session) error {
	var pathless []*LSP
	for _, lsp := range p.sorted() {
		if len(p.sessions) == 1 && (!p.habits.Orphans || !lsp.Created) {
			lsp.holder = s
		}
		if p.lacksPath(lsp) {
			pathless = append(pathless, lsp)
			continue
		}
		report := p.reportOf(s, lsp, pcep.SRP{}, true)
		pcep.First[*pcep.LSP](report.Objects).Sync = true
		_ = s.Send(report)
	}
	err := s.Send(pcep.NewMessage(pcep.MsgReport, new(pcep.LSP), new(pcep.ERO)))
	for _, lsp := range pathless {
		p.ask(s, lsp)
	}
	return err
}
