package booking

import (
	"cmp"
	"maps"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/internal/controller/decision"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// Trial is a copy of a ledger to try decisions on. A nil one books nothing. It is not safe for concurrent use.
type Trial struct {
	ledger  *Ledger
	holders map[Key]*Holder
	// preempted are those that have had to give way since they were last placed.
	preempted map[Key]bool
}

// Trial returns nil for a nil ledger.
func (l *Ledger) Trial() *Trial {
	if l == nil {
		return nil
	}
	t := &Trial{ledger: New(nil), holders: map[Key]*Holder{}, preempted: map[Key]bool{}}
	l.mu.RLock()
	defer l.mu.RUnlock()
	for _, b := range slices.SortedFunc(maps.Values(l.bookings), bySeniority) {
		copied, h := t.ledger.bookingOf(b.key), t.holderOf(b.key)
		copied.holder, h.booking, copied.group, copied.list, copied.installed = h, copied, b.group, b.list, needs{}
		for id, rate := range b.rates {
			copied.installed[id] = need{l.links[id].place, rate}
		}
		t.ledger.settle(copied, b.hold)
	}
	return t
}

// Copy returns a trial that goes on from this one.
func (t *Trial) Copy() *Trial {
	if t == nil {
		return nil
	}
	return t.ledger.Trial()
}

// Links is [Ledger.Links].
func (t *Trial) Links() map[LinkID]Link {
	if t == nil {
		return nil
	}
	return t.ledger.Links()
}

func (t *Trial) holderOf(key Key) *Holder {
	if t.holders[key] == nil {
		t.holders[key] = &Holder{Wake: func() { t.preempted[key] = true }}
	}
	return t.holders[key]
}

// DemandOf has no router in its key if the snapshot lacks the head-end.
func DemandOf(snapshot *ted.Snapshot, s decision.Subject) *Demand {
	return &Demand{Key: Key{cmp.Or(snapshot.Find(s.Request.Headend), new(ted.Router)).Key, s.Name}, Constraints: s.Constraints}
}

// Observe books a subject's installed list as a topology forwards it.
func (t *Trial) Observe(topology decision.Topology, s decision.Subject) {
	if t != nil && !s.Watched && s.Request.Bandwidth.BytesPerSecond > 0 {
		t.observe(topology.Snapshot, s, s.Installed, topology.Forwarding(s.Request, s.Installed))
	}
}

func (t *Trial) observe(snapshot *ted.Snapshot, s decision.Subject, list []pathcomp.Hop, path *pathcomp.Path) {
	d := DemandOf(snapshot, s)
	t.ledger.Observe(t.holderOf(d.Key), d, snapshot, list, path)
}

// Drop is for an LSP that is to go.
func (t *Trial) Drop(key Key) {
	if t != nil {
		t.ledger.Release(t.holderOf(key), false)
	}
}

// HasPreempted reports whether any LSP has had to give way, and has not been placed since.
func (t *Trial) HasPreempted() bool { return t != nil && len(t.preempted) > 0 }

// IsPreempted reports that of one.
func (t *Trial) IsPreempted(key Key) bool { return t != nil && t.preempted[key] }

// Preview is [decision.Preview], and books its outcome.
func (t *Trial) Preview(topology decision.Topology, minGain uint8, reoptimise bool, subjects ...decision.Subject) *pathcomp.Pair {
	if t == nil {
		return decision.Preview(topology, minGain, reoptimise, subjects...)
	}
	for _, s := range subjects {
		t.Observe(topology, s)
	}
	snapshot := topology.Snapshot
	topology = t.ledger.On(topology, DemandOf(snapshot, subjects[0]))
	pair := decision.Preview(topology, minGain, reoptimise, subjects...)
	for i, s := range subjects {
		var list []pathcomp.Hop
		if pair.Paths[i] != nil {
			list = pair.Paths[i].Hops()
		}
		if !s.Watched {
			t.observe(snapshot, s, list, pair.Paths[i])
		}
		delete(t.preempted, DemandOf(snapshot, s).Key)
	}
	return pair
}
