package rpc

import (
	"fmt"
	"maps"
	"net/netip"
	"slices"

	"google.golang.org/grpc"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/internal/apiconv"
	"github.com/gobgp-pce/gobgp-pce/internal/controller"
	"github.com/gobgp-pce/gobgp-pce/internal/printable"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
)

func convertLSP(lsp *controller.LSPStatus) *api.Lsp {
	out := &api.Lsp{
		Peer: lsp.Peer.String(), PlspId: lsp.ID, Name: lsp.Name, Headend: lsp.Headend, Endpoint: lsp.Endpoint,
		Delegated: lsp.Delegated, OfPolicy: lsp.OfPolicy, State: states[lsp.State], Reason: printable.Text(lsp.Reason), Path: apiconv.Path(lsp.Path),
	}
	if lsp.Path == nil {
		out.Path = apiconv.BareList(lsp.SIDs)
	}
	return out
}

// ListLsps implements the API.
func (s *Service) ListLsps(_ *api.ListLspsRequest, stream grpc.ServerStreamingServer[api.ListLspsResponse]) error {
	return sendParts(s.Controller.LSPs(), convertLSP, func(part []*api.Lsp, _ bool) error {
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
			if err := sendLSPChanges(stream, changed, slices.Collect(maps.Values(sent))); err != nil {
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

func sendLSPChanges(stream grpc.ServerStreamingServer[api.WatchLspsResponse], changed, removed []*controller.LSPStatus) error {
	if len(removed) > 0 {
		err := sendParts(removed, convertLSP, func(part []*api.Lsp, last bool) error {
			return stream.Send(&api.WatchLspsResponse{Removed: part, Consistent: last && len(changed) == 0})
		})
		if err != nil || len(changed) == 0 {
			return err
		}
	}
	return sendParts(changed, convertLSP, func(part []*api.Lsp, last bool) error {
		return stream.Send(&api.WatchLspsResponse{Lsps: part, Consistent: last})
	})
}

// ListSessions implements the API.
func (s *Service) ListSessions(_ *api.ListSessionsRequest, stream grpc.ServerStreamingServer[api.ListSessionsResponse]) error {
	return sendParts(s.Controller.Sessions(), convertSession, func(part []*api.Session, _ bool) error {
		return stream.Send(&api.ListSessionsResponse{Sessions: part})
	})
}

func convertSession(s controller.SessionStatus) *api.Session {
	out := &api.Session{
		Peer: s.Peer.String(), Router: s.Router, Since: timestamppb.New(s.Since), Dialect: s.Dialect.Name,
		Stateful: s.Stateful, Synchronised: s.Synchronised, Lsps: uint32(s.LSPs),
		Mpls: convertPlane(s, pathcomp.MPLS), Srv6: convertPlane(s, pathcomp.SRv6),
	}
	for _, fault := range s.Tolerated {
		out.Warnings = append(out.Warnings, fmt.Sprint("its Open was accepted though ", fault))
	}
	for dataplane, fellBack := range s.FellBack {
		if fellBack {
			out.Warnings = append(out.Warnings,
				fmt.Sprintf("it refused an %s list within its learned MSD, so the Open's MSD counts for this session", pathcomp.Dataplane(dataplane)))
		}
	}
	return out
}

func convertPlane(s controller.SessionStatus, dataplane pathcomp.Dataplane) *api.SessionPlane {
	capability, limits := s.Planes[dataplane], s.Limits[dataplane]
	if !capability.Agreed {
		return nil
	}
	msd := &api.SessionMsd{Open: apiconv.Optional(capability.MSD), Node: apiconv.Optional(limits.Node)}
	for _, value := range limits.Links {
		msd.Links = append(msd.Links, uint32(value))
	}
	for _, limit := range limits.InForce {
		msd.InForce = append(msd.InForce, apiconv.MSD(limit))
	}
	return &api.SessionPlane{Algorithms: capability.Algorithms, Msd: msd}
}
