// Package booking adds up the bandwidth of paths on each link, by ECMP share, and says what fits and who gives way.
//
// What a router holds is booked whether it fits or not. On a link that is overbooked, the paths
// of the lowest holding priority give way, and of those the ones that came last.
package booking

import (
	"cmp"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// Ledger has every booking. It is safe for concurrent use.
type Ledger struct {
	cluster Cluster

	mu       sync.RWMutex
	bookings map[Key]*booking
	links    map[LinkID]*link
	waiters
	// missing is empty, or why some of what routers hold may not be booked yet.
	missing string
	// clock is the last time of a booking, in Unix nanoseconds.
	clock int64
}

// Key is an LSP by the key of its router and its name, whichever session, protocol or instance serves it.
type Key struct{ Router, Name string }

// Holder is an LSP's handle on its booking. Only one goroutine may use it.
type Holder struct {
	// Wake has the LSP decided on again, with a new search. It must not block.
	Wake func()
	// These belong to the ledger's lock.
	booking *booking
	// wait is nil unless it is among the waiters.
	wait *wait
}

// Demand is what an LSP asks for.
type Demand struct {
	Key
	lsp.Constraints
	// IsShared is for an LSP that this instance steers, and tells the others of its booking.
	IsShared bool
}

// Rate is 0 for an LSP that books nothing.
func (d *Demand) Rate() policy.Rate { return rateOf(d.Request.Bandwidth.BytesPerSecond) }

func (d *Demand) group() lsp.GroupID { return cmp.Or(d.Disjoint, new(lsp.Disjoint)).Group }

type booking struct {
	key    Key
	holder *Holder
	group  lsp.GroupID
	// installed are the needs of list, and pending those of the one that is on its way to the router.
	list               []pathcomp.Hop
	installed, pending needs
	// isEchoed says that the other instances can see it as it is now.
	isShared, isEchoed bool
	published          []byte
	// expires is zero unless its session has ended.
	expires time.Time
	remote  remote

	// rates has the most of all those on each link, since an LSP does not compete with itself. since is when one last grew.
	rates map[LinkID]policy.Rate
	hold  uint8
	since int64
}

type link struct {
	place
	byHold [policy.LowestPriority + 1]policy.Rate
	// bookings are true if they must give way.
	bookings     map[*booking]bool
	isOverbooked bool
}

// booked returns what cannot be preempted at a setup priority.
func (l *link) booked(setup uint8) (sum policy.Rate) {
	for _, rate := range l.byHold[:setup+1] {
		sum += rate
	}
	return sum
}

// New returns a ledger that wakes those who wait once it runs. The cluster may be nil.
func New(cluster Cluster) *Ledger {
	return &Ledger{cluster: cluster, waiters: waiters{due: make(chan struct{}, 1), releasedAt: map[LinkID]uint64{}}, bookings: map[Key]*booking{}, links: map[LinkID]*link{}}
}

// SetMissing holds back every booking but a repair's, for a reason. An empty one ends that.
func (l *Ledger) SetMissing(why string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.missing = why; why == "" {
		l.noteRoomEverywhere()
	}
}

// Missing returns that reason. A nil ledger has none.
func (l *Ledger) Missing() string {
	if l == nil {
		return ""
	}
	l.mu.RLock()
	defer l.mu.RUnlock()
	return l.missing
}

func (l *Ledger) bookingOf(key Key) *booking {
	if l.bookings[key] == nil {
		l.bookings[key] = &booking{key: key}
	}
	return l.bookings[key]
}

// take makes a holder that of its LSP's booking.
func (l *Ledger) take(h *Holder, d *Demand) *booking {
	if h.booking != nil && h.booking.key != d.Key {
		l.release(h, false)
	}
	b := l.bookingOf(d.Key)
	b.holder, h.booking, b.expires, b.group = h, b, time.Time{}, d.group()
	if b.isShared && !d.IsShared {
		l.unpublish(b)
	}
	if b.isShared = d.IsShared; d.IsShared {
		b.remote.dropIfDead()
	}
	return b
}

// Observe books the list that a router holds. The path is what that means, and nil if it leads nowhere.
func (l *Ledger) Observe(h *Holder, d *Demand, snapshot *ted.Snapshot, list []pathcomp.Hop, path *pathcomp.Path) {
	installed := needsOf(snapshot, path, d.Rate()).detached()
	_, hold := d.Priorities.InForce()
	l.mu.Lock()
	defer l.mu.Unlock()
	if b := l.bookings[d.Key]; b != nil && b.holder != nil && b.holder != h && b.isShared && !d.IsShared {
		return // another session of the router has the delegation
	}
	b := l.take(h, d)
	b.list, b.installed = list, installed
	l.settle(b, hold)
}

// Cancel gives up what was reserved for a list that is not on its way any more.
func (l *Ledger) Cancel(h *Holder) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if b := h.booking; b != nil && b.holder == h && b.pending != nil {
		b.pending = nil
		l.settle(b, b.hold)
	}
}

// Release ends a booking. If the router may still hold the LSP, that is only after a while.
func (l *Ledger) Release(h *Holder, mayRemain bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.release(h, mayRemain)
	if h.wait != nil {
		h.wait.isVoid = true
	}
}

// memory is for how long a booking outlasts its session, or its instance.
const memory = 10 * time.Minute

func (l *Ledger) release(h *Holder, mayRemain bool) {
	b := h.booking
	if h.booking = nil; b == nil || b.holder != h {
		return
	}
	if b.holder, b.expires = nil, time.Now().Add(memory); !mayRemain {
		l.vacate(b)
	}
}

func (l *Ledger) vacate(b *booking) {
	b.list, b.installed, b.pending, b.expires = nil, nil, nil, time.Time{}
	if b.isShared {
		l.unpublish(b)
	}
	l.settle(b, b.hold)
}

// Prune is for a router all of whose LSPs have been observed. It ends the bookings of its earlier sessions.
func (l *Ledger) Prune(router string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, b := range l.bookings {
		if b.key.Router == router && !b.expires.IsZero() {
			l.vacate(b)
		}
	}
}

func (l *Ledger) expire() {
	l.mu.Lock()
	defer l.mu.Unlock()
	isOver := func(at time.Time) bool { return !at.IsZero() && time.Now().After(at) }
	for _, b := range l.bookings {
		if isOver(b.remote.expires) {
			b.remote = remote{}
			l.settle(b, b.hold)
		}
		if isOver(b.expires) {
			l.vacate(b)
		}
	}
}

// settle brings the links up to date with a booking.
func (l *Ledger) settle(b *booking, hold uint8) {
	before, holdBefore := b.rates, b.hold
	b.rates, b.hold = map[LinkID]policy.Rate{}, hold
	for _, part := range []needs{b.remote.needs, b.pending, b.installed} {
		for id, n := range part {
			if l.links[id] == nil {
				l.links[id] = &link{bookings: map[*booking]bool{}}
			}
			l.links[id].place, b.rates[id] = n.place, max(b.rates[id], n.Rate)
		}
	}
	hasGrown := false
	for id, rate := range before {
		l.links[id].byHold[holdBefore] -= rate
		if b.rates[id] < rate || hold > holdBefore {
			l.noteRoom(id)
		}
	}
	for id, rate := range b.rates {
		at := l.links[id]
		at.byHold[hold] += rate
		if hasGrown = hasGrown || rate > before[id]; before[id] == 0 {
			at.bookings[b] = false
		}
	}
	if hasGrown {
		l.clock = max(l.clock+1, time.Now().UnixNano())
		b.since = l.clock
	}
	if !b.isShared && b.remote.since != 0 {
		b.since = b.remote.since
	}
	l.judgeAll(b, before)
	if l.publish(b); b.holder == nil && len(b.rates) == 0 && !b.remote.isKnown {
		delete(l.bookings, b.key)
	}
}

// judgeAll judges the links that a booking is on, and takes it off those that it has left.
func (l *Ledger) judgeAll(b *booking, before map[LinkID]policy.Rate) {
	for id := range before {
		if at := l.links[id]; b.rates[id] == 0 {
			if delete(at.bookings, b); len(at.bookings) == 0 {
				delete(l.links, id)
			}
			at.judge()
		}
	}
	for id := range b.rates {
		l.links[id].judge()
	}
}

// judge wakes those who must give way. One that is behind those stays if it fits without them.
func (l *link) judge() {
	wasOverbooked := l.isOverbooked
	if l.isOverbooked = exceeds(l.booked(policy.LowestPriority), l.Capacity); !l.isOverbooked && !wasOverbooked {
		return
	}
	var kept policy.Rate
	for _, b := range slices.SortedFunc(maps.Keys(l.bookings), bySeniority) {
		rate := b.rates[l.ID]
		givesWay := exceeds(kept+rate, l.Capacity)
		if !givesWay {
			kept += rate
		} else if !l.bookings[b] && b.holder != nil {
			b.holder.Wake()
		}
		l.bookings[b] = givesWay
	}
}

func bySeniority(a, b *booking) int {
	return cmp.Or(cmp.Compare(a.hold, b.hold), cmp.Compare(a.since, b.since), cmp.Compare(a.key.Router, b.key.Router), cmp.Compare(a.key.Name, b.key.Name))
}

// Link is what is booked on one.
type Link struct {
	Name             string
	Capacity, Booked policy.Rate
	IsOverbooked     bool
}

// Links returns those that have a booking. A nil ledger has none.
func (l *Ledger) Links() map[LinkID]Link {
	if l == nil {
		return nil
	}
	l.mu.RLock()
	defer l.mu.RUnlock()
	all := make(map[LinkID]Link, len(l.links))
	for id, at := range l.links {
		all[id] = Link{Name: at.Name, Capacity: at.Capacity, Booked: at.booked(policy.LowestPriority), IsOverbooked: at.isOverbooked}
	}
	return all
}
