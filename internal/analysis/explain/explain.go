// Package explain says why a path is as it is, or why there is none.
package explain

import (
	"errors"
	"fmt"
	"math"
	"net/netip"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/frontend/apiconv"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// Planner is a [pathcomp.Planner], or one that heeds bookings too.
type Planner interface {
	Compute(*ted.Snapshot, pathcomp.Request) (*pathcomp.Path, error)
}

// A Question is a request, with what it takes to ask it in other ways.
type Question struct {
	Planner  Planner
	Snapshot *ted.Snapshot
	Request  pathcomp.Request
}

// Answer computes the best path, with an explanation if that is wanted.
func (q Question) Answer(explained bool) (*api.ComputePathResponse, error) {
	if explained {
		return q.Explain(q.Planner.Compute(q.Snapshot, q.Request))
	}
	return apiconv.Answer(q.Planner.Compute(q.Snapshot, q.Request))
}

// Explain takes the outcome of a computation or a check in the question's snapshot.
func (q Question) Explain(path *pathcomp.Path, cause error) (*api.ComputePathResponse, error) {
	answer, err := apiconv.Answer(path, cause)
	if err != nil {
		return nil, err
	}
	explanation := &api.Explanation{OpenMsd: apiconv.Optional(q.Request.Depth.Open)}
	if why, ok := errors.AsType[*pathcomp.NoPathError](cause); ok {
		if answer.GetNoPath().Explanation = explanation; why.Reason != pathcomp.UnknownHeadend && why.Reason != pathcomp.UnknownEndpoint {
			explanation.Alternatives = q.liftings(why.MSD)
		}
		return answer, nil
	}
	for _, segment := range path.Segments {
		explanation.Coverage = append(explanation.Coverage, coverage(q.Snapshot, segment))
	}
	explanation.Alternatives, answer.GetPath().Explanation = q.deeper(path), explanation
	return answer, nil
}

func (q Question) with(change func(*pathcomp.Request)) *pathcomp.Path {
	change(&q.Request)
	path, _ := q.Planner.Compute(q.Snapshot, q.Request)
	return path
}

func (q Question) within(sids int) *pathcomp.Path {
	return q.with(func(r *pathcomp.Request) { r.Depth = pathcomp.Depth{Assumed: bgpls.Some(uint8(sids))} })
}

func deeperBy(path *pathcomp.Path) *api.Alternative {
	return &api.Alternative{Change: fmt.Sprintf("with an MSD of %d", path.Depth()), Path: apiconv.Path(path)}
}

// deeper is what the MSD costs: the next few depths that would gain anything, and the one that would gain the most.
func (q Question) deeper(path *pathcomp.Path) (gains []*api.Alternative) {
	const tried = 3
	best := q.within(math.MaxUint8)
	if path.MSD.Source == pathcomp.NoLimit || best == nil || best.Cost >= path.Cost || best.Depth() <= path.MSD.Value {
		return nil
	}
	last := path
	for sids := path.MSD.Value + 1; sids < best.Depth() && sids <= path.MSD.Value+tried; sids++ {
		if next := q.within(sids); next != nil && next.Cost < last.Cost && next.Depth() == sids {
			gains, last = append(gains, deeperBy(next)), next
		}
	}
	return append(gains, deeperBy(best))
}

// liftings returns each single change that would give a path.
func (q Question) liftings(msd pathcomp.MSD) (found []*api.Alternative) {
	if msd.Source != pathcomp.NoLimit {
		if least := q.with(func(r *pathcomp.Request) {
			r.Depth, r.FewestSIDs = pathcomp.Depth{Assumed: bgpls.Some[uint8](math.MaxUint8)}, true
		}); least != nil {
			found = append(found, deeperBy(least))
		}
	}
	for _, l := range liftingsOf(q.Request) {
		if path := q.with(l.lift); path != nil {
			found = append(found, &api.Alternative{Change: l.words, Path: apiconv.Path(path)})
		}
	}
	return found
}

type lifting struct {
	words string
	lift  func(*pathcomp.Request)
}

func liftingsOf(r pathcomp.Request) (all []lifting) {
	add := func(applies bool, words string, lift func(*pathcomp.Request)) {
		if applies {
			all = append(all, lifting{words, lift})
		}
	}
	add(!r.ExcludeAny.IsEmpty(), "without exclude-any", func(r *pathcomp.Request) { r.ExcludeAny = nil })
	add(!r.IncludeAny.IsEmpty(), "without include-any", func(r *pathcomp.Request) { r.IncludeAny = nil })
	add(!r.IncludeAll.IsEmpty(), "without include-all", func(r *pathcomp.Request) { r.IncludeAll = nil })
	add(r.Bandwidth.BytesPerSecond > 0, "without the bandwidth", func(r *pathcomp.Request) { r.Bandwidth.BytesPerSecond = 0 })
	add(r.Protection >= pathcomp.RequireUnprotected, "with any protection", func(r *pathcomp.Request) { r.Protection = pathcomp.PreferUnprotected })
	add(len(r.Explicit) > 0, "without the explicit segment list", func(r *pathcomp.Request) { r.Explicit = nil })
	add(r.Algorithm != 0, "in algorithm 0", func(r *pathcomp.Request) { r.Algorithm = 0 })
	add(r.Metric != pathcomp.IGP && r.Metric != pathcomp.TE && r.Metric != pathcomp.Hops, "by the igp metric", func(r *pathcomp.Request) { r.Metric = pathcomp.IGP })
	add(r.Dataplane == pathcomp.SRv6, "with mpls", func(r *pathcomp.Request) { r.Dataplane, r.Depth = pathcomp.MPLS, pathcomp.Depth{} })
	return slices.Concat(all,
		eachOf(r, func(r *pathcomp.Request) *[]pathcomp.Bound { return &r.Bounds }, "without the bound on", func(b pathcomp.Bound) string { return b.Metric.String() }),
		eachOf(r, func(r *pathcomp.Request) *[]ted.Ref { return &r.Via }, "without the waypoint", ted.Ref.String),
		eachOf(r, func(r *pathcomp.Request) *[]ted.Ref { return &r.Avoid.Routers }, "without avoiding", ted.Ref.String),
		eachOf(r, func(r *pathcomp.Request) *[]netip.Prefix { return &r.Avoid.Interfaces }, "without avoiding", netip.Prefix.String),
		eachOf(r, func(r *pathcomp.Request) *[][2]ted.Ref { return &r.Avoid.Between }, "without avoiding", func(e [2]ted.Ref) string { return e[0].String() + "--" + e[1].String() }),
		eachOf(r, func(r *pathcomp.Request) *[]uint32 { return &r.Avoid.SRLGs }, "without avoiding", func(n uint32) string { return fmt.Sprint("SRLG ", n) }))
}

// eachOf lifts the first items of a list, one at a time.
func eachOf[T any](r pathcomp.Request, list func(*pathcomp.Request) *[]T, words string, name func(T) string) (all []lifting) {
	const most = 16
	items := *list(&r)
	for i, item := range items[:min(most, len(items))] {
		all = append(all, lifting{words + " " + name(item), func(r *pathcomp.Request) { *list(r) = slices.Concat(items[:i], items[i+1:]) }})
	}
	return all
}
