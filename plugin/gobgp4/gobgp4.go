// Package gobgp4 makes GoBGP v4 the host of a plugin. It links no other version of GoBGP.
package gobgp4

import (
	"context"
	"net/netip"

	"github.com/osrg/gobgp/v4/api"
	"github.com/osrg/gobgp/v4/pkg/server"
	"google.golang.org/grpc"

	"github.com/gobgp-pce/gobgp-pce/internal/base/streams"
	"github.com/gobgp-pce/gobgp-pce/plugin"
	"github.com/gobgp-pce/gobgp-pce/plugin/internal/adapter"
)

// From v4.10 on, GoBGP keeps the TLVs that it does not parse. The plugin tells an earlier one by its BMP stream.
var stream = plugin.Stream{LossyDump: false}

// Server returns the host for a BgpServer in this process.
func Server(s *server.BgpServer) plugin.Host {
	return adapter.Host{Calls: calls{local{s}}, Stream: stream, Name: "the GoBGP v4 server"}
}

// Client returns the host for the gobgpd behind a connection, which stays the caller's to close.
func Client(conn *grpc.ClientConn) plugin.Host {
	return adapter.Host{Calls: calls{remote{api.NewGoBgpServiceClient(conn)}}, Stream: stream, IsApart: true, Name: "gobgpd at " + conn.Target()}
}

// speaker is the part of a BgpServer that is used.
type speaker interface {
	AddBmp(context.Context, *api.AddBmpRequest) error
	DeleteBmp(context.Context, *api.DeleteBmpRequest) error
	ListBmp(context.Context, *api.ListBmpRequest, func(*api.ListBmpResponse_BmpStation)) error
	ListPeer(context.Context, *api.ListPeerRequest, func(*api.Peer)) error
	ResetPeer(context.Context, *api.ResetPeerRequest) error

	// addPaths takes withdrawals too.
	addPaths(context.Context, []*api.Path) error
	listPaths(context.Context, *api.ListPathRequest, func(adapter.Path)) error
}

type calls struct{ speaker speaker }

func (c calls) AddBmp(ctx context.Context, station netip.AddrPort, sysName string) error {
	// No policy means pre-policy to every v4. Up to v4.4, MONITORING_POLICY_PRE gives post-policy.
	return c.speaker.AddBmp(ctx, &api.AddBmpRequest{Address: station.Addr().String(), Port: uint32(station.Port()), SysName: sysName})
}

func (c calls) DeleteBmp(ctx context.Context, station netip.AddrPort) error {
	return c.speaker.DeleteBmp(ctx, &api.DeleteBmpRequest{Address: station.Addr().String(), Port: uint32(station.Port())})
}

func (c calls) ListBmp(ctx context.Context) (stations []netip.AddrPort, err error) {
	err = c.speaker.ListBmp(ctx, &api.ListBmpRequest{}, func(s *api.ListBmpResponse_BmpStation) {
		stations = append(stations, adapter.Station(s.GetConf().GetAddress(), s.GetConf().GetPort()))
	})
	return stations, err
}

func (c calls) ListPeer(ctx context.Context, address string) (peers []adapter.Peer, err error) {
	err = c.speaker.ListPeer(ctx, &api.ListPeerRequest{Address: address}, func(p *api.Peer) {
		peer := adapter.Peer{Address: p.GetState().GetNeighborAddress()}
		peer.Established = p.GetState().GetSessionState() == api.PeerState_SESSION_STATE_ESTABLISHED
		peer.Since = p.GetTimers().GetState().GetUptime().AsTime()
		received := p.GetState().GetMessages().GetReceived()
		peer.Updates, peer.Discarded = received.GetUpdate()+received.GetDiscarded(), received.GetDiscarded()
		for _, family := range p.GetAfiSafis() {
			if f := family.GetConfig().GetFamily(); f.GetAfi() == api.Family_AFI_LS && f.GetSafi() == api.Family_SAFI_LS {
				peer.EndOfRIB = family.GetMpGracefulRestart().GetState().GetEndOfRibReceived()
				peer.HasLinkState, peer.Routes = true, int(family.GetState().GetReceived())
				peer.Rejected = peer.Routes - int(family.GetState().GetAccepted())
			}
		}
		peer.ID, peer.External = p.GetState().GetRouterId(), p.GetState().GetType() == api.PeerType_PEER_TYPE_EXTERNAL
		peer.Local, peer.Remote = capabilitiesOf(p.GetState().GetLocalCap()), capabilitiesOf(p.GetState().GetRemoteCap())
		peers = append(peers, peer)
	})
	return peers, err
}

func (c calls) ResetPeer(ctx context.Context, address, communication string) error {
	return c.speaker.ResetPeer(ctx, &api.ResetPeerRequest{Address: address, Communication: communication})
}

// remote makes a gRPC client look like a BgpServer.
type remote struct{ client api.GoBgpServiceClient }

func (r remote) AddBmp(ctx context.Context, request *api.AddBmpRequest) error {
	_, err := r.client.AddBmp(ctx, request)
	return err
}

func (r remote) DeleteBmp(ctx context.Context, request *api.DeleteBmpRequest) error {
	_, err := r.client.DeleteBmp(ctx, request)
	return err
}

func (r remote) ResetPeer(ctx context.Context, request *api.ResetPeerRequest) error {
	_, err := r.client.ResetPeer(ctx, request)
	return err
}

func (r remote) ListBmp(ctx context.Context, request *api.ListBmpRequest, visit func(*api.ListBmpResponse_BmpStation)) error {
	list, err := r.client.ListBmp(ctx, request)
	if err != nil {
		return err
	}
	return streams.Drain(list.Recv, func(response *api.ListBmpResponse) { visit(response.GetStation()) })
}

func (r remote) ListPeer(ctx context.Context, request *api.ListPeerRequest, visit func(*api.Peer)) error {
	list, err := r.client.ListPeer(ctx, request)
	if err != nil {
		return err
	}
	return streams.Drain(list.Recv, func(response *api.ListPeerResponse) { visit(response.GetPeer()) })
}
