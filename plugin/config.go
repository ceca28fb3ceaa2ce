package plugin

import (
	"cmp"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"time"

	"google.golang.org/grpc"

	"github.com/gobgp-pce/gobgp-pce/internal/controller"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/brake"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// Config sets a plugin up. Only Host is required, and StateDir or Etcd.
type Config struct {
	Host Host
	// StateDir is where policies are kept. It is made if it does not exist.
	StateDir string
	Etcd     Etcd
	// CheckpointDir is where the feeds' records are kept for the next start; empty means StateDir. With Etcd, none are kept without it.
	CheckpointDir string
	Listen        Listen
	// AdvertiseBMP is what GoBGP dials, if that is not Listen.BMP, as behind NAT or a published port. Port 0 means the listener's.
	AdvertiseBMP netip.AddrPort
	Access       Access
	Limits       Limits
	// DryRun computes and shows everything, and sends no path.
	DryRun bool
	// Booking books the bandwidth of policies and delegated LSPs on their links. All instances of a cluster need the same setting.
	Booking bool

	// Allow lists PCEP peers to admit beyond loopback, the routers of the TED and Peers.
	Allow []netip.Prefix
	Peers []Peer
	// PCEPTLS, if set, is required of every peer but the Plain ones (RFC 8253). It needs ClientCAs.
	PCEPTLS *tls.Config
	// Strict answers a faulty PCEP Open or SR Policy association with the RFC's error, instead of putting up with it.
	Strict bool
	// IsolateGroups is [Peer.IsolateGroups] for every peer.
	IsolateGroups bool
	// Disable lists the data planes that are offered to no peer.
	Disable []pathcomp.Dataplane

	BGPHeadends []BGPHeadend
	// DistinguisherPrefix is the first byte of the distinguisher of each SR Policy route; 0 means 197.
	// Routes that begin with another are never touched, so each PCE on one speaker needs its own.
	DistinguisherPrefix uint8

	// FeedPeers, unless empty, are the only BGP neighbours whose link state is
	// used. GoBGP's import policy does not apply to the plugin.
	FeedPeers []netip.Prefix
	// StaleTime is how long the records of a lost feed stay in force; 0 means 30 minutes.
	StaleTime time.Duration
	// Resync lets the plugin reset BGP sessions, one at a time, whose records came degraded.
	Resync bool

	// SRGBs are for the routers whose exporter leaves theirs out.
	SRGBs ted.SRGBs

	// AdminGroups gives the bit, from 0, of each admin group that policies may name.
	AdminGroups map[string]uint16

	// CacheMiB bounds the IGP distances kept for each routing topology; 0 means 256. Less costs only time.
	CacheMiB uint32
	// MinGain is the percentage of a valid segment list's cost that another must save to replace it.
	MinGain uint8
	// HoldDown is how long a segment list that was sent stays unless it breaks; 0 means 1 s, and a negative value none.
	HoldDown time.Duration
	Brake    Brake
	// DrainMetric, unless 0, drains each link that has this IGP metric or a higher one in either direction.
	DrainMetric uint32

	// Logger is slog's default when nil.
	Logger *slog.Logger
	// RegisterServices, if set, adds services to the plugin's gRPC server.
	RegisterServices func(grpc.ServiceRegistrar)
}

// Brake holds back a change that would empty more than Percent of all paths, and
// at least Least of them. For 0 they are 50 and 20. With 100 percent it never does.
type Brake struct {
	Percent uint8
	Least   uint32
}

// Limits bound what others can make the PCE hold. Each has its default for 0.
type Limits struct {
	// Sessions (8,192) includes the Handshakes (4,096) under way.
	Sessions, Handshakes uint32
	// LSPs (50,000) and waiting Requests (10,000) are those of one session.
	LSPs, Requests uint32
	// Records (2,000,000) are those of one feed.
	Records uint32
	// These are 256 and 64.
	BMPMessageKiB, APIMessageMiB uint32
}

func (l Limits) complete() Limits {
	return Limits{
		Sessions: cmp.Or(l.Sessions, 8192), Handshakes: cmp.Or(l.Handshakes, 4096), LSPs: cmp.Or(l.LSPs, 50_000), Requests: cmp.Or(l.Requests, 10_000),
		Records: cmp.Or(l.Records, 2_000_000), BMPMessageKiB: cmp.Or(l.BMPMessageKiB, 256), APIMessageMiB: cmp.Or(l.APIMessageMiB, 64),
	}
}

// Listen holds addresses as net.Listen takes them. An empty one means its
// default, and port 0 any free port.
type Listen struct {
	PCEP, API, HTTP string
	// BMP is what GoBGP dials, so it must name one address that GoBGP can reach, unless [Config.AdvertiseBMP] does.
	BMP string
}

// The defaults of [Listen].
const (
	DefaultPCEP = ":4189"
	DefaultAPI  = "127.0.0.1:50052"
	DefaultHTTP = "127.0.0.1:8089"
	DefaultBMP  = "127.0.0.1:0"
)

func (c *Config) complete() error {
	const defaultStaleTime = 30 * time.Minute
	c.Listen = Listen{
		PCEP: cmp.Or(c.Listen.PCEP, DefaultPCEP), API: cmp.Or(c.Listen.API, DefaultAPI),
		HTTP: cmp.Or(c.Listen.HTTP, DefaultHTTP), BMP: cmp.Or(c.Listen.BMP, DefaultBMP),
	}
	c.StaleTime, c.Logger = cmp.Or(c.StaleTime, defaultStaleTime), cmp.Or(c.Logger, slog.Default())
	c.HoldDown, c.Limits = cmp.Or(c.HoldDown, time.Second), c.Limits.complete()
	c.DistinguisherPrefix = cmp.Or(c.DistinguisherPrefix, defaultDistinguisherPrefix)
	c.Brake = Brake{Percent: cmp.Or(c.Brake.Percent, 50), Least: cmp.Or(c.Brake.Least, 20)}
	switch {
	case c.Brake.Percent > 100:
		return fmt.Errorf("the brake's share is %d percent, and must be from 1 to 100", c.Brake.Percent)
	case c.PCEPTLS != nil && c.PCEPTLS.ClientCAs == nil:
		return errors.New("TLS for PCEP needs the CA that signs the routers' certificates: set ca")
	case c.MinGain > 100:
		return fmt.Errorf("the minimum gain is %d percent, and must be from 0 to 100", c.MinGain)
	case c.Host == nil:
		return errors.New("the plugin has no Host: take one from package gobgp3 or gobgp4")
	case c.StateDir != "" && len(c.Etcd.URLs) > 0:
		return errors.New("the state directory and etcd exclude each other: keep the policies in one of them")
	case c.StateDir == "" && len(c.Etcd.URLs) == 0:
		return errors.New("the plugin has no StateDir: name a directory for its policies")
	}
	return c.Etcd.validate()
}

func (c *Config) settings() (controller.Settings, error) {
	peers, peersErr := c.peers()
	groups, groupsErr := c.groups()
	headends, headendsErr := c.bgpHeadends()
	return controller.Settings{
		Allow: c.Allow, Peers: peers, BGPHeadends: headends, TLS: c.PCEPTLS, Off: c.Disable, Strict: c.Strict, IsolateGroups: c.IsolateGroups, Groups: groups, MinGain: c.MinGain, HoldDown: c.HoldDown,
		Brake: brake.Limit{Percent: c.Brake.Percent, Least: int(c.Brake.Least)}, DrainMetric: c.DrainMetric,
	}, errors.Join(peersErr, groupsErr, headendsErr)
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
