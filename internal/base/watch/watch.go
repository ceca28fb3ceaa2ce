// Package watch hands the latest of something to any number of readers. A slow
// reader skips values, and never holds the writer up.
package watch

import "sync"

// Signal tells of change. The zero value is ready for use.
type Signal struct {
	mu   sync.Mutex
	next chan struct{}
}

// Next returns a channel that the next Notify closes. Take it before reading the state that it guards.
func (s *Signal) Next() <-chan struct{} {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.next == nil {
		s.next = make(chan struct{})
	}
	return s.next
}

// Notify wakes all who wait.
func (s *Signal) Notify() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.next != nil {
		close(s.next)
		s.next = nil
	}
}

// Value holds the latest value. The zero value is ready for use.
type Value[T comparable] struct {
	mu      sync.Mutex
	value   T
	changed Signal
}

// Get returns the value.
func (v *Value[T]) Get() T {
	v.mu.Lock()
	defer v.mu.Unlock()
	return v.value
}

// Watch returns the value, and a channel that is closed once it may be outdated.
func (v *Value[T]) Watch() (T, <-chan struct{}) {
	outdated := v.changed.Next()
	return v.Get(), outdated
}

// Set replaces the value. Setting the same one again wakes nobody.
func (v *Value[T]) Set(value T) {
	v.mu.Lock()
	defer v.mu.Unlock()
	if value != v.value {
		v.value = value
		v.changed.Notify()
	}
}
