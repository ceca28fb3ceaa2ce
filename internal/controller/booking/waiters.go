package booking

import (
	"context"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/gobgp-pce/gobgp-pce/internal/base/idle"
)

// waiters are the holders that lack room. The ledger's lock guards all but the channel.
type waiters struct {
	due     chan struct{}
	waiting []*Holder
	// releases counts the times that room has appeared. releasedAt has that count for each link, and everywhereAt for all.
	releases, everywhereAt uint64
	releasedAt             map[LinkID]uint64
}

// A wait ends when one of its links has had room released since a count.
type wait struct {
	links  map[LinkID]bool
	since  uint64
	isVoid bool
}

func (w *waiters) noteRoom(id LinkID) {
	w.releases++
	w.releasedAt[id] = w.releases
	idle.Wake(w.due)
}

func (w *waiters) noteRoomEverywhere() {
	w.releases++
	w.everywhereAt = w.releases
	idle.Wake(w.due)
}

// await adds to what a holder waits for. Room may have appeared since the count that it saw.
func (w *waiters) await(h *Holder, links []LinkID, since uint64) {
	if h.wait == nil {
		h.wait, w.waiting = &wait{links: map[LinkID]bool{}, since: since}, append(w.waiting, h)
	}
	h.wait.since, h.wait.isVoid = min(h.wait.since, since), false
	for _, id := range links {
		h.wait.links[id] = true
	}
	if h.wait.since != w.releases {
		idle.Wake(w.due)
	}
}

func (w *waiters) isOver(one *wait) bool {
	for id := range one.links {
		if w.releasedAt[id] > one.since {
			return true
		}
	}
	return w.everywhereAt > one.since
}

func (l *Ledger) wakeWaiting() (count int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.waiting = slices.DeleteFunc(l.waiting, func(h *Holder) bool {
		switch {
		case h.wait.isVoid:
		case l.isOver(h.wait):
			h.Wake()
			count++
		default:
			h.wait.since = l.releases
			return false
		}
		h.wait = nil
		return true
	})
	return count
}

// Run wakes those who wait, and ends the bookings that have expired, until the context is cancelled.
func (l *Ledger) Run(ctx context.Context) {
	// Each that is woken costs a search or several.
	const leastRest, restEach, mostJitter = 20 * time.Millisecond, 2 * time.Millisecond, 200 * time.Millisecond
	expiry := time.NewTicker(10 * time.Second)
	defer expiry.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-expiry.C:
			l.expire()
		case <-l.due:
			if l.cluster != nil { // two instances that have backed off from one link must not come back together
				idle.Sleep(ctx, rand.N(mostJitter))
			}
		}
		idle.Sleep(ctx, leastRest+time.Duration(l.wakeWaiting())*restEach)
	}
}
