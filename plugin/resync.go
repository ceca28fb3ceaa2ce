package plugin

import (
	"context"
	"maps"
	"net/netip"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/ted"
)

// resync is the reset under way, if it has a session.
type resync struct {
	session *bgpSession
	stream  *attachment
}

// resetNext resets one degraded session, and no other until that neighbour is
// back with its whole table: if it never is, the rest are all that is left.
func (g *ingester) resetNext(ctx context.Context) {
	if !g.config.Resync || g.stream == nil {
		return
	}
	if old := g.resync.session; old != nil && g.resync.stream == g.stream {
		if back := g.sessions[old.peer]; back == nil || back == old || back.Status().State != ted.Live {
			return
		}
	}
	g.resync = resync{}
	for _, peer := range slices.SortedFunc(maps.Keys(g.sessions), netip.Addr.Compare) {
		if session := g.sessions[peer]; session.Status().Loss != ted.NoLoss && (session.load == nil || !session.load.isAwaited()) {
			g.reset(ctx, session)
			return
		}
	}
}

func (g *ingester) reset(ctx context.Context, session *bgpSession) {
	ctx, cancel := context.WithTimeout(ctx, hostPatience)
	defer cancel()
	g.config.Logger.Info("resetting a BGP session to receive its complete link-state table", "neighbor", session.peer)
	if err := g.config.Host.ResetNeighbor(ctx, session.peer); err != nil {
		g.config.Logger.Warn("cannot reset the BGP session", "neighbor", session.peer, "cause", err)
		return
	}
	g.resync = resync{session: session, stream: g.stream}
}
