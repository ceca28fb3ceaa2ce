package controller

import (
	"sync"
	"sync/atomic"

	"github.com/gobgp-pce/gobgp-pce/internal/base/idle"
)

// An inbox is how other goroutines get an agent's attention without waiting for it.
type inbox struct {
	// outdated says that the agent is to read its surroundings again, and rung that entries have been woken.
	outdated, rung   chan struct{}
	instancesChanged atomic.Bool
	moves            chan move
	// gone is closed when the agent has stopped.
	gone chan struct{}

	mu      sync.Mutex
	woken   []*entry
	isWoken map[*entry]bool
}

func newInbox() *inbox {
	return &inbox{outdated: make(chan struct{}, 1), rung: make(chan struct{}, 1), moves: make(chan move), gone: make(chan struct{}), isWoken: map[*entry]bool{}}
}

func (i *inbox) outdate() { idle.Wake(i.outdated) }

func (i *inbox) wake(e *entry) {
	i.mu.Lock()
	defer i.mu.Unlock()
	if !i.isWoken[e] {
		i.woken, i.isWoken[e] = append(i.woken, e), true
	}
	idle.Wake(i.rung)
}

func (i *inbox) takeWoken() (woken []*entry) {
	i.mu.Lock()
	defer i.mu.Unlock()
	woken, i.woken = i.woken, nil
	clear(i.isWoken)
	return woken
}
