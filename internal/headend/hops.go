package headend

import (
	"slices"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/pcep"
)

// List is a path as it is to be sent. The zero value is an empty one.
type List struct {
	*pathcomp.Path
	// Packed sends the path's containers in place of its SIDs.
	Packed bool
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

// IsReportedAs also takes the containers of a head-end that does its own packing.
func (l List) IsReportedAs(sids []pathcomp.SID) bool {
	return slices.Equal(l.Wire(), sids) || l.Path != nil && len(sids) > 0 && slices.Equal(l.Containers, sids)
}

func (p *Peer) eroOf(list List) *pcep.ERO {
	ero := new(pcep.ERO)
	var algorithm *uint8
	if list.Path != nil && list.Algorithm != 0 && p.Planes[list.Dataplane].Algorithms {
		algorithm = new(uint8(list.Algorithm))
	}
	for i, sid := range list.Wire() {
		first := i
		if list.Packed {
			first = slices.IndexFunc(list.Segments, func(s pathcomp.Segment) bool { return s.Container == i })
		}
		ero.Hops = append(ero.Hops, p.hopOf(sid, &list.Segments[first], algorithm))
	}
	return ero
}

// hopOf describes a container by its first segment.
func (p *Peer) hopOf(sid pathcomp.SID, segment *pathcomp.Segment, algorithm *uint8) pcep.Hop {
	const draftEnd, draftEndX = 1, 4
	address, isSRv6 := sid.Address()
	switch label, _ := sid.Label(); {
	case !isSRv6 && segment.Kind == pathcomp.AdjacencySegment:
		return &pcep.SRHop{Form: pcep.Label, SID: uint32(label)} // it has no algorithm
	case !isSRv6:
		return &pcep.SRHop{Form: pcep.Label, SID: uint32(label), Algorithm: algorithm}
	case p.settings.DraftSRv6 != nil && segment.Kind == pathcomp.AdjacencySegment:
		return &pcep.DraftSRv6Hop{Marker: p.settings.DraftSRv6.NAIType, SID: address, Function: draftEndX}
	case p.settings.DraftSRv6 != nil:
		return &pcep.DraftSRv6Hop{Marker: p.settings.DraftSRv6.NAIType, SID: address, Function: draftEnd}
	}
	hop := &pcep.SRv6Hop{SID: address, Behavior: uint16(segment.Behavior), Algorithm: algorithm, DraftAlgorithm: p.settings.DraftAlgorithms}
	if segment.Structure.Present {
		hop.Structure = new(pcep.SIDStructure(segment.Structure.Value))
	}
	return hop
}

// readHops returns the SIDs of the hops that have one, and checks that the hops are of a kind that was agreed.
func (p *Peer) readHops(hops []pcep.Hop, c Constraints) (sids []pathcomp.SID, err error) {
	for _, hop := range hops {
		var isSRv6, hasAlgorithm bool
		switch hop := hop.(type) {
		case *pcep.SRHop:
			if label, ok := hop.Label(); ok {
				sids = append(sids, pathcomp.LabelSID(bgpls.Label(label)))
			}
			hasAlgorithm = hop.Algorithm != nil
		case *pcep.SRv6Hop:
			if isSRv6, hasAlgorithm = true, hop.Algorithm != nil; hop.SID.IsValid() {
				sids = append(sids, pathcomp.AddressSID(hop.SID))
			}
		case *pcep.DraftSRv6Hop:
			if draft := p.settings.DraftSRv6; draft == nil || hop.Marker != draft.NAIType {
				return nil, pcep.ErrUnsupportedNAI
			}
			isSRv6, sids = true, append(sids, pathcomp.AddressSID(hop.SID))
		}
		switch dataplane := c.Request.Dataplane; {
		case isSRv6 && dataplane != pathcomp.SRv6:
			return nil, pcep.ErrSRv6NotAgreed
		case hasAlgorithm && !p.Planes[dataplane].Algorithms:
			return nil, pcep.ErrAlgorithmNotAgreed
		}
	}
	if len(sids) < len(hops) {
		return nil, nil
	}
	return sids, nil
}
