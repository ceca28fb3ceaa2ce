package headend

import (
	"fmt"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/pcep"
)

// Disjoint is a path's place in a group of two that are kept apart.
type Disjoint struct {
	Group            GroupID
	Diversity        pathcomp.Diversity
	Strict, Shortest bool
	// association is nil unless the router named the group.
	association *pcep.Association
}

// GroupID is a name for a group of policies, and else what identifies an association (RFC 8697 §6.1.4).
type GroupID struct{ Name, Association string }

func (g GroupID) String() string { return g.Name + g.Association }

const diversityFlags = pcep.LinkDiverse | pcep.NodeDiverse | pcep.SRLGDiverse

// disjointIn starts from what is known, since a report need only have what changes (RFC 8697 §6.3.1).
func disjointIn(entry pcep.Objects, known *Disjoint) (*Disjoint, error) {
	const globalSourceTLV, extendedIDTLV = 30, 31
	var joined []*Disjoint
	for a := range pcep.All[*pcep.Association](entry) {
		switch {
		case a.Disjoint == nil:
			continue
		case a.Remove:
			known = nil
			continue
		case a.Disjoint.Configured == nil:
			return nil, pcep.ErrMissingDisjointness
		}
		flags := *a.Disjoint.Configured
		d := &Disjoint{
			Group: GroupID{Association: fmt.Sprint(a.Source, "/", a.ID)}, Diversity: pathcomp.Diversity(flags&diversityFlags) | pathcomp.LinkDiverse,
			Strict: flags&pcep.StrictlyDisjoint != 0, Shortest: flags&pcep.ShortestFirst != 0, association: a,
		}
		for _, tlv := range a.Unknown {
			if tlv.Type == globalSourceTLV || tlv.Type == extendedIDTLV {
				d.Group.Association += fmt.Sprintf("/%x", tlv.Value)
			}
		}
		joined = append(joined, d)
	}
	switch len(joined) {
	case 0:
		return known, nil
	case 1:
		return joined[0], nil
	}
	return nil, fmt.Errorf("a path can be in one disjoint group only: %w", pcep.ErrCannotJoin)
}

// statusOf tells the router which of the kinds that it asked for are met.
func (d *Disjoint) statusOf(list List) pcep.Objects {
	if d == nil || d.association == nil {
		return nil
	}
	a, asked := *d.association, *d.association.Disjoint.Configured
	status := asked & pcep.DisjointFlags(list.Met)
	if list.Path != nil {
		status |= asked & pcep.ShortestFirst
	}
	a.Disjoint = &pcep.Disjointness{Configured: &asked, Status: &status}
	return optional(&a)
}

// RefuseGroup tells the router that an LSP cannot be in its disjoint group.
func (p *Peer) RefuseGroup(cause error) { p.refuseIf(cause, nil) }

// partner joins the requests of one message that are to be computed together.
// It returns why for each that cannot be as a required SVEC says.
func partner(requests []*Request, common pcep.Objects) map[*Request]error {
	refused := map[*Request]error{}
	for svec, isRequired := range pcep.All[*pcep.SVEC](common) {
		tied := slices.DeleteFunc(slices.Clone(requests), func(r *Request) bool { return !slices.Contains(svec.RequestIDs, r.ID) })
		switch {
		case svec.Flags == 0:
		case svec.Flags&^diversityFlags == 0 && len(svec.RequestIDs) == 2 && len(tied) == 2 && tied[0].Disjoint == nil && tied[1].Disjoint == nil:
			d := &Disjoint{Diversity: pathcomp.Diversity(svec.Flags) | pathcomp.LinkDiverse, Strict: true}
			tied[0].Disjoint, tied[1].Disjoint, tied[0].Partner, tied[1].Partner = d, d, tied[1], tied[0]
		case isRequired:
			for _, r := range tied {
				refused[r] = fmt.Errorf("an SVEC can keep only two requests of one message apart, by links, nodes or SRLGs: %w", pcep.ErrUnsupportedParameter)
			}
		}
	}
	single := map[GroupID]*Request{}
	for _, r := range requests {
		if r.Disjoint == nil || r.Partner != nil {
			continue
		}
		switch first := single[r.Disjoint.Group]; {
		case first == nil:
			single[r.Disjoint.Group] = r
		case first.Partner != nil:
			refused[r] = pcep.ErrGroupFull
		case !first.Disjoint.AgreesWith(r.Disjoint):
			refused[r] = pcep.ErrGroupMismatch
		default:
			first.Partner, r.Partner = r, first
		}
	}
	return refused
}

// AgreesWith reports whether two members ask for the same (RFC 8800 §5.1).
func (d *Disjoint) AgreesWith(other *Disjoint) bool {
	return d.Diversity == other.Diversity && d.Strict == other.Strict
}
