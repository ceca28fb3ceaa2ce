package plugin

import (
	"maps"
	"net/netip"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/internal/feeds/dump"
	"github.com/gobgp-pce/gobgp-pce/internal/feeds/health"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

func (g *ingester) endDump(s *bgpSession) {
	if s.hadDump {
		return
	}
	switch s.endDump(); {
	case s.load != nil && s.load.earlier == nil:
		s.load.earlier = g.lost[s.peer].table()
	case s.load == nil && g.stream.dump.DropsTLVs: // the host paused so long that the table went into force as it was
		s.Degrade()
		s.setDoubts(s.doubts | dump.NeverWhole)
		g.saver.outdate()
	}
}

// completeFeeds puts the whole tables in force. Those that are resumed go in together: their
// dumps come before any live update, and one alone would displace the others' stale records.
func (g *ingester) completeFeeds() {
	waits := false
	for _, s := range g.sessions {
		waits = waits || s.load != nil && !s.load.isWhole && s.mayBeResumed() && s.load.still < busyTime
	}
	for _, peer := range slices.SortedFunc(maps.Keys(g.sessions), netip.Addr.Compare) {
		s := g.sessions[peer]
		if s.load == nil || !s.load.isWhole || waits && s.isResumed() {
			continue
		}
		if s.hadDump {
			s.reconcile(g.db, g.stream.dump)
		}
		if l := g.lost[s.peer]; l != nil {
			*l = lostFeed{stale: l.stale, doubts: l.doubts, expires: l.expires, isBack: true}
		}
		delete(g.expected, s.peer)
		s.Complete()
		s.load = nil
		g.saver.outdate()
		g.config.Logger.Info("feed is complete", "neighbor", s.peer, "records", s.Status().Records, "end_of_rib", s.tally.last.EndOfRIB)
		if status := s.Status(); status.Loss != ted.NoLoss {
			g.config.Logger.Warn(health.Feed{FeedStatus: status, Doubts: s.doubts}.Degradation())
		}
	}
}
