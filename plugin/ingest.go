package plugin

import (
	"context"
	"errors"
	"net/netip"
	"slices"
	"time"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/bgpls/feed"
	"github.com/gobgp-pce/gobgp-pce/internal/health"
	"github.com/gobgp-pce/gobgp-pce/internal/watch"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// An ingester is the one writer of the TED.
type ingester struct {
	config   Config
	in       chan input
	topology watch.Value[*ted.Snapshot]
	status   watch.Value[*health.Status]

	db         *ted.DB
	stream     *attachment
	detachment string
	sessions   map[netip.Addr]*bgpSession
	lost       []lostFeed
	// oversized are the neighbours whose sessions are up, but were over the limit.
	oversized []netip.Addr
	// lastEvent is when the stream last brought anything, and batch counts the reads of in.
	lastEvent time.Time
	batch     uint64
	resync    resync
}

// A bgpSession is the feed of a neighbour that is up.
type bgpSession struct {
	*ted.Feed
	peer netip.Addr
	// announced is the time of its Peer Up, by the host's clock.
	announced time.Time
	// peak is the most records that it has had, since grown.
	peak         int
	grown, asked time.Time
	// confirmed is the last batch after whose reading the session was still up.
	confirmed uint64
	dumpEnded bool
	omission  health.Omission
}

type lostFeed struct {
	*ted.Feed
	expires time.Time
}

const backlog = 8192

func newIngester(config Config) *ingester {
	g := &ingester{
		config: config, in: make(chan input, backlog), db: ted.NewDB(),
		sessions: map[netip.Addr]*bgpSession{}, detachment: "not yet attached to GoBGP",
	}
	g.db.AssumeSRGBs(config.SRGBs)
	g.publish()
	return g
}

func (g *ingester) run(ctx context.Context) error {
	fast, slow := time.NewTicker(settleTime), time.NewTicker(time.Second)
	defer fast.Stop()
	defer slow.Stop()
	var batch []input
	for {
		var settling <-chan time.Time
		if slices.ContainsFunc(g.status.Get().Feeds, func(f ted.FeedStatus) bool { return f.State == ted.Loading }) {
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
		case <-settling:
			g.completeFeeds(ctx)
		case <-slow.C:
			g.expire()
			g.resetNext(ctx)
		}
		g.publish()
	}
}

func (g *ingester) publish() {
	g.topology.Set(g.db.Snapshot())
	status := &health.Status{Attached: g.stream != nil, Detachment: g.detachment, Feeds: g.db.Feeds(), Oversized: slices.Clone(g.oversized)}
	for _, session := range g.sessions {
		if session.omission.Count > 0 {
			status.Omissions = append(status.Omissions, session.omission)
		}
	}
	g.status.Set(status)
}

func (g *ingester) take(ctx context.Context, in input) {
	g.lastEvent = time.Now()
	switch session := g.sessions[in.event.Peer]; {
	case in.attached != nil:
		g.stream, g.detachment = in.attached, ""
		g.config.Logger.Info("attached to GoBGP")
	case in.detached != nil:
		g.detach(in.detached)
	case in.event.Kind == feed.PeerUp:
		g.lose(session)
		g.open(in.event)
	case session == nil:
	case in.event.Kind == feed.PeerDown:
		g.lose(session)
	case in.event.Kind == feed.Malformed:
		g.complain(session, in.event.Err)
	default:
		g.update(ctx, session, in.event.Update)
	}
}

func (g *ingester) detach(cause error) {
	if g.detachment != cause.Error() {
		g.config.Logger.Warn("not attached to GoBGP; trying on", "cause", cause)
	}
	g.stream, g.detachment = nil, cause.Error()
	for _, session := range g.sessions {
		g.lose(session)
	}
}

func (g *ingester) open(up feed.Event) {
	g.oversized = slices.DeleteFunc(g.oversized, func(peer netip.Addr) bool { return peer == up.Peer })
	trusted := g.config.FeedPeers
	if len(trusted) > 0 && !slices.ContainsFunc(trusted, func(p netip.Prefix) bool { return p.Contains(up.Peer) }) {
		g.config.Logger.Warn("ignoring the link state of a neighbour that is not among the feed peers", "neighbor", up.Peer)
		return
	}
	g.sessions[up.Peer] = &bgpSession{Feed: g.db.AddFeed(up.Peer), peer: up.Peer, announced: up.Time, grown: time.Now()}
	g.config.Logger.Info("feed is loading", "neighbor", up.Peer)
}

func (g *ingester) lose(session *bgpSession) {
	if session == nil {
		return
	}
	delete(g.sessions, session.peer)
	session.Lose()
	g.lost = append(g.lost, lostFeed{session.Feed, time.Now().Add(g.config.StaleTime)})
	g.config.Logger.Warn("feed was lost", "neighbor", session.peer, "stale_records", session.Status().Records, "kept_for", g.config.StaleTime)
}

func (g *ingester) expire() {
	g.lost = slices.DeleteFunc(g.lost, func(f lostFeed) bool {
		if status := f.Status(); status.Records > 0 && !time.Now().Before(f.expires) {
			g.config.Logger.Warn("stale records expired", "neighbor", status.Peer, "records", status.Records)
			f.Drop()
		}
		return f.Status().Records == 0
	})
}

func (g *ingester) update(ctx context.Context, session *bgpSession, update *bgpls.Update) {
	if err := errors.Join(update.Faults...); err != nil {
		g.complain(session, err)
	}
	if update.EndOfRIB {
		g.endDump(session)
		return
	}
	// GoBGP v4 makes up a withdrawal of every route when a session falls.
	if len(update.Withdrawn) > 0 && session.confirmed != g.batch && session.Status().State == ted.Live {
		if _, up := g.ask(ctx, session); !up {
			return
		}
		session.confirmed = g.batch
	}
	session.Apply(update)
	if records := session.Status().Records; records > int(g.config.Limits.Records) {
		g.config.Logger.Error(health.Oversized(session.peer))
		g.oversized = append(g.oversized, session.peer)
		g.lose(session)
	} else if records > session.peak {
		session.peak, session.grown = records, time.Now()
	}
}

// endDump takes the End-of-RIB that BMP shows. It is never the neighbour's:
// GoBGP makes it up, after the routes that it had before we came.
func (g *ingester) endDump(session *bgpSession) {
	if records := session.Status().Records; g.stream.LossyDump && !session.dumpEnded && records > 0 {
		session.Degrade()
		g.config.Logger.Warn(health.Degraded(session.peer, records))
	}
	session.dumpEnded = true
}

// ask returns the host's view of a session. One that is down, or that the host
// cannot vouch for, is lost at once: the stream may be far behind.
func (g *ingester) ask(ctx context.Context, session *bgpSession) (neighbor Neighbor, up bool) {
	ctx, cancel := context.WithTimeout(ctx, 3*hostPatience)
	defer cancel()
	neighbor, err := g.config.Host.Neighbor(ctx, session.peer)
	if err != nil {
		g.stream.abandon(err)
	}
	if up = err == nil && neighbor.Established && !neighbor.Since.After(session.announced); !up {
		g.lose(session)
	}
	return neighbor, up
}

// complain logs a feed's first faults, and then ever fewer.
func (g *ingester) complain(session *bgpSession, fault error) {
	const allLogged = 16
	count := session.omission.Count + 1
	session.omission = health.Omission{Peer: session.peer, Count: count, Last: fault.Error()}
	if count <= allLogged || count&(count-1) == 0 {
		g.config.Logger.Warn("malformed BGP-LS update", "neighbor", session.peer, "cause", fault, "so_far", count)
	}
}
