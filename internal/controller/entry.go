package controller

import (
	"slices"
	"time"

	"github.com/gobgp-pce/gobgp-pce/internal/controller/decision"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/disjoint"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/impact"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
)

// An entry is what an agent keeps for one LSP, or for a name that is to have one.
type entry struct {
	heldLSP
	Name   string
	memory decision.Memory
	verdict
	trigger trigger
	// interest is that of the last decision. awaitsSearch says that a slight change has put its list in doubt.
	interest     impact.Interest
	awaitsSearch bool
	history      []Step
	// place is in its disjoint group. leader stands in for that while it copies the list of another instance.
	place, leader disjoint.Place
	booking       entryBooking
	// atBrake says that the brake may know of it.
	atBrake bool
	alarm   *time.Timer
	// mover is nil unless a person waits for the operation under way.
	mover chan<- error
}

// A verdict is what is shown of the last decision.
type verdict struct {
	// state is 0 where the reported state counts.
	state  lsp.State
	reason string
	// planned is what a dry run would send.
	path, planned *pathcomp.Path
	own           *lsp.Constraints
	view          decision.View
	separation    *decision.Separation
}

func (v *verdict) note(state lsp.State, reason string) { v.state, v.reason = state, reason }

// Wake has the entry decided on again. Any goroutine may call it.
func (e *entry) Wake() { e.place.Wake() }

// wakeAt takes the zero time for never.
func (e *entry) wakeAt(at time.Time) {
	if e.alarm != nil {
		e.alarm.Stop()
	}
	if e.alarm = nil; !at.IsZero() {
		e.alarm = time.AfterFunc(time.Until(at), e.Wake)
	}
}

// entries keeps those of an agent in the order that they came in, so that the same events give the same messages.
type entries struct {
	byLSP   map[heldLSP]*entry
	inOrder []*entry
}

func (s *entries) has(e *entry) bool { return s.byLSP[e.heldLSP] == e }

func (s *entries) add(e *entry) {
	if s.byLSP == nil {
		s.byLSP = map[heldLSP]*entry{}
	}
	if len(s.inOrder) > 2*len(s.byLSP) {
		s.all()
	}
	s.byLSP[e.heldLSP], s.inOrder = e, append(s.inOrder, e)
}

func (s *entries) all() []*entry {
	if len(s.inOrder) > len(s.byLSP) {
		s.inOrder = slices.DeleteFunc(s.inOrder, func(e *entry) bool { return !s.has(e) })
	}
	return s.inOrder
}
