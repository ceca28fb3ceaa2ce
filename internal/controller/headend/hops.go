package headend

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/pcep"
)

func (p *Peer) eroOf(list lsp.List) *pcep.ERO {
	ero := new(pcep.ERO)
	if list.Path == nil {
		return ero
	}
	form := p.formFor(list)
	var algorithm *uint8
	if list.Algorithm != 0 && p.Planes[list.Dataplane].Algorithms {
		algorithm = new(uint8(list.Algorithm))
	}
	for i, sid := range list.Wire() {
		first := i
		if list.Packed {
			first = slices.IndexFunc(list.Segments, func(s pathcomp.Segment) bool { return s.Container == i })
		}
		ero.Hops = append(ero.Hops, p.hopOf(sid, &list.Segments[first], form, algorithm))
	}
	return ero
}

// hopOf describes a container by its first segment.
func (p *Peer) hopOf(sid pathcomp.SID, segment *pathcomp.Segment, form Form, algorithm *uint8) pcep.Hop {
	const draftEnd, draftEndX = 1, 4
	var nai pcep.NAI
	if form != SIDAlone && form != LabelEntry {
		nai = naiOf(segment.Landmark)
	}
	address, isSRv6 := sid.Address()
	switch {
	case !isSRv6:
		return p.labelHop(segment, form, nai, algorithm)
	case p.settings.DraftSRv6 != nil && segment.Kind == pathcomp.AdjacencySegment:
		return &pcep.DraftSRv6Hop{Marker: p.settings.DraftSRv6.NAIType, SID: address, Function: draftEndX}
	case p.settings.DraftSRv6 != nil:
		return &pcep.DraftSRv6Hop{Marker: p.settings.DraftSRv6.NAIType, SID: address, Function: draftEnd}
	}
	hop := &pcep.SRv6Hop{SID: address, NAI: nai, Behavior: uint16(segment.Behavior), Algorithm: algorithm, DraftAlgorithm: p.settings.DraftAlgorithms}
	if form == NAIAlone {
		hop.SID = netip.Addr{}
	} else if segment.Structure.Present {
		hop.Structure = new(pcep.SIDStructure(segment.Structure.Value))
	}
	return hop
}

func (p *Peer) labelHop(segment *pathcomp.Segment, form Form, nai pcep.NAI, algorithm *uint8) pcep.Hop {
	const ttl = 255
	label, _ := segment.SID.Label()
	hop := &pcep.SRHop{Form: pcep.Label, SID: uint32(label), NAI: nai, Draft: p.Dialect.earliest}
	if segment.Kind == pathcomp.PrefixSegment { // an Adj-SID has no algorithm
		hop.Algorithm = algorithm
	}
	switch form {
	case NAIAlone:
		hop.Form, hop.SID = pcep.NoSID, 0
	case IndexAndNAI:
		hop.Form, hop.SID = pcep.Index, segment.Index.Value
	case LabelEntry:
		hop.Form, hop.SID = pcep.LabelEntry, hop.SID<<labelShift|ttl
	default:
	}
	return hop
}

const labelShift = 12

// readHops checks that the hops are of a kind that was agreed. It leaves out
// those that are neither a segment nor an address, such as the labels of an RRO.
func (p *Peer) readHops(hops []pcep.Hop, c lsp.Constraints) (read []pathcomp.Hop, err error) {
	read = slices.Grow(read, len(hops))
	for _, hop := range hops {
		var isSRv6, hasAlgorithm bool
		switch hop := hop.(type) {
		case *pcep.IPv4Hop:
			read = append(read, pathcomp.Hop{Landmark: pathcomp.Landmark{Local: hop.Prefix.Addr()}})
		case *pcep.SRHop:
			read, hasAlgorithm = append(read, p.readLabelHop(hop)), hop.Algorithm != nil
			if sid := read[len(read)-1].SID; sid.Present && (p.Dialect.drafted || p.settings.Strict) && isBadLabel(sid.Value) {
				return nil, fmt.Errorf("label %s: %w", sid.Value, errBadLabel)
			}
		case *pcep.SRv6Hop:
			sid := bgpls.Optional[pathcomp.SID]{Value: pathcomp.AddressSID(hop.SID), Present: hop.SID.IsValid()}
			read, isSRv6, hasAlgorithm = append(read, pathcomp.Hop{SID: sid, Landmark: landmarkOf(hop.NAI)}), true, hop.Algorithm != nil
		case *pcep.DraftSRv6Hop:
			if draft := p.settings.DraftSRv6; draft == nil || hop.Marker != draft.NAIType {
				return nil, pcep.ErrUnsupportedNAI
			}
			read, isSRv6 = append(read, pathcomp.Hop{SID: bgpls.Some(pathcomp.AddressSID(hop.SID))}), true
		}
		switch dataplane := c.Request.Dataplane; {
		case isSRv6 && dataplane != pathcomp.SRv6:
			return nil, pcep.ErrSRv6NotAgreed
		case hasAlgorithm && !p.Planes[dataplane].Algorithms:
			return nil, pcep.ErrAlgorithmNotAgreed
		}
	}
	return read, nil
}

func (p *Peer) readLabelHop(hop *pcep.SRHop) pathcomp.Hop {
	const highestLabel = 1<<20 - 1
	read := pathcomp.Hop{Landmark: landmarkOf(hop.NAI)}
	label, isLabel := hop.Label()
	switch {
	case hop.Form == pcep.Index && (p.Dialect.drafted || hop.Draft):
		// The drafts do not say where in its 32 bits a label is.
		if isLabel = true; label > highestLabel {
			label >>= labelShift
		}
	case hop.Form == pcep.Index:
		read.Index = bgpls.Some(hop.SID)
	}
	// FRR gives label 0 to a hop that it has only the NAI of.
	if isLabel && (label != 0 || hop.NAI.Type == pcep.NoNAI) {
		read.SID = bgpls.Some(pathcomp.LabelSID(bgpls.Label(label)))
	}
	return read
}

// isBadLabel is true below 16, but for the special-purpose labels that a stack may have: the explicit nulls and the entropy label indicator.
func isBadLabel(sid pathcomp.SID) bool {
	label, _ := sid.Label()
	return label < firstUnreservedLabel && label != 0 && label != 2 && label != 7
}

const firstUnreservedLabel = 16

// faultOf gives the draft of SRv6 its own error for a hop with the wrong flags (its §3.3.3.2), which the codec takes for one of SR-MPLS.
func (p *Peer) faultOf(invalid *pcep.Invalid) error {
	const hopSR, flagsFSCM, onlyS = 36, 0x0f, 0x04
	draft := p.settings.DraftSRv6
	if draft == nil || invalid.Class != pcep.ClassERO && invalid.Class != pcep.ClassRRO {
		return invalid.Err
	}
	for hops := invalid.Data; len(hops) >= 4 && hops[1] >= 4 && int(hops[1]) <= len(hops); hops = hops[hops[1]:] {
		if hops[0]&0x7f == hopSR && pcep.NAIType(hops[2]>>4) == draft.NAIType && hops[3]&flagsFSCM != onlyS {
			return fmt.Errorf("an SRv6 hop must have the S flag alone: %w", pcep.ErrMalformedObject)
		}
	}
	return invalid.Err
}
