package plugin

import (
	"errors"
	"net/netip"
	"time"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/feeds/checkpoint"
	"github.com/gobgp-pce/gobgp-pce/internal/feeds/dump"
	"github.com/gobgp-pce/gobgp-pce/internal/feeds/health"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// A bgpSession is the feed of a neighbour that is up.
type bgpSession struct {
	*ted.Feed
	peer netip.Addr
	// announced is the time of its Peer Up, by the host's clock.
	announced time.Time
	// load is nil once the feed is complete.
	load   *load
	tally  tally
	doubts dump.Doubts
	// peak is the most records that it has had, and unreadable counts the routes that could not be decoded.
	peak, unreadable int
	omission         health.Omission
	hadDump          bool
	// confirmed is the last batch after whose reading the session was still up.
	confirmed uint64
	// nextAsk is zero while the host is being asked.
	nextAsk time.Time
}

// A load is what a session needs until its table is complete.
type load struct {
	progress
	// earlier is the last table that was known of the neighbour, or nil.
	earlier *checkpoint.Feed
	// dumped is what GoBGP had before the stream began, and later what has come since.
	dumped []ted.Record
	later  []*bgpls.Update
	// isWhole says that the table waits only for those of other neighbours.
	isWhole bool
}

// isUp reports whether the host speaks of this session, and not of a later one.
func (s *bgpSession) isUp(n Neighbor) bool { return n.Established && !n.Since.After(s.announced) }

func (s *bgpSession) apply(update *bgpls.Update) {
	s.Apply(update)
	s.tally.updates++
	s.peak = max(s.peak, s.Status().Records)
	for _, fault := range update.Faults {
		if errors.Is(fault, bgpls.ErrNLRILost) {
			s.unreadable++
		}
	}
	if s.load != nil && s.hadDump {
		s.load.later = append(s.load.later, update)
	}
}

// endDump takes the End-of-RIB that BMP shows. It is never the neighbour's:
// GoBGP makes it up, after the routes that it had before we came.
func (s *bgpSession) endDump() {
	s.hadDump, s.tally = true, tally{since: s.tally.since}
	if s.load != nil {
		s.load.dumped = s.Records()
	}
}

// observe reports whether the session's position has changed otherwise than by its UPDATEs.
func (s *bgpSession) observe(o observation) (moved bool) {
	s.tally.since = o.Since
	if o.afterDump == s.hadDump {
		moved = s.tally.observe(o)
	}
	if s.load == nil {
		return moved
	}
	if !o.Since.IsZero() {
		s.load.age = s.announced.Sub(o.Since)
	}
	s.load.expectsDump = s.load.expectsDump || s.isResumed()
	s.load.observe(o)
	s.load.isWhole = s.hasWholeTable()
	// With nothing left of its table, the feed never completes, so this cannot wait for that.
	if s.hadDump && o.records == 0 && o.Discarded > 0 && !s.isResumed() {
		s.setDoubts(dump.Discarded)
	}
	return moved
}

// setDoubts keeps the TED's trust in the feed in step with the doubts.
func (s *bgpSession) setDoubts(doubts dump.Doubts) {
	s.doubts = doubts
	s.Distrust(doubts.Loss())
}

// isResumed says that a loading session was complete before, with another stream.
func (s *bgpSession) isResumed() bool {
	return s.load.earlier != nil && s.tally.isSessionOf(s.load.earlier.Position)
}

// mayBeResumed is true too until the host has answered.
func (s *bgpSession) mayBeResumed() bool {
	return s.isResumed() || s.load.earlier != nil && !s.load.earlier.Since.IsZero() && s.load.began.IsZero()
}

func (s *bgpSession) hasWholeTable() bool {
	const enoughTries = 3
	if !s.hadDump || !s.isResumed() {
		return s.load.isComplete()
	}
	// An UPDATE that seems to have been missed may be under way.
	missed, isKnown := s.tally.missedSince(s.load.earlier.Position)
	isSettled := s.tally.observations >= enoughTries && (!s.load.isBusy || s.load.still >= busyTime)
	return isKnown && missed == 0 || isSettled && (s.Status().Records > 0 || s.load.earlier.Surplus > 0)
}

// reconcile replaces the dump by the table that it stands for.
func (s *bgpSession) reconcile(db *ted.DB, kind dump.Kind) {
	earlier, gap := new(checkpoint.Feed), dump.Gap{Missed: dump.Uncounted}
	if s.load.earlier != nil {
		earlier = s.load.earlier
	}
	if gap.Discarded = s.tally.last.Discarded > 0; s.isResumed() {
		gap.Surplus, gap.Rejected, gap.Discarded = earlier.Surplus, s.tally.last.Rejected, s.tally.last.Discarded > earlier.Discarded
		s.tally.dropped += earlier.Dropped
	} else if len(s.load.dumped) == 0 && !gap.Discarded {
		return
	}
	if missed, isKnown := s.tally.missedSince(earlier.Position); isKnown {
		if gap.Missed = missed; missed == 0 {
			s.tally.steady = s.tally.last
			s.tally.steady.updates = s.tally.last.Updates - earlier.Updates
		}
	}
	table, before := kind.Reconcile(s.load.dumped, earlier.Table, gap), s.Status().Records
	s.Drop()
	s.Feed = db.AddFeed(s.peer)
	s.Put(table.Records)
	s.setDoubts(table.Doubts)
	for _, update := range s.load.later {
		s.Apply(update)
	}
	s.tally.steady.records += s.Status().Records - before
}

// table copies the records of a complete session.
func (s *bgpSession) table() checkpoint.Feed {
	return checkpoint.Feed{Peer: s.peer, Table: dump.Table{Records: s.Records(), Doubts: s.doubts}, Position: s.tally.position()}
}
