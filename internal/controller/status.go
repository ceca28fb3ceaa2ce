package controller

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/gobgp-pce/gobgp-pce/internal/controller/brake"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/decision"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/drain"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/headend"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/intent"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/queue"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/pcep"
	"github.com/gobgp-pce/gobgp-pce/pcep/session"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// PolicyStatus is a policy and what has become of it.
type PolicyStatus struct {
	*policy.Policy
	State  lsp.State
	Reason string
	// Path is the installed list, while that is valid, or else the one that is Planned.
	Path *pathcomp.Path
	// Separation is nil outside a disjoint group.
	Separation *decision.Separation
	Part       Part
	HasSession bool
}

// Part is what this instance has to do with a policy.
type Part uint8

const (
	// Bystander is neither of the others.
	Bystander Part = iota
	// Owner would initiate its LSP.
	Owner
	// Holder has the delegation of its LSP.
	Holder
)

// LSPStatus is an LSP as its router last reported it. It never changes; a new one takes its place.
type LSPStatus struct {
	// Over BGP it is a route, which has no peer.
	Protocol policy.Protocol
	Peer     netip.AddrPort
	// ID is the PLSP-ID, or the distinguisher.
	ID uint32
	// exists is false for a policy that has no LSP. isCopy says that the router prefers the route of another instance.
	exists, isCopy          bool
	Name, Headend, Endpoint string
	Delegated, OfPolicy     bool
	// State is as the PCC reports it; Progress is the controller's, or 0.
	State, Progress lsp.State
	Reason          string
	// Route and Recorded are the reported ERO and RRO. Path and RecordedPath are what they mean, while that is known.
	Route, Recorded    []pathcomp.Hop
	Path, RecordedPath *pathcomp.Path
	// Broken says that an LSP which is only watched does not lead to its endpoint.
	Broken bool
	// RSVP LSPs have no Path, but Via, the router of each hop.
	RSVP       bool
	Via        []string
	Bindings   []pathcomp.SID
	Reported   lsp.CandidatePath
	Separation *decision.Separation
	choice     decision.Choice
	planned    *pathcomp.Path
	drains     drain.Standing
	// Initiates is as the Initiator of its session.
	Initiates bool
	History   []Step
	// Constraints are those of an LSP that has no policy. Watched says that it is left alone.
	Constraints *lsp.Constraints
	Watched     bool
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
	Synchronised, TLS, MD5 bool
	// Initiator says that LSPs are initiated on the router by this session.
	Initiator bool
	// FellBack says, by data plane, that the router refused a list within its learned MSD.
	FellBack [2]bool
	Limits   [2]pathcomp.Limits
	LSPs     int
	// Local and Remote are the two Opens.
	Local, Remote *pcep.Open
	Messages      session.Counts
	Requests      *headend.RequestCounts

	ref       ted.Ref
	abilities lsp.Abilities
}

// Changed returns a channel that is closed when the status of any LSP next changes.
func (c *Controller) Changed() <-chan struct{} { return c.changed.Next() }

// Policies returns every policy, by name.
func (c *Controller) Policies() []PolicyStatus {
	type way struct {
		headend ted.Ref
		by      policy.Protocol
	}
	snapshot, policies := c.config.Topology.Get(), c.intents.All()
	statuses, absences := make([]PolicyStatus, len(policies)), map[way]string{}
	for i, p := range policies {
		statuses[i] = PolicyStatus{Policy: p, State: lsp.Waiting, Reason: "queued"}
		a, way := c.agentOf(snapshot, p), way{p.Headend, p.Install}
		if a == nil {
			if absences[way] == "" {
				absences[way] = c.absence(snapshot, p)
			}
			statuses[i].Reason = absences[way]
		} else if s := a.table.ofPolicy(p); s != nil {
			statuses[i] = s.statusOf(p)
			statuses[i].Part = s.part()
		}
		statuses[i].HasSession = a != nil
	}
	c.markStandby(snapshot, statuses)
	return statuses
}

func (s *LSPStatus) part() Part {
	switch {
	case s.isCopy:
		return Bystander
	case s.Delegated:
		return Holder
	case s.Initiates:
		return Owner
	}
	return Bystander
}

func (s *LSPStatus) statusOf(p *policy.Policy) PolicyStatus {
	if why, isPassedOver := s.choice.PassedOver[p.Name]; s.choice.Carried != nil && s.choice.Carried.Name != p.Name {
		if isPassedOver {
			return PolicyStatus{Policy: p, State: lsp.NoPath, Reason: why}
		}
		return PolicyStatus{Policy: p, State: lsp.Standby, Reason: inUse(s.choice.Carried)}
	}
	path := s.Path
	if s.Progress == lsp.Planned {
		path = s.planned
	}
	return PolicyStatus{Policy: p, State: cmp.Or(s.Progress, s.State), Reason: s.Reason, Path: path, Separation: s.Separation}
}

func inUse(p *policy.Policy) string { return fmt.Sprintf("the candidate path %q is in use", p.Name) }

// markStandby selects as a head-end does (RFC 9256 §2.9).
func (c *Controller) markStandby(snapshot *ted.Snapshot, statuses []PolicyStatus) {
	var installed []*PolicyStatus
	for i := range statuses {
		if s := &statuses[i]; s.Path != nil && s.State >= lsp.Down && s.State <= lsp.Up {
			installed = append(installed, s)
		}
	}
	slices.SortFunc(installed, func(a, b *PolicyStatus) int { return lsp.ByPreference(a.Policy, b.Policy) })
	active := map[intent.Identity]*policy.Policy{}
	for _, s := range installed {
		if id := c.intents.Identify(snapshot, s.Policy); active[id] != nil {
			s.State, s.Reason = lsp.Standby, cmp.Or(s.Reason, inUse(active[id]))
		} else if s.State == lsp.Up || s.State == lsp.GoingUp {
			active[id] = s.Policy
		}
	}
}

func (c *Controller) absence(snapshot *ted.Snapshot, p *policy.Policy) string {
	router, err := snapshot.Resolve(p.Headend)
	switch {
	case p.Install == policy.BGP && c.bgp.table == nil:
		return errNoAdvertiser.Error()
	case !snapshot.Ready():
		return notReady
	case err != nil:
		return "head-end: " + err.Error()
	case p.Install == policy.BGP:
		return "queued"
	}
	return fmt.Sprintf("head-end %s has no PCEP session", router.Name)
}

// LSPs returns the LSPs of all sessions and the BGP routes, by head-end and name.
func (c *Controller) LSPs() []*LSPStatus {
	var lsps []*LSPStatus
	for _, a := range c.allAgents() {
		lsps = append(lsps, a.table.lsps()...)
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
	for _, a := range c.agents.all() {
		s := a.table.session()
		s.LSPs, s.Messages = len(a.table.lsps()), a.session.Counts()
		var router *ted.Router
		if s.Router != "" {
			router = snapshot.Find(s.ref)
		}
		for dataplane, depth := range s.abilities.Depths {
			s.Limits[dataplane] = pathcomp.LimitsOf(snapshot, router, pathcomp.Dataplane(dataplane), depth)
		}
		sessions = append(sessions, s)
	}
	slices.SortFunc(sessions, func(a, b SessionStatus) int { return cmp.Or(cmp.Compare(a.Router, b.Router), a.Peer.Compare(b.Peer)) })
	return sessions
}

// IsDryRun reports whether the controller keeps its paths to itself.
func (c *Controller) IsDryRun() bool { return c.config.DryRun }

// Warnings lists what needs attention, each with its fix.
func (c *Controller) Warnings() (warnings []string) {
	if held := c.Held(); held > 0 {
		warnings = append(warnings, brake.Warning(held))
	}
	if warning := c.intents.Warning(); warning != "" {
		warnings = append(warnings, warning)
	}
	if why := c.ledger.Missing(); why != "" && why != notReady {
		warnings = append(warnings, why)
	}
	if c.bgp.table != nil {
		warnings = append(warnings, c.bgp.table.Warnings(c.config.Cluster == nil)...)
	}
	patience := map[queue.Class]time.Duration{
		queue.Request: 5 * time.Second, queue.Repair: 10 * time.Second, queue.Check: time.Minute, queue.Improve: time.Minute, queue.Reoptimise: 10 * time.Minute,
	}
	for class, load := range c.Loads() {
		if age := time.Since(load.Oldest); load.Length > 0 && age > patience[queue.Class(class)] {
			warnings = append(warnings, fmt.Sprintf("the PCE is falling behind: %d in the queue %q, the oldest for %s; give it more cores, or look for a router that is slow to answer",
				load.Length, queue.Class(class), age.Round(time.Second)))
		}
	}
	if c.config.DryRun {
		warnings = append(warnings, "this is a dry run: no path is sent until the PCE is started without --dry-run")
	}
	return warnings
}
