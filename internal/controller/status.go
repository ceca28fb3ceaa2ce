package controller

import (
	"cmp"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/headend"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/pcep"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// State is how far a policy or LSP has got.
type State uint8

// The states, in the order of progress.
const (
	// Waiting means that something other than a path is missing.
	Waiting State = iota + 1
	// NoPath means that no list meets the constraints.
	NoPath
	// Sent means that the router has yet to answer an order.
	Sent
	// Failed means that the router refused or ignored an order.
	Failed
	// Down and the states after it are the router's own word.
	Down
	GoingUp
	GoingDown
	Up
)

func stateOf(reported pcep.LSPState) State {
	switch reported {
	case pcep.LSPUp, pcep.LSPActive:
		return Up
	case pcep.LSPGoingUp:
		return GoingUp
	case pcep.LSPGoingDown:
		return GoingDown
	default:
		return Down
	}
}

// PolicyStatus is a policy and what has become of it.
type PolicyStatus struct {
	*policy.Policy
	State  State
	Reason string
	// Path is the installed list, while that is valid.
	Path *pathcomp.Path
}

// LSPStatus is an LSP as its router last reported it. It never changes; a new one takes its place.
type LSPStatus struct {
	Peer netip.AddrPort
	// ID is the PLSP-ID, and 0 for a policy that has no LSP.
	ID                      uint32
	Name, Headend, Endpoint string
	Delegated, OfPolicy     bool
	// State is the router's word; progress is the controller's, or 0.
	State, progress State
	Reason          string
	SIDs            []pathcomp.SID
	// Path is what SIDs mean, while they are valid.
	Path *pathcomp.Path
	// policy is the version that the status was reached under.
	policy *policy.Policy
}

// SessionStatus is a PCEP session at one moment.
type SessionStatus struct {
	Peer netip.AddrPort
	// Router is empty while the TED has none for the session.
	Router string
	Since  time.Time
	headend.Profile
	Synchronised bool
	// FellBack says that the router refused a list within its learned MSD.
	FellBack bool
	LSPs     int
	// NodeMSD and LinkMSDs are what BGP-LS says, the latter without repeats.
	NodeMSD  bgpls.Optional[uint8]
	LinkMSDs []uint8
	// InForce lists the limits on the router's links, lowest first.
	InForce []pathcomp.MSD

	ref   ted.Ref
	depth pathcomp.Depth
}

// depthFor adds what the session knows to what a path asks for.
func (s SessionStatus) depthFor(asked pathcomp.Depth) pathcomp.Depth {
	s.depth.Requested = asked.Requested
	return s.depth
}

// Changed returns a channel that is closed when the status of any LSP next changes.
func (c *Controller) Changed() <-chan struct{} { return c.changed.Next() }

// Policies returns every policy, by name.
func (c *Controller) Policies() []PolicyStatus {
	snapshot, policies := c.config.Topology.Get(), c.intents.all()
	slices.SortFunc(policies, func(a, b *policy.Policy) int { return cmp.Compare(a.Name, b.Name) })
	statuses, absences := make([]PolicyStatus, len(policies)), map[ted.Ref]string{}
	for i, p := range policies {
		statuses[i] = PolicyStatus{Policy: p, State: Waiting, Reason: "queued"}
		a := c.agentOf(snapshot.Find(p.Headend))
		if a == nil {
			if absences[p.Headend] == "" {
				absences[p.Headend] = absence(snapshot, p.Headend)
			}
			statuses[i].Reason = absences[p.Headend]
		} else if lsp := a.board.ofPolicy(p); lsp != nil {
			statuses[i] = PolicyStatus{Policy: p, State: cmp.Or(lsp.progress, lsp.State), Reason: lsp.Reason, Path: lsp.Path}
		}
	}
	return statuses
}

func absence(snapshot *ted.Snapshot, headend ted.Ref) string {
	if !snapshot.Ready() {
		return notReady
	}
	router, err := snapshot.Resolve(headend)
	if err != nil {
		return "head-end: " + err.Error()
	}
	return fmt.Sprintf("head-end %s has no PCEP session", router.Name)
}

// LSPs returns the LSPs of all sessions, by head-end and name.
func (c *Controller) LSPs() []*LSPStatus {
	var lsps []*LSPStatus
	for _, a := range c.allAgents() {
		lsps = append(lsps, a.board.lsps()...)
	}
	slices.SortFunc(lsps, func(a, b *LSPStatus) int {
		return cmp.Or(cmp.Compare(a.Headend, b.Headend), cmp.Compare(a.Name, b.Name), a.Peer.Compare(b.Peer), cmp.Compare(a.ID, b.ID))
	})
	return lsps
}

// Sessions returns the sessions, by router.
func (c *Controller) Sessions() []SessionStatus {
	snapshot := c.config.Topology.Get()
	var sessions []SessionStatus
	for _, a := range c.allAgents() {
		s := a.board.session()
		s.LSPs = len(a.board.lsps())
		s.learnMSDs(snapshot)
		sessions = append(sessions, s)
	}
	slices.SortFunc(sessions, func(a, b SessionStatus) int { return cmp.Or(cmp.Compare(a.Router, b.Router), a.Peer.Compare(b.Peer)) })
	return sessions
}

func (s *SessionStatus) learnMSDs(snapshot *ted.Snapshot) {
	if router := snapshot.Find(s.ref); router != nil && s.Router != "" {
		s.NodeMSD = snapshot.NodeMSD(router, bgpls.BaseMPLSImposition)
		for _, id := range router.Nodes {
			for _, link := range snapshot.Nodes()[id].Links {
				msd := link.Attribute.LinkMSD.Get(bgpls.BaseMPLSImposition)
				if s.InForce = append(s.InForce, s.depth.InForce(msd, s.NodeMSD)); msd.Present {
					s.LinkMSDs = append(s.LinkMSDs, msd.Value)
				}
			}
		}
	}
	if len(s.InForce) == 0 {
		s.InForce = []pathcomp.MSD{s.depth.InForce(bgpls.Optional[uint8]{}, s.NodeMSD)}
	}
	slices.Sort(s.LinkMSDs)
	slices.SortFunc(s.InForce, pathcomp.MSD.Compare)
	s.LinkMSDs, s.InForce = slices.Compact(s.LinkMSDs), slices.Compact(s.InForce)
}

func (c *Controller) allAgents() []*agent {
	c.mu.Lock()
	defer c.mu.Unlock()
	return slices.Collect(maps.Keys(c.agents))
}
