package controller

import (
	"context"
	"fmt"
	"maps"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gobgp-pce/gobgp-pce/ted"
)

// Brake holds back a change that would empty more than Percent of all installed lists, and at least Least. The zero value never does.
type Brake struct {
	Percent uint8
	Least   int
}

func (b Brake) stops(emptied, installed int) bool {
	return b.Least > 0 && emptied >= b.Least && 100*emptied > int(b.Percent)*installed
}

// A brake is asked before any list is emptied. Agents find broken lists one by
// one, so it answers only once it can tell how many there will be.
type brake struct {
	// installed counts the delegated LSPs that have a list.
	installed atomic.Int64
	asked     chan struct{}

	mu      sync.Mutex
	waiting map[*tunnel]*agent
	granted map[*tunnel]bool
	// emptied has those that are still empty, and recent enough to count as part of the same change.
	emptied map[*tunnel]time.Time
	engaged bool
	// surprised says that one waits which triage had passed, so that any other may follow.
	surprised atomic.Bool
}

func newBrake() *brake {
	return &brake{asked: make(chan struct{}, 1), waiting: map[*tunnel]*agent{}, granted: map[*tunnel]bool{}, emptied: map[*tunnel]time.Time{}}
}

// mayEmpty has the tunnel stirred once the answer is yes.
func (a *agent) mayEmpty(t *tunnel) bool {
	b := a.controller.brake
	b.mu.Lock()
	defer b.mu.Unlock()
	t.asksBrake, t.knowsBrake = true, true
	if all := int(b.installed.Load()) + len(b.emptied); b.granted[t] || !b.engaged && !a.rules.Brake.stops(all, all) {
		delete(b.waiting, t)
		b.emptied[t], b.granted[t] = time.Now(), true
		return true
	}
	b.waiting[t] = a
	if a.turn != nil && a.turn.urgency >= checking {
		b.surprised.Store(true)
	}
	signal(b.asked)
	return false
}

// leaveBrake is for a tunnel that is not to be emptied. One that has been stays counted.
func (a *agent) leaveBrake(t *tunnel, isEmpty bool) {
	if !t.knowsBrake {
		return
	}
	b := a.controller.brake
	b.mu.Lock()
	defer b.mu.Unlock()
	delete(b.waiting, t)
	delete(b.granted, t)
	if t.knowsBrake = isEmpty; !isEmpty {
		delete(b.emptied, t)
	}
}

// progress is how far an agent is with the topology, for the brake to read.
type progress struct {
	snapshot            atomic.Pointer[ted.Snapshot]
	suspects, unchecked atomic.Int64
}

// suspects is how many more lists the topology may turn out to have broken.
func (c *Controller) suspects(snapshot *ted.Snapshot) (count int) {
	for _, a := range c.allAgents() {
		installed := a.board.installed.Load()
		if a.progress.snapshot.Load() != snapshot {
			count += int(installed)
			continue
		}
		suspects := a.progress.suspects.Load()
		if c.brake.surprised.Load() {
			suspects += a.progress.unchecked.Load()
		}
		count += int(min(suspects, installed))
	}
	return count
}

func (c *Controller) runBrake(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-c.brake.asked:
		}
		began, changed, seen := time.Now(), time.Now(), c.config.Topology.Get()
		for pause := 5 * time.Millisecond; c.judge(seen, time.Since(changed), time.Since(began)); pause = min(pause+pause/2, 100*time.Millisecond) {
			select {
			case <-ctx.Done():
				return
			case <-time.After(pause):
			}
			if latest := c.config.Topology.Get(); latest != seen {
				seen, changed = latest, time.Now()
			}
		}
	}
}

// judge reports whether any tunnel still waits.
func (c *Controller) judge(snapshot *ted.Snapshot, quiet, waited time.Duration) bool {
	// A change may come in several snapshots. The first few lists wait less for the rest of it than many do.
	const fewSettle, manySettle, longestWait, oneChange = 50 * time.Millisecond, 500 * time.Millisecond, 5 * time.Second, time.Minute
	b, limit, suspects := c.brake, c.settings.Get().Brake, c.suspects(snapshot)
	b.mu.Lock()
	defer b.mu.Unlock()
	if !b.engaged {
		maps.DeleteFunc(b.emptied, func(_ *tunnel, at time.Time) bool { return time.Since(at) > oneChange })
	}
	lost, all := len(b.waiting)+len(b.emptied), int(b.installed.Load())+len(b.emptied)
	isSettled := quiet >= manySettle || quiet >= fewSettle && lost < limit.Least
	switch {
	case len(b.waiting) > 0 && limit.stops(lost, all):
		if !b.engaged {
			b.engaged = true
			c.config.Log.Error(brakeWarning(len(b.waiting)))
		}
	case len(b.waiting) == 0, isSettled && !limit.stops(lost+suspects, all), waited > longestWait && !b.engaged:
		if b.engaged {
			c.config.Log.Info("the brake has let go, since the topology has come back")
		}
		b.grantAll()
	}
	return len(b.waiting) > 0
}

func (b *brake) grantAll() {
	for t, a := range b.waiting {
		b.granted[t] = true
		a.stir(t)
	}
	clear(b.waiting)
	b.engaged = false
	b.surprised.Store(false)
}

// Held returns how many updates the brake holds.
func (c *Controller) Held() int {
	c.brake.mu.Lock()
	defer c.brake.mu.Unlock()
	if !c.brake.engaged {
		return 0
	}
	return len(c.brake.waiting)
}

// ReleaseBrake lets the held updates go, and returns how many.
func (c *Controller) ReleaseBrake(by string) int {
	c.brake.mu.Lock()
	defer c.brake.mu.Unlock()
	if !c.brake.engaged {
		return 0
	}
	held := len(c.brake.waiting)
	c.config.Log.Warn("the brake was released", "updates", held, "by", by)
	c.brake.grantAll()
	return held
}

func brakeWarning(held int) string {
	return fmt.Sprintf("the brake holds %d updates that would empty too many paths: check the BGP-LS feed, and if the network is really so, run 'gobgp-pce brake release'", held)
}
