// Package queue shares the cores by urgency, and lets no class of work starve. It does not know what the work is.
package queue

import (
	"container/list"
	"context"
	"runtime"
	"sync"
	"time"
)

// Class is a kind of work. The lower is the more urgent.
type Class uint8

const (
	// Query is for the API, and runs beside all else.
	Query Class = iota
	// Request is for a router that waits for an answer, and runs beside all else too.
	Request
	// Repair is for lists that may well be broken.
	Repair
	// Check is for lists that are probably whole, and for new policies. It waits for Repair.
	Check
	// Improve is the search for a list that may be far better. It waits for both.
	Improve
	// Reoptimise is any other search for a better list. It waits for all three, and leaves a core free.
	Reoptimise

	classes = iota
)

// Classes is how many there are.
const Classes = classes

func (c Class) String() string {
	return [...]string{"query", "request", "repair", "check", "improve", "reoptimise"}[c]
}

// A class that has waited for more urgent ones for Patience gets one piece of work done in each Interval, until it need wait no more.
const (
	Patience = 250 * time.Millisecond
	Interval = 10 * time.Millisecond
)

// Queue grants tickets. Requests and repairs get more than there are cores, so
// that a few long searches hold up no others. It is safe for concurrent use.
type Queue struct {
	mu            sync.Mutex
	cores         int
	running, most [classes]int
	waiting       [classes]list.List
	// due is when each class that waits is to be served all the same.
	due [classes]time.Time
	// gap is set between two repairs of one worker, which must not let in what is less urgent.
	gap *time.Timer
}

// Ticket is the right to do one piece of work, from when Granted is closed.
type Ticket struct {
	Class   Class
	Granted chan struct{}
	// place is nil once it is granted.
	place *list.Element
}

// New returns a queue for so many cores.
func New(cores int) *Queue {
	return &Queue{cores: cores, most: [classes]int{Query: 2 * cores, Request: 8 * cores, Repair: 4 * cores, Check: cores, Improve: cores, Reoptimise: max(1, cores-1)}}
}

// Ask must be followed by Release, whether or not the ticket was granted.
func (q *Queue) Ask(class Class) *Ticket {
	q.mu.Lock()
	defer q.mu.Unlock()
	if now := time.Now(); q.waiting[class].Len() == 0 && now.Sub(q.due[class]) > Patience {
		q.due[class] = now.Add(Patience)
	}
	if class == Repair && q.gap != nil {
		q.gap.Stop()
		q.gap = nil
	}
	t := &Ticket{Class: class, Granted: make(chan struct{})}
	t.place = q.waiting[class].PushBack(t)
	q.grant()
	return t
}

// Release takes whether the worker has more of the same class to do.
func (q *Queue) Release(t *Ticket, hasMore bool) {
	const longestGap = 5 * time.Millisecond
	if t.Class >= Check {
		runtime.Gosched() // so that what a socket has brought is seen before the next ticket
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	if t.place != nil {
		q.waiting[t.Class].Remove(t.place)
	} else {
		q.running[t.Class]--
	}
	if hasMore && t.Class == Repair && q.gap == nil {
		q.gap = time.AfterFunc(longestGap, func() {
			q.mu.Lock()
			defer q.mu.Unlock()
			q.gap = nil
			q.grant()
		})
	}
	q.grant()
}

// Do runs work under a ticket, unless the context ends first.
func (q *Queue) Do(ctx context.Context, class Class, work func()) error {
	t := q.Ask(class)
	defer q.Release(t, false)
	select {
	case <-t.Granted:
	case <-ctx.Done():
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	work()
	return nil
}

func (q *Queue) grant() {
	mustYield := false
	for class := range Class(classes) {
		for waiting := &q.waiting[class]; waiting.Len() > 0 && q.running[class] < q.most[class]; q.running[class]++ {
			if mustYield && time.Now().Before(q.due[class]) {
				break
			}
			t := waiting.Remove(waiting.Front()).(*Ticket) //nolint:forcetypeassert // It holds nothing else.
			if t.place, q.due[class] = nil, time.Now().Add(Patience); mustYield {
				q.due[class] = time.Now().Add(Interval)
			}
			close(t.Granted)
		}
		mustYield = mustYield || class >= Repair && (q.running[class] > 0 || q.gap != nil)
	}
}

// Cores returns how many a granted ticket may use: its own, and those that no work of its class or a more urgent one has.
func (q *Queue) Cores(t *Ticket) int {
	q.mu.Lock()
	defer q.mu.Unlock()
	if t.Class == Reoptimise {
		return 1
	}
	idle := q.cores
	for _, running := range q.running[:t.Class+1] {
		idle -= running
	}
	return 1 + max(0, idle)
}
