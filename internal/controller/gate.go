package controller

import (
	"fmt"
	"net"
	"net/netip"
	"sync"

	"github.com/k-sone/critbitgo"

	"github.com/gobgp-pce/gobgp-pce/internal/store"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// A gate decides who may open a PCEP session.
type gate struct {
	config  Config
	allowed *critbitgo.Net

	mu       sync.Mutex
	admitted map[netip.Addr]bool
}

func newGate(config Config) *gate {
	g := &gate{config: config, allowed: critbitgo.NewNet(), admitted: map[netip.Addr]bool{}}
	for _, prefix := range config.Allow {
		// Add fails only for an address of neither family.
		_ = g.allowed.Add(&net.IPNet{IP: prefix.Masked().Addr().AsSlice(), Mask: net.CIDRMask(prefix.Bits(), prefix.Addr().BitLen())}, true)
	}
	for _, address := range config.Stored.Admitted {
		g.admitted[address] = true
	}
	return g
}

func (g *gate) admit(peer netip.Addr, snapshot *ted.Snapshot) error {
	_, configured := g.config.Peers[peer]
	if listed, _ := g.allowed.ContainedIP(peer.AsSlice()); listed || configured || peer.IsLoopback() {
		return nil
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	allow := fmt.Sprintf("--allow %s/%d", peer, peer.BitLen())
	switch {
	case snapshot.Find(ted.AddressRef(peer)) != nil:
		g.remember(peer)
	case snapshot.Ready():
		return fmt.Errorf("refused: %s is the address of no router in the TED; to let it in, add %s", peer, allow)
	case !g.admitted[peer]:
		return fmt.Errorf("refused: %s is new and the TED is not ready; it gets in once BGP-LS shows it, or at once with %s", peer, allow)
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
