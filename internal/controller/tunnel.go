package controller

import (
	"net/netip"
	"slices"
	"time"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/headend"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/pcep"
)

// A tunnel is an LSP that the router has, or a name under which it should have one.
type tunnel struct {
	name string
	// lsp is the router's last word, or nil while it has no such LSP.
	lsp     *headend.Report
	order   *order
	failure *failure
	// destination and preference are what the LSP was made with, as far as is known.
	destination netip.Addr
	preference  *uint32
	// binding is the one that was last asked for in this session.
	binding policy.Binding
	// askedFor says that a bare request was taken to be for this tunnel.
	askedFor bool
	// movedAt is when its last order went, and edited says that its policy has changed since the last search.
	movedAt time.Time
	edited  bool
	history []Step
	// request is what it was last steered by, and wasBroken says that its list then was not valid.
	request   *pathcomp.Request
	wasBroken bool
	// bestIn is the agent's epoch in which the LSP was initiated with the best list, or 0. It saves a second search.
	bestIn   int
	evidence evidence
	choice   choice
	// seat is nil outside a disjoint group, and seated says that the review under way has brought it up to date.
	seat   *seat
	seated bool
	// asksBrake says that the review under way wants the list emptied, and knowsBrake that the brake may hold the tunnel.
	asksBrake, knowsBrake bool
	// wasMatched says that in this session the LSP has had the endpoint of its policy.
	wasMatched bool
	// told is the last status of that group that the router was sent, and refused the last error.
	told    bgpls.Optional[pathcomp.Diversity]
	refused pcep.ErrorCode

	// The outcome of the last review. A state of 0 leaves it to the router's word.
	state  State
	reason string
	path   *pathcomp.Path
	// planned is what a dry run would send.
	planned *pathcomp.Path
	// watched says that the LSP is left alone.
	watched    bool
	view       view
	separation *Separation
}

// startAfresh is for when the operator has changed what is wanted.
func (t *tunnel) startAfresh() {
	t.failure, t.evidence.isKnown, t.edited, t.bestIn = nil, true, true, 0
}

func (t *tunnel) note(state State, reason string) { t.state, t.reason = state, reason }

// needsRebinding asks only once, since a router may ignore a binding SID or not report it.
func (t *tunnel) needsRebinding(wanted policy.Binding) bool {
	sid, asks := wanted.SID()
	return t.binding != wanted && (!asks || !slices.Contains(t.lsp.Bindings, sid))
}

// bindingsReplacedBy leaves a router the binding SIDs that it chose for a policy that asks for none.
func (t *tunnel) bindingsReplacedBy(wanted policy.Binding) []pathcomp.SID {
	sid, asks := wanted.SID()
	earlier, _ := t.binding.SID()
	return slices.DeleteFunc(slices.Clone(t.lsp.Bindings), func(held pathcomp.SID) bool { return held == sid || !asks && held != earlier })
}

// addTunnel gives the name to the tunnel only if no other has it.
func (a *agent) addTunnel(name string) *tunnel {
	t := &tunnel{name: name}
	a.tunnels[t] = struct{}{}
	if a.byName[name] == nil {
		a.byName[name] = t
	}
	return t
}

func (a *agent) dropTunnel(t *tunnel) {
	delete(a.tunnels, t)
	delete(a.waiting, t)
	if a.byName[t.name] == t {
		delete(a.byName, t.name)
	}
}

// vacate records that the router no longer has the tunnel's LSP.
func (a *agent) vacate(t *tunnel) {
	delete(a.byID, t.lsp.ID)
	t.lsp, t.path, t.evidence, t.preference, t.destination = nil, nil, evidence{}, nil, netip.Addr{}
	t.binding, t.view, t.wasMatched = policy.Binding{}, view{}, false
	a.reviews.push(t)
}
