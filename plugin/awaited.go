package plugin

import (
	"maps"
	"net/netip"
	"slices"
	"time"
)

// expectTime is how long after a start a neighbour that is down may still bring a part of the network.
const expectTime = 2 * time.Minute

// expect takes the host's neighbours at the beginning of a stream.
func (g *ingester) expect(neighbors map[netip.Addr]Neighbor) {
	for peer, neighbor := range neighbors {
		if g.isFeedPeer(peer) && (neighbor.Routes > 0 || g.expectsAll) {
			g.expected[peer] = time.Now().Add(expectTime)
		}
	}
	g.expectsAll = false
}

// toCome returns the neighbours that are loading or expected.
func (g *ingester) toCome() []netip.Addr {
	peers := slices.Collect(maps.Keys(g.expected))
	for peer, s := range g.sessions {
		if s.load != nil && s.load.isAwaited() {
			peers = append(peers, peer)
		}
	}
	return peers
}

// awaited has those too whose records are still the checkpoint's, since they may be older than the installed paths.
func (g *ingester) awaited() []netip.Addr {
	peers := g.toCome()
	for peer, l := range g.lost {
		if l.isRestored && l.records() > 0 {
			peers = append(peers, peer)
		}
	}
	return peers
}
