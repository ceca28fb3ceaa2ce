package rpc

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/internal/base/printable"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/drain"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/intent"
	"github.com/gobgp-pce/gobgp-pce/internal/frontend/apiconv"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// drainService implements [api.DrainServiceServer].
type drainService struct {
	api.UnimplementedDrainServiceServer
	service *Service
}

// DrainService returns the service that shares this one's controller.
func (s *Service) DrainService() api.DrainServiceServer { return drainService{service: s} }

func (d drainService) AddDrains(ctx context.Context, in *api.AddDrainsRequest) (*api.AddDrainsResponse, error) {
	s, drains := d.service, make([]policy.Drain, len(in.GetDrains()))
	for i, message := range in.GetDrains() {
		from, fromErr := apiconv.ParseTime(message.GetFrom())
		until, untilErr := apiconv.ParseTime(message.GetUntil())
		drains[i] = policy.Drain{Reason: message.GetReason(), From: from, Until: until}
		if err := cmp.Or(drains[i].Element.UnmarshalText([]byte(message.GetElement())), fromErr, untilErr); err != nil {
			return nil, status.Error(codes.InvalidArgument, printable.Text(err.Error()))
		}
	}
	applied, err := s.Controller.AddDrains(drains, intent.ApplyOptions{AllowUnknown: in.GetAllowUnknown(), DryRun: in.GetDryRun(), By: callerOf(ctx)})
	if err != nil {
		return nil, drainFailure(err)
	}
	out := &api.AddDrainsResponse{Drains: s.convertApplied(applied)}
	if in.GetDryRun() {
		out.Lsps, err = s.previewDrains(ctx, applied, func(instance string) (*api.DrainedLsps, error) {
			its := new(api.AddDrainsResponse)
			err := s.ask(ctx, instance, in, its)
			return its.GetLsps(), err
		})
	}
	return out, err
}

func (d drainService) RemoveDrains(ctx context.Context, in *api.RemoveDrainsRequest) (*api.RemoveDrainsResponse, error) {
	s, elements := d.service, make([]policy.Element, len(in.GetElements()))
	for i, text := range in.GetElements() {
		if err := elements[i].UnmarshalText([]byte(text)); err != nil {
			return nil, status.Error(codes.InvalidArgument, printable.Text(err.Error()))
		}
	}
	applied, err := s.Controller.RemoveDrains(elements, intent.ApplyOptions{DryRun: in.GetDryRun(), By: callerOf(ctx)})
	if err != nil {
		return nil, drainFailure(err)
	}
	out := &api.RemoveDrainsResponse{Drains: s.convertApplied(applied)}
	if in.GetDryRun() {
		out.Lsps, err = s.previewDrains(ctx, applied, func(instance string) (*api.DrainedLsps, error) {
			its := new(api.RemoveDrainsResponse)
			err := s.ask(ctx, instance, in, its)
			return its.GetLsps(), err
		})
	}
	return out, err
}

func drainFailure(err error) error {
	switch {
	case errors.Is(err, intent.ErrInvalidDrain):
		return status.Error(codes.InvalidArgument, printable.Text(err.Error()))
	case errors.Is(err, intent.ErrUnknownDrain):
		return status.Error(codes.NotFound, printable.Text(err.Error()))
	}
	return storeFailure(err)
}

func (s *Service) convertApplied(applied []intent.AppliedDrain) (all []*api.DrainStatus) {
	var drains []policy.Drain
	for _, a := range applied {
		drains = append(drains, a.Drain)
	}
	all = convertDrains(s.Topology.Get(), drains)
	for i, a := range applied {
		if all[i].Outcome = outcomes[a.Outcome]; a.Outcome == intent.Deleted {
			all[i].State = api.DrainState_DRAIN_STATE_UNSPECIFIED
		}
	}
	return all
}

func convertDrains(snapshot *ted.Snapshot, drains []policy.Drain) (all []*api.DrainStatus) {
	names := map[policy.Element]string{}
	for _, d := range drain.New(drains, 0).In(snapshot).All() {
		names[d.Element] = d.Name
	}
	for _, d := range drains {
		out := &api.DrainStatus{
			Drain: &api.Drain{Element: d.Element.String(), Reason: d.Reason, From: apiconv.Time(d.From), Until: apiconv.Time(d.Until)},
			Name:  printable.Text(cmp.Or(names[d.Element], d.Element.Describe())), State: api.DrainState_DRAIN_STATE_ACTIVE, By: printable.Text(d.By), Added: apiconv.Time(d.Added),
		}
		if time.Now().Before(d.From) {
			out.State = api.DrainState_DRAIN_STATE_SCHEDULED
		} else if names[d.Element] == "" {
			out.State = api.DrainState_DRAIN_STATE_ABSENT
		}
		all = append(all, out)
	}
	return all
}

// drains has those that are stored, and then the links that are drained for their metric.
func (s *Service) drains(snapshot *ted.Snapshot) []*api.DrainStatus {
	all := convertDrains(snapshot, s.Controller.StoredDrains())
	for _, d := range s.Controller.Drains().In(snapshot).All() {
		if d.ByMetric {
			all = append(all, &api.DrainStatus{Drain: &api.Drain{Element: d.Element.String()}, Name: d.Name, State: api.DrainState_DRAIN_STATE_ACTIVE, ByMetric: true})
		}
	}
	return all
}

func (d drainService) ListDrains(ctx context.Context, in *api.ListDrainsRequest) (*api.ListDrainsResponse, error) {
	s := d.service
	// An instance that lacks a drain, or is cut off from the others, would find it clear.
	isKnown := in.GetWithLsps() && (s.Cluster == nil || len(s.Cluster.Warnings()) == 0 && s.Controller.Sync() == nil)
	snapshot := s.Topology.Get()
	out := &api.ListDrainsResponse{Drains: s.drainsOf(snapshot, in), LspsKnown: isKnown && snapshot.Ready()}
	if !out.GetLspsKnown() || len(out.GetDrains()) == 0 {
		return out, nil
	}
	found, err := s.Controller.OnDrains(ctx, snapshot)
	if err != nil {
		return nil, status.FromContextError(err).Err()
	}
	found = onAny(found, out.GetDrains())
	for _, one := range found {
		if one.IsMoving {
			out.MovingLsps++
		}
	}
	parts := []*api.DrainedLsps{convertDrainedLSPs(found)}
	for _, instance := range s.others(ctx) {
		its := new(api.ListDrainsResponse)
		if err := s.ask(ctx, instance, in, its); err != nil && ctx.Err() == nil {
			s.Log.Warn("cannot learn which LSPs another instance has on the drains", "cause", err)
		}
		parts, out.LspsKnown = append(parts, its.GetLsps()), out.GetLspsKnown() && its.GetLspsKnown()
		out.MovingLsps += its.GetMovingLsps()
	}
	out.Lsps = merged(parts)
	for p := range s.Policies(ctx) {
		if p.GetState() == api.State_STATE_WAITING {
			out.WaitingPolicies++
		}
	}
	return out, nil
}

func (s *Service) drainsOf(snapshot *ted.Snapshot, in *api.ListDrainsRequest) []*api.DrainStatus {
	return slices.DeleteFunc(s.drains(snapshot), func(d *api.DrainStatus) bool {
		return len(in.GetElements()) > 0 && !slices.Contains(in.GetElements(), d.GetDrain().GetElement())
	})
}
