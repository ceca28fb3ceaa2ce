package plugin

import (
	"context"
	"net/netip"
	"time"
)

// An answer is what the host said of a neighbour. Without a session, only its counters were asked for.
type answer struct {
	peer    netip.Addr
	session *bgpSession
	observation
	err error
}

// poll asks about every session from time to time, and not only about the loading ones:
// GoBGP v3 sends no Peer Down for a deleted neighbour, and no version tells of an UPDATE that it drops.
func (g *ingester) poll(ctx context.Context) {
	for _, s := range g.sessions {
		if !s.nextAsk.IsZero() && !time.Now().Before(s.nextAsk) {
			s.nextAsk = time.Time{}
			g.ask(ctx, answer{peer: s.peer, session: s, observation: observation{
				records: s.Status().Records, peak: s.peak, unreadable: s.unreadable,
				updates: s.tally.updates, skipped: g.stream.skipped(), afterDump: s.hadDump,
			}})
		}
	}
}

// ask does not wait, since a host that is busy must not delay a repair.
func (g *ingester) ask(ctx context.Context, a answer) {
	g.asking.Go(func() {
		began := time.Now()
		a.Neighbor, a.err = g.neighbor(ctx, a.peer)
		a.at, a.took = time.Now(), time.Since(began)
		select {
		case g.answers <- a:
		case <-ctx.Done():
		}
	})
}

func (g *ingester) neighbor(ctx context.Context, peer netip.Addr) (Neighbor, error) {
	ctx, cancel := context.WithTimeout(ctx, 3*hostPatience)
	defer cancel()
	return g.config.Host.Neighbor(ctx, peer)
}

func (g *ingester) takeAnswer(ctx context.Context, a answer) {
	switch s := a.session; {
	case s == nil:
		if a.err == nil && !a.Established && g.stream != nil {
			g.stream.neighbors[a.peer] = a.Neighbor
		}
	case g.sessions[a.peer] == s && g.vouch(ctx, s, a.Neighbor, a.err):
		dropped := s.tally.dropped
		if s.observe(a.observation) && s.load == nil {
			g.saver.mark(s.peer, s.tally.position())
		}
		if s.tally.dropped > dropped {
			g.config.Logger.Warn("GoBGP dropped UPDATEs that it could not parse", "neighbor", s.peer, "so_far", s.tally.dropped)
		}
		s.nextAsk = a.at.Add(s.pause(a.observation))
		g.completeFeeds()
	}
}

// pause is the time until the next question. GoBGP v3 counts all its routes for each answer.
func (s *bgpSession) pause(o observation) time.Duration {
	switch {
	case s.load == nil:
		return max(time.Second-settleTime, 20*o.took)
	case s.load.still == 0 && !o.EndOfRIB:
		return min(max(o.at.Sub(s.load.began)/4, 8*o.took), quietTime/4)
	}
	return min(max(s.load.still/16, 2*o.took), quietTime/2)
}

// vouch loses a session that is down at once, since the stream may be far behind. If the host cannot say, the stream is given up.
func (g *ingester) vouch(ctx context.Context, s *bgpSession, neighbor Neighbor, err error) (isUp bool) {
	switch {
	case ctx.Err() != nil:
	case err != nil:
		g.stream.abandon(err)
		g.suspendAll()
	case !s.isUp(neighbor):
		g.lose(ctx, s)
	default:
		return true
	}
	return false
}

// confirm comes before a withdrawal, since GoBGP v4 makes up one of every route when a session falls.
func (g *ingester) confirm(ctx context.Context, s *bgpSession) (isUp bool) {
	if s.confirmed == g.batch {
		return true
	}
	neighbor, err := g.neighbor(ctx, s.peer)
	if isUp = g.vouch(ctx, s, neighbor, err); isUp {
		s.confirmed = g.batch
	}
	return isUp
}
