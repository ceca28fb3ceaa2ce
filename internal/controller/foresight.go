package controller

import (
	"reflect"
	"sync"
	"sync/atomic"

	"github.com/gobgp-pce/gobgp-pce/internal/controller/headend"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// A foresight is a search that was made ahead of a tunnel's review, on a core that was idle.
// It rests on a guess of what the review will ask, and a wrong guess costs only that search.
type foresight struct {
	headend.Constraints
	installed []pathcomp.Hop
	// snapshot is nil if no search was needed.
	snapshot *ted.Snapshot
	path     *pathcomp.Path
	err      error
}

// foresee lets one head-end use all cores, as it must when its own link fails.
func (a *agent) foresee(list *worklist) {
	const searchesEach = 4
	if list.len() < 2 || a.foreseen[list.queue[0]] != nil || a.obstacle() != "" {
		return
	}
	workers := 1 + a.controller.turns.idleCores(a.turn.urgency)
	if workers == 1 {
		return
	}
	if a.foreseen == nil {
		a.foreseen = map[*tunnel]*foresight{}
	}
	var due []*foresight
	for _, t := range list.queue[:min(list.len(), workers*searchesEach)] {
		if a.foreseen[t] != nil || t.lsp == nil && list != &a.installs {
			continue
		}
		if a.foreseen[t] = new(foresight); a.guess(t, a.foreseen[t]) {
			due = append(due, a.foreseen[t])
		}
	}
	var next atomic.Int64
	var helpers sync.WaitGroup
	for range min(workers, len(due)) {
		helpers.Go(func() {
			defer func() { _ = recover() }() // the review meets it again, and ends this session alone
			for i := next.Add(1) - 1; int(i) < len(due); i = next.Add(1) - 1 {
				a.searchAhead(due[i])
			}
		})
	}
	helpers.Wait()
}

// guess reports whether the tunnel is a plain one that this session steers.
func (a *agent) guess(t *tunnel, f *foresight) bool {
	var err error
	switch intent := a.policyOf(t); {
	case t.order != nil || t.watched || t.lsp != nil && !t.lsp.Delegated || t.lsp == nil && (!a.initiates || a.settling != nil):
		return false
	case intent != nil:
		f.Constraints, err = a.constraintsOf(intent)
	case t.lsp != nil:
		f.Constraints = a.constraintsOfOwn(t)
	default:
		return false
	}
	if t.lsp != nil {
		f.installed = t.lsp.Route
	}
	return err == nil && f.Disjoint == nil && !f.RSVP && f.Unsupported == nil
}

func (a *agent) searchAhead(f *foresight) {
	if len(f.installed) > 0 {
		if _, err := a.check(f.Constraints, f.installed); err == nil {
			return
		}
	}
	f.path, f.err = a.compute(f.Constraints)
	f.snapshot = a.snapshot
}

// computeFor is compute, unless that has been done ahead.
func (a *agent) computeFor(t *tunnel, c headend.Constraints) (*pathcomp.Path, error) {
	if f := a.foreseen[t]; f != nil && f.snapshot == a.snapshot && reflect.DeepEqual(f.Constraints, c) {
		return f.path, f.err
	}
	return a.compute(c)
}
