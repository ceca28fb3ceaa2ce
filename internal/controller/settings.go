package controller

import (
	"crypto/tls"
	"net/netip"
	"reflect"
	"slices"
	"sync"
	"time"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/base/idle"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/advertiser"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/brake"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/headend"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/internal/srpolicy"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// Settings are the part of a [Config] that can change while the controller runs.
type Settings struct {
	// Allow lists the peers to admit beyond loopback and the routers of the TED.
	Allow       []netip.Prefix
	Peers       map[netip.Addr]PeerConfig
	BGPHeadends []BGPHeadend
	// TLS, if set, is required of every peer that is not Plain.
	TLS *tls.Config
	// Off lists the data planes that are offered to no peer.
	Off    []pathcomp.Dataplane
	Strict bool
	// IsolateGroups holds for every peer.
	IsolateGroups bool
	Groups        policy.GroupNames
	// A valid list is replaced only if that saves MinGain percent of its cost, and HoldDown has passed since it was sent.
	MinGain  uint8
	HoldDown time.Duration
	Brake    brake.Limit
	// Links with an IGP metric of DrainMetric or more are drained, unless it is 0.
	DrainMetric uint32
}

// Hardware is what the operator says of the lists that a head-end can impose.
type Hardware struct {
	// MSD is indexed by data plane.
	MSD         [2]bgpls.Optional[uint8]
	LowerOfBoth bool
	Reserve     uint8
	Packing     policy.Packing
}

func (h Hardware) limit(a *lsp.Abilities) {
	a.Packing, a.Depths[pathcomp.MPLS].Reserve = h.Packing, h.Reserve
	for dataplane := range a.Depths {
		a.Depths[dataplane].Configured, a.Depths[dataplane].LowerOfBoth = h.MSD[dataplane], h.LowerOfBoth
	}
}

// BGPHeadend is what the operator says of a router that is sent routes.
type BGPHeadend struct {
	Router ted.Ref
	// ID is its BGP Identifier, if that is not its router ID.
	ID netip.Addr
	Hardware
	advertiser.Settings
}

func (h BGPHeadend) abilities() lsp.Abilities {
	a := lsp.Abilities{Updates: true, Initiates: true, Sourceless: true, MostWithStructures: srpolicy.MostSIDs(pathcomp.SRv6, true)}
	for dataplane := range a.Dataplanes {
		a.Dataplanes[dataplane], a.MostSIDs[dataplane] = true, srpolicy.MostSIDs(pathcomp.Dataplane(dataplane), false)
	}
	h.limit(&a)
	return a
}

// PeerConfig is what the operator says of one PCEP peer.
type PeerConfig struct {
	// Router is the zero value when not configured.
	Router ted.Ref
	Hardware
	headend.Settings
	// KeyDigest is not zero for a peer with TCP-MD5, which the listener sees to.
	KeyDigest [32]byte
	// Plain lets it do without TLS. TLSName is what its certificate must be for, if not its address.
	Plain   bool
	TLSName string
	// Shared lets the address hold any number of sessions.
	Shared bool
}

func (s *Settings) peer(address netip.Addr) PeerConfig {
	peer := s.Peers[address]
	peer.Off, peer.Strict = slices.Concat(peer.Off, s.Off), s.Strict
	peer.IsolateGroups = peer.IsolateGroups || s.IsolateGroups
	peer.Plain = peer.Plain || s.TLS == nil
	return peer
}

// Reconfigure closes the sessions that the new settings would have opened otherwise, or not at all. Their routers keep their paths.
func (c *Controller) Reconfigure(fresh Settings) {
	listedBefore := c.gate.list(&fresh)
	c.settings.Set(&fresh)
	idle.Wake(c.bgp.outdated)
	c.server.DropOpening()
	var closing sync.WaitGroup
	defer closing.Wait()
	for _, a := range c.agents.all() {
		address := a.session.RemoteAddr().Addr()
		if !reflect.DeepEqual(fresh.peer(address), a.id.settings) || listedBefore(address) && c.gate.admit(address, c.config.Topology.Get()) != nil {
			a.log.Info("closing the PCEP session, since its settings have changed")
			closing.Go(a.session.Close)
		}
		a.inbox.outdate()
	}
}
