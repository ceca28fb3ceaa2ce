package decision

import (
	"slices"
	"strings"

	"github.com/gobgp-pce/gobgp-pce/internal/controller/drain"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
)

// Redrain is for when a drain that concerns the LSP has begun or ended. Like an edit, that is an operator's command.
func (m *Memory) Redrain() { m.isRedrained, m.evidence.isKnown, m.optimal = true, true, nil }

// isAskedAnew reports whether an operator has asked for something since the last search.
func (m *Memory) isAskedAnew() bool { return m.Edited || m.isRedrained }

// mayLeaveDrain reports whether a path crosses something drained that no search has found it to need.
func (d *decider) mayLeaveDrain(path *pathcomp.Path) bool {
	return len(d.drained.Unsearched(d.Memory.Drains, path)) > 0
}

// search returns the best list, and the one that would be the best without drains.
func (d *decider) search(g goal) (best, plain *pathcomp.Path, err error) {
	installed := d.out.Path
	found := d.Topology.around(g.Constraints, installed)
	if best = found.Best.Paths[0]; installed != nil && len(d.drained.Left(best, installed)) > 0 {
		best = installed // the search for another has run out of its budget
	}
	d.Memory.Drains = drain.Standing{Stuck: d.drained.Crossed(best), Heeded: found.Heeded}
	if best == nil {
		d.Memory.Drains.Stuck = d.drained.Crossed(installed)
	}
	return best, found.Plain.Paths[0], found.Best.Errors[0]
}

// leaving says which drained elements a move leaves, or is empty.
func (d *decider) leaving(before, after *pathcomp.Path) string {
	if left := d.drained.Left(before, after); after != nil && len(left) > 0 {
		return "its segment list crosses the drained " + drain.Names(left)
	}
	return ""
}

// leavesDrain reports whether either path of one pair crosses something drained that it does not in another.
func (d *decider) leavesDrain(before, after *pathcomp.Pair) bool {
	return d.leaving(before.Paths[0], after.Paths[0]) != "" || d.leaving(before.Paths[1], after.Paths[1]) != ""
}

// noteStuck forgets what the LSP no longer crosses, and tells of the rest.
func (d *decider) noteStuck() {
	standing := &d.Memory.Drains
	if d.steered == nil {
		*standing = drain.Standing{}
	}
	if len(standing.Stuck) == 0 {
		return
	}
	standing.Stuck = slices.DeleteFunc(d.drained.Crossed(d.path()), func(crossed drain.Drained) bool { return !slices.Contains(standing.Stuck, crossed) })
	if len(standing.Stuck) == 0 || d.out.Action > lsp.Hold {
		return
	}
	why := "no path avoids the drained "
	if len(d.steered.Request.Explicit) > 0 {
		why = "its explicit segment list crosses the drained "
	}
	d.out.Reason = strings.TrimPrefix(d.out.Reason+"; "+why+drain.Names(standing.Stuck), "; ")
}
