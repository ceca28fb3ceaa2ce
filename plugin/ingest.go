package plugin

import (
	"context"
	"errors"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/bgpls/feed"
	"github.com/gobgp-pce/gobgp-pce/internal/base/watch"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/advertiser"
	"github.com/gobgp-pce/gobgp-pce/internal/feeds/checkpoint"
	"github.com/gobgp-pce/gobgp-pce/internal/feeds/dump"
	"github.com/gobgp-pce/gobgp-pce/internal/feeds/health"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// An ingester is the one writer of the TED.
type ingester struct {
	config   Config
	in       chan input
	answers  chan answer
	asking   sync.WaitGroup
	topology watch.Value[*ted.Snapshot]
	status   watch.Value[*health.Status]

	// routes may be nil.
	routes *advertiser.Table

	db         *ted.DB
	saver      saver
	stream     *attachment
	detachment string
	sessions   map[netip.Addr]*bgpSession
	lost       map[netip.Addr]*lostFeed
	// expected has the neighbours that may yet bring a table, and until when.
	expected map[netip.Addr]time.Time
	// expectsAll says that an earlier run may have installed paths, and that nothing tells which neighbours fed it.
	expectsAll bool
	// oversized are the neighbours whose sessions are up, but were over the limit.
	oversized []netip.Addr
	// batch counts the reads of in.
	batch  uint64
	resync resync
}

const backlog = 8192

// newIngester keeps no checkpoint if it is given no path for one.
func newIngester(config Config, checkpointPath string, hasRun bool) *ingester {
	g := &ingester{
		config: config, in: make(chan input, backlog), answers: make(chan answer), db: ted.NewDB(),
		saver: saver{path: checkpointPath, log: config.Logger}, detachment: "not yet attached to GoBGP", expectsAll: hasRun,
		sessions: map[netip.Addr]*bgpSession{}, lost: map[netip.Addr]*lostFeed{}, expected: map[netip.Addr]time.Time{},
	}
	g.db.AssumeSRGBs(config.SRGBs)
	g.publish()
	return g
}

func (g *ingester) run(ctx context.Context) error {
	fast, slow := time.NewTicker(settleTime), time.NewTicker(time.Second)
	defer fast.Stop()
	defer slow.Stop()
	defer g.asking.Wait()
	g.restore(g.saver.open(g.expectsAll))
	defer g.saver.close(g.tables)
	g.expectsAll = g.expectsAll && len(g.lost) == 0
	var batch []input
	lastInput := time.Now()
	for {
		g.publish()
		g.saver.save(g.tables, time.Since(lastInput))
		var settling <-chan time.Time
		if g.saver.isOutdated && g.saver.writer != nil || slices.ContainsFunc(g.status.Get().Feeds, func(f health.Feed) bool { return f.State == ted.Loading }) {
			settling = fast.C
		}
		select {
		case <-ctx.Done():
			return nil
		case first := <-g.in:
			batch = append(batch[:0], first)
			for range len(g.in) {
				batch = append(batch, <-g.in)
			}
			g.batch++
			for _, in := range batch {
				g.take(ctx, in)
			}
			clear(batch)
			lastInput = time.Now()
		case a := <-g.answers:
			g.takeAnswer(ctx, a)
		case <-settling:
			g.poll(ctx)
		case <-slow.C:
			g.poll(ctx)
			g.expire()
			g.resetNext(ctx)
		}
	}
}

// tables copies what the checkpoint is to hold.
func (g *ingester) tables() (feeds []checkpoint.Feed) {
	for _, s := range g.sessions {
		if s.load == nil {
			feeds = append(feeds, s.table())
		}
	}
	for _, l := range g.lost {
		if l.isBack {
			continue
		}
		if table := l.table(); table != nil {
			feeds = append(feeds, *table)
		}
	}
	slices.SortFunc(feeds, func(a, b checkpoint.Feed) int { return a.Peer.Compare(b.Peer) })
	return feeds
}

func (g *ingester) take(ctx context.Context, in input) {
	switch session := g.sessions[in.event.Peer]; {
	case in.attached != nil:
		g.stream, g.detachment = in.attached, ""
		g.expect(g.stream.neighbors)
		g.config.Logger.Info("attached to GoBGP")
		if g.routes != nil {
			g.routes.Attached()
		}
	case in.detached != nil:
		g.detach(in.detached)
	case in.event.Kind == feed.PeerUp:
		g.lose(ctx, session)
		g.open(in.event)
		g.poll(ctx)
	case in.event.Kind == feed.PeerDown:
		// The host may have been quicker to say that the session is down, but only this says why.
		g.lose(ctx, session)
		g.noteEnding(in.event)
	case session == nil:
	case in.event.Kind == feed.Malformed:
		g.update(ctx, session, &bgpls.Update{Faults: []error{in.event.Err}})
	default:
		g.update(ctx, session, in.event.Update)
	}
}

func (g *ingester) detach(cause error) {
	if g.detachment != cause.Error() {
		g.config.Logger.Warn("not attached to GoBGP; retrying", "cause", cause)
	}
	g.stream, g.detachment = nil, cause.Error()
	g.suspendAll()
}

func (g *ingester) isFeedPeer(peer netip.Addr) bool {
	trusted := g.config.FeedPeers
	return len(trusted) == 0 || slices.ContainsFunc(trusted, func(p netip.Prefix) bool { return p.Contains(peer) })
}

func (g *ingester) open(up feed.Event) {
	g.oversized = slices.DeleteFunc(g.oversized, func(peer netip.Addr) bool { return peer == up.Peer })
	if !g.isFeedPeer(up.Peer) {
		g.config.Logger.Warn("ignoring the link state of a neighbour that is not among the feed peers", "neighbor", up.Peer)
		return
	}
	before, l := g.stream.neighbors[up.Peer], &load{progress: progress{promised: up.PromisesEndOfRIB, earlier: g.lost[up.Peer].records()}}
	if l.expectsDump = before.Established; g.lost[up.Peer] != nil {
		l.earlier = g.lost[up.Peer].suspended
	}
	g.sessions[up.Peer] = &bgpSession{
		Feed: g.db.AddFeed(up.Peer), peer: up.Peer, announced: up.Time, load: l, nextAsk: time.Now(),
		tally: tally{base: observation{Neighbor: Neighbor{Updates: before.Updates, Discarded: before.Discarded}}, hasBase: !before.Established},
	}
	g.config.Logger.Info("feed is loading", "neighbor", up.Peer)
}

func (g *ingester) noteEnding(down feed.Event) {
	if l := g.lost[down.Peer]; l != nil {
		if l.ending = down.Ending; l.ending.Code != 0 {
			g.config.Logger.Warn(health.Ending{Peer: down.Peer, Ending: l.ending}.String())
		}
	}
}

func (g *ingester) update(ctx context.Context, s *bgpSession, update *bgpls.Update) {
	if err := errors.Join(update.Faults...); err != nil {
		g.complain(s, err)
	}
	switch {
	case update.EndOfRIB:
		g.endDump(s)
		return
	case len(update.Withdrawn) > 0 && !g.confirm(ctx, s):
		return
	}
	g.passReports(s.peer, update)
	if s.apply(update); s.load == nil {
		g.saver.append(s.peer, update)
	}
	// Once all that came in the dump has come again, as after a route refresh, so has what the dump hid.
	if cured := s.doubts & (dump.NeverWhole | dump.MaskedMetrics); cured != 0 && s.Status().Degraded == 0 {
		s.setDoubts(s.doubts &^ cured)
		g.saver.tidy()
	}
	if s.Status().Records > int(g.config.Limits.Records) {
		g.config.Logger.Error(health.Oversized(s.peer))
		g.oversized = append(g.oversized, s.peer)
		delete(g.expected, s.peer)
		g.lose(ctx, s)
	}
}

// complain logs a feed's first faults, and then ever fewer.
func (g *ingester) complain(s *bgpSession, fault error) {
	const allLogged = 16
	count := s.omission.Count + 1
	s.omission = health.Omission{Count: count, Last: fault.Error()}
	if count <= allLogged || count&(count-1) == 0 {
		g.config.Logger.Warn("malformed BGP-LS update", "neighbor", s.peer, "cause", fault, "so_far", count)
	}
}
