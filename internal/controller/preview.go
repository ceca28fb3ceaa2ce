package controller

import (
	"slices"

	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// WithTurn runs work that a caller of the API waits for. Such callers have turns of their own, and so hold up no router.
func (c *Controller) WithTurn(work func()) {
	t := c.turns.ask(serving)
	defer c.turns.end(t)
	<-t.granted
	work()
}

// Previewer returns a function that gives the best path of each of some policies, were they applied.
func (c *Controller) Previewer(snapshot *ted.Snapshot, applied []Applied) func(*policy.Policy) (*pathcomp.Path, error) {
	isApplied, groups := map[string]bool{}, map[string][]*policy.Policy{}
	for _, a := range applied {
		if isApplied[a.Name] = true; a.Outcome != Deleted && a.Disjoint.Group != "" {
			groups[a.Disjoint.Group] = append(groups[a.Disjoint.Group], a.Policy)
		}
	}
	return func(p *policy.Policy) (*pathcomp.Path, error) {
		staying := slices.DeleteFunc(c.intents.inGroup(p.Disjoint.Group), func(other *policy.Policy) bool { return isApplied[other.Name] })
		return policy.Compute(&c.planner, snapshot, c.Complete, p, slices.Concat(staying, groups[p.Disjoint.Group]))
	}
}
