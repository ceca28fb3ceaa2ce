package plugin

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"time"

	"google.golang.org/grpc"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/controller"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// Config sets a plugin up. Only Host and StateDir are required.
type Config struct {
	Host Host
	// StateDir is where policies are kept. It is made if it does not exist.
	StateDir string
	Listen   Listen

	// Allow lists PCEP peers to admit beyond loopback, the routers of the TED and Peers.
	Allow []netip.Prefix
	Peers []Peer
	// Strict refuses a faulty PCEP Open with the RFC's error, instead of warning of it.
	Strict bool

	// FeedPeers, unless empty, are the only BGP neighbours whose link state is
	// used. GoBGP's import policy does not apply to the plugin.
	FeedPeers []netip.Prefix
	// StaleTime is how long the records of a lost feed stay in force; 0 means 30 minutes.
	StaleTime time.Duration
	// Resync lets the plugin reset BGP sessions, one at a time, whose records came degraded.
	Resync bool

	// Logger is slog's default when nil.
	Logger *slog.Logger
	// RegisterServices, if set, adds services to the plugin's gRPC server.
	RegisterServices func(grpc.ServiceRegistrar)
}

// Listen holds addresses as net.Listen takes them. An empty one means its
// default, and port 0 any free port.
type Listen struct {
	PCEP, API, HTTP string
	// BMP is what GoBGP dials, so it must name one address that GoBGP can reach.
	BMP string
}

// The defaults of [Listen].
const (
	DefaultPCEP = ":4189"
	DefaultAPI  = "127.0.0.1:50052"
	DefaultHTTP = "127.0.0.1:8089"
	DefaultBMP  = "127.0.0.1:0"
)

// Peer holds the settings of the PCEP peer at one address.
type Peer struct {
	Address netip.Addr
	// Router is needed only when BGP-LS does not show whose address that is.
	Router ted.Ref
	// MSD counts when neither BGP-LS nor the peer's Open has one.
	MSD bgpls.Optional[uint8]
	// LowerMSD keeps a learned MSD from raising that of the Open.
	LowerMSD bool
	// ReserveLabels is how many labels of the MSD are kept free for services.
	ReserveLabels uint8
}

func (c *Config) complete() error {
	const defaultStaleTime = 30 * time.Minute
	c.Listen = Listen{
		PCEP: cmp.Or(c.Listen.PCEP, DefaultPCEP), API: cmp.Or(c.Listen.API, DefaultAPI),
		HTTP: cmp.Or(c.Listen.HTTP, DefaultHTTP), BMP: cmp.Or(c.Listen.BMP, DefaultBMP),
	}
	c.StaleTime, c.Logger = cmp.Or(c.StaleTime, defaultStaleTime), cmp.Or(c.Logger, slog.Default())
	switch {
	case c.Host == nil:
		return errors.New("the plugin has no Host: take one from package gobgp3 or gobgp4")
	case c.StateDir == "":
		return errors.New("the plugin has no StateDir: name a directory for its policies")
	}
	return nil
}

func (c *Config) peers() (map[netip.Addr]controller.PeerConfig, error) {
	peers := map[netip.Addr]controller.PeerConfig{}
	for _, p := range c.Peers {
		address := p.Address.Unmap()
		if _, repeated := peers[address]; repeated || !address.IsValid() {
			return nil, fmt.Errorf("peer %s: each peer needs an address of its own", address)
		}
		peers[address] = controller.PeerConfig{Router: p.Router, MSD: p.MSD, LowerOfBoth: p.LowerMSD, Reserve: p.ReserveLabels}
	}
	return peers, nil
}
