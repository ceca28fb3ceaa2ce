package decision

import (
	"slices"
	"time"

	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

const (
	// successorWait bounds how long an LSP stays for another of its SR Policy to come up.
	successorWait = 15 * time.Second
	// propagationWait is for a path that is on its way into the forwarding plane, and of which no more may be heard.
	propagationWait = 2 * time.Second
	// lateWait is how long a router may take to tell of an LSP that an earlier session or another instance initiated.
	lateWait = 10 * time.Minute
)

const otherInitiator = "another session of this router initiates its LSPs, or will"

// remove clears a name of the LSP that an earlier policy left. It returns false if the LSP is to be served all the same.
func (d *decider) remove() bool {
	removals := d.Wanted.Removals
	switch {
	case d.LSP == nil:
		d.removeAbsent()
	case d.isAsWanted() || !slices.ContainsFunc(removals, d.isMeantBy):
		d.out.Removed = !d.Headend.InitiatorSince.IsZero()
		return false
	case !d.LSP.Delegated:
		d.adopt("the LSP is to be removed, but is not delegated to this PCE")
	case d.awaitsOtherProtocol():
		d.hold(lsp.Waiting, "it is removed once its policy is installed by the other protocol")
	case d.awaitsSuccessor():
		d.hold(lsp.Waiting, "it is removed once the other candidate paths of its SR Policy are up")
	default:
		d.send(lsp.Remove, d.whyRemoved())
	}
	return true
}

// removeAbsent keeps the removal while an LSP may yet turn up. A policy of the name need not wait, since that is compared with what comes.
func (d *decider) removeAbsent() {
	since, first := d.Headend.InitiatorSince, d.Wanted.Removals[0]
	isTaken := slices.ContainsFunc(first.Siblings, func(s Sibling) bool { return s.Policy != nil || s.LSP != nil })
	switch {
	case since.IsZero():
		d.hold(lsp.Waiting, otherInitiator)
	case d.Headend.Hides && !d.Memory.wasSeen && !isTaken && first.Source.Is4() && first.Destination.Is4():
		d.out.Candidate = first.Candidate
		d.send(lsp.Probe, "another instance may have initiated its LSP, which is to be removed")
	case d.Wanted.Policy == nil && d.MayAppear:
		d.hold(lsp.Waiting, "the router has not answered its PCInitiate yet")
	case d.Wanted.Policy == nil && !d.Memory.wasSeen && d.Now.Sub(since) < lateWait:
		d.hold(lsp.Waiting, "the router may still report its LSP")
		d.out.Revisit = since.Add(lateWait)
	default:
		d.hold(lsp.Waiting, "queued")
		d.out.Removed = true
	}
}

// isAsWanted reports whether the LSP is known to have the endpoint and colour of the present policy.
func (d *decider) isAsWanted() bool {
	p := d.Wanted.Policy
	if p == nil || d.LSP.Endpoint != p.Destination {
		return false
	}
	if d.LSP.Color.Present {
		return d.LSP.Color.Value == p.Color
	}
	return !slices.ContainsFunc(d.Wanted.Removals, func(r Removal) bool { return r.Color != p.Color })
}

// isMeantBy is false for the LSP of a later policy of the name, which a restored store knows nothing of.
func (d *decider) isMeantBy(r Removal) bool {
	return d.LSP.Origin != lsp.Configured && d.LSP.Color.Or(r.Color) == r.Color && d.hasEndpointOf(r.Candidate)
}

// isOf reports whether the LSP is that of a policy of its name. Where its origin is in doubt, that takes the policy's endpoint too.
func (d *decider) isOf(p *lsp.Candidate) bool {
	return d.LSP.Origin == lsp.Initiated || d.LSP.Origin != lsp.Configured && d.hasEndpointOf(p)
}

func (d *decider) hasEndpointOf(p *lsp.Candidate) bool {
	return d.Memory.matched.IsValid() && d.Memory.matched == d.LSP.Endpoint || d.mayLeadTo(p)
}

func (d *decider) mayLeadTo(p *lsp.Candidate) bool {
	reached, meant := d.Topology.Find(ted.AddressRef(d.LSP.Endpoint)), d.Topology.Find(p.Asked.Request.Endpoint)
	return reached == nil || meant == nil || reached == meant
}

// awaitsSuccessor makes before it breaks, where the router takes both.
func (d *decider) awaitsSuccessor() bool {
	isComing := func(s Sibling) bool {
		return s.Policy != nil && s.Policy.Name != d.Name && s.State != lsp.NoPath && s.State != lsp.Failed && (s.LSP == nil || !s.LSP.State.IsInPlace())
	}
	if d.Headend.OneCandidate || !d.LSP.HasList() || !slices.ContainsFunc(d.Wanted.Removals, func(r Removal) bool { return slices.ContainsFunc(r.Siblings, isComing) }) {
		return false
	}
	return d.staysFor(successorWait)
}

// staysFor counts from when the LSP was first to be removed.
func (d *decider) staysFor(wait time.Duration) bool {
	if d.Memory.doomedAt.IsZero() {
		d.Memory.doomedAt = d.Now
	}
	if until := d.Memory.doomedAt.Add(wait); d.Now.Before(until) {
		d.out.Revisit = until
		return true
	}
	return false
}

// successor is the state of the policy under its new protocol, or 0 if it has none.
func (d *decider) successor() (state lsp.State) {
	for _, r := range d.Wanted.Removals {
		state = max(state, r.Successor)
	}
	return state
}

func (d *decider) whyRemoved() string {
	if d.successor() != 0 {
		return "its policy is installed by the other protocol now"
	}
	return "its policy was deleted, or has another head-end, endpoint or colour"
}

// awaitsOtherProtocol makes before it breaks. Without a successor in sight the LSP stays for as long as it forwards.
func (d *decider) awaitsOtherProtocol() bool {
	const poll = 5 * time.Second
	state := d.successor()
	if state == 0 || state == lsp.NoPath || state == lsp.Up || state == lsp.Standby || !d.LSP.HasList() {
		return false
	}
	if d.out.Path, _ = d.interpret(d.LSP.Route); d.out.Path == nil && !d.Topology.isInDoubt() {
		return false
	}
	switch state {
	case lsp.Advertised, lsp.GoingUp:
		return d.staysFor(propagationWait)
	case lsp.Down, lsp.GoingDown: // it may be so only while this one is preferred
		return d.staysFor(successorWait)
	default:
		d.Memory.doomedAt, d.out.Revisit = time.Time{}, d.Now.Add(poll)
		return true
	}
}

// adopt takes up an initiated LSP that is not delegated here, in case it is an orphan.
func (d *decider) adopt(why string) {
	if d.Headend.Redelegates && !d.Headend.InitiatorSince.IsZero() {
		d.send(lsp.Adopt, why)
	} else {
		d.hold(lsp.Waiting, why)
	}
}
