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
	"github.com/gobgp-pce/gobgp-pce/internal/analysis/crossing"
	"github.com/gobgp-pce/gobgp-pce/internal/base/printable"
	"github.com/gobgp-pce/gobgp-pce/internal/controller"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/decision"
	"github.com/gobgp-pce/gobgp-pce/internal/frontend/apiconv"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// identifyLSP sets the fields that a filter reads.
func identifyLSP(out *api.Lsp, lsp *controller.LSPStatus) {
	out.Name, out.Headend, out.Endpoint, out.OfPolicy = lsp.Name, lsp.Headend, lsp.Endpoint, lsp.OfPolicy
	out.State, out.Progress, out.Color = states[lsp.State], states[lsp.Progress], apiconv.Optional(lsp.Reported.Color)
}

func (s *Service) convertLSP(lsp *controller.LSPStatus) *api.Lsp {
	out := &api.Lsp{PlspId: lsp.ID, Delegated: lsp.Delegated, Reason: printable.Text(lsp.Reason), Path: apiconv.Path(lsp.Path), Instance: s.instance()}
	identifyLSP(out, lsp)
	if out.Protocol = apiconv.Protocol(lsp.Protocol); lsp.Peer.IsValid() {
		out.Peer = lsp.Peer.String()
	}
	out.Preference, out.CandidateId = apiconv.Optional(lsp.Reported.Preference), lsp.Reported.ID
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
func (s *Service) ListLsps(in *api.ListLspsRequest, stream grpc.ServerStreamingServer[api.ListLspsResponse]) error {
	lsps, untraced, err := s.filterLSPs(stream.Context(), in.GetFilter())
	if err != nil {
		return err
	}
	return sendParts(lsps, same, func(part []*api.Lsp, last bool) error {
		response := &api.ListLspsResponse{Lsps: part}
		if last {
			response.Untraced = untraced
		}
		return stream.Send(response)
	})
}

// filterLSPs converts only those that stay, unless it has to merge them with those of other instances.
func (s *Service) filterLSPs(ctx context.Context, in *api.ListFilter) (lsps []*api.Lsp, untraced uint32, err error) {
	f := newFilter(s.Topology.Get(), in)
	ofColor := map[string]bool{} // a router need not report the colour of a policy's LSP
	if f.hasColor() {
		for _, p := range s.Controller.Policies() {
			ofColor[p.Name] = p.Color == f.GetColor()
		}
	}
	drops := func(l *api.Lsp) bool {
		hasColor := l.Color != nil && l.GetColor() == f.GetColor() || l.Color == nil && l.GetOfPolicy() && ofColor[l.GetName()]
		return !f.keepsIdentity(l.GetName(), l.GetHeadend(), l.GetEndpoint()) || f.hasColor() && !hasColor || !f.keepsState(l.GetState()) && !f.keepsState(l.GetProgress())
	}
	if s.Cluster == nil {
		var brief api.Lsp
		own := slices.DeleteFunc(s.Controller.LSPs(), func(l *controller.LSPStatus) bool {
			identifyLSP(&brief, l)
			return drops(&brief)
		})
		lsps = slices.Collect(converted(own, s.convertLSP))
	} else {
		lsps = slices.DeleteFunc(slices.Collect(s.LSPs(ctx)), drops)
	}
	if err := f.unknown("LSP"); err != nil {
		return nil, 0, err
	}
	return keepCrossing(ctx, s, f.GetCrossing(), lsps, func(l *api.Lsp) []crossing.List {
		intended := crossing.List{Headend: l.GetHeadend(), Endpoint: l.GetEndpoint(), Path: l.GetPath(), RSVP: l.GetRsvp()}
		if l.GetRsvp() { // only the ERO has its routers named
			return []crossing.List{intended}
		}
		return []crossing.List{intended, {Headend: l.GetHeadend(), Endpoint: l.GetEndpoint(), Path: l.GetRecordedPath()}}
	})
}

// WatchLsps implements the API.
func (s *Service) WatchLsps(_ *api.WatchLspsRequest, stream grpc.ServerStreamingServer[api.WatchLspsResponse]) error {
	type key struct {
		peer netip.AddrPort
		id   uint32
		// route is the name of an SR Policy route, which has no peer.
		route string
	}
	var sent map[key]*controller.LSPStatus
	for {
		outdated, current := s.Controller.Changed(), map[key]*controller.LSPStatus{}
		changed := slices.DeleteFunc(s.Controller.LSPs(), func(lsp *controller.LSPStatus) bool {
			k := key{peer: lsp.Peer, id: lsp.ID}
			if !lsp.Peer.IsValid() {
				k.route = lsp.Name
			}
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
