package lsp

import (
	"cmp"

	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
)

// Abilities are what a head-end can be asked to do. Its arrays are indexed by data plane.
type Abilities struct {
	Updates, Initiates bool
	Dataplanes         [2]bool
	// IPv4Only routers take no path to an IPv6 endpoint.
	IPv4Only bool
	// OneCandidate routers take one initiated path for a colour and endpoint.
	OneCandidate bool
	// FixedBinding routers take a binding SID only when the LSP is created.
	FixedBinding bool
	// FixedSetupType routers cannot move an LSP between RSVP-TE and Segment Routing.
	FixedSetupType bool
	// Color and Preference say whether those of a policy can be given to the router.
	Color, Preference Delivery
	// Redelegates says that the router can be asked for an orphan, and be given a delegation back.
	Redelegates bool
	// Sourceless routers need no address of the endpoint's family, since a path does not name its source.
	Sourceless bool
	// MostSIDs and MostWithStructures are how many fit in one message, or 0 for any number.
	MostSIDs           [2]int
	MostWithStructures int

	Depths [2]pathcomp.Depth
	// FellBack says that the router refused a list within its learned MSD.
	FellBack [2]bool
	Packing  policy.Packing
	// These are as in a [pathcomp.Request].
	Indexes, Unswapped, PrefixSIDsOnly bool
}

// Delivery is how sure it is that a part of a policy reaches a router.
type Delivery uint8

const (
	// Delivered is for a form that the router has agreed to, or is known to read.
	Delivered Delivery = iota
	// Attempted is for one that it may ignore.
	Attempted
	// Undeliverable means that nothing is sent.
	Undeliverable
)

// Complete adds the head-end's limits to what a path asks for.
func (a *Abilities) Complete(request pathcomp.Request, packing policy.Packing) pathcomp.Request {
	depth := a.Depths[request.Dataplane]
	depth.Requested = request.Depth.Requested
	request.Depth, request.Packed = depth, cmp.Or(packing, a.Packing).IsPacked()
	request.Indexes, request.Unswapped, request.PrefixSIDsOnly = a.Indexes, a.Unswapped, a.PrefixSIDsOnly
	return request
}

// Room returns how many SIDs of a list's kind fit in one message, or 0 for any number.
func (a *Abilities) Room(list List) int {
	if list.HasStructures() {
		return a.MostWithStructures
	}
	return a.MostSIDs[list.Dataplane]
}

// ListOf says how a path is to be sent.
func (a *Abilities) ListOf(path *pathcomp.Path, packing policy.Packing) List {
	return List{Path: path, Packed: path != nil && path.Containers != nil && cmp.Or(packing, a.Packing) == policy.PackedByPCE}
}
