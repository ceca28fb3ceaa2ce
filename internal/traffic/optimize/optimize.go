// Package optimize finds few SR policies that bring a network's busiest link low.
//
// It is a local search. A link costs a high power of its utilisation, so that
// the sum of all costs stands for the busiest link, and still rewards relieving
// the next busiest. Each try takes one demand, and looks for the segment list
// that lowers the sum most. Once there are as many policies as allowed, a new
// one must be worth more than the one that it displaces.
//
// The package does no I/O and reads no clock. Tries run on all cores, and the
// same seed and work give the same answer on any number of them.
package optimize

import (
	"context"
	"time"

	"github.com/gobgp-pce/gobgp-pce/internal/traffic/load"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// Options say what to look for, and for how long.
type Options struct {
	MaxPolicies int
	// Goal is a utilisation that is low enough. Once it is met, the search is for fewer policies.
	Goal float64

	Dataplane pathcomp.Dataplane
	// Depths has what is known of the head-ends' MSDs apart from BGP-LS.
	Depths map[load.RouterID]pathcomp.Depth
	// MaxSIDs lowers every MSD. It must not be 0.
	MaxSIDs    uint8
	MaxStretch Stretch
	// Avoid has the routers and links that no policy may cross. A policy may still begin or end at such a router.
	Avoid Avoid

	// Fixed are the demands that follow other policies, and stay on them.
	Fixed load.Steering
	// Start has lists to begin with, such as those of an earlier answer. Any may be changed or dropped.
	Start map[load.Pair]*pathcomp.Path

	Seed uint64
	// Work is the number of tries after which the search ends; 0 is no limit.
	Work uint64
	// Progress, unless nil, hears often of the best answer so far.
	Progress func(Progress)
}

// Avoid is what policies must keep off. A link is one direction.
type Avoid struct {
	Routers []load.RouterID
	Links   []load.LinkID
}

// Stretch bounds a list's delay by that of the IGP's route, each on its worst
// ECMP branch: to Factor times that, and Added more. The zero value is no bound.
type Stretch struct {
	Factor float64
	Added  time.Duration
}

// Progress is how far a search has come.
type Progress struct {
	Work        uint64
	Utilisation float64
	Policies    int
}

// Result is the best answer that was found.
type Result struct {
	// Policies are in the order of their demands.
	Policies []Policy
	// Work repeats the answer, if it is given as an option.
	Work uint64
}

// Policy steers one demand.
type Policy struct {
	load.Demand
	Headend, Endpoint ted.Ref
	// Hops is the list as a policy file has it: by routers, wherever their names are enough.
	Hops   []pathcomp.Hop
	Path   *pathcomp.Path
	Shares []load.Share
}

// Run searches until the work is done, the context ends, or it has long found
// nothing better. It never leaves the busiest link busier than with no policy.
func Run(ctx context.Context, traffic *load.Traffic, options Options) Result {
	s := newSearch(traffic, options)
	for !s.isOver() {
		s.round()
		if options.Progress != nil {
			options.Progress(Progress{s.work, s.best.utilisation, len(s.best.policies)})
		}
		if ctx.Err() != nil || options.Work > 0 && s.work >= options.Work {
			break
		}
	}
	return s.result()
}
