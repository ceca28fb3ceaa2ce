package headend

import (
	"errors"

	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/pcep"
)

// Reply answers a request with a path.
func (p *Peer) Reply(request *Request, list lsp.List) {
	var bodies []pcep.Body
	for _, association := range request.group.statusOf(list) {
		bodies = append(bodies, association.Body)
	}
	bodies = append(bodies, p.eroOf(list))
	if rp := pcep.First[*pcep.RP](request.objects); rp.Flags&pcep.RPSupplyObjective != 0 && !p.Dialect.keepsAttributes {
		bodies = append(bodies, &pcep.Objective{Code: pcep.MinimumCost})
	}
	if cost := p.costFor(request.objects, list); cost != nil {
		bodies = append(bodies, cost)
	} else if p.Dialect.marksOwn && len(request.objects) == 2 && !request.Anonymous {
		bodies = append(bodies, costOf(list)) // which it echoes ever after, and so shows the LSP to be its own
	}
	if p.Dialect.marksOwn {
		p.answered[request.Destination] = true
	}
	if request.Request.FewestSIDs && !p.Dialect.keepsAttributes {
		bodies = append(bodies, &pcep.Metric{Type: pcep.MetricSIDDepth, Value: float32(list.Depth())})
	}
	p.Requests.Paths.Add(1)
	p.reply(request, bodies...)
}

// costFor returns the METRIC to tell a router that gave these attributes, or nil.
func (p *Peer) costFor(attributes pcep.Objects, list lsp.List) *pcep.Metric {
	// The metric of a definition must be told, asked for or not (RFC 9933 §5.2.2).
	if list.Path == nil || objectiveOf(attributes) == nil && !list.Algorithm.IsFlexible() {
		return nil
	}
	cost := costOf(list)
	for metric := range pcep.All[*pcep.Metric](attributes) {
		if p.Dialect.keepsAttributes && metric.Bound && metric.Type == cost.Type {
			return nil // it would take the place of the bound
		}
	}
	return cost
}

// ErrUnavailable is the cause for a request that the PCE cannot or may not answer now.
var ErrUnavailable = errors.New("the PCE is unavailable")

// ReplyNoPath answers a request that has no path.
func (p *Peer) ReplyNoPath(request *Request, cause error) {
	p.Requests.NoPaths.Add(1)
	noPath := new(pcep.NoPath)
	why, _ := errors.AsType[*pathcomp.NoPathError](cause)
	switch {
	case errors.Is(cause, ErrUnavailable):
		noPath.Vector = pcep.PCEUnavailable
	case why != nil && why.Reason == pathcomp.UnknownHeadend:
		noPath.Vector = pcep.UnknownSource
	case why != nil && why.Reason == pathcomp.UnknownEndpoint:
		noPath.Vector = pcep.UnknownDestination
	case why != nil && why.Reason == pathcomp.NotDisjoint:
		noPath.Vector = pcep.NoDisjointPath
	}
	if lspa := pcep.First[*pcep.LSPA](request.objects); lspa != nil && lspa.Algorithm != nil { // RFC 9933 §5.2
		noPath.ListsConstraints = true
		p.reply(request, noPath, lspa)
		return
	}
	p.reply(request, noPath)
}

func (p *Peer) reply(request *Request, bodies ...pcep.Body) {
	const priority = 0x07
	rp := pcep.First[*pcep.RP](request.objects)
	m := pcep.Message{Type: pcep.MsgReply, Objects: required(&pcep.RP{Flags: rp.Flags & priority, RequestID: rp.RequestID, SetupType: rp.SetupType})}
	if object := pcep.First[*pcep.LSP](request.objects); object != nil { // RFC 8231 §6.5
		m.Objects = append(m.Objects, pcep.Object{Body: object})
	}
	m.Objects = append(m.Objects, optional(bodies...)...)
	p.send(m)
}
