package lsp

import (
	"net/netip"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
)

// Action is what to do with an LSP.
type Action uint8

const (
	// Keep is for an LSP that is as it should be, or that is not the PCE's to change.
	Keep Action = iota
	// Hold is for one that stays as it is until something is known or possible.
	Hold
	// Install and all after it are sent to the router.
	Install
	// Update replaces the list.
	Update
	// Withdraw takes the list away, so that the head-end falls to its next candidate path.
	Withdraw
	// Remove deletes an LSP that a PCE initiated.
	Remove
	// Adopt asks for the delegation of an orphan (RFC 8281 §6).
	Adopt
	// Return gives a delegation back (RFC 8231 §5.7.3).
	Return
	// Probe makes the router report an LSP that it may have for a policy, and gives it no usable list.
	Probe
)

func (a Action) String() string {
	return [...]string{"keep", "hold", "install", "update", "withdraw", "remove", "adopt", "return", "probe"}[a]
}

// Operation is what a head-end is asked to do with one LSP (RFC 8231 §7.2).
type Operation struct {
	Action Action
	List   List
	// Candidate is nil for an LSP that has no policy.
	Candidate *Candidate
	// RSVP is set for a move to that route of RSVP-TE.
	RSVP []netip.Addr
}

// Outcome is how an operation has ended. It is zero for a change that none was waiting for.
type Outcome struct {
	Operation
	Err error
}

// List is a segment list as it is to be sent. The zero value is an empty one.
type List struct {
	*pathcomp.Path
	// Packed sends the path's containers in place of its SIDs.
	Packed bool
	// Met is how far the path is apart from the other of its disjoint group.
	Met pathcomp.Diversity
}

// Wire returns what the hops will hold.
func (l List) Wire() []pathcomp.SID {
	switch {
	case l.Path == nil:
		return nil
	case l.Packed:
		return l.Containers
	}
	return l.SIDs()
}

// HasStructures reports whether the head-end is to pack the SIDs, for which it needs their structures.
func (l List) HasStructures() bool { return l.Path != nil && l.Containers != nil && !l.Packed }

// IsReportedAs also takes the containers of a head-end that does its own packing.
func (l List) IsReportedAs(hops []pathcomp.Hop) bool {
	if l.Path == nil {
		return len(hops) == 0
	}
	isSID := func(hop pathcomp.Hop, sid pathcomp.SID) bool { return hop.SID == bgpls.Some(sid) }
	return len(hops) > 0 && slices.EqualFunc(hops, l.Containers, isSID) || !l.Packed && slices.EqualFunc(hops, l.Segments, func(hop pathcomp.Hop, s pathcomp.Segment) bool {
		switch {
		case hop.SID.Present:
			return isSID(hop, s.SID)
		case hop.Index.Present:
			return hop.Index == s.Index && hop.Landmark.IsLink() == s.Landmark.IsLink()
		}
		return hop.Landmark == s.Landmark
	})
}
