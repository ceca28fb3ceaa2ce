// Package decision says what to do with one LSP, and why. [Decide] is a pure
// function: it has no goroutine, lock or clock, and knows no protocol.
//
// It acts only on what has been seen. A path is moved or withdrawn for a change in a
// complete feed, an operator's command or a router's report, and never for what is merely missing.
package decision

import (
	"net/netip"
	"time"

	"github.com/gobgp-pce/gobgp-pce/internal/controller/drain"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/impact"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// Input is all that a decision rests on.
type Input struct {
	Topology Topology
	Rules    Rules
	Now      time.Time
	Headend  *Headend
	Name     string
	Wanted   Wanted
	// LSP is nil while the router has none. MayAppear says that it has yet to answer an initiation.
	LSP       *lsp.Record
	MayAppear bool
	// Memory is that of the last decision for this name.
	Memory Memory
	// Group is nil at first. A decision that has a Member is to be made again with its group.
	Group *Group
	// Reoptimise asks for the work that can wait too: the search for a better list than a valid one, and the View.
	Reoptimise bool
}

// Rules keep a flapping link or a jittering delay from causing a storm. A valid list is replaced
// only if that saves MinGain percent of its cost, and HoldDown has passed since it was sent.
type Rules struct {
	MinGain  uint8
	HoldDown time.Duration
}

// Headend is the router that holds the LSP.
type Headend struct {
	lsp.Abilities
	Ref ted.Ref
	// Obstacle says why none of its LSPs may be touched, or is empty.
	Obstacle string
	// Since is when it came within reach. Until CompleteAt it may yet tell of LSPs that it has.
	Since, CompleteAt time.Time
	// InitiatorSince is zero while it is for another session or instance to initiate its LSPs.
	InitiatorSince time.Time
	// Hides says that it may have LSPs of another instance, and never report them.
	Hides bool
}

// Wanted is what operators ask of the name on that head-end.
type Wanted struct {
	// Policy is nil for none. Siblings have its colour and endpoint, and it is one of them. They may be left out where they cannot matter.
	Policy   *lsp.Candidate
	Siblings []Sibling
	// Removals are the earlier policies of the name whose LSPs are to go.
	Removals []Removal
	// Blocker names an LSP that the router is known to have for the policy's colour and endpoint.
	Blocker string
	// Namesake is the head-end of a policy of the name, if the topology has no such router.
	Namesake ted.Ref
}

// Removal is a policy that was deleted, or has another head-end, endpoint or colour now.
type Removal struct {
	*lsp.Candidate
	Siblings []Sibling
}

// Sibling is one name among those of an SR Policy.
type Sibling struct {
	// Policy is nil for one that is to be removed.
	Policy *lsp.Candidate
	LSP    *lsp.Record
	// State is that of its last decision, or 0.
	State lsp.State
}

// Decision is what to do, and what is known.
type Decision struct {
	lsp.Operation
	// State is for an LSP that is sent nothing; 0 leaves it to the router's report. Reason is for the operator, and Err is why no list exists.
	State  lsp.State
	Reason string
	Err    error
	// Path is the installed list, while that is valid. IsRepair says that an update replaces one that is not.
	Path     *pathcomp.Path
	IsRepair bool
	// LeavesDrain says that an update takes a valid list off something drained.
	LeavesDrain bool
	// Own is what an LSP without a policy is steered by, and nil for one that is only watched.
	Own *lsp.Constraints
	// View is nil unless it was worked out.
	View *View
	// Interest says which changes of the topology ask for another decision.
	Interest impact.Interest
	// Removed says that the removals need not be kept.
	Removed bool
	// Reoptimise asks for another decision with that input, when there is time. Revisit, unless zero, is when to decide again.
	Reoptimise bool
	Revisit    time.Time
	Grouping
	Memory Memory
}

// Memory is what one decision leaves for the next. The zero value is that of a name that is new to the session.
type Memory struct {
	Choice Choice
	// Edited says that the policy has changed since the last search.
	Edited bool
	Drains drain.Standing
	// isRedrained says that a drain which concerns the LSP has begun or ended since the last search.
	isRedrained bool
	evidence    evidence
	movedAt     time.Time
	// optimal is the list that the last search gave or left, unless a change has put that in doubt.
	optimal []pathcomp.SID
	// wasSeen says that the router has reported an LSP of the name, or has been asked for one by a probe.
	wasSeen bool
	// matched is the endpoint with which the LSP has been that of its policy.
	matched netip.Addr
	// pinned is the list of an initiated LSP without a policy, from when that was valid.
	pinned []pathcomp.Hop
	// doomedAt is when the LSP was first to be removed.
	doomedAt time.Time
}

// Edit is for when the operator has changed the policy.
func (m *Memory) Edit() { m.Edited, m.evidence.isKnown, m.optimal = true, true, nil }

// Outdate is for when another list may have become better.
func (m *Memory) Outdate() { m.optimal = nil }

// Sent is for when an operation has gone to the router.
func (m *Memory) Sent(action lsp.Action, at time.Time) {
	switch action {
	case lsp.Install, lsp.Update, lsp.Withdraw:
		m.evidence.isKnown, m.movedAt = true, at
	case lsp.Probe:
		m.wasSeen = true
	default:
	}
}

// Unpin is for when the operator has moved the LSP.
func (m *Memory) Unpin() { m.pinned = nil }

// WasSeen reports whether the router has told of an LSP of the name.
func (m *Memory) WasSeen() bool { return m.wasSeen }

// A decider works on a copy of its input.
type decider struct {
	Input
	out Decision
	// router is the head-end.
	router  *ted.Router
	drained *drain.Set
	// steered is nil unless the LSP is to have the best list for that.
	steered *lsp.Constraints
}

// Decide changes nothing that its input refers to.
func Decide(in Input) Decision {
	d := &decider{Input: in, router: in.Topology.Find(in.Headend.Ref), drained: in.Topology.Drains.In(in.Topology.Snapshot)}
	d.decide()
	d.noteStuck()
	if d.out.Member == nil {
		d.joinAsFixed()
	}
	d.out.Memory, d.out.Interest = d.Memory, d.interest()
	return d.out
}

func (d *decider) decide() {
	if m := &d.Memory; d.LSP != nil {
		m.wasSeen = true
	} else {
		m.evidence, m.matched, m.pinned, m.doomedAt = evidence{}, netip.Addr{}, nil, time.Time{}
	}
	switch {
	case d.Headend.Obstacle != "":
		d.hold(lsp.Waiting, d.Headend.Obstacle)
		return
	case d.LSP == nil && d.Now.Before(d.Headend.CompleteAt):
		d.hold(lsp.Waiting, "the head-end may still report an LSP for it")
		d.out.Revisit = d.Headend.CompleteAt
	case len(d.Wanted.Removals) > 0 && d.remove():
	case d.Wanted.Policy != nil:
		d.servePolicy()
	case d.LSP != nil:
		d.serveOwn()
	}
	d.inspect()
}

// path is the one that the LSP has after the decision, or nil.
func (d *decider) path() *pathcomp.Path {
	if d.out.Action > lsp.Hold {
		return d.out.List.Path
	}
	return d.out.Path
}

func (d *decider) interest() impact.Interest {
	path := d.path()
	if len(d.Memory.Drains.Stuck) > 0 { // a list of higher cost may be better
		path = nil
	}
	switch c := d.steered; {
	case d.Memory.Choice.Carried != nil, c != nil && d.out.Action == lsp.Hold && d.LSP.HasList():
		return impact.InterestInAll
	case c != nil:
		return impact.InterestOf(d.Topology.Snapshot, &c.Request, path, c.Disjoint != nil)
	case d.LSP == nil || d.LSP.RSVP || d.Headend.Obstacle != "":
		return impact.Interest{}
	case d.out.View != nil && path == nil:
		path = d.out.View.Intended
	}
	return impact.InterestOfWatched(path)
}

// keep leaves the state to the router's report.
func (d *decider) keep(reason string) { d.out.Action, d.out.State, d.out.Reason = lsp.Keep, 0, reason }

func (d *decider) hold(state lsp.State, reason string) {
	d.out.Action, d.out.State, d.out.Reason = lsp.Hold, state, reason
}

func (d *decider) send(action lsp.Action, reason string) { d.out.Action, d.out.Reason = action, reason }
