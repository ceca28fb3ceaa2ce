package lsp

import (
	"cmp"
	"errors"
	"net/netip"

	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// Constraints are what is asked of a path. Instances tell each other of them in JSON.
type Constraints struct {
	// Request, as a router gives it, lacks the routers, and of the depth has only what was asked for.
	Request pathcomp.Request
	// Musts is nil, or has the Avoid, Via and Bandwidth that are left without those that are optional.
	Musts *pathcomp.Request
	// Disjoint is nil for a path that need not keep apart from another.
	Disjoint   *Disjoint
	Priorities policy.Priorities
	// RSVP marks a path that is no Segment Routing one.
	RSVP bool
	// Unsupported is the first constraint that can be neither honoured nor ignored.
	Unsupported error
	// Ignored is empty, or what the router asks for that forbids no path and is not honoured.
	Ignored string `json:"-"`
}

// Mandatory returns the request without its optional constraints.
func (c Constraints) Mandatory() pathcomp.Request {
	if c.Musts != nil {
		c.Request.Avoid, c.Request.Via, c.Request.Bandwidth = c.Musts.Avoid, c.Musts.Via, c.Musts.Bandwidth
	}
	return c.Request
}

// Disjoint is a path's place in a group of two that are kept apart.
type Disjoint struct {
	Group            GroupID
	Diversity        pathcomp.Diversity
	Strict, Shortest bool
}

// ConstraintsOf takes a policy with its request.
func ConstraintsOf(p *policy.Policy, request pathcomp.Request) Constraints {
	return Constraints{Request: request, Disjoint: DisjointOf(p), Priorities: p.Priorities}
}

// DisjointOf is nil for a policy outside any group.
func DisjointOf(p *policy.Policy) *Disjoint {
	if p.Disjoint.Group == "" {
		return nil
	}
	return &Disjoint{Group: GroupID{Name: p.Disjoint.Group}, Diversity: p.Disjoint.Kind, Strict: p.Disjoint.Strict, Shortest: p.Disjoint.Shortest}
}

// AgreesWith reports whether two members ask for the same (RFC 8800 §5.1).
func (d *Disjoint) AgreesWith(other *Disjoint) bool {
	return d.Diversity == other.Diversity && d.Strict == other.Strict
}

// Why an LSP cannot be in its disjoint group.
var (
	ErrGroupFull        = errors.New("has two paths already")
	ErrGroupMismatch    = errors.New("asks for another kind or strictness")
	ErrSteeredElsewhere = errors.New("another PCEP session of its router controls it")
)

// GroupID is a name for a group of policies, and else what identifies an association (RFC 8697 §6.1.4).
type GroupID struct{ Name, Association string }

func (g GroupID) String() string { return g.Name + g.Association }

// Candidate is the candidate path (RFC 9256 §2.2) that a policy stands for in one topology.
type Candidate struct {
	*policy.Policy
	// Source and Destination are of one family. Either may be missing.
	Source, Destination netip.Addr
	// Asked lacks what the head-end's session adds.
	Asked Constraints
	// Err says why the policy cannot be computed with the present settings.
	Err error
	// Renamed are the names that Asked has replaced by the router that they last stood for. Unknown are those that have stood for none.
	Renamed, Unknown []ted.Ref
	// Mirror is nil unless its list is to be a copy of another instance's.
	Mirror *Mirror
	// Successor is for one that is to be removed, since its policy is now installed by the other protocol: it is the state of that. Else it is 0.
	Successor State
}

// Mirror is the list that another instance has for a policy.
type Mirror struct {
	Route   []pathcomp.Hop
	IsKnown bool
}

// ByPreference sorts the candidate paths of an SR Policy, the preferred first (RFC 9256 §2.9).
func ByPreference(a, b *policy.Policy) int {
	return cmp.Or(cmp.Compare(b.Preference, a.Preference), cmp.Compare(a.Name, b.Name))
}
