package controller

import (
	"errors"
	"fmt"
	"time"

	"github.com/gobgp-pce/gobgp-pce/internal/controller/headend"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
)

// A goal is what a tunnel's path must achieve.
type goal struct {
	headend.Constraints
	placement headend.Placement
	packing   policy.Packing
	// met is how far the path will be apart from the other of its disjoint group.
	met pathcomp.Diversity
}

// steer keeps a tunnel on the best path: a broken list is repaired now, and a
// valid one is queued for a comparison with the best.
func (a *agent) steer(t *tunnel, g goal, improve bool) {
	if g.placement.Policy == nil {
		t.request = new(g.Request)
	}
	installed := t.lsp != nil && len(t.lsp.Route) > 0
	switch {
	case !installed || !a.needsEvidence(t):
	case g.Disjoint == nil:
		a.steerOnEvidence(t, g, improve)
		return
	case a.mayHold(t, g):
		t.note(0, a.whyHeld())
		return
	}
	t.evidence.isKnown, t.path = true, nil
	cause := "it has no path yet"
	if installed {
		var broken error
		if t.path, broken = a.check(g.Constraints, t.lsp.Route); broken != nil {
			cause = "its list is no longer valid: " + broken.Error()
		} else if t.lsp.Route[0].SID.Present && t.path.Containers != nil && !a.status.listOf(t.path, g.packing).IsReportedAs(t.lsp.Route) {
			t.path, cause = nil, "its list is not packed as it should be"
		}
	}
	if t.wasBroken = t.path == nil; g.Disjoint != nil && a.steerApart(t, g, improve, cause) {
		return
	}
	if t.path != nil && !improve {
		if t.state != Failed || t.failure == nil {
			t.note(0, "")
		}
		if t.bestIn != a.epoch || t.edited {
			a.improvements.push(t)
		}
		return
	}
	best, err := a.computeFor(t, g.Constraints)
	a.move(t, g, best, err, cause)
}

// move acts on the outcome of a search. t.path is the installed list, if that is valid.
func (a *agent) move(t *tunnel, g goal, best *pathcomp.Path, err error, cause string) {
	defer func() { t.edited = false }()
	if t.edited {
		cause = "its policy was edited, and " + cause
	}
	o := order{kind: update, list: a.status.listOf(best, g.packing), placement: g.placement}
	if o.list.Met = g.met; t.path == nil && t.lsp == nil && g.Disjoint == nil && t.choice.carrier == nil {
		o.bestIn = a.epoch
	}
	switch {
	case t.path != nil && err == nil && t.path.FellBack && !best.FellBack:
		a.issue(t, o, "a list meets its algorithm and its wishes again")
	case t.path != nil && err == nil && a.isWorthMoving(t, g, best):
		a.issue(t, o, fmt.Sprintf("%s %d in %d SIDs beats %d in %d", best.Metric, best.Cost, len(best.Segments), t.path.Cost, len(t.path.Segments)))
	case t.path != nil && g.placement.Policy != nil && a.peer.SRPolicy && t.preference != nil && *t.preference != g.placement.Preference:
		o.list = a.status.listOf(t.path, g.packing)
		a.issue(t, o, "its preference changed")
	case t.path != nil && g.placement.Policy != nil && t.needsRebinding(g.placement.Binding):
		o.list = a.status.listOf(t.path, g.packing)
		a.issue(t, o, "its binding SID changed")
	case t.path != nil && g.placement.Policy == nil && g.Disjoint != nil && t.told.Or(g.Disjoint.Diversity) != g.met && t.separation.Partner != "":
		o.list.Path = t.path
		a.issue(t, o, "the status of its disjoint group changed")
	case t.path != nil:
		t.note(0, "")
	case err == nil && t.lsp == nil:
		o.kind = initiate
		a.issue(t, o, "the router lacks the policy")
	case err == nil && o.list.IsReportedAs(t.lsp.Route):
		// Sending it again would loop: SIDs that mean two things can make the search and the check disagree.
		t.note(Failed, "the best list is the installed one, and yet "+cause)
	case err == nil:
		a.issue(t, o, cause)
	case !provesNoPath(err):
		a.log.Error("cannot compute a path, so the LSP stays as it is", "lsp", t.name, "cause", err)
		t.note(Failed, err.Error())
	case t.lsp != nil && len(t.lsp.Route) > 0:
		// With an empty list the head-end falls to its next candidate path.
		a.issue(t, o, err.Error())
	default:
		t.note(NoPath, err.Error())
	}
}

// isWorthMoving keeps a flapping link or a jittering delay from causing a storm. Repairs do not come here.
func (a *agent) isWorthMoving(t *tunnel, g goal, best *pathcomp.Path) bool {
	config := a.rules
	switch {
	case !best.IsBetterThan(t.path):
		return false
	case t.edited:
		return true
	case !isGain(t.path.Cost, best.Cost, config.MinGain) && !g.Request.FewestSIDs:
		return false
	case time.Since(t.movedAt) < config.HoldDown:
		a.waiting[t] = struct{}{}
		return false
	}
	return true
}

// isGain is true too of a dearer list, which must then be better in another way.
func isGain(before, after uint64, leastPercent uint8) bool {
	return after > before || 100*float64(before-after) >= float64(leastPercent)*float64(before)
}

func provesNoPath(err error) bool {
	why, noPath := errors.AsType[*pathcomp.NoPathError](err)
	return noPath && why.Reason != pathcomp.OverBudget
}
