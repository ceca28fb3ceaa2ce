// Package gobgp3 makes GoBGP v3 the host of a plugin. It links no other version of GoBGP.
package gobgp3

import (
	"context"
	"net/netip"

	api "github.com/osrg/gobgp/v3/api"
	"github.com/osrg/gobgp/v3/pkg/server"
	"google.golang.org/grpc"

	"github.com/gobgp-pce/gobgp-pce/internal/base/streams"
	"github.com/gobgp-pce/gobgp-pce/plugin"
	"github.com/gobgp-pce/gobgp-pce/plugin/internal/adapter"
)

// GoBGP v3 encodes its dump from what it parsed, and parses few BGP-LS TLVs.
var stream = plugin.Stream{LossyDump: true}

// Server returns the host for a BgpServer in this process.
func Server(s *server.BgpServer) plugin.Host {
	return adapter.Host{Calls: calls{local{s}}, Stream: stream, Name: "the GoBGP v3 server"}
}

// Client returns the host for the gobgpd behind a connection, which stays the caller's to close.
func Client(conn *grpc.ClientConn) plugin.Host {
	return adapter.Host{Calls: calls{remote{api.NewGobgpApiClient(conn)}}, Stream: stream, IsApart: true, Name: "gobgpd at " + conn.Target()}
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
	ListPath(context.Context, *api.ListPathRequest, func(*api.Destination)) error
}

type calls struct{ speaker speaker }

func (c calls) AddBmp(ctx context.Context, station netip.AddrPort, sysName string) error {
	return c.speaker.AddBmp(ctx, &api.AddBmpRequest{
		Address: station.Addr().String(), Port: uint32(station.Port()), Policy: api.AddBmpRequest_PRE, SysName: sysName,
	})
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
		peer.Established = p.GetState().GetSessionState() == api.PeerState_ESTABLISHED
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
		peer.ID, peer.External = p.GetState().GetRouterId(), p.GetState().GetType() == api.PeerType_EXTERNAL
		peer.Local, peer.Remote = capabilitiesOf(p.GetState().GetLocalCap()), capabilitiesOf(p.GetState().GetRemoteCap())
		peers = append(peers, peer)
	})
	return peers, err
}

func (c calls) ResetPeer(ctx context.Context, address, communication string) error {
	return c.speaker.ResetPeer(ctx, &api.ResetPeerRequest{Address: address, Communication: communication})
}

// remote makes a gRPC client look like a BgpServer.
type remote struct{ client api.GobgpApiClient }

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
