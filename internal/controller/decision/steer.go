package decision

import (
	"fmt"
	"slices"
	"time"

	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
)

// A goal is what an LSP's path must achieve.
type goal struct {
	lsp.Constraints
	// name is that of the candidate path, or of an LSP without a policy. candidate is nil for the latter.
	name      string
	candidate *lsp.Candidate
	packing   policy.Packing
	// met is how far the path will be apart from the other of its disjoint group.
	met pathcomp.Diversity
}

// steer keeps an LSP on the best path: a broken list is repaired now, and a valid one is compared with the best when there is time.
func (d *decider) steer(g goal) {
	switch d.steered = &g.Constraints; {
	case !d.LSP.HasList() || !d.needsEvidence():
	case g.Disjoint == nil:
		d.steerOnEvidence(g)
		return
	case d.lacksEvidenceForPair(g):
		d.holdForEvidence()
		return
	}
	if g.Disjoint != nil && d.Group == nil {
		d.join(g)
		return
	}
	d.Memory.evidence.isKnown = true
	cause := d.judge(g)
	isOptimal := d.out.Path != nil && !d.Memory.Edited && slices.Equal(d.Memory.optimal, d.out.Path.SIDs())
	switch {
	case g.Disjoint != nil && d.steerApart(g, cause):
	case d.out.Path != nil && (!d.Reoptimise || isOptimal) && !d.LSP.Unconfirmed && !d.mayLeaveDrain(d.out.Path):
		d.out.Reoptimise = !isOptimal
	default:
		best, _, err := d.search(g)
		d.move(g, best, err, cause)
		d.noteOptimal(g, best)
	}
}

// noteOptimal saves the next search, until a change concerns the LSP.
func (d *decider) noteOptimal(g goal, best *pathcomp.Path) {
	switch m := &d.Memory; {
	case best == nil || g.Disjoint != nil || m.Choice.Carrier != nil || !d.out.Revisit.IsZero():
		m.optimal = nil
	case d.out.Action == lsp.Keep:
		m.optimal = d.out.Path.SIDs()
	case d.out.List.Path == best:
		m.optimal = best.SIDs()
	default:
		m.optimal = nil
	}
}

// judge sets the path if the installed list is valid, and else returns why it needs another.
func (d *decider) judge(g goal) (cause string) {
	d.out.Path = nil
	if !d.LSP.HasList() {
		return "it has no path yet"
	}
	path, broken := d.Topology.check(g.Constraints, d.LSP.Route)
	switch {
	case broken != nil:
		cause = invalid(broken)
	case d.LSP.Route[0].SID.Present && path.Containers != nil && !d.Headend.ListOf(path, g.packing).IsReportedAs(d.LSP.Route):
		cause = "its SRv6 SIDs are not packed as configured"
	default:
		d.out.Path = path
	}
	d.out.IsRepair = d.out.Path == nil
	return cause
}

func invalid(why error) string { return fmt.Sprint("its segment list is no longer valid: ", why) }

// move acts on the outcome of a search.
func (d *decider) move(g goal, best *pathcomp.Path, err error, cause string) {
	installed, held, isAskedAnew := d.out.Path, d.LSP, d.Memory.isAskedAnew()
	d.Memory.Edited, d.Memory.isRedrained = false, false
	send := func(action lsp.Action, path *pathcomp.Path, reason string) {
		d.out.List, d.out.Candidate = d.Headend.ListOf(path, g.packing), g.candidate
		d.out.List.Met = g.met
		d.send(action, reason)
	}
	switch leaving := d.leaving(installed, best); {
	case leaving != "":
		d.out.LeavesDrain = true
		send(lsp.Update, best, leaving)
	case installed != nil && err == nil && installed.FellBack && !best.FellBack:
		send(lsp.Update, best, "a path meets its algorithm and its optional constraints again")
	case installed != nil && err == nil && best.IsBetterThan(installed) && (isAskedAnew || d.isWorthMoving(installed.Cost, best.Cost, g.Request.FewestSIDs, d.Memory.movedAt)):
		send(lsp.Update, best, fmt.Sprintf("a better path exists: %s %d with %d SIDs, instead of %d with %d", best.Metric, best.Cost, len(best.Segments), installed.Cost, len(installed.Segments)))
	case installed != nil:
		if reason := d.outdated(g); reason != "" {
			send(lsp.Update, installed, reason)
		}
	case err == nil && held == nil:
		send(lsp.Install, best, "the router has no LSP for it")
	case err == nil && d.Headend.ListOf(best, g.packing).IsReportedAs(held.Route):
		// Sending it again would loop: SIDs that mean two things can make the search and the check disagree.
		d.hold(lsp.Failed, "the best segment list is already installed, but "+cause)
	case err == nil:
		send(lsp.Update, best, cause)
	case !provesNoPath(err):
		d.out.Err = err
		d.hold(lsp.Failed, err.Error())
	case held.HasList() || held != nil && held.Unconfirmed:
		d.out.Err = err
		send(lsp.Withdraw, nil, err.Error())
	default:
		d.out.Err = err
		d.hold(lsp.NoPath, err.Error())
	}
}

// outdated says why a list that stays must be sent again, or is empty.
func (d *decider) outdated(g goal) string {
	switch held, p := d.LSP, g.candidate; {
	case p != nil && d.Headend.Preference != lsp.Undeliverable && held.Preference.Or(p.Preference) != p.Preference:
		return "its preference changed"
	case p != nil && needsRebinding(held, p.Binding):
		return "its binding SID (BSID) changed"
	case p == nil && g.Disjoint != nil && held.Met.Or(g.Disjoint.Diversity) != g.met && d.out.Separation != nil && d.out.Separation.Partner != "":
		return "the status of its disjoint group changed"
	case held.Unconfirmed:
		return "the router has not answered the last PCUpd, and may have applied it"
	}
	return ""
}

// isWorthMoving applies the rules to a better list. One of higher cost must be better in another way.
func (d *decider) isWorthMoving(before, after uint64, isShorter bool, movedAt time.Time) bool {
	if !isShorter && after <= before && 100*float64(before-after) < float64(d.Rules.MinGain)*float64(before) {
		return false
	}
	if d.isHeldDown(movedAt) {
		d.out.Revisit = movedAt.Add(d.Rules.HoldDown)
		return false
	}
	return true
}

func (d *decider) isHeldDown(movedAt time.Time) bool { return d.Now.Sub(movedAt) < d.Rules.HoldDown }
