package headend

import (
	"errors"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/pcep"
)

// Reply answers a request with a path. costIn gives its cost in another metric, if it has one.
func (p *Peer) Reply(request *Request, list lsp.List, costIn func(pathcomp.Metric) (uint64, bool)) {
	var bodies []pcep.Body
	for _, association := range request.group.statusOf(list) {
		bodies = append(bodies, association.Body)
	}
	bodies = append(bodies, p.eroOf(list))
	if rp := pcep.First[*pcep.RP](request.objects); rp.Flags&pcep.RPSupplyObjective != 0 && !p.Dialect.keepsAttributes {
		bodies = append(bodies, &pcep.Objective{Code: pcep.MinimumCost})
	}
	cost := p.costFor(p.Dialect.standardise(request.objects), list)
	if cost != nil {
		bodies = append(bodies, cost)
	} else if p.Dialect.marksOwn && len(request.objects) == 2 && !request.Anonymous {
		bodies = append(bodies, costOf(list)) // which it echoes ever after, and so shows the LSP to be its own
	}
	if p.Dialect.marksOwn {
		p.answered[request.Destination] = true
	}
	for _, metric := range request.Computed {
		if metric == list.Metric && cost != nil {
			continue
		}
		if value, isKnown := costIn(metric); isKnown {
			bodies = append(bodies, &pcep.Metric{Type: metricType(metric), Value: float32(value)})
		}
	}
	asksDepth := slices.ContainsFunc(request.objects, func(o pcep.Object) bool {
		m, isMetric := o.Body.(*pcep.Metric)
		return isMetric && m.Type == pcep.MetricSIDDepth && (m.Computed || !m.Bound)
	})
	if asksDepth && !p.Dialect.keepsAttributes {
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
	if p.wouldReplaceBound(attributes, metricType(list.Metric)) {
		return nil
	}
	return costOf(list)
}

func (p *Peer) wouldReplaceBound(attributes pcep.Objects, kind pcep.MetricType) bool {
	for metric := range pcep.All[*pcep.Metric](attributes) {
		if p.Dialect.keepsAttributes && metric.Bound && metric.Type == kind {
			return true
		}
	}
	return false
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
