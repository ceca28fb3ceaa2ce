package rpc

import (
	"context"
	"maps"
	"net/netip"
	"slices"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/internal/base/printable"
	"github.com/gobgp-pce/gobgp-pce/internal/controller"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/decision"
	"github.com/gobgp-pce/gobgp-pce/internal/frontend/apiconv"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

func (s *Service) convertLSP(lsp *controller.LSPStatus) *api.Lsp {
	out := &api.Lsp{
		Peer: lsp.Peer.String(), PlspId: lsp.ID, Name: lsp.Name, Headend: lsp.Headend, Endpoint: lsp.Endpoint,
		Delegated: lsp.Delegated, OfPolicy: lsp.OfPolicy, State: states[lsp.State], Reason: printable.Text(lsp.Reason), Path: apiconv.Path(lsp.Path),
	}
	out.Instance, out.Progress = s.instance(), states[lsp.Progress]
	out.Color, out.Preference, out.CandidateId = apiconv.Optional(lsp.Reported.Color), apiconv.Optional(lsp.Reported.Preference), lsp.Reported.ID
	out.Broken, out.Rsvp, out.RecordedPath = lsp.Broken, lsp.RSVP, apiconv.Path(lsp.RecordedPath)
	if out.Separation = convertSeparation(lsp.Separation); lsp.Path == nil {
		out.Path = apiconv.BareList(lsp.Route)
	}
	if lsp.RecordedPath == nil && len(lsp.Recorded) > 0 {
		out.RecordedPath = apiconv.BareList(lsp.Recorded)
	}
	for i, router := range lsp.Via[:min(len(lsp.Via), len(out.GetPath().GetSegments()))] {
		out.GetPath().GetSegments()[i].To = router
	}
	for _, sid := range lsp.Bindings {
		out.BindingSids = append(out.BindingSids, sid.String())
	}
	return out
}

func convertSeparation(s *decision.Separation) *api.Separation {
	if s == nil {
		return nil
	}
	return apiconv.Separation(s.Asked, s.Met, s.Shared, s.Partner)
}

// ListLsps implements the API.
func (s *Service) ListLsps(_ *api.ListLspsRequest, stream grpc.ServerStreamingServer[api.ListLspsResponse]) error {
	return sendParts(slices.Collect(s.LSPs(stream.Context())), same, func(part []*api.Lsp, _ bool) error {
		return stream.Send(&api.ListLspsResponse{Lsps: part})
	})
}

// WatchLsps implements the API.
func (s *Service) WatchLsps(_ *api.WatchLspsRequest, stream grpc.ServerStreamingServer[api.WatchLspsResponse]) error {
	type key struct {
		peer netip.AddrPort
		id   uint32
	}
	var sent map[key]*controller.LSPStatus
	for {
		outdated, current := s.Controller.Changed(), map[key]*controller.LSPStatus{}
		changed := slices.DeleteFunc(s.Controller.LSPs(), func(lsp *controller.LSPStatus) bool {
			k := key{lsp.Peer, lsp.ID}
			current[k] = lsp
			defer delete(sent, k)
			return sent[k] == lsp
		})
		if sent == nil || len(sent)+len(changed) > 0 {
			if err := s.sendLSPChanges(stream, changed, slices.Collect(maps.Values(sent))); err != nil {
				return err
			}
		}
		select {
		case <-outdated:
			sent = current
		case <-stream.Context().Done():
			return stream.Context().Err()
		}
	}
}

func (s *Service) sendLSPChanges(stream grpc.ServerStreamingServer[api.WatchLspsResponse], changed, removed []*controller.LSPStatus) error {
	if len(removed) > 0 {
		err := sendParts(removed, s.convertLSP, func(part []*api.Lsp, last bool) error {
			return stream.Send(&api.WatchLspsResponse{Removed: part, Consistent: last && len(changed) == 0})
		})
		if err != nil || len(changed) == 0 {
			return err
		}
	}
	return sendParts(changed, s.convertLSP, func(part []*api.Lsp, last bool) error {
		return stream.Send(&api.WatchLspsResponse{Lsps: part, Consistent: last})
	})
}

// MoveLsp implements the API.
func (s *Service) MoveLsp(ctx context.Context, in *api.MoveLspRequest) (*api.MoveLspResponse, error) {
	dataplane, ok := apiconv.ParseDataplane(in.GetDataplane())
	if !ok || len(in.GetRoute()) > 0 && in.GetDataplane() != api.Dataplane_DATAPLANE_UNSPECIFIED {
		return nil, status.Error(codes.InvalidArgument, "give either a route or a known data plane")
	}
	if instance := s.serverOf(ctx, in.GetName(), in.GetHeadend()); instance != "" {
		out := new(api.MoveLspResponse)
		return out, s.ask(ctx, instance, in, out)
	}
	move := controller.Move{Headend: in.GetHeadend(), Name: in.GetName(), Dataplane: dataplane, By: callerOf(ctx)}
	for _, hop := range in.GetRoute() {
		move.Route = append(move.Route, ted.ParseRef(hop))
	}
	if err := s.Controller.MoveLSP(ctx, move); err != nil {
		return nil, status.Error(codes.FailedPrecondition, printable.Text(err.Error()))
	}
	return new(api.MoveLspResponse), nil
}

// ReleaseBrake implements the API.
func (s *Service) ReleaseBrake(ctx context.Context, in *api.ReleaseBrakeRequest) (*api.ReleaseBrakeResponse, error) {
	out := &api.ReleaseBrakeResponse{Updates: uint32(s.Controller.ReleaseBrake(callerOf(ctx)))}
	for _, instance := range s.others(ctx) {
		its := new(api.ReleaseBrakeResponse)
		if err := s.ask(ctx, instance, in, its); err != nil {
			return nil, err
		}
		out.Updates += its.GetUpdates()
	}
	return out, nil
}
