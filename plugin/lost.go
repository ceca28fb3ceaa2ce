package plugin

import (
	"context"
	"net/netip"
	"time"

	"github.com/gobgp-pce/gobgp-pce/bgpls/feed"
	"github.com/gobgp-pce/gobgp-pce/internal/feeds/checkpoint"
	"github.com/gobgp-pce/gobgp-pce/internal/feeds/dump"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// A lostFeed is what is left of a neighbour until it is back with its table, or expires.
type lostFeed struct {
	// stale is nil if the neighbour never completed a table.
	stale   *ted.Feed
	doubts  dump.Doubts
	expires time.Time
	ending  feed.Ending
	// suspended is the whole table of a session that may still be up, since it was the stream or
	// this process that ended. The stale records do not serve for that: they give way to other feeds.
	suspended *checkpoint.Feed
	// isRestored says that the records are from an earlier run.
	isRestored bool
	// isBack says that the neighbour has a complete table again, which lacks the nodes that are still stale.
	isBack bool
}

func (l *lostFeed) records() int {
	if l == nil || l.stale == nil {
		return 0
	}
	return l.stale.Status().Records
}

// table returns nil if nothing is known.
func (l *lostFeed) table() *checkpoint.Feed {
	switch {
	case l != nil && l.suspended != nil:
		return l.suspended
	case l.records() == 0:
		return nil
	}
	return &checkpoint.Feed{Peer: l.stale.Status().Peer, Table: dump.Table{Records: l.stale.Records(), Doubts: l.doubts}, Expires: l.expires}
}

// lose is for a BGP session that has ended, or whose feed is given up.
func (g *ingester) lose(ctx context.Context, s *bgpSession) {
	if s == nil {
		return
	}
	g.retire(s)
	s.Lose()
	g.config.Logger.Warn("feed was lost", "neighbor", s.peer, "stale_records", g.lost[s.peer].records(), "kept_for", g.config.StaleTime)
	// The host's counters run on into the next session.
	last := s.tally.last.Neighbor
	g.stream.neighbors[s.peer] = Neighbor{Updates: last.Updates, Discarded: last.Discarded}
	g.ask(ctx, answer{peer: s.peer})
}

// suspendAll is for a stream that has ended. Its sessions may go on.
func (g *ingester) suspendAll() {
	for peer, s := range g.sessions {
		if g.retire(s); s.load == nil {
			g.lost[peer].suspended = new(s.table())
			g.config.Logger.Warn("feed was lost", "neighbor", peer, "stale_records", s.Status().Records, "kept_for", g.config.StaleTime)
		}
	}
	g.db.LoseAll()
}

func (g *ingester) retire(s *bgpSession) {
	if delete(g.sessions, s.peer); g.routes != nil {
		g.routes.UnreportAll(netip.AddrPortFrom(s.peer, 0))
	}
	if s.load == nil {
		g.forget(s.peer)
		g.lost[s.peer] = &lostFeed{stale: s.Feed, doubts: s.doubts, expires: time.Now().Add(g.config.StaleTime)}
		g.saver.tidy()
	} else if g.lost[s.peer] == nil {
		g.lost[s.peer] = &lostFeed{expires: time.Now().Add(g.config.StaleTime)}
	}
}

// forget ends all that is left of a neighbour's earlier sessions.
func (g *ingester) forget(peer netip.Addr) {
	if l := g.lost[peer]; l != nil && l.stale != nil {
		l.stale.Drop()
		g.saver.tidy()
	}
	delete(g.lost, peer)
	delete(g.expected, peer)
}

// forgetThoseBack ends what is stale from the neighbours that are back with their tables (RFC 4724 §4.2),
// unless a table that is still to come may have it.
func (g *ingester) forgetThoseBack() {
	for peer, l := range g.lost {
		if l.isBack && (l.records() == 0 || len(g.toCome()) == 0) {
			g.forget(peer)
		}
	}
}

func (g *ingester) expire() {
	for peer, l := range g.lost {
		if time.Now().Before(l.expires) {
			continue
		}
		if l.records() > 0 {
			g.config.Logger.Warn("stale records expired", "neighbor", peer, "records", l.records())
		}
		g.forget(peer)
	}
	for peer, deadline := range g.expected {
		if !time.Now().Before(deadline) {
			delete(g.expected, peer)
		}
	}
}

// restore takes the feeds of an earlier run as stale.
func (g *ingester) restore(feeds []checkpoint.Feed) {
	// All are put in before any turns stale, so that none of their changes seems later than that.
	var restored []*ted.Feed
	for i := range feeds {
		f := &feeds[i]
		l := &lostFeed{doubts: f.Doubts, expires: time.Now().Add(g.config.StaleTime), isRestored: true}
		if f.Expires.IsZero() {
			l.suspended = f
		} else if f.Expires.Before(l.expires) {
			l.expires = f.Expires
		}
		if !g.isFeedPeer(f.Peer) || len(f.Records) == 0 || !time.Now().Before(l.expires) {
			continue
		}
		l.stale, g.lost[f.Peer], g.expected[f.Peer] = g.db.AddFeed(f.Peer), l, time.Now().Add(expectTime)
		l.stale.Put(f.Records)
		l.stale.Distrust(f.Doubts.Loss())
		restored = append(restored, l.stale)
		g.config.Logger.Info("restored a feed from the checkpoint", "neighbor", f.Peer, "records", len(f.Records))
	}
	for _, f := range restored {
		f.Restore()
	}
}
