package headend

import (
	"math"
	"net/netip"
	"reflect"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/pcep"
)

// unusableLabel is the highest, which no router is likely to have. A list of it alone carries no traffic.
const unusableLabel = 1<<20 - 1

// transmit encodes an operation for the router, and returns the SRP-ID that the answer will have.
func (p *Peer) transmit(l *LSP, o *operation) uint32 {
	switch held := l.last; {
	case o.Action == lsp.Install:
		return p.initiate(o.Candidate, p.eroOf(o.List), p.attributesOf(o.Candidate.Asked.Request, o.List))
	case o.Action == lsp.Probe:
		return p.probe(o.Candidate)
	case o.removes: // FRR wants the D flag here too
		return p.request(pcep.MsgInitiate, &pcep.SRP{Remove: true, SetupType: held.setupType}, optional(&pcep.LSP{ID: l.ID, Delegate: true}))
	case o.Action == lsp.Adopt:
		return p.request(pcep.MsgInitiate, &pcep.SRP{SetupType: held.setupType}, optional(&pcep.LSP{ID: l.ID, Delegate: true, AdminUp: true}))
	case o.Action == lsp.Return:
		return p.request(pcep.MsgUpdate, &pcep.SRP{SetupType: held.setupType}, optional(&pcep.LSP{ID: l.ID, AdminUp: held.adminUp}, new(pcep.ERO)))
	case o.RSVP != nil:
		return p.moveToRSVP(held, o.RSVP)
	case o.Candidate != nil:
		return p.updatePolicy(held, o.Candidate, o.List)
	default:
		return p.updateOwn(held, o.List)
	}
}

func (p *Peer) initiate(c *lsp.Candidate, ero *pcep.ERO, attributes pcep.Objects) uint32 {
	objects := optional(
		&pcep.LSP{Delegate: true, AdminUp: true, Name: p.Dialect.symbolicName(c.Name), Bindings: p.bindingsOf(c.Policy, nil), Unknown: p.colorTLVOf(c.Policy)},
		&pcep.Endpoints{Source: c.Source, Destination: c.Destination}, ero)
	return p.request(pcep.MsgInitiate, &pcep.SRP{SetupType: p.settings.setupType(c.Asked.Request.Dataplane)}, objects, p.associationOf(c), attributes, p.vendorColorOf(c.Policy))
}

func (p *Peer) probe(c *lsp.Candidate) uint32 {
	return p.initiate(c, &pcep.ERO{Hops: []pcep.Hop{&pcep.SRHop{Form: pcep.Label, SID: unusableLabel}}}, nil)
}

// updatePolicy leaves a router the binding SIDs that it chose for a policy that asks for none.
func (p *Peer) updatePolicy(held *report, c *lsp.Candidate, list lsp.List) uint32 {
	if !c.Source.IsValid() || !c.Destination.IsValid() { // the topology has lost them
		c = new(*c)
		c.Source, c.Destination = held.sender, held.Endpoint
	}
	var vendor pcep.Objects
	if p.Abilities.Preference != lsp.Undeliverable && held.Preference.Or(c.Preference) != c.Preference {
		vendor = p.vendorColorOf(c.Policy)
	}
	sid, asks := c.Binding.SID()
	earlier, _ := held.Asked.SID()
	replaced := slices.DeleteFunc(slices.Clone(held.Bindings), func(old pathcomp.SID) bool { return old == sid || !asks && old != earlier })
	return p.request(pcep.MsgUpdate, &pcep.SRP{SetupType: p.settings.setupType(c.Asked.Request.Dataplane)},
		optional(&pcep.LSP{ID: held.id, Delegate: true, AdminUp: true, Bindings: p.bindingsOf(c.Policy, replaced), Unknown: p.colorTLVOf(c.Policy)}),
		p.associationOf(c), optional(p.eroOf(list)), p.attributesOf(c.Asked.Request, list), vendor)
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

// moveToRSVP gives an LSP an explicit RSVP-TE route of strict hops (RFC 8664 §3).
func (p *Peer) moveToRSVP(held *report, route []netip.Addr) uint32 {
	ero := new(pcep.ERO)
	for _, address := range route {
		ero.Hops = append(ero.Hops, &pcep.IPv4Hop{Prefix: netip.PrefixFrom(address, address.BitLen())})
	}
	// What only Segment Routing has would be refused.
	attributes := slices.DeleteFunc(slices.Clone(held.attributes), func(o pcep.Object) bool {
		metric, isMetric := o.Body.(*pcep.Metric)
		_, unknown := o.Body.(*pcep.Unknown)
		return unknown || isMetric && metric.Type == pcep.MetricSIDDepth
	})
	return p.request(pcep.MsgUpdate, new(pcep.SRP), optional(&pcep.LSP{ID: held.id, Delegate: true, AdminUp: held.adminUp}, ero), inOrder(attributes))
}

// updateOwn repeats the LSP's attributes, since a PCUpd replaces them (RFC 8231 §6.2).
func (p *Peer) updateOwn(held *report, list lsp.List) uint32 {
	var association, attributes pcep.Objects
	setupType := held.setupType
	if list.Path != nil {
		setupType = p.settings.setupType(list.Dataplane)
	}
	if held.association != nil {
		association = optional(held.association)
	}
	if !p.Dialect.keepsAttributes {
		cost, objective := p.costFor(held.attributes, list), objectiveOf(held.attributes)
		attributes = slices.DeleteFunc(slices.Clone(held.attributes), func(o pcep.Object) bool {
			_, unknown := o.Body.(*pcep.Unknown)
			return unknown || cost != nil && o.Body == pcep.Body(objective)
		})
		if cost != nil {
			attributes = append(attributes, optional(cost)...)
			held.toldMetric, held.ownMetric = list.Metric, held.Request.Metric
		}
	}
	return p.request(pcep.MsgUpdate, &pcep.SRP{SetupType: setupType},
		optional(&pcep.LSP{ID: held.id, Delegate: true, AdminUp: held.adminUp}), association, held.group.statusOf(list), optional(p.eroOf(list)), inOrder(attributes))
}

// request sets no P flag, which is for path requests alone (RFC 8231 §7).
func (p *Peer) request(kind pcep.MessageType, srp *pcep.SRP, parts ...pcep.Objects) uint32 {
	// 0 and the highest value are reserved (RFC 8231 §7.2).
	p.lastSRP = p.lastSRP%(math.MaxUint32-1) + 1
	if srp.ID = p.lastSRP; p.Dialect.earliest {
		srp.SetupType = 0
	}
	p.send(pcep.Message{Type: kind, Objects: append(optional(srp), slices.Concat(parts...)...)})
	return srp.ID
}

func (p *Peer) attributesOf(intent pathcomp.Request, list lsp.List) pcep.Objects {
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
	if p.Dialect.bareAttributes && reflect.DeepEqual(lspa, &pcep.LSPA{SetupPriority: lowestPriority, HoldingPriority: lowestPriority}) {
		return nil
	}
	if list.Path == nil || p.Dialect.bareAttributes || metricType(list.Metric) >= pcep.MetricMinDelay && !knowsRFC9933 {
		return optional(lspa)
	}
	return optional(lspa, costOf(list))
}

func costOf(list lsp.List) *pcep.Metric {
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
