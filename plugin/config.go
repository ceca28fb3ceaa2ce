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
	"github.com/gobgp-pce/gobgp-pce/internal/headend"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/pcep"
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
	// Strict answers a faulty PCEP Open or SR Policy association with the RFC's error, instead of putting up with it.
	Strict bool
	// Disable lists the data planes that are offered to no peer.
	Disable []pathcomp.Dataplane

	// FeedPeers, unless empty, are the only BGP neighbours whose link state is
	// used. GoBGP's import policy does not apply to the plugin.
	FeedPeers []netip.Prefix
	// StaleTime is how long the records of a lost feed stay in force; 0 means 30 minutes.
	StaleTime time.Duration
	// Resync lets the plugin reset BGP sessions, one at a time, whose records came degraded.
	Resync bool

	// AdminGroups gives the bit, from 0, of each admin group that policies may name.
	AdminGroups map[string]uint16

	// CacheMiB bounds the IGP distances kept for each routing topology; 0 means 256. Less costs only time.
	CacheMiB uint32
	// MinGain is the percentage of a valid list's cost that another must save to replace it.
	MinGain uint8
	// HoldDown is how long a list that was sent stays unless it breaks; 0 means 1 s, and a negative value none.
	HoldDown time.Duration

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
	Router  ted.Ref
	Dialect Dialect
	HopForm HopForm
	// MSD and SRv6MSD count when neither BGP-LS nor the peer's Open has one.
	MSD, SRv6MSD bgpls.Optional[uint8]
	// LowerMSD keeps a learned MSD from raising that of the Open.
	LowerMSD bool
	// ReserveLabels is how many labels of the MSD are kept free for services.
	ReserveLabels uint8
	// Disable lists the data planes that are not offered to the peer.
	Disable []pathcomp.Dataplane
	// Packing holds for the peer's SRv6 paths, unless a policy says otherwise.
	Packing Packing
	// DraftAlgorithms says that the peer follows draft-ietf-pce-sid-algo-05, not RFC 9933.
	DraftAlgorithms bool
	// DraftSRv6 is set for a peer that follows draft-negi-pce-segment-routing-ipv6-04, not RFC 9603.
	DraftSRv6 *DraftSRv6
}

// Dialect is a kind of router, with its departures from the RFCs.
type Dialect uint8

// The dialects. DialectGuessed goes by the peer's Open.
const (
	DialectGuessed Dialect = iota
	DialectStandard
	DialectFRR
	DialectIOSXR
	DialectOldIOSXR
	DialectJunos
	DialectOldJunos
	DialectSROS
	DialectDraft10
	DialectDraft00
)

// HopForm is what the hops of a path hold. Where it cannot say a list, or the
// peer cannot take it, HopSIDAndNAI is sent.
type HopForm uint8

// The forms of RFC 8664 §4.3.1.
const (
	HopSID HopForm = iota
	HopSIDAndNAI
	HopNAI
	HopIndex
	HopLabelEntry
)

// Packing says who packs compressed SRv6 SIDs into containers.
type Packing uint8

const (
	// Unpacked counts each SID against the MSDs.
	Unpacked Packing = iota
	// PackedByHeadend counts containers, and sends the SIDs one by one.
	PackedByHeadend
	// PackedByPCE counts and sends containers.
	PackedByPCE
)

// DraftSRv6 holds the code points that a peer uses where its draft has none.
type DraftSRv6 struct {
	// SetupType is from 2 up, and NAIType from 7 to 15.
	SetupType     pcep.SetupType
	CapabilityTLV uint16
	NAIType       pcep.NAIType
}

func (p *Peer) validate() error {
	const srCapabilityTLV, highestNAIType = 26, 15
	switch d := p.DraftSRv6; {
	case !p.Address.IsValid():
		return errors.New("it has no address")
	case p.Packing > PackedByPCE, p.Dialect > DialectDraft00, p.HopForm > HopLabelEntry:
		return fmt.Errorf("unknown packing, dialect or form of hop: %d, %d, %d", p.Packing, p.Dialect, p.HopForm)
	case d != nil && (d.SetupType <= pcep.SetupSR || d.CapabilityTLV == 0 || d.CapabilityTLV == srCapabilityTLV ||
		d.NAIType <= pcep.LinkLocalAdjacency || d.NAIType > highestNAIType):
		return errors.New("draft SRv6 needs a setup type from 2 up, a capability TLV other than 0 and 26, and an NAI type from 7 to 15")
	}
	return nil
}

func (c *Config) complete() error {
	const defaultStaleTime = 30 * time.Minute
	c.Listen = Listen{
		PCEP: cmp.Or(c.Listen.PCEP, DefaultPCEP), API: cmp.Or(c.Listen.API, DefaultAPI),
		HTTP: cmp.Or(c.Listen.HTTP, DefaultHTTP), BMP: cmp.Or(c.Listen.BMP, DefaultBMP),
	}
	c.StaleTime, c.Logger = cmp.Or(c.StaleTime, defaultStaleTime), cmp.Or(c.Logger, slog.Default())
	c.HoldDown = cmp.Or(c.HoldDown, time.Second)
	switch {
	case c.MinGain > 100:
		return fmt.Errorf("the least gain is %d percent, and must be from 0 to 100", c.MinGain)
	case c.Host == nil:
		return errors.New("the plugin has no Host: take one from package gobgp3 or gobgp4")
	case c.StateDir == "":
		return errors.New("the plugin has no StateDir: name a directory for its policies")
	}
	return nil
}

func (c *Config) groups() (policy.GroupNames, error) {
	groups := policy.GroupNames{}
	for text, bit := range c.AdminGroups {
		name, err := policy.ParseGroupName(text)
		if err != nil {
			return nil, err
		}
		if _, repeated := groups[name]; repeated || bit >= policy.MostGroups {
			return nil, fmt.Errorf("admin group %s needs one bit, from 0 to %d", name, policy.MostGroups-1)
		}
		groups[name] = bit
	}
	return groups, nil
}

func (c *Config) peers() (map[netip.Addr]controller.PeerConfig, error) {
	peers := map[netip.Addr]controller.PeerConfig{}
	for _, p := range c.Peers {
		address := p.Address.Unmap()
		if _, repeated := peers[address]; repeated {
			return nil, fmt.Errorf("peer %s is listed twice", address)
		}
		if err := p.validate(); err != nil {
			return nil, fmt.Errorf("peer %s: %w", address, err)
		}
		peers[address] = controller.PeerConfig{
			Router: p.Router, MSD: [2]bgpls.Optional[uint8]{pathcomp.MPLS: p.MSD, pathcomp.SRv6: p.SRv6MSD},
			LowerOfBoth: p.LowerMSD, Reserve: p.ReserveLabels, Packing: policy.Unpacked + policy.Packing(p.Packing),
			Settings: headend.Settings{
				Dialect: headend.Kind(p.Dialect), Form: headend.Form(p.HopForm), Off: p.Disable,
				DraftAlgorithms: p.DraftAlgorithms, DraftSRv6: (*headend.DraftSRv6)(p.DraftSRv6),
			},
		}
	}
	return peers, nil
}
