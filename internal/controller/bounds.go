package controller

import (
	"errors"
	"fmt"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/internal/headend"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
)

var errBound = errors.New("no list was found within the bounds")

func (g goal) usesDelay() bool {
	return g.Request.Metric == pathcomp.Delay || slices.ContainsFunc(g.Bounds, func(b headend.Bound) bool { return b.Metric == pathcomp.Delay })
}

// check is the planner's CheckHops, with the bounds.
func (a *agent) check(c headend.Constraints, hops []pathcomp.Hop) (*pathcomp.Path, error) {
	for _, bound := range c.Bounds {
		request := c.Request
		request.Metric, request.FilterSIDs = bound.Metric, true
		path, err := a.controller.planner.CheckHops(a.snapshot, request, hops)
		if err != nil {
			return nil, err
		}
		if path.Cost > bound.Most {
			return nil, fmt.Errorf("its %s of %d is above the bound of %d", bound.Metric, path.Cost, bound.Most)
		}
	}
	return a.controller.planner.CheckHops(a.snapshot, c.Request, hops)
}

// compute returns the best list if that is within the bounds. Otherwise it
// tries the list that minimises each bounded metric: valid, but maybe not the cheapest.
func (a *agent) compute(c headend.Constraints) (*pathcomp.Path, error) {
	best, err := a.controller.planner.Compute(a.snapshot, c.Request)
	if err != nil || len(c.Bounds) == 0 {
		return best, err
	}
	_, breach := a.check(c, best.Hops())
	if breach == nil {
		return best, nil
	}
	for _, bound := range c.Bounds {
		request := c.Request
		request.Metric, request.FilterSIDs = bound.Metric, true
		if other, err := a.controller.planner.Compute(a.snapshot, request); err == nil {
			if path, err := a.check(c, other.Hops()); err == nil {
				return path, nil
			}
		}
	}
	return nil, fmt.Errorf("%w; of the cheapest list, %w", errBound, breach)
}
