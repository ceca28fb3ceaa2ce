package controller

import (
	"time"

	"github.com/gobgp-pce/gobgp-pce/internal/controller/headend"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
)

func (a *agent) check(c headend.Constraints, hops []pathcomp.Hop) (*pathcomp.Path, error) {
	return orWithoutWishes(c, func(r pathcomp.Request) (*pathcomp.Path, error) {
		return a.controller.planner.CheckHops(a.snapshot, r, hops)
	})
}

func (a *agent) compute(c headend.Constraints) (*pathcomp.Path, error) {
	defer a.controller.timeSearch(time.Now())
	return orWithoutWishes(c, func(r pathcomp.Request) (*pathcomp.Path, error) { return a.controller.planner.Compute(a.snapshot, r) })
}

// orWithoutWishes falls back to the constraints that the router requires.
func orWithoutWishes(c headend.Constraints, do func(pathcomp.Request) (*pathcomp.Path, error)) (*pathcomp.Path, error) {
	path, err := do(c.Request)
	if err == nil || c.Musts == nil {
		return path, err
	}
	if path, err = do(withoutWishes(c)); err == nil {
		path.FellBack = true
	}
	return path, err
}

func withoutWishes(c headend.Constraints) pathcomp.Request {
	if c.Musts != nil {
		c.Request.Avoid, c.Request.Via, c.Request.Bandwidth = c.Musts.Avoid, c.Musts.Via, c.Musts.Bandwidth
	}
	return c.Request
}
