package plugin

import (
	"time"

	"github.com/gobgp-pce/gobgp-pce/internal/feeds/checkpoint"
)

// A tally holds the UPDATEs that the stream has brought of a session against the host's count of them.
// The host counts more: End-of-RIB, other families, earlier sessions, and what it has dropped.
type tally struct {
	since   time.Time
	updates uint64
	// least is the lowest difference so far. An UPDATE under way makes it seem greater, and never less.
	least int64
	// last is the latest observation, and steady the latest that agreed with the one before it.
	last, steady observation
	observations int
	// base is where the host's count of faults was last accounted for, if hasBase.
	base    observation
	hasBase bool
	dropped uint64
}

// observe reports whether the position has changed otherwise than by the UPDATEs that came.
func (t *tally) observe(o observation) (moved bool) {
	before, last := t.position(), t.last
	if t.observations++; t.observations == 1 || o.unseen() < t.least {
		t.least = o.unseen()
	}
	t.last = o
	isSteady := t.observations > 1 && o.unseen() == last.unseen() && o.Discarded == last.Discarded && o.surplus() == last.surplus()
	if isSteady {
		t.steady = o
	}
	// With other families in the session it may never be steady, so a fault is judged one observation later.
	if isSteady || t.observations > 1 && last.Discarded > t.base.Discarded {
		t.account(o)
	}
	return t.position() != before
}

// account counts as dropped the UPDATEs that the host could not parse, and that the stream did not bring either.
func (t *tally) account(o observation) {
	if o.Discarded < t.base.Discarded || o.Updates < t.base.Updates {
		t.base = observation{} // the host has cleared its counters
	}
	unseen := o.unseen() - t.base.unseen()
	if o.EndOfRIB && !t.base.EndOfRIB {
		unseen--
	}
	if t.hasBase && unseen > 0 {
		t.dropped += min(uint64(unseen), o.Discarded-t.base.Discarded)
	}
	t.base, t.hasBase = o, true
}

func (o observation) surplus() int { return o.records - o.Routes }

func (t *tally) position() checkpoint.Position {
	p := checkpoint.Position{Since: t.since, Discarded: t.steady.Discarded, Dropped: t.dropped, Surplus: t.steady.surplus()}
	if t.steady.Updates > 0 {
		p.Updates = uint64(t.steady.unseen()) + t.updates
	}
	return p
}

// missedSince counts the UPDATEs between a position of this session and the first live one.
func (t *tally) missedSince(p checkpoint.Position) (missed int, isKnown bool) {
	missed = int(t.least - int64(p.Updates))
	return missed, t.observations > 0 && p.Updates > 0 && t.isSessionOf(p) && missed >= 0
}

// isSessionOf compares whole seconds, as the checkpoint has them.
func (t *tally) isSessionOf(p checkpoint.Position) bool {
	return !p.Since.IsZero() && p.Since.Unix() == t.since.Unix()
}
