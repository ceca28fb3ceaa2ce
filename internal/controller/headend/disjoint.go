package headend

import (
	"errors"
	"fmt"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/pcep"
)

// A membership is an LSP's place in a disjoint group. The zero value is none.
type membership struct {
	*lsp.Disjoint
	// association is nil unless the router named the group.
	association *pcep.Association
}

const diversityFlags = pcep.LinkDiverse | pcep.NodeDiverse | pcep.SRLGDiverse

// disjointIn starts from what is known, since a report need only have what changes (RFC 8697 §6.3.1).
func (p *Peer) membershipIn(entry pcep.Objects, known membership) (membership, error) {
	const globalSourceTLV, extendedIDTLV = 30, 31
	var joined []membership
	for a := range pcep.All[*pcep.Association](entry) {
		switch {
		case a.Disjoint == nil:
			continue
		case a.Remove:
			known = membership{}
			continue
		case a.Disjoint.Configured == nil:
			return membership{}, pcep.ErrMissingDisjointness
		}
		flags := *a.Disjoint.Configured
		d := &lsp.Disjoint{
			Group: lsp.GroupID{Association: fmt.Sprint(a.Source, "/", a.ID)}, Diversity: pathcomp.Diversity(flags&diversityFlags) | pathcomp.LinkDiverse,
			Strict: flags&pcep.StrictlyDisjoint != 0, Shortest: flags&pcep.ShortestFirst != 0,
		}
		for _, tlv := range a.Unknown {
			if tlv.Type == globalSourceTLV || tlv.Type == extendedIDTLV {
				d.Group.Association += fmt.Sprintf("/%x", tlv.Value)
			}
		}
		if p.settings.IsolateGroups {
			d.Group.Association += " of " + p.session.RemoteAddr().Addr().String()
		}
		joined = append(joined, membership{d, a})
	}
	switch len(joined) {
	case 0:
		return known, nil
	case 1:
		return joined[0], nil
	}
	return membership{}, fmt.Errorf("a path can be in one disjoint group only: %w", pcep.ErrCannotJoin)
}

// statusOf tells the router which of the kinds that it asked for are met.
func (d membership) statusOf(list lsp.List) pcep.Objects {
	if d.association == nil {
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

// RefuseGroup tells the router, once, that an LSP cannot be in its disjoint group (RFC 8800 §5.1, §5.6).
func (p *Peer) RefuseGroup(l *LSP, cause error) {
	code := pcep.ErrCannotJoin
	switch {
	case errors.Is(cause, lsp.ErrSteeredElsewhere):
		return
	case errors.Is(cause, lsp.ErrGroupFull):
		code = pcep.ErrGroupFull
	case errors.Is(cause, lsp.ErrGroupMismatch):
		code = pcep.ErrGroupMismatch
	}
	if code != l.groupRefusal {
		l.groupRefusal = code
		p.refuseIf(fmt.Errorf("%w: %w", cause, code), nil)
	}
}

// partner joins the requests of one message that are to be computed together.
// It returns why for each that cannot be as a required SVEC says.
func partner(requests []*Request, common pcep.Objects) map[*Request]error {
	refused := map[*Request]error{}
	for svec, isRequired := range pcep.All[*pcep.SVEC](common) {
		tied := slices.DeleteFunc(slices.Clone(requests), func(r *Request) bool { return !slices.Contains(svec.RequestIDs, r.ID) })
		switch {
		case svec.Flags == 0:
		case svec.Flags&^diversityFlags == 0 && len(svec.RequestIDs) == 2 && len(tied) == 2 && tied[0].Disjoint == nil && tied[1].Disjoint == nil:
			d := &lsp.Disjoint{Diversity: pathcomp.Diversity(svec.Flags) | pathcomp.LinkDiverse, Strict: true}
			tied[0].Disjoint, tied[1].Disjoint, tied[0].Partner, tied[1].Partner = d, d, tied[1], tied[0]
		case isRequired:
			for _, r := range tied {
				refused[r] = fmt.Errorf("an SVEC can only make two requests of one PCReq link-, node- or SRLG-disjoint: %w", pcep.ErrUnsupportedParameter)
			}
		}
	}
	single := map[lsp.GroupID]*Request{}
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
