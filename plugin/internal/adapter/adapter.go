// Package adapter is what the hosts for both versions of GoBGP have in common.
package adapter

import (
	"context"
	"fmt"
	"net/netip"
	"slices"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/gobgp-pce/gobgp-pce/plugin"
)

// Calls are the parts of GoBGP's API that a host needs, free of its types.
type Calls interface {
	AddBmp(ctx context.Context, station netip.AddrPort, sysName string) error
	DeleteBmp(ctx context.Context, station netip.AddrPort) error
	ListBmp(ctx context.Context) ([]netip.AddrPort, error)
	// ListPeer lists all the peers for an empty address.
	ListPeer(ctx context.Context, address string) ([]Peer, error)
	ResetPeer(ctx context.Context, address, communication string) error
	Advertise(ctx context.Context, announced, withdrawn []plugin.PolicyRoute) error
	// ListPath lists the SR Policy routes of one AFI: in the global table for an empty neighbour, else in its Adj-RIB-Out.
	ListPath(ctx context.Context, neighbor string, afi uint16, visit func(Path)) error
}

// Peer is a neighbour under the name that GoBGP knows it by.
type Peer struct {
	Address string
	// HasLinkState says that it is configured with that family.
	HasLinkState bool
	plugin.Neighbor

	ID            string
	External      bool
	Local, Remote Capabilities
}

// address leaves out the zone, which BMP does not give.
func (p Peer) address() netip.Addr {
	address, _ := netip.ParseAddr(p.Address)
	return address.WithZone("").Unmap()
}

// Host implements [plugin.Host], [plugin.NeighborLister] and [plugin.PolicyAdvertiser].
type Host struct {
	Calls  Calls
	Stream plugin.Stream
	// IsApart says that the speaker is another process.
	IsApart bool
	// Name says in errors which GoBGP is meant.
	Name string
}

// AddStation implements [plugin.Host].
func (h Host) AddStation(ctx context.Context, station netip.AddrPort, sysName string) (plugin.Stream, error) {
	return call(ctx, h, func() (plugin.Stream, error) { return h.Stream, h.Calls.AddBmp(ctx, station, sysName) })
}

// RemoveStation implements [plugin.Host].
func (h Host) RemoveStation(ctx context.Context, station netip.AddrPort) error {
	_, err := call(ctx, h, func() (struct{}, error) {
		stations, err := h.Calls.ListBmp(ctx)
		if err == nil && slices.Contains(stations, station) {
			err = h.Calls.DeleteBmp(ctx, station)
		}
		return struct{}{}, err
	})
	return err
}

// Neighbor implements [plugin.Host].
func (h Host) Neighbor(ctx context.Context, address netip.Addr) (plugin.Neighbor, error) {
	peer, err := call(ctx, h, func() (Peer, error) { return h.find(ctx, address) })
	return peer.Neighbor, err
}

// LinkStateNeighbors implements [plugin.NeighborLister].
func (h Host) LinkStateNeighbors(ctx context.Context) (map[netip.Addr]plugin.Neighbor, error) {
	peers, err := call(ctx, h, func() ([]Peer, error) { return h.Calls.ListPeer(ctx, "") })
	neighbors := map[netip.Addr]plugin.Neighbor{}
	for _, peer := range peers {
		if peer.HasLinkState && peer.address().IsValid() {
			neighbors[peer.address()] = peer.Neighbor
		}
	}
	return neighbors, err
}

// ResetNeighbor implements [plugin.Host].
func (h Host) ResetNeighbor(ctx context.Context, address netip.Addr) error {
	_, err := call(ctx, h, func() (Peer, error) {
		peer, err := h.find(ctx, address)
		if err != nil || peer.Address == "" || !peer.Established { // GoBGP would take no address for all of them
			return peer, err
		}
		return peer, h.Calls.ResetPeer(ctx, peer.Address, "gobgp-pce asks for the link-state table again")
	})
	return err
}

func (h Host) find(ctx context.Context, address netip.Addr) (Peer, error) {
	filter := address.String()
	if address.IsLinkLocalUnicast() {
		filter = "" // GoBGP's name for it has a zone, which BMP does not give
	}
	peers, err := h.Calls.ListPeer(ctx, filter)
	var found Peer
	for _, peer := range peers {
		if peer.address() == address && !found.Established {
			found = peer
		}
	}
	return found, err
}

// call returns when the context is done, which a BgpServer's own methods do not.
func call[T any](ctx context.Context, h Host, do func() (T, error)) (T, error) {
	type result struct {
		value T
		err   error
	}
	done := make(chan result, 1)
	go func() {
		value, err := do()
		done <- result{value, err}
	}()
	var r result
	select {
	case r = <-done:
	case <-ctx.Done():
		r.err = fmt.Errorf("no answer: %w", ctx.Err())
	}
	return r.value, h.explain(r.err)
}

func (h Host) explain(err error) error {
	switch status.Code(err) {
	case codes.OK:
		return nil
	case codes.Unavailable:
		return fmt.Errorf("cannot reach %s; check that it runs, and that its --api-hosts has this address: %w", h.Name, err)
	case codes.Unimplemented:
		return fmt.Errorf("%s does not serve the GoBGP API that was expected; check the address and the version: %w", h.Name, err)
	default:
		return fmt.Errorf("%s: %w", h.Name, err)
	}
}

// Station reads an address as ListBmp gives it. A host name gives the zero value.
func Station(address string, port uint32) netip.AddrPort {
	parsed, _ := netip.ParseAddr(address)
	return netip.AddrPortFrom(parsed, uint16(port))
}
