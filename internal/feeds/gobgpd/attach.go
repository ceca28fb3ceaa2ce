// Package gobgpd gives the daemon its BGP speaker: a gobgpd of either version
// over gRPC, or GoBGP v4 in the same process.
package gobgpd

import (
	"cmp"
	"context"
	"crypto/tls"
	"fmt"
	"net"
	"net/netip"
	"sync/atomic"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/status"

	"github.com/gobgp-pce/gobgp-pce/plugin"
	"github.com/gobgp-pce/gobgp-pce/plugin/gobgp3"
	"github.com/gobgp-pce/gobgp-pce/plugin/gobgp4"
)

// A fullHost has every optional ability, as those for GoBGP do.
type fullHost interface {
	plugin.Host
	plugin.NeighborLister
	plugin.PolicyAdvertiser
}

func whole(host plugin.Host) fullHost { return host.(fullHost) } //nolint:forcetypeassert // Each test with a GoBGP would fail.

// Attach returns the host for a gobgpd, which need not be running yet. secure is
// nil for a connection in the clear, and else gives the settings of each new one.
func Attach(address string, secure func() (*tls.Config, error)) (host plugin.Host, release func(), err error) {
	if _, _, err := net.SplitHostPort(address); err != nil {
		return nil, nil, fmt.Errorf("gobgpd's address %q is not HOST:PORT, such as 127.0.0.1:50051", address)
	}
	const redial = 200 * time.Millisecond
	transport := insecure.NewCredentials()
	if secure != nil {
		transport = latestTLS{credentials.NewTLS(nil), secure}
	}
	conn, err := grpc.NewClient(address, grpc.WithTransportCredentials(transport), grpc.WithNoProxy(),
		grpc.WithConnectParams(grpc.ConnectParams{
			Backoff: backoff.Config{BaseDelay: redial, Multiplier: 1, MaxDelay: redial}, MinConnectTimeout: 5 * time.Second,
		}))
	if err != nil {
		return nil, nil, fmt.Errorf("gobgpd's address %q: %w", address, err)
	}
	return &eitherVersion{hosts: [2]fullHost{whole(gobgp4.Client(conn)), whole(gobgp3.Client(conn))}}, func() { _ = conn.Close() }, nil
}

// latestTLS lets certificates be renewed without a restart.
type latestTLS struct {
	credentials.TransportCredentials
	config func() (*tls.Config, error)
}

func (l latestTLS) ClientHandshake(ctx context.Context, authority string, conn net.Conn) (net.Conn, credentials.AuthInfo, error) {
	config, err := l.config()
	if err != nil {
		return nil, nil, err
	}
	return credentials.NewTLS(config).ClientHandshake(ctx, cmp.Or(config.ServerName, authority), conn)
}

func (l latestTLS) Clone() credentials.TransportCredentials { return l }

// eitherVersion uses the service that answers, which may change when gobgpd restarts.
type eitherVersion struct {
	hosts   [2]fullHost
	current atomic.Int32
}

func (e *eitherVersion) try(call func(fullHost) error) error {
	current := e.current.Load()
	err := call(e.hosts[current])
	if status.Code(err) == codes.Unimplemented {
		if other := call(e.hosts[1-current]); status.Code(other) != codes.Unimplemented {
			e.current.Store(1 - current)
			return other
		}
	}
	return err
}

func (e *eitherVersion) AddStation(ctx context.Context, station netip.AddrPort, sysName string) (stream plugin.Stream, err error) {
	err = e.try(func(h fullHost) (err error) {
		stream, err = h.AddStation(ctx, station, sysName)
		return err
	})
	return stream, err
}

func (e *eitherVersion) RemoveStation(ctx context.Context, station netip.AddrPort) error {
	return e.try(func(h fullHost) error { return h.RemoveStation(ctx, station) })
}

func (e *eitherVersion) LinkStateNeighbors(ctx context.Context) (neighbors map[netip.Addr]plugin.Neighbor, err error) {
	err = e.try(func(h fullHost) (err error) {
		neighbors, err = h.LinkStateNeighbors(ctx)
		return err
	})
	return neighbors, err
}

// Neighbor and the methods after it do not try the other version: that would be another gobgpd than the stream's.
func (e *eitherVersion) Neighbor(ctx context.Context, address netip.Addr) (plugin.Neighbor, error) {
	return e.hosts[e.current.Load()].Neighbor(ctx, address)
}

func (e *eitherVersion) ResetNeighbor(ctx context.Context, address netip.Addr) error {
	return e.hosts[e.current.Load()].ResetNeighbor(ctx, address)
}

func (e *eitherVersion) AdvertisePolicies(ctx context.Context, announced, withdrawn []plugin.PolicyRoute) error {
	return e.hosts[e.current.Load()].AdvertisePolicies(ctx, announced, withdrawn)
}

func (e *eitherVersion) PolicyRoutes(ctx context.Context, neighbor netip.Addr) ([]plugin.PolicyRoute, error) {
	return e.hosts[e.current.Load()].PolicyRoutes(ctx, neighbor)
}

func (e *eitherVersion) PolicyNeighbors(ctx context.Context) ([]plugin.PolicyNeighbor, error) {
	return e.hosts[e.current.Load()].PolicyNeighbors(ctx)
}
