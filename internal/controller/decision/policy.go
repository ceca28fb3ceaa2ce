package decision

import (
	"errors"
	"fmt"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

func (d *decider) servePolicy() {
	p := d.Wanted.Policy
	d.Memory.pinned = nil
	carried := d.choose()
	if carried == nil {
		d.standBy()
		return
	}
	g := d.goalOf(carried)
	if d.LSP != nil && d.mayLeadTo(p) {
		d.Memory.matched = d.LSP.Endpoint
	}
	switch destination, unfit := g.candidate.Destination, d.Headend.Takes(carried.Dataplane, g.candidate.Destination.Is6()); {
	case carried.Err != nil:
		d.hold(lsp.Waiting, carried.Err.Error())
	case unfit != nil:
		d.hold(lsp.Waiting, unfit.Error())
	case d.LSP == nil && !d.mayInstall(), d.LSP != nil && !d.mayUpdate():
	case d.LSP == nil && (!destination.IsValid() && d.find(g.Request.Endpoint) != nil || destination.IsValid() && !p.Source.IsValid() && !d.Headend.Sourceless):
		d.hold(lsp.Waiting, "BGP-LS gives the head-end and the endpoint no router IDs or loopbacks of one address family")
	case carried.Mirror != nil:
		d.mirror(g, carried.Mirror)
	default:
		d.steerByNames(g, carried)
	}
	d.checkSize()
}

// checkSize sends no list that is too long for a message. A broken one does not stay for that.
func (d *decider) checkSize() {
	list := d.out.List
	if list.Path == nil {
		return
	}
	room := d.Headend.Room(list)
	if room == 0 || len(list.Wire()) <= room {
		return
	}
	reason := fmt.Sprintf("its segment list of %d SIDs is too large for one message: set max-sids to %d or less", len(list.Wire()), room)
	if d.out.List = (lsp.List{}); d.out.IsRepair {
		d.send(lsp.Withdraw, reason)
	} else {
		d.hold(lsp.Failed, reason)
	}
}

// Takes returns why the head-end cannot be given a path, or nil.
func (h *Headend) Takes(dataplane pathcomp.Dataplane, toIPv6 bool) error {
	switch {
	case !h.Dataplanes[dataplane]:
		return fmt.Errorf("the data plane %s is not in the head-end's PCEP Open, or is turned off for it", dataplane)
	case toIPv6 && h.IPv4Only:
		return errors.New("this kind of router does not support an IPv6 endpoint")
	}
	return nil
}

// ConstraintsOf adds the head-end's limits to what a policy asks for.
func (h *Headend) ConstraintsOf(p *lsp.Candidate) lsp.Constraints {
	c := p.Asked
	c.Request = h.Complete(c.Request, p.Packing)
	return c
}

// goalOf is for the LSP of the name, with the path of that candidate. Where the endpoint's name stands for no router, the LSP's own address may.
func (d *decider) goalOf(carried *lsp.Candidate) goal {
	g := goal{Constraints: d.Headend.ConstraintsOf(carried), name: carried.Name, packing: carried.Packing, candidate: new(*d.Wanted.Policy)}
	if d.LSP != nil && slices.Contains(carried.Unknown, g.Request.Endpoint) && d.find(g.Request.Endpoint) == nil && d.find(ted.AddressRef(d.LSP.Endpoint)) != nil {
		g.Request.Endpoint, g.candidate.Destination = ted.AddressRef(d.LSP.Endpoint), d.LSP.Endpoint
	}
	g.candidate.Asked = g.Constraints
	return g
}

func (d *decider) mayInstall() bool {
	isInTheWay := func(s Sibling) bool { return s.Policy == nil && s.LSP != nil && s.LSP.Origin != lsp.Configured }
	switch {
	case d.Headend.OneCandidate && slices.ContainsFunc(d.Wanted.Siblings, isInTheWay):
		d.hold(lsp.Waiting, "an LSP with its colour and endpoint has not been removed yet")
	case d.Wanted.Blocker != "":
		d.hold(lsp.Failed, fmt.Sprintf("the router has LSP %q for this colour and endpoint already; give the policy that name, or remove that LSP", d.Wanted.Blocker))
	case !d.Headend.Initiates:
		d.hold(lsp.Waiting, "the head-end's PCEP Open does not allow PCE-initiated LSPs; enable them on the router")
	case d.Headend.InitiatorSince.IsZero():
		d.hold(lsp.Waiting, otherInitiator)
	default:
		return true
	}
	return false
}

// mayUpdate compares what the LSP is with what is wanted. Neither endpoint nor colour can change in one that exists (RFC 9862 §4.1).
func (d *decider) mayUpdate() bool {
	p, held := d.Wanted.Policy, d.LSP
	switch {
	case held.Refused != nil:
		d.hold(lsp.Waiting, refused(held))
	case !d.isOf(p):
		d.hold(lsp.Failed, "the router has an LSP of its own with this name; rename one of them")
	case !held.Delegated:
		d.adopt("its LSP is not delegated to this PCE")
	case held.Color.Or(p.Color) != p.Color:
		d.send(lsp.Remove, fmt.Sprintf("the router has it with colour %d", held.Color.Value))
	case held.Endpoint.IsValid() && p.Destination.IsValid() && d.leadsElsewhere(p.Asked.Request.Endpoint):
		d.send(lsp.Remove, fmt.Sprintf("%s is no longer an address of %s", held.Endpoint, p.Endpoint))
	case d.Headend.FixedBinding && needsRebinding(held, p.Binding):
		d.send(lsp.Remove, "this kind of router can change a binding SID (BSID) only with a new LSP")
	default:
		return true
	}
	return false
}

func refused(held *lsp.Record) string {
	return "left alone: its PCRpt was rejected, so its path is not known: " + held.Refused.Error()
}

// find takes an address that two ASes use for the one in the head-end's own.
func (d *decider) find(ref ted.Ref) *ted.Router {
	router, _ := d.Topology.ResolveFrom(d.router, ref)
	return router
}

func (d *decider) leadsElsewhere(endpoint ted.Ref) bool {
	owner := d.find(ted.AddressRef(d.LSP.Endpoint))
	return owner != d.find(endpoint) && (owner != nil || !d.Topology.isInDoubt())
}

// needsRebinding asks only once, since a router may ignore a binding SID or not report it.
func needsRebinding(held *lsp.Record, wanted policy.Binding) bool {
	sid, asks := wanted.SID()
	return held.Asked != wanted && (!asks || !slices.Contains(held.Bindings, sid))
}

// steerByNames is steer, for a policy whose names may have ceased to stand for their routers. A list
// from before the session may obey a name that has stood for none since, so it stays while it meets the rest.
func (d *decider) steerByNames(g goal, carried *lsp.Candidate) {
	unknown := slices.DeleteFunc(slices.Clone(carried.Unknown), func(ref ted.Ref) bool { return d.find(ref) != nil })
	if len(unknown) > 0 && d.LSP.HasList() && d.Memory.movedAt.IsZero() && !d.Memory.Edited && !slices.Equal(unknown, []ted.Ref{carried.Endpoint}) {
		rest := g.Constraints
		rest.Request.Via, rest.Request.Explicit = nil, nil
		d.out.Path, _ = d.Topology.check(rest, d.LSP.Route)
	}
	if d.out.Path != nil {
		d.hold(0, "")
	} else {
		d.steer(g)
	}
	if d.isSettled() {
		d.out.Reason = d.shortfall(g.candidate, slices.Concat(carried.Renamed, unknown))
	}
}
