// Package brake holds back a change that would withdraw too many paths at once, since a feed
// that loses half of the network looks like a network that has lost half of itself.
package brake

import (
	"context"
	"fmt"
	"log/slog"
	"maps"
	"sync"
	"time"

	"github.com/gobgp-pce/gobgp-pce/internal/base/idle"
	"github.com/gobgp-pce/gobgp-pce/internal/base/watch"
)

// Limit stops a change that would withdraw more than Percent of all installed lists, and at least Least. The zero value never does.
type Limit struct {
	Percent uint8
	Least   int
}

func (l Limit) stops(withdrawn, installed int) bool {
	return l.Least > 0 && withdrawn >= l.Least && 100*withdrawn > int(l.Percent)*installed
}

// LSP is one that asks. Wake must not block.
type LSP interface{ Wake() }

// Progress is how far the LSPs of one head-end have been judged.
type Progress struct {
	// Routing is the version of the topology that it goes by. Changes that cannot redirect traffic make none.
	Routing uint64
	// Lists counts those that can be judged. Those of a head-end that the topology has lost cannot, and would only dilute the share.
	Lists int
	// Suspects may well be broken, and Unchecked are probably whole.
	Suspects, Unchecked int
}

// Brake is asked before any list is withdrawn. Broken lists are found one by one, so it
// answers only once it can tell how many there will be. It is safe for concurrent use.
type Brake struct {
	limit func() Limit
	log   *slog.Logger
	asked chan struct{}

	mu       sync.Mutex
	headends map[*Progress]struct{}
	lists    int
	waiting  map[LSP]struct{}
	granted  map[LSP]bool
	// withdrawn has those that still have no list, and are recent enough to count as part of the same change.
	withdrawn map[LSP]time.Time
	engaged   bool
	// surprised says that one waits which was no suspect, so that any other may follow.
	surprised bool
}

// New returns a brake that works once it runs.
func New(limit func() Limit, log *slog.Logger) *Brake {
	return &Brake{
		limit: limit, log: log, asked: make(chan struct{}, 1),
		headends: map[*Progress]struct{}{}, waiting: map[LSP]struct{}{}, granted: map[LSP]bool{}, withdrawn: map[LSP]time.Time{},
	}
}

// Report sets the progress of the head-end that owns a place, which only the brake may touch. The zero value takes it out.
func (b *Brake) Report(place *Progress, now Progress) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.lists += now.Lists - place.Lists
	if *place = now; now.Lists > 0 {
		b.headends[place] = struct{}{}
	} else {
		delete(b.headends, place)
	}
}

// Allows reports whether a list may be withdrawn now. If not, the LSP is woken once it may.
func (b *Brake) Allows(l LSP, wasSuspect bool) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	if all := b.lists + len(b.withdrawn); b.granted[l] || !b.engaged && !b.limit().stops(all, all) {
		delete(b.waiting, l)
		b.withdrawn[l], b.granted[l] = time.Now(), true
		return true
	}
	b.waiting[l], b.surprised = struct{}{}, b.surprised || !wasSuspect
	idle.Wake(b.asked)
	return false
}

// Leave is for an LSP that is not to be withdrawn. One that has been stays counted while it lacks a list.
func (b *Brake) Leave(l LSP, lacksList bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	delete(b.waiting, l)
	delete(b.granted, l)
	if !lacksList {
		delete(b.withdrawn, l)
	}
}

// Run answers those who wait, until the context is cancelled.
func (b *Brake) Run(ctx context.Context, routing *watch.Value[uint64]) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-b.asked:
		}
		began, changed, seen := time.Now(), time.Now(), routing.Get()
		for pause := 5 * time.Millisecond; b.judge(seen, time.Since(changed), time.Since(began)); pause = min(pause+pause/2, 100*time.Millisecond) {
			if !idle.Sleep(ctx, pause) {
				return
			}
			if latest := routing.Get(); latest != seen {
				seen, changed = latest, time.Now()
			}
		}
	}
}

// judge reports whether any LSP still waits.
func (b *Brake) judge(routing uint64, quiet, waited time.Duration) bool {
	// A change may come in several snapshots. The first few lists wait less for the rest of it than many do.
	const fewSettle, manySettle, longestWait, oneChange = 50 * time.Millisecond, 500 * time.Millisecond, 5 * time.Second, time.Minute
	b.mu.Lock()
	defer b.mu.Unlock()
	if !b.engaged {
		maps.DeleteFunc(b.withdrawn, func(_ LSP, at time.Time) bool { return time.Since(at) > oneChange })
	}
	limit, lost, all := b.limit(), len(b.waiting)+len(b.withdrawn), b.lists+len(b.withdrawn)
	isSettled := quiet >= manySettle || quiet >= fewSettle && lost < limit.Least
	switch {
	case len(b.waiting) > 0 && limit.stops(lost, all):
		if !b.engaged {
			b.engaged = true
			b.log.Error(Warning(len(b.waiting)))
		}
	case len(b.waiting) == 0, isSettled && !limit.stops(lost+b.suspects(routing), all), waited > longestWait && !b.engaged:
		if b.engaged {
			b.log.Info("the brake was released, because the topology has recovered")
		}
		b.grantAll()
	}
	return len(b.waiting) > 0
}

// suspects is how many more lists the topology may turn out to have broken.
func (b *Brake) suspects(routing uint64) (count int) {
	for p := range b.headends {
		switch {
		case p.Routing != routing:
			count += p.Lists
		case b.surprised:
			count += min(p.Suspects+p.Unchecked, p.Lists)
		default:
			count += min(p.Suspects, p.Lists)
		}
	}
	return count
}

func (b *Brake) grantAll() {
	for l := range b.waiting {
		b.granted[l] = true
		l.Wake()
	}
	clear(b.waiting)
	b.engaged, b.surprised = false, false
}

// Held returns how many withdrawals the brake holds.
func (b *Brake) Held() int {
	b.mu.Lock()
	defer b.mu.Unlock()
	if !b.engaged {
		return 0
	}
	return len(b.waiting)
}

// Release lets those go, and returns how many.
func (b *Brake) Release(by string) int {
	b.mu.Lock()
	defer b.mu.Unlock()
	if !b.engaged {
		return 0
	}
	held := len(b.waiting)
	b.log.Warn("the brake was released", "updates", held, "by", by)
	b.grantAll()
	return held
}

// Warning tells the operator of so many withdrawals that are held.
func Warning(held int) string {
	return fmt.Sprintf("the brake holds %d updates that would withdraw too many paths: check the BGP-LS feed, and if the outage is real, run 'gobgp-pce brake release'", held)
}
