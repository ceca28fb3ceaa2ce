// Package lsp has the terms that the controller's parts share: what is wanted of
// an LSP, what its head-end holds, and the operations on it. None belongs to one protocol.
package lsp

import (
	"net/netip"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
)

// Record is what a head-end is known to hold of one LSP. It never changes; a new one takes its place.
type Record struct {
	Endpoint netip.Addr
	// Color and Preference are what it was given in this session, or else what it reports.
	Color, Preference bgpls.Optional[uint32]
	Reported          CandidatePath
	Origin            Origin
	Delegated         bool
	// State is as the PCC reports it. For a BGP route with no report, it is how far the advertisement has got, and Note says more.
	State State
	Note  string
	// Route is the ERO, and Recorded the RRO. With RSVP-TE, each hop is an address.
	Route, Recorded []pathcomp.Hop
	Bindings        []pathcomp.SID
	Constraints
	// Refused is why the last report was not taken. The route and the constraints are then unknown.
	Refused error
	// Unconfirmed says that an update has had no answer, so that the route may be another by now.
	Unconfirmed bool
	// Asked and Met are the binding SID and the disjointness status that the router was last told in this session.
	Asked policy.Binding
	Met   bgpls.Optional[pathcomp.Diversity]
	// Returned says that the router has been told that its delegation is not served.
	Returned bool
}

// CandidatePath is what a router says of the SR Policy that an LSP belongs to (RFC 9256 §2).
type CandidatePath struct {
	Color, Preference bgpls.Optional[uint32]
	// ID is empty, or its origin, originator and discriminator in words.
	ID string
}

// HasList is false for a nil record too.
func (r *Record) HasList() bool { return r != nil && len(r.Route) > 0 }

// Origin says who created an LSP.
type Origin uint8

// Those that only seem so are of a router that marks its own LSPs as PCE-initiated too.
const (
	Configured Origin = iota
	SeemsConfigured
	SeemsInitiated
	Initiated
)

// State is how far a policy or LSP has got.
type State uint8

// The states, in the order of progress.
const (
	// Waiting means that something other than a path is missing.
	Waiting State = iota + 1
	// NoPath means that no list meets the constraints.
	NoPath
	// Sent means that the router has yet to answer an operation.
	Sent
	// Failed means that the router refused or ignored an operation.
	Failed
	// Down and the three states after it are reported by the PCC.
	Down
	GoingUp
	GoingDown
	Up
	// Standby means that a candidate path of higher preference is in use.
	Standby
	// Planned means that an operation would be sent, were this no dry run.
	Planned
	// Advertised means that a BGP neighbour was sent the route, and that the router has not said what became of it.
	Advertised
)

// IsInPlace reports whether the router has a path that it can use, as far as that can be known.
func (s State) IsInPlace() bool { return s == Up || s == Standby || s == Advertised }
