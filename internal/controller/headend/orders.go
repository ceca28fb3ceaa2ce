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
	// Asked is what the policy asks for, with its admin groups as masks.
	Asked pathcomp.Request
}

// Reply answers a request with a path.
func (p *Peer) Reply(request *Request, list List) {
	var bodies []pcep.Body
	for _, association := range request.Disjoint.statusOf(list) {
		bodies = append(bodies, association.Body)
	}
	bodies = append(bodies, p.eroOf(list))
	if rp := pcep.First[*pcep.RP](request.objects); rp.Flags&pcep.RPSupplyObjective != 0 && !p.Dialect.keepsAttributes {
		bodies = append(bodies, &pcep.Objective{Code: pcep.MinimumCost})
	}
	if cost := p.costFor(request.objects, list); cost != nil {
		bodies = append(bodies, cost)
	}
	if request.Request.FewestSIDs && !p.Dialect.keepsAttributes {
		bodies = append(bodies, &pcep.Metric{Type: pcep.MetricSIDDepth, Value: float32(list.Depth())})
	}
	p.Requests.Paths.Add(1)
	p.reply(request, bodies...)
}

// costFor returns the METRIC to tell a router that gave these attributes, or nil.
func (p *Peer) costFor(attributes pcep.Objects, list List) *pcep.Metric {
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
	if lsp := pcep.First[*pcep.LSP](request.objects); lsp != nil { // RFC 8231 §6.5
		m.Objects = append(m.Objects, pcep.Object{Body: lsp})
	}
	m.Objects = append(m.Objects, optional(bodies...)...)
	p.send(m)
}

// Initiate creates the LSP of a policy, and returns the SRP-ID that the answer will have.
func (p *Peer) Initiate(placement Placement, list List) uint32 {
	objects := required(
		&pcep.LSP{Delegate: true, AdminUp: true, Name: p.Dialect.symbolicName(placement.Name), Bindings: p.bindingsOf(placement.Policy, nil)},
		&pcep.Endpoints{Source: placement.Source, Destination: placement.Destination},
		p.eroOf(list))
	return p.order(pcep.MsgInitiate, &pcep.SRP{SetupType: p.settings.setupType(placement.Dataplane)},
		objects, p.associationOf(placement), p.attributesOf(placement.Asked, list), p.vendorColorOf(placement.Policy))
}

// UpdatePolicy gives the LSP of a policy a new list, and removes the binding SIDs that are replaced.
func (p *Peer) UpdatePolicy(lsp *Report, placement Placement, list List, replaced []pathcomp.SID) uint32 {
	return p.order(pcep.MsgUpdate, &pcep.SRP{SetupType: p.settings.setupType(placement.Dataplane)},
		required(&pcep.LSP{ID: lsp.ID, Delegate: true, AdminUp: true, Bindings: p.bindingsOf(placement.Policy, replaced)}),
		p.associationOf(placement), required(p.eroOf(list)), p.attributesOf(placement.Asked, list))
}

// bindingsOf gives the policy's binding SID, and takes back those that it replaces (RFC 9604 §5).
func (p *Peer) bindingsOf(intent *policy.Policy, replaced []pathcomp.SID) (bindings []pcep.Binding) {
	add := func(sid pathcomp.SID, remove bool) {
		label, isLabel := sid.Label()
		address, _ := sid.Address()
		if vendor := isLabel && p.Dialect.vendorBinding; !vendor || !remove {
			bindings = append(bindings, pcep.Binding{Label: uint32(label), SID: address, Remove: remove, Vendor: vendor})
		}
	}
	for _, sid := range replaced {
		add(sid, true)
	}
	if sid, ok := intent.Binding.SID(); ok {
		add(sid, false)
	}
	return bindings
}

// MoveToRSVP gives an LSP an explicit RSVP-TE route of strict hops (RFC 8664 §3).
func (p *Peer) MoveToRSVP(lsp *Report, route []netip.Addr) uint32 {
	ero := new(pcep.ERO)
	for _, address := range route {
		ero.Hops = append(ero.Hops, &pcep.IPv4Hop{Prefix: netip.PrefixFrom(address, address.BitLen())})
	}
	// What only Segment Routing has would be refused.
	attributes := slices.DeleteFunc(slices.Clone(lsp.attributes), func(o pcep.Object) bool {
		metric, isMetric := o.Body.(*pcep.Metric)
		_, unknown := o.Body.(*pcep.Unknown)
		return unknown || isMetric && metric.Type == pcep.MetricSIDDepth
	})
	return p.order(pcep.MsgUpdate, new(pcep.SRP), required(&pcep.LSP{ID: lsp.ID, Delegate: true, AdminUp: lsp.adminUp}, ero), attributes)
}

// Update gives an LSP of the router's own a new list. It repeats the LSP's
// attributes, since a PCUpd replaces them (RFC 8231 §6.2).
func (p *Peer) Update(lsp *Report, list List) uint32 {
	var association, attributes pcep.Objects
	setupType := lsp.setupType
	if list.Path != nil {
		setupType = p.settings.setupType(list.Dataplane)
	}
	if lsp.Association != nil {
		association = optional(lsp.Association)
	}
	if !p.Dialect.keepsAttributes {
		cost, objective := p.costFor(lsp.attributes, list), objectiveOf(lsp.attributes)
		attributes = slices.DeleteFunc(slices.Clone(lsp.attributes), func(o pcep.Object) bool {
			_, unknown := o.Body.(*pcep.Unknown)
			return unknown || cost != nil && o.Body == pcep.Body(objective)
		})
		if cost != nil {
			attributes = append(attributes, optional(cost)...)
			p.memories[lsp.ID] = memory{setupType: lsp.setupType, told: list.Metric, own: lsp.Request.Metric, disjoint: lsp.Disjoint}
		}
	}
	return p.order(pcep.MsgUpdate, &pcep.SRP{SetupType: setupType},
		required(&pcep.LSP{ID: lsp.ID, Delegate: true, AdminUp: lsp.adminUp}), association, lsp.Disjoint.statusOf(list), required(p.eroOf(list)), attributes)
}

// Adopt asks for the delegation of an orphan (RFC 8281 §6).
func (p *Peer) Adopt(lsp *Report) uint32 {
	return p.order(pcep.MsgInitiate, &pcep.SRP{SetupType: lsp.setupType}, required(&pcep.LSP{ID: lsp.ID, Delegate: true, AdminUp: true}))
}

// Remove deletes an LSP that a PCE initiated. FRR wants the D flag here too.
func (p *Peer) Remove(lsp *Report) uint32 {
	return p.order(pcep.MsgInitiate, &pcep.SRP{Remove: true, SetupType: lsp.setupType}, required(&pcep.LSP{ID: lsp.ID, Delegate: true}))
}

func (p *Peer) order(kind pcep.MessageType, srp *pcep.SRP, parts ...pcep.Objects) uint32 {
	// 0 and the highest value are reserved (RFC 8231 §7.2).
	p.lastSRP = p.lastSRP%(math.MaxUint32-1) + 1
	if srp.ID = p.lastSRP; p.Dialect.earliest {
		srp.SetupType = 0
	}
	p.send(pcep.Message{Type: kind, Objects: append(required(srp), slices.Concat(parts...)...)})
	return srp.ID
}

func (p *Peer) attributesOf(intent pathcomp.Request, list List) pcep.Objects {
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
	lspa := &pcep.LSPA{
		ExcludeAny: classic(intent.ExcludeAny), IncludeAny: classic(intent.IncludeAny), IncludeAll: classic(intent.IncludeAll),
		SetupPriority: lowestPriority, HoldingPriority: lowestPriority,
		LocalProtection:   intent.Protection == pathcomp.PreferProtected || intent.Protection == pathcomp.RequireProtected,
		EnforceProtection: intent.Protection == pathcomp.RequireUnprotected || intent.Protection == pathcomp.RequireProtected,
	}
	knowsRFC9933 := p.Planes[intent.Dataplane].Algorithms
	if intent.Algorithm != 0 && knowsRFC9933 {
		flexible := p.settings.DraftAlgorithms && intent.Algorithm.IsFlexible() && !intent.FilterSIDs
		lspa.Algorithm = &pcep.Algorithm{Number: uint8(intent.Algorithm), Strict: !intent.LooseAlgorithm, DraftFlexible: flexible}
	}
	if list.Path == nil || metricType(list.Metric) >= pcep.MetricMinDelay && !knowsRFC9933 {
		return optional(lspa)
	}
	return optional(lspa, costOf(list))
}

func costOf(list List) *pcep.Metric {
	return &pcep.Metric{Type: metricType(list.Metric), Value: float32(list.Cost)}
}

func optional(bodies ...pcep.Body) pcep.Objects { return pcep.NewMessage(0, bodies...).Objects }

func required(bodies ...pcep.Body) pcep.Objects {
	objects := optional(bodies...)
	for i := range objects {
		objects[i].Required = true
	}
	return objects
}
