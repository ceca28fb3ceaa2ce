package sim

import (
	"slices"

	"github.com/gobgp-pce/gobgp-pce/pcep"
	"github.com/gobgp-pce/gobgp-pce/pcep/session"
)

// The errors of RFC 8231 §8.5 and RFC 8281 §8.5.
const notDelegated, unknownPLSPID, nonZeroPLSPID, nameInUse pcep.ErrorCode = 19<<8 | 1, 19<<8 | 3, 19<<8 | 8, 23<<8 | 1

func (p *PCC) obey(from *session.Session, message pcep.Message) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if message.Type == pcep.MsgReply {
		p.takeReply(message.Objects)
	}
	if message.Type != pcep.MsgUpdate && message.Type != pcep.MsgInitiate {
		return
	}
	for _, operation := range message.Entries() {
		if p.toIgnore > 0 {
			p.toIgnore--
		} else if refusal := p.operate(from, message.Type, operation); refusal != 0 {
			_ = from.Send(pcep.NewMessage(pcep.MsgError, pcep.First[*pcep.SRP](operation), &pcep.Error{Code: refusal}))
		}
	}
}

func (p *PCC) operate(from *session.Session, kind pcep.MessageType, operation pcep.Objects) pcep.ErrorCode {
	srp, object := *pcep.First[*pcep.SRP](operation), pcep.First[*pcep.LSP](operation)
	lsp, isAdoption := p.lsps[object.ID], kind == pcep.MsgInitiate && !srp.Remove
	switch {
	case object.ID == 0:
		return p.initiate(from, operation)
	case lsp == nil:
		return unknownPLSPID
	case isAdoption && p.habits.Pathd:
		return nonZeroPLSPID
	case isAdoption && lsp.Created && hasEnded(lsp.holder):
		lsp.holder, lsp.Delegated = from, true
	case lsp.holder != from || !lsp.Delegated:
		return notDelegated
	case srp.Remove:
		delete(p.lsps, lsp.ID)
		p.applyEmptied()
	case !object.Delegate && !p.habits.Pathd:
		lsp.Delegated = false
	case !isAdoption:
		p.update(lsp, operation)
		return 0
	}
	p.report(lsp, srp, false)
	return 0
}

func (p *PCC) initiate(from *session.Session, operation pcep.Objects) pcep.ErrorCode {
	wanted := LSP{
		Name: pcep.First[*pcep.LSP](operation).Name, Endpoint: pcep.First[*pcep.Endpoints](operation).Destination, Color: colorIn(operation),
		Delegated: true, Created: true, holder: from,
	}
	var lsp *LSP
	for _, other := range p.lsps {
		if p.habits.Pathd && other.Created && other.Color == wanted.Color && other.Endpoint == wanted.Endpoint {
			lsp = other
		} else if !p.habits.Pathd && other.Name == wanted.Name {
			return nameInUse
		}
	}
	if lsp == nil {
		lsp = p.store(wanted)
	}
	p.take(lsp, operation)
	p.report(lsp, *pcep.First[*pcep.SRP](operation), true)
	return 0
}

func (p *PCC) update(lsp *LSP, operation pcep.Objects) {
	lsp.Updates++
	if p.habits.Pathd && len(pcep.First[*pcep.ERO](operation).Hops) == 0 {
		lsp.isEmptied = true
		return
	}
	old, srp := *lsp, *pcep.First[*pcep.SRP](operation)
	p.take(lsp, operation)
	switch {
	case p.toConceal > 0:
		p.toConceal--
	case p.habits.Reroute == InPlace:
		p.report(lsp, srp, false)
	case p.habits.Reroute == RemovalFirst:
		lsp.instance++
		p.report(&old, pcep.SRP{Remove: true}, false)
		p.report(lsp, srp, false)
	default:
		lsp.instance++
		p.report(lsp, srp, false)
		p.report(&old, pcep.SRP{Remove: true}, false)
	}
}

// take replaces the attributes too, as RFC 8231 §6.2 has it. pathd keeps its own.
func (p *PCC) take(lsp *LSP, operation pcep.Objects) {
	lsp.SetupType = pcep.First[*pcep.SRP](operation).SetupType
	lsp.RSVP, lsp.Hops, lsp.isEmptied = lsp.SetupType == pcep.SetupRSVP, pcep.First[*pcep.ERO](operation).Hops, false
	lsp.newBindings = pcep.First[*pcep.LSP](operation).Bindings
	for _, binding := range lsp.newBindings {
		lsp.Bindings = slices.DeleteFunc(slices.Clone(lsp.Bindings), func(held pcep.Binding) bool { return held.Label == binding.Label && held.SID == binding.SID })
		if !binding.Remove {
			lsp.Bindings = append(lsp.Bindings, binding)
		}
	}
	if p.habits.Pathd {
		p.applyEmptied()
		return
	}
	lsp.Association = pcep.First[*pcep.Association](operation)
	lsp.Attributes = slices.DeleteFunc(slices.Clone(operation), func(o pcep.Object) bool {
		return o.Class() != pcep.ClassLSPA && o.Class() != pcep.ClassMetric && o.Class() != pcep.ClassBandwidth
	})
}

func colorIn(operation pcep.Objects) uint32 {
	if association := pcep.First[*pcep.Association](operation); association != nil && association.Policy != nil {
		return association.Policy.Color
	}
	return vendorColorIn(operation)
}
