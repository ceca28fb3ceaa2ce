package rpc

import (
	"context"
	"fmt"
	"net/netip"
	"slices"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/internal/controller"
	"github.com/gobgp-pce/gobgp-pce/internal/frontend/apiconv"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/pcep"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// CloseSession implements the API.
func (s *Service) CloseSession(ctx context.Context, in *api.CloseSessionRequest) (*api.CloseSessionResponse, error) {
	closed, err := s.Controller.CloseSessions(in.GetPeer(), callerOf(ctx))
	out := new(api.CloseSessionResponse)
	for _, peer := range closed {
		out.Peers = append(out.Peers, peer.String())
	}
	for _, instance := range s.others(ctx) {
		if err := s.ask(ctx, instance, in, out); err != nil && status.Code(err) != codes.NotFound {
			return nil, err
		}
	}
	if len(out.GetPeers()) == 0 {
		return nil, status.Error(codes.NotFound, err.Error())
	}
	return out, nil
}

// ListSessions implements the API.
func (s *Service) ListSessions(in *api.ListSessionsRequest, stream grpc.ServerStreamingServer[api.ListSessionsResponse]) error {
	f := newRouterFilter(s.Topology.Get(), in.GetPeer())
	address, _ := ted.ParseRef(in.GetPeer()).Address()
	sessions := slices.DeleteFunc(slices.Collect(s.Sessions(stream.Context())), func(session *api.Session) bool {
		peer, _ := netip.ParseAddrPort(session.GetPeer())
		return !f.keeps(session.GetRouter()) && session.GetPeer() != in.GetPeer() && peer.Addr().Unmap() != address
	})
	if len(sessions) == 0 && f.unknown != nil {
		return notFound(f.unknown)
	}
	return sendParts(sessions, same, func(part []*api.Session, _ bool) error {
		return stream.Send(&api.ListSessionsResponse{Sessions: part})
	})
}

func (s *Service) convertSession(session controller.SessionStatus) *api.Session {
	out := convertSession(session)
	out.Instance, out.Initiates = s.instance(), session.Initiator
	return out
}

func convertSession(s controller.SessionStatus) *api.Session {
	out := &api.Session{
		Peer: s.Peer.String(), Router: s.Router, Since: timestamppb.New(s.Since), Dialect: s.Dialect.Name,
		Stateful: s.Stateful, Synchronised: s.Synchronised, Lsps: uint32(s.LSPs), Tls: s.TLS, Md5: s.MD5,
		Mpls: convertPlane(s, pathcomp.MPLS), Srv6: convertPlane(s, pathcomp.SRv6),
		LocalOpen: convertOpen(s.Local), RemoteOpen: convertOpen(s.Remote), Counters: convertCounters(s),
	}
	for _, fault := range s.Tolerated {
		out.Warnings = append(out.Warnings, fmt.Sprint("its PCEP Open was accepted, although ", fault))
	}
	for dataplane, fellBack := range s.FellBack {
		if fellBack {
			out.Warnings = append(out.Warnings,
				fmt.Sprintf("it rejected an %s segment list within its MSD from BGP-LS, so the MSD in its PCEP Open applies for this session", pathcomp.Dataplane(dataplane)))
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
	return &api.SessionPlane{Algorithms: capability.Algorithms, Msd: msd, NoLimit: capability.NoLimit, ResolvesNai: capability.ResolvesNAI}
}

func convertOpen(open *pcep.Open) *api.SessionOpen {
	out := &api.SessionOpen{SessionId: uint32(open.SessionID), KeepaliveSeconds: uint32(open.Keepalive.Seconds()), DeadTimerSeconds: uint32(open.DeadTimer.Seconds())}
	if open.SetupTypes != nil {
		for _, kind := range open.SetupTypes.Types {
			out.SetupTypes = append(out.SetupTypes, uint32(kind))
		}
	}
	return out
}

func convertCounters(s controller.SessionStatus) *api.SessionCounters {
	byName := func(counts map[pcep.MessageType]uint64) map[string]uint64 {
		named := map[string]uint64{}
		for kind, count := range counts {
			named[kind.String()] = count
		}
		return named
	}
	r := s.Requests
	out := &api.SessionCounters{
		Sent: byName(s.Messages.Sent), Received: byName(s.Messages.Received),
		UnknownReceived: s.Messages.Unknown, CorruptReceived: s.Messages.Corrupt, SvecsReceived: r.Vectors.Load(),
		RequestsAnswered: r.Paths.Load(), RequestsWithoutPath: r.NoPaths.Load(), RequestsRefused: r.Errors.Load(), RequestsCancelled: r.Cancelled.Load(),
	}
	out.Requests = r.Received.Load() // last, so that it is never below the sum
	out.RequestsPending = out.GetRequests() - out.GetRequestsAnswered() - out.GetRequestsWithoutPath() - out.GetRequestsRefused() - out.GetRequestsCancelled()
	return out
}
