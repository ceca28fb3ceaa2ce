package controller

import (
	"net/netip"

	"github.com/gobgp-pce/gobgp-pce/internal/headend"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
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
	// baseline is the first judgement of the installed list on a degraded topology.
	baseline *finding

	// The outcome of the last review. A state of 0 leaves it to the router's word.
	state  State
	reason string
	path   *pathcomp.Path
}

// startAfresh is for when the operator has changed what is wanted.
func (t *tunnel) startAfresh() { t.failure, t.baseline = nil, &noFinding }

func (t *tunnel) note(state State, reason string) { t.state, t.reason = state, reason }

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
	delete(a.failed, t)
	if a.byName[t.name] == t {
		delete(a.byName, t.name)
	}
}

// vacate records that the router no longer has the tunnel's LSP.
func (a *agent) vacate(t *tunnel) {
	delete(a.byID, t.lsp.ID)
	t.lsp, t.path, t.baseline, t.preference, t.destination = nil, nil, nil, nil, netip.Addr{}
	a.reviews.push(t)
}
