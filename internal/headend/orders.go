package headend

import (
	"errors"
	"math"
	"net/netip"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/pcep"
)

// Placement is a policy with the addresses of its two routers.
type Placement struct {
	*policy.Policy
	Source, Destination netip.Addr
}

// Reply answers a request with a path.
func (p *Peer) Reply(request *Request, path *pathcomp.Path) {
	bodies := []pcep.Body{eroOf(path)}
	if rp := pcep.First[*pcep.RP](request.objects); rp.Flags&pcep.RPSupplyObjective != 0 && !p.Dialect.keepsAttributes {
		bodies = append(bodies, &pcep.Objective{Code: pcep.MinimumCost})
	}
	if objective := objectiveOf(request.objects); objective != nil && p.mayReport(objective.Type, request.objects) {
		bodies = append(bodies, costOf(path))
	}
	p.reply(request, bodies...)
}

// mayReport keeps a computed value from taking the place of a bound.
func (p *Peer) mayReport(kind pcep.MetricType, attributes pcep.Objects) bool {
	for metric := range pcep.All[*pcep.Metric](attributes) {
		if p.Dialect.keepsAttributes && metric.Bound && metric.Type == kind {
			return false
		}
	}
	return true
}

// ErrUnavailable is the cause for a request that the PCE cannot take now.
var ErrUnavailable = errors.New("too many requests are waiting for the topology")

// ReplyNoPath answers a request that has no path.
func (p *Peer) ReplyNoPath(request *Request, cause error) {
	noPath := new(pcep.NoPath)
	why, _ := errors.AsType[*pathcomp.NoPathError](cause)
	switch {
	case errors.Is(cause, ErrUnavailable):
		noPath.Vector = pcep.PCEUnavailable
	case why != nil && why.Reason == pathcomp.UnknownHeadend:
		noPath.Vector = pcep.UnknownSource
	case why != nil && why.Reason == pathcomp.UnknownEndpoint:
		noPath.Vector = pcep.UnknownDestination
	}
	p.reply(request, noPath)
}

func (p *Peer) reply(request *Request, bodies ...pcep.Body) {
	const priority = 0x07
	flags := pcep.First[*pcep.RP](request.objects).Flags & priority
	m := pcep.Message{Type: pcep.MsgReply, Objects: required(&pcep.RP{Flags: flags, RequestID: request.ID, SetupType: request.SetupType})}
	if lsp := pcep.First[*pcep.LSP](request.objects); lsp != nil { // RFC 8231 §6.5
		m.Objects = append(m.Objects, pcep.Object{Body: lsp})
	}
	m.Objects = append(m.Objects, optional(bodies...)...)
	p.send(m)
}

// Initiate creates the LSP of a policy, and returns the SRP-ID that the answer will have.
func (p *Peer) Initiate(placement Placement, path *pathcomp.Path) uint32 {
	objects := required(
		&pcep.LSP{Delegate: true, AdminUp: true, Name: p.Dialect.symbolicName(placement.Name)},
		&pcep.Endpoints{Source: placement.Source, Destination: placement.Destination},
		eroOf(path))
	return p.order(pcep.MsgInitiate, &pcep.SRP{SetupType: pcep.SetupSR},
		objects, p.associationOf(placement), p.attributesOf(placement.Policy, path), p.vendorColorOf(placement.Policy))
}

// UpdatePolicy gives the LSP of a policy a new path, or with nil an empty one.
func (p *Peer) UpdatePolicy(lsp *Report, placement Placement, path *pathcomp.Path) uint32 {
	return p.order(pcep.MsgUpdate, &pcep.SRP{SetupType: lsp.SetupType},
		required(&pcep.LSP{ID: lsp.ID, Delegate: true, AdminUp: true}),
		p.associationOf(placement), required(eroOf(path)), p.attributesOf(placement.Policy, path))
}

// Update gives an LSP of the router's own a new path, or with nil an empty one.
// It repeats the LSP's attributes, since a PCUpd replaces them (RFC 8231 §6.2).
func (p *Peer) Update(lsp *Report, path *pathcomp.Path) uint32 {
	var association, attributes pcep.Objects
	if lsp.Association != nil {
		association = optional(lsp.Association)
	}
	for _, object := range lsp.attributes {
		if _, unknown := object.Body.(*pcep.Unknown); unknown || p.Dialect.keepsAttributes {
			continue
		}
		if metric, ok := object.Body.(*pcep.Metric); ok && path != nil && metric == objectiveOf(lsp.attributes) {
			object.Body = costOf(path)
		}
		attributes = append(attributes, object)
	}
	return p.order(pcep.MsgUpdate, &pcep.SRP{SetupType: lsp.SetupType},
		required(&pcep.LSP{ID: lsp.ID, Delegate: true, AdminUp: lsp.adminUp}), association, required(eroOf(path)), attributes)
}

// Remove deletes an LSP that a PCE initiated. FRR wants the D flag here too.
func (p *Peer) Remove(lsp *Report) uint32 {
	return p.order(pcep.MsgInitiate, &pcep.SRP{Remove: true, SetupType: lsp.SetupType}, required(&pcep.LSP{ID: lsp.ID, Delegate: true}))
}

func (p *Peer) order(kind pcep.MessageType, srp *pcep.SRP, parts ...pcep.Objects) uint32 {
	// 0 and the highest value are reserved (RFC 8231 §7.2).
	p.lastSRP = p.lastSRP%(math.MaxUint32-1) + 1
	srp.ID = p.lastSRP
	p.send(pcep.Message{Type: kind, Objects: append(required(srp), slices.Concat(parts...)...)})
	return srp.ID
}

func (p *Peer) associationOf(placement Placement) pcep.Objects {
	if !p.SRPolicy {
		return nil
	}
	return optional(&pcep.Association{
		Type: pcep.SRPolicyAssociation, ID: 1, Source: placement.Source,
		Policy: &pcep.SRPolicy{
			Color: placement.Color, Endpoint: placement.Destination, Preference: &placement.Preference,
			Name: placement.Name, CandidateName: placement.Name,
			// The originator stays zero, so that the ID outlives a move of the PCE (RFC 9862 §4.2).
			Candidate: &pcep.CandidateID{Origin: pcep.OriginPCEP, Discriminator: 1},
		},
	})
}

// vendorColorOf serves the routers that do not read the association. One that
// reads neither may ignore it, since it is not required.
func (p *Peer) vendorColorOf(intent *policy.Policy) pcep.Objects {
	if p.SRPolicy {
		return nil
	}
	return optional(vendorColor(intent.Color, intent.Preference))
}

func (p *Peer) attributesOf(intent *policy.Policy, path *pathcomp.Path) pcep.Objects {
	const lowestPriority = 7
	if p.Dialect.keepsAttributes {
		return nil
	}
	classic := func(groups bgpls.AdminGroups) uint32 {
		if len(groups) == 0 {
			return 0
		}
		return groups[0]
	}
	attributes := optional(&pcep.LSPA{
		ExcludeAny: classic(intent.ExcludeAny), IncludeAny: classic(intent.IncludeAny), IncludeAll: classic(intent.IncludeAll),
		SetupPriority: lowestPriority, HoldingPriority: lowestPriority,
	})
	if path != nil {
		attributes = append(attributes, optional(costOf(path))...)
	}
	return attributes
}

func eroOf(path *pathcomp.Path) *pcep.ERO {
	ero := new(pcep.ERO)
	if path == nil {
		return ero
	}
	for _, segment := range path.Segments {
		label, _ := segment.SID.Label()
		ero.Hops = append(ero.Hops, &pcep.SRHop{Form: pcep.Label, SID: uint32(label)})
	}
	return ero
}

func costOf(path *pathcomp.Path) *pcep.Metric {
	return &pcep.Metric{Type: metricTypes[path.Metric], Value: float32(path.Cost)}
}

func optional(bodies ...pcep.Body) pcep.Objects { return pcep.NewMessage(0, bodies...).Objects }

func required(bodies ...pcep.Body) pcep.Objects {
	objects := optional(bodies...)
	for i := range objects {
		objects[i].Required = true
	}
	return objects
}
