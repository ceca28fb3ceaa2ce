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
	// TakesPreference says that an update can change the preference.
	TakesPreference bool
	// Redelegates says that the router can be asked for an orphan, and be given a delegation back.
	Redelegates bool

	Depths [2]pathcomp.Depth
	// FellBack says that the router refused a list within its learned MSD.
	FellBack [2]bool
	Packing  policy.Packing
	// Indexes says that the router is sent Prefix-SIDs as indexes.
	Indexes bool
}

// Complete adds the head-end's limits to what a path asks for.
func (a *Abilities) Complete(request pathcomp.Request, packing policy.Packing) pathcomp.Request {
	depth := a.Depths[request.Dataplane]
	depth.Requested = request.Depth.Requested
	request.Depth, request.Packed, request.Indexes = depth, cmp.Or(packing, a.Packing).IsPacked(), a.Indexes
	return request
}

// ListOf says how a path is to be sent.
func (a *Abilities) ListOf(path *pathcomp.Path, packing policy.Packing) List {
	return List{Path: path, Packed: path != nil && path.Containers != nil && cmp.Or(packing, a.Packing) == policy.PackedByPCE}
}
