package controller

import (
	"container/list"
	"runtime"
	"sync"
	"time"
)

// An urgency is a kind of work. The lower is the more urgent.
type urgency uint8

const (
	// serving is for the API.
	serving urgency = iota
	answering
	repairing
	// checking is for lists that are probably whole, and for new policies.
	checking
	improving

	urgencies = iota
)

// turns shares the cores among the agents. Checking waits for all repairs, and
// improving for both; the last also leaves a core free. Answers and repairs get
// more turns than there are cores, so that a few long searches hold up no others.
type turns struct {
	mu            sync.Mutex
	running, most [urgencies]int
	waiting       [urgencies]list.List
	// lingering is set between two repairs of one agent, which must not let in what is less urgent.
	lingering *time.Timer
}

// A turn is the right to do one piece of work, from when granted is closed.
type turn struct {
	urgency
	granted chan struct{}
	// place is nil once it is granted.
	place *list.Element
}

func newTurns() *turns {
	cores := runtime.GOMAXPROCS(0)
	return &turns{most: [urgencies]int{serving: 2 * cores, answering: 8 * cores, repairing: 4 * cores, checking: cores, improving: max(1, cores-1)}}
}

// ask must be followed by end, whether or not the turn was granted.
func (s *turns) ask(u urgency) *turn {
	s.mu.Lock()
	defer s.mu.Unlock()
	t := &turn{urgency: u, granted: make(chan struct{})}
	if t.place = s.waiting[u].PushBack(t); u == repairing && s.lingering != nil {
		s.lingering.Stop()
		s.lingering = nil
	}
	s.grant()
	return t
}

// linger holds back what is less urgent than a repair, until the next is asked for or seems not to come.
func (s *turns) linger() {
	const longest = 5 * time.Millisecond
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.lingering == nil {
		s.lingering = time.AfterFunc(longest, func() {
			s.mu.Lock()
			defer s.mu.Unlock()
			s.lingering = nil
			s.grant()
		})
	}
}

func (s *turns) end(t *turn) {
	if t.urgency >= checking {
		runtime.Gosched() // so that what a socket has brought is seen before the next turn
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if t.place != nil {
		s.waiting[t.urgency].Remove(t.place)
	} else {
		s.running[t.urgency]--
	}
	s.grant()
}

func (s *turns) grant() {
	for u := range urgency(urgencies) {
		for queue := &s.waiting[u]; queue.Len() > 0 && s.running[u] < s.most[u]; s.running[u]++ {
			t := queue.Remove(queue.Front()).(*turn) //nolint:forcetypeassert // It holds nothing else.
			t.place = nil
			close(t.granted)
		}
		if u >= repairing && (s.running[u] > 0 || s.lingering != nil) {
			return
		}
	}
}

// idleCores counts those that no turn of that urgency or more has.
func (s *turns) idleCores(least urgency) int {
	s.mu.Lock()
	defer s.mu.Unlock()
	idle := runtime.GOMAXPROCS(0)
	for _, running := range s.running[:least+1] {
		idle -= running
	}
	return max(0, idle)
}
