package sim

import (
	"encoding/binary"
	"time"

	"github.com/gobgp-pce/gobgp-pce/pcep"
	"github.com/gobgp-pce/gobgp-pce/pcep/session"
)

// pathdLag is how long pathd takes to report a change that is no answer to an operation.
const pathdLag = 3 * time.Second

// vendorColorIn returns 1 where there is no colour, as pathd takes it.
func vendorColorIn(operation pcep.Objects) uint32 {
	if vendor := pcep.First[*pcep.Vendor](operation); vendor != nil && len(vendor.Data) >= 8 {
		return binary.BigEndian.Uint32(vendor.Data[4:])
	}
	return 1
}

// applyEmptied is what any change but an empty ERO sets off.
func (p *PCC) applyEmptied() {
	for _, lsp := range p.lsps {
		if lsp.isEmptied {
			lsp.Hops, lsp.isEmptied = nil, false
			p.reportLater(lsp)
		}
	}
}

func (p *PCC) reportLater(lsp *LSP) {
	time.AfterFunc(pathdLag, func() {
		p.mu.Lock()
		defer p.mu.Unlock()
		if p.lsps[lsp.ID] == lsp {
			p.report(lsp, pcep.SRP{}, true)
		}
	})
}

func (p *PCC) lacksPath(lsp *LSP) bool {
	return p.habits.Pathd && lsp.Delegated && (lsp.isEmptied || len(lsp.Hops) == 0)
}

// ask names neither the LSP nor its colour. The request has the LSP's PLSP-ID for its own.
func (p *PCC) ask(s *session.Session, lsp *LSP) {
	request := pcep.NewMessage(pcep.MsgRequest, &pcep.RP{RequestID: lsp.ID, SetupType: pcep.SetupSR}, &pcep.Endpoints{Source: p.Address, Destination: lsp.Endpoint})
	request.Objects = append(request.Objects, lsp.Attributes...)
	_ = s.Send(request)
}

// takeReply does nothing at a NO-PATH, and never asks again.
func (p *PCC) takeReply(reply pcep.Objects) {
	lsp, ero := p.lsps[pcep.First[*pcep.RP](reply).RequestID], pcep.First[*pcep.ERO](reply)
	if !p.habits.Pathd || lsp == nil || ero == nil {
		return
	}
	lsp.Hops, lsp.isEmptied = ero.Hops, false
	if metric := pcep.First[*pcep.Metric](reply); metric != nil && len(lsp.Attributes) == 0 {
		lsp.Attributes = pcep.Objects{{Body: metric}}
	}
	p.applyEmptied()
	p.reportLater(lsp)
}
