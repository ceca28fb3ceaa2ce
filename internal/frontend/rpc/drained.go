package rpc

import (
	"cmp"
	"context"
	"slices"

	"google.golang.org/grpc/status"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/internal/base/printable"
	"github.com/gobgp-pce/gobgp-pce/internal/controller"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/drain"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/intent"
	"github.com/gobgp-pce/gobgp-pce/internal/frontend/apiconv"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
)

func (s *Service) previewDrains(ctx context.Context, applied []intent.AppliedDrain, ask func(instance string) (*api.DrainedLsps, error)) (*api.DrainedLsps, error) {
	snapshot := s.Topology.Get()
	if err := s.mayCompute(snapshot, nil); err != nil {
		return nil, err
	}
	found, err := s.Controller.PreviewDrains(ctx, snapshot, applied)
	if err != nil {
		return nil, status.FromContextError(err).Err()
	}
	parts := []*api.DrainedLsps{convertDrainedLSPs(found)}
	for _, instance := range s.others(ctx) {
		its, err := ask(instance)
		if parts = append(parts, its); err != nil {
			return nil, err
		}
	}
	return merged(parts), nil
}

// mostDrainedLSPs keeps an answer small enough for etcd to carry between instances.
const mostDrainedLSPs = 1000

func convertDrainedLSPs(found []controller.DrainedLSP) *api.DrainedLsps {
	out := &api.DrainedLsps{Count: uint32(len(found))}
	for _, one := range found[:min(len(found), mostDrainedLSPs)] {
		out.First = append(out.First, &api.DrainedLsp{
			Name: printable.Text(one.Name), Headend: one.Headend, Delegated: one.Delegated, Sids: slices.Collect(converted(one.Path.SIDs(), pathcomp.SID.String)),
			Next: apiconv.Path(one.Next), Elements: drainedNames(one.On), Moving: one.IsMoving, Reason: printable.Text(one.Reason),
		})
	}
	return out
}

func drainedNames(all []drain.Drained) []string {
	return slices.Collect(converted(all, func(d drain.Drained) string { return printable.Text(d.Name) }))
}

// merged has an LSP that several sessions report once, by the one that it is delegated to.
func merged(parts []*api.DrainedLsps) *api.DrainedLsps {
	out := new(api.DrainedLsps)
	for _, part := range parts {
		out.First, out.Count = append(out.First, part.GetFirst()...), out.GetCount()+part.GetCount()
	}
	order := func(a, b *api.DrainedLsp) int {
		return cmp.Or(cmp.Compare(a.GetHeadend(), b.GetHeadend()), cmp.Compare(a.GetName(), b.GetName()))
	}
	rank, listed := map[bool]int{false: 1}, len(out.GetFirst())
	slices.SortStableFunc(out.GetFirst(), func(a, b *api.DrainedLsp) int {
		return cmp.Or(order(a, b), rank[a.GetDelegated()]-rank[b.GetDelegated()])
	})
	unique := slices.CompactFunc(out.GetFirst(), func(a, b *api.DrainedLsp) bool { return order(a, b) == 0 })
	out.First, out.Count = unique[:min(len(unique), mostDrainedLSPs)], out.GetCount()-uint32(listed-len(unique))
	return out
}

// onAny returns the LSPs that are on some drains, each with those alone.
func onAny(found []controller.DrainedLSP, drains []*api.DrainStatus) (kept []controller.DrainedLSP) {
	isAsked := map[string]bool{}
	for _, d := range drains {
		isAsked[d.GetDrain().GetElement()] = true
	}
	for _, one := range found {
		if one.On = slices.DeleteFunc(slices.Clone(one.On), func(d drain.Drained) bool { return !isAsked[d.Element.String()] }); len(one.On) > 0 {
			kept = append(kept, one)
		}
	}
	return kept
}
