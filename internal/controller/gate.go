package controller

import (
	"cmp"
	"crypto/tls"
	"fmt"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"

	"github.com/k-sone/critbitgo"

	"github.com/gobgp-pce/gobgp-pce/internal/controller/headend"
	"github.com/gobgp-pce/gobgp-pce/internal/state/store"
	"github.com/gobgp-pce/gobgp-pce/pcep/session"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// A gate decides who may open a PCEP session.
type gate struct {
	config Config
	// listed has the addresses that the settings name.
	listed atomic.Pointer[critbitgo.Net]

	mu       sync.Mutex
	admitted map[netip.Addr]bool
	// manySessions has the peers whose last Open was of a kind that opens one for each request.
	manySessions map[netip.Addr]bool
}

func newGate(config Config) *gate {
	g := &gate{config: config, admitted: map[netip.Addr]bool{}, manySessions: map[netip.Addr]bool{}}
	g.list(&config.Settings)
	for _, address := range config.Stored.Admitted {
		g.admitted[address] = true
	}
	return g
}

// list takes new settings, and returns a test of the old.
func (g *gate) list(settings *Settings) (listedBefore func(netip.Addr) bool) {
	listed := critbitgo.NewNet()
	add := func(address netip.Addr, bits int) {
		// Add fails only for an address of neither family.
		_ = listed.Add(&net.IPNet{IP: address.AsSlice(), Mask: net.CIDRMask(bits, address.BitLen())}, true)
	}
	for _, prefix := range settings.Allow {
		add(prefix.Masked().Addr(), prefix.Bits())
	}
	for address := range settings.Peers {
		add(address, address.BitLen())
	}
	old := g.listed.Swap(listed)
	return func(peer netip.Addr) bool { return contains(old, peer) }
}

func contains(set *critbitgo.Net, peer netip.Addr) bool {
	found, _ := set.ContainedIP(peer.AsSlice())
	return found
}

func (c *Controller) admit(peer netip.Addr) (session.Config, error) {
	settings := c.settings.Get()
	own := settings.peer(peer)
	config := session.Config{Open: own.Open(), Accept: own.Accept, Adapt: own.Adapt, PlainToo: own.Plain, Shared: own.Shared || own.Dialect == headend.FreeRtr || c.gate.opensMany(peer)}
	if settings.TLS != nil {
		config.StartTLS = func(conn net.Conn) *tls.Conn {
			return tls.Server(conn, onlyFor(settings.TLS, cmp.Or(own.TLSName, peer.String())))
		}
	}
	return config, c.gate.admit(peer, c.config.Topology.Get())
}

func (g *gate) opensMany(peer netip.Addr) bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.manySessions[peer]
}

// setManySessions reports whether that was known of the peer already.
func (g *gate) setManySessions(peer netip.Addr, opensMany bool) bool {
	const mostKept = 1 << 16
	g.mu.Lock()
	defer g.mu.Unlock()
	wasKnown := g.manySessions[peer]
	if delete(g.manySessions, peer); opensMany && len(g.manySessions) < mostKept {
		g.manySessions[peer] = true
	}
	return wasKnown && opensMany
}

// onlyFor keeps one router's certificate from serving for another (RFC 8253 §3.4).
func onlyFor(shared *tls.Config, name string) *tls.Config {
	config := shared.Clone()
	config.ClientAuth = tls.RequireAndVerifyClientCert
	config.VerifyConnection = func(state tls.ConnectionState) error {
		if err := state.PeerCertificates[0].VerifyHostname(name); err != nil {
			return fmt.Errorf("%w; give the certificate that name, or set tls-name for the peer", err)
		}
		if shared.VerifyConnection != nil {
			return shared.VerifyConnection(state)
		}
		return nil
	}
	return config
}

func (g *gate) admit(peer netip.Addr, snapshot *ted.Snapshot) error {
	if contains(g.listed.Load(), peer) || peer.IsLoopback() {
		return nil
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	allow := fmt.Sprintf("--allow %s/%d", peer, peer.BitLen())
	switch {
	case snapshot.Find(ted.AddressRef(peer)) != nil:
		g.remember(peer)
	case snapshot.Ready() && (len(snapshot.Awaited()) == 0 || !g.admitted[peer]):
		return fmt.Errorf("refused: %s is the address of no router in the TED; to accept it, add %s", peer, allow)
	case !g.admitted[peer]:
		return fmt.Errorf("refused: %s is new and the TED is not ready; it is accepted once BGP-LS shows it, or at once with %s", peer, allow)
	}
	return nil
}

// remember lets a router back in after a restart, before it drops its paths.
func (g *gate) remember(peer netip.Addr) {
	if g.admitted[peer] {
		return
	}
	if err := g.config.Store.Commit(store.Change{Admit: []netip.Addr{peer}}); err != nil {
		g.config.Log.Error("after a restart this router will have to wait for the TED", "peer", peer, "cause", err)
		return
	}
	g.admitted[peer] = true
}
