package decision

import (
	"errors"
	"math"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/drain"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// Planner is a [pathcomp.Planner], whose cache changes no answer.
type Planner interface {
	CheckHops(*ted.Snapshot, pathcomp.Request, []pathcomp.Hop) (*pathcomp.Path, error)
	Compute(*ted.Snapshot, pathcomp.Request) (*pathcomp.Path, error)
	ComputePair(*ted.Snapshot, pathcomp.PairRequest) *pathcomp.Pair
}

// Topology is a snapshot to compute on.
type Topology struct {
	*ted.Snapshot
	// Checkpoint is for the restored snapshot, which would displace the present one from the other's cache.
	Planner, Checkpoint Planner
	// Drains may be nil.
	Drains *drain.InForce
}

// Compute keeps off what is drained, as far as a list can.
func (t Topology) Compute(c lsp.Constraints) (*pathcomp.Path, error) {
	best := t.around(c, nil).Best
	return best.Paths[0], best.Errors[0]
}

// around takes the valid list that is installed, or nil.
func (t Topology) around(c lsp.Constraints, installed *pathcomp.Path) drain.Result {
	return t.Drains.In(t.Snapshot).Around(drain.Search{Held: [2]*pathcomp.Path{installed}, Compute: func(avoid [2]pathcomp.Avoid) *pathcomp.Pair {
		alone := new(pathcomp.Pair)
		alone.Paths[0], alone.Errors[0] = t.computePlainly(avoiding(c, avoid[0]))
		return alone
	}})
}

// avoiding puts a drain before the constraints that are optional, which would give way when the element goes down.
func avoiding(c lsp.Constraints, avoid pathcomp.Avoid) lsp.Constraints {
	if c.Musts != nil {
		c.Musts = new(drain.Avoiding(c.Mandatory(), avoid))
	}
	c.Request = drain.Avoiding(c.Request, avoid)
	return c
}

// computePlainly knows of no drain. It falls back to the constraints that are mandatory.
func (t Topology) computePlainly(c lsp.Constraints) (*pathcomp.Path, error) {
	return orMandatory(c, func(r pathcomp.Request) (*pathcomp.Path, error) { return t.Planner.Compute(t.Snapshot, r) })
}

func (t Topology) check(c lsp.Constraints, hops []pathcomp.Hop) (*pathcomp.Path, error) {
	return orMandatory(c, func(r pathcomp.Request) (*pathcomp.Path, error) { return t.Planner.CheckHops(t.Snapshot, r, hops) })
}

func orMandatory(c lsp.Constraints, do func(pathcomp.Request) (*pathcomp.Path, error)) (*pathcomp.Path, error) {
	path, err := do(c.Request)
	if err == nil || c.Musts == nil {
		return path, err
	}
	if path, err = do(c.Mandatory()); err == nil {
		path.FellBack = true
	}
	return path, err
}

// isInDoubt reports whether the topology may lack something that the network has.
func (t Topology) isInDoubt() bool { return t.Degraded() || len(t.Awaited()) > 0 }

func provesNoPath(err error) bool {
	why, noPath := errors.AsType[*pathcomp.NoPathError](err)
	return noPath && why.Reason != pathcomp.OverBudget
}

// Forwarding asks only where a list forwards, whether or not that meets the request's constraints. It is nil if that is not to the endpoint.
func (t Topology) Forwarding(r pathcomp.Request, hops []pathcomp.Hop) *pathcomp.Path {
	if len(hops) == 0 {
		return nil
	}
	path, _ := t.Planner.CheckHops(t.Snapshot, Unconstrained(r), hops)
	return path
}

// Unconstrained keeps of a request what it takes to read a list.
func Unconstrained(r pathcomp.Request) pathcomp.Request {
	return pathcomp.Request{
		Headend: r.Headend, Endpoint: r.Endpoint, Dataplane: r.Dataplane, Algorithm: r.Algorithm, LooseAlgorithm: true, FilterSIDs: true,
		Indexes: r.Indexes, Packed: true, Depth: pathcomp.Depth{Assumed: bgpls.Some[uint8](math.MaxUint8)},
	}
}

// CostIn returns what a list costs in another metric, unless a link lacks that.
func (t Topology) CostIn(metric pathcomp.Metric, request pathcomp.Request, path *pathcomp.Path) (uint64, bool) {
	bare := pathcomp.Request{
		Headend: request.Headend, Endpoint: request.Endpoint, Dataplane: path.Dataplane, Algorithm: path.Algorithm, Depth: request.Depth,
		Packed: request.Packed, Metric: metric, FilterSIDs: true,
	}
	if priced, err := t.Planner.CheckHops(t.Snapshot, bare, path.Hops()); err == nil {
		return priced.Cost, true
	}
	return 0, false
}
