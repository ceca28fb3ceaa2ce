package impact

import (
	"context"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gobgp-pce/gobgp-pce/internal/base/idle"
	"github.com/gobgp-pce/gobgp-pce/internal/base/watch"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// Tracker follows a topology, and works out each change once for all who decide on it. A change of
// routing is passed on at once, and a stream of measurements once a second. It is safe for concurrent use.
type Tracker struct {
	// Routing counts the changes of routing.
	Routing watch.Value[uint64]

	topology *watch.Value[*ted.Snapshot]
	// metrics has a bit for each that a gain is to be bounded in.
	metrics atomic.Uint32
	work    chan struct{}

	mu          sync.Mutex
	at          Position
	publishedAt time.Time
	// marked and slight are the changes whose gains are still to be worked out. slight has the last of each link.
	marked   []*Change
	slight   map[[2]ted.NodeID]*Change
	slightAt time.Time
	// numbering counts the changes that may have given the nodes other IDs.
	numbering int
}

// Position is how far a reader has followed a tracker.
type Position struct {
	Snapshot *ted.Snapshot
	// Routing is the tracker's at that time.
	Routing uint64
	last    *Event
}

// Event has either an Impact or Gains.
type Event struct {
	*Impact
	Gains *Gains
	// next is set before followed is closed.
	next     *Event
	followed chan struct{}
}

// Outdated is closed once there is more to read.
func (p Position) Outdated() <-chan struct{} { return p.last.followed }

// NewTracker returns a tracker that follows by itself once it runs.
func NewTracker(topology *watch.Value[*ted.Snapshot]) *Tracker {
	return &Tracker{
		topology: topology, work: make(chan struct{}, 1), slight: map[[2]ted.NodeID]*Change{},
		at: Position{Snapshot: topology.Get(), last: &Event{followed: make(chan struct{})}},
	}
}

// Since returns the latest position, and the events since another. The zero value has missed none.
func (t *Tracker) Since(p Position) (_ Position, events []*Event) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for e := p.last; e != nil && e.next != nil; e = e.next {
		events = append(events, e.next)
	}
	return t.at, events
}

// Serve makes the gains of later changes as sharp for an interest as they can be.
func (t *Tracker) Serve(i Interest) {
	if bit := uint32(1) << i.metric; i.isBounded && t.metrics.Load()&bit == 0 {
		t.metrics.Or(bit)
	}
}

// CatchUp is for a question that is to be answered on the very latest topology.
func (t *Tracker) CatchUp() { t.follow(func(*Impact) bool { return false }) }

// CatchUpRoughly may leave out slight changes, of which a stream would else give each of many callers an event of its own.
func (t *Tracker) CatchUpRoughly() {
	t.follow(func(i *Impact) bool { return i.isMeasured() && i.marked == 0 })
}

func (t *Tracker) publish(e *Event) {
	e.followed = make(chan struct{})
	t.at.last.next = e
	close(t.at.last.followed)
	t.at.last = e
}

func (i *Impact) isMeasured() bool { return i.Aspects&^measured == 0 }

// follow returns how long a change that it has put off must still wait, or 0.
func (t *Tracker) follow(mayWait func(*Impact) bool) time.Duration {
	const pace = time.Second
	t.mu.Lock()
	defer t.mu.Unlock()
	snapshot := t.topology.Get()
	if snapshot == t.at.Snapshot {
		return 0
	}
	i := Between(t.at.Snapshot, snapshot)
	if wait := pace - time.Since(t.publishedAt); wait > 0 && mayWait(i) {
		return wait
	}
	if i.Aspects&Routers != 0 { // every LSP is searched again
		t.marked, t.slight, t.numbering = nil, map[[2]ted.NodeID]*Change{}, t.numbering+1
	} else {
		t.gather(i.Changes)
	}
	if t.at.Snapshot = snapshot; i.Aspects.IsRouting() {
		t.at.Routing++
	} else {
		t.publishedAt = time.Now()
	}
	t.Routing.Set(t.at.Routing)
	t.publish(&Event{Impact: i})
	return 0
}

func (t *Tracker) gather(changes []*Change) {
	for _, change := range changes {
		if !change.isSlight {
			t.marked = append(t.marked, change)
			continue
		}
		both := *change
		if earlier := t.slight[change.ends]; earlier != nil {
			both.improved |= earlier.improved
		}
		t.slight[change.ends], t.slightAt = &both, time.Now()
	}
	idle.Wake(t.work)
}

// Run follows until the context is cancelled. It gives compute each piece of work that takes long.
func (t *Tracker) Run(ctx context.Context, compute func(work func())) {
	var bounding sync.WaitGroup
	defer bounding.Wait()
	bounding.Go(func() { t.bound(ctx, compute) })
	for {
		_, outdated := t.topology.Watch()
		var due <-chan time.Time
		if wait := t.follow((*Impact).isMeasured); wait > 0 {
			due = time.After(wait)
		}
		select {
		case <-ctx.Done():
			return
		case <-outdated:
		case <-due:
		}
	}
}

// bound gathers slight changes until each search that the last of them caused has had its turn, or until the network is quiet.
func (t *Tracker) bound(ctx context.Context, compute func(work func())) {
	const shortestWait = time.Second
	last := new(Gains)
	for {
		t.mu.Lock()
		untilDone := time.Until(last.timeOf(last.turns.Load()))
		untilQuiet, isPaced := t.untilQuiet(untilDone), !last.pacedFrom.IsZero()
		changes, snapshot, numbering, wait := t.marked, t.at.Snapshot, t.numbering, untilQuiet
		if len(t.slight) > 0 {
			wait = min(wait, shortestWait+untilDone)
		}
		isPending := len(t.slight) > 0 || isPaced
		isSlight := len(changes) == 0 && isPending && wait <= 0
		if t.marked = nil; isSlight {
			changes, t.slight = slices.SortedFunc(maps.Values(t.slight), byEnds), map[[2]ted.NodeID]*Change{}
		}
		t.mu.Unlock()
		if (isSlight || len(changes) > 0) && ctx.Err() == nil {
			var gains *Gains
			compute(func() { gains = NewGains(snapshot, changes, t.metricsInUse()) })
			if gains != nil && isSlight && untilQuiet > 0 {
				gains.pacedFrom = time.Now()
			}
			if gains != nil && t.publishGains(gains, numbering) && isSlight {
				last = gains
			}
			continue
		}
		var due <-chan time.Time
		if isPending {
			due = time.After(wait)
		}
		select {
		case <-ctx.Done():
			return
		case <-t.work:
		case <-due:
		}
	}
}

// untilQuiet asks for a longer lull the more searches it would set off at once, since a busy feed may merely have stalled.
func (t *Tracker) untilQuiet(untilDone time.Duration) time.Duration {
	const shortest, share = 2 * time.Second, 25
	lull := shortest + max(0, untilDone/share)
	if t.topology.Get() != t.at.Snapshot {
		return lull
	}
	return lull - time.Since(t.slightAt)
}

func byEnds(a, b *Change) int { return slices.Compare(a.ends[:], b.ends[:]) }

func (t *Tracker) publishGains(gains *Gains, numbering int) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	if numbering == t.numbering {
		t.publish(&Event{Gains: gains})
	}
	return numbering == t.numbering
}

func (t *Tracker) metricsInUse() (metrics []pathcomp.Metric) {
	for metric := range pathcomp.Bandwidth {
		if t.metrics.Load()&(1<<metric) != 0 {
			metrics = append(metrics, metric)
		}
	}
	return metrics
}
