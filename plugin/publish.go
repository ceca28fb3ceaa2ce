package plugin

import (
	"maps"
	"net/netip"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/internal/feeds/health"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

func (g *ingester) publish() {
	g.forgetThoseBack()
	g.db.Await(g.awaited())
	snapshot := g.db.Snapshot()
	status := &health.Status{
		Attached: g.stream != nil, Detachment: g.detachment, Ready: snapshot.Ready(), Awaited: snapshot.Awaited(),
		Oversized: slices.Clone(g.oversized), Checkpoint: g.saver.warnings(),
	}
	for _, f := range g.db.Feeds() {
		described := health.Feed{FeedStatus: f}
		if s, l := g.sessions[f.Peer], g.lost[f.Peer]; f.State == ted.Stale {
			described.Doubts, described.Restored, described.Replaced = l.doubts, l.isRestored, l.isBack
		} else {
			described.Doubts, described.Omission, described.Dropped = s.doubts, s.omission, s.tally.dropped
		}
		status.Feeds = append(status.Feeds, described)
	}
	for _, peer := range slices.SortedFunc(maps.Keys(g.lost), netip.Addr.Compare) {
		s := g.sessions[peer]
		if ending := g.lost[peer].ending; ending.Code != 0 && (s == nil || s.load != nil && s.load.isAwaited()) {
			status.Endings = append(status.Endings, health.Ending{Peer: peer, Ending: ending})
		}
	}
	g.status.Set(status)
	g.topology.Set(snapshot)
}
