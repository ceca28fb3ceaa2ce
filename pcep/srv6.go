package pcep

import (
	"fmt"
	"net/netip"
)

// SRv6Hop is an SRv6 subobject (RFC 9603 §4.3.1).
type SRv6Hop struct {
	Loose bool
	// Verify asks the PCC to check the SID.
	Verify   bool
	Behavior uint16
	// SID is not valid for a hop that has only an NAI.
	SID       netip.Addr
	NAI       NAI
	Structure *SIDStructure
	// Algorithm is set by the A flag (RFC 9933 §4.3).
	Algorithm *uint8
	// DraftAlgorithm puts it in four bytes at the end, as draft-ietf-pce-sid-algo-05 did.
	DraftAlgorithm bool
}

// SIDStructure gives the lengths of an SRv6 SID's parts, in bits.
type SIDStructure struct{ Block, Node, Function, Argument uint8 }

const (
	srv6NoSID     = 0x001
	srv6NoNAI     = 0x002
	srv6Structure = 0x004
	srv6Verify    = 0x008
	structureSize = 8
)

func decodeSRv6Hop(loose bool, content []byte, codes routeErrors) (*SRv6Hop, error) {
	const fixedSize = 6
	if len(content) < fixedSize {
		return nil, errLength
	}
	flags, algorithm := be.Uint16(content), content[3]
	hop := &SRv6Hop{Loose: loose, Verify: flags&srv6Verify != 0, Behavior: be.Uint16(content[4:]), NAI: NAI{Type: NAIType(flags >> naiShift)}}
	hasSID, hasNAI := flags&srv6NoSID == 0, flags&srv6NoNAI == 0
	switch kind := hop.NAI.Type; {
	case !hasSID && !hasNAI:
		return nil, codes.emptySRv6
	case kind != NoNAI && kind != IPv6Node && kind != IPv6Adjacency && kind != LinkLocalAdjacency:
		return nil, ErrUnsupportedSRv6NAI
	case hasNAI == (kind == NoNAI), !hasSID && flags&srv6Structure != 0:
		return nil, ErrMalformedObject
	}
	content = content[fixedSize:]
	if flags&hopAlgorithm != 0 {
		if hop.DraftAlgorithm = len(content)%8 == 4; hop.DraftAlgorithm {
			algorithm, content = content[len(content)-1], content[:len(content)-4]
		}
		hop.Algorithm = &algorithm
	}
	if hasSID {
		if len(content) < 16 {
			return nil, errLength
		}
		hop.SID, content = addrOf(content[:16]), content[16:]
	}
	rest, err := hop.NAI.cut(content)
	if err != nil || len(rest) != structureSize*int(bit[uint8](flags&srv6Structure != 0, 1)) {
		return nil, errLength
	}
	if len(rest) > 0 {
		hop.Structure = &SIDStructure{Block: rest[0], Node: rest[1], Function: rest[2], Argument: rest[3]}
		if bits := int(rest[0]) + int(rest[1]) + int(rest[2]) + int(rest[3]); bits > 128 {
			return nil, fmt.Errorf("%d bits: %w", bits, ErrSIDStructure)
		}
	}
	return hop, nil
}

func (h *SRv6Hop) appendHop(b []byte) []byte {
	flags := bit[uint16](!h.SID.IsValid(), srv6NoSID) | bit[uint16](h.NAI.Type == NoNAI, srv6NoNAI) | bit[uint16](h.Structure != nil, srv6Structure) |
		bit[uint16](h.Verify, srv6Verify) | bit[uint16](h.Algorithm != nil, hopAlgorithm)
	b = append(be.AppendUint16(appendHopHeader(b, h.Loose, hopSRv6), uint16(h.NAI.Type)<<naiShift|flags), 0, 0)
	if h.Algorithm != nil && !h.DraftAlgorithm {
		b[len(b)-1] = *h.Algorithm
	}
	b = h.NAI.append(append(be.AppendUint16(b, h.Behavior), h.SID.AsSlice()...))
	if s := h.Structure; s != nil {
		b = append(b, s.Block, s.Node, s.Function, s.Argument, 0, 0, 0, 0)
	}
	if h.Algorithm != nil && h.DraftAlgorithm {
		b = append(b, 0, 0, 0, *h.Algorithm)
	}
	return b
}

// DraftSRv6Hop is an SRv6 SID within an SR-MPLS subobject, as
// draft-negi-pce-segment-routing-ipv6-04 §3.3.3.1 had it.
type DraftSRv6Hop struct {
	Loose bool
	// Marker is the NAI type that stands for SRv6. It was never assigned; any from 7 to 15 is read.
	Marker NAIType
	SID    netip.Addr
	// Function is 1 for End and 4 for End.X.
	Function uint16
	// NAI is none, an IPv6Node or an IPv6Adjacency.
	NAI NAI
}

// draftNAITypes are indexed by the draft's own numbers.
var draftNAITypes = [...]NAIType{NoNAI, IPv6Node, IPv6Adjacency}

// isDraftSRv6 goes by shape, since no number tells it from an SR-MPLS hop.
func isDraftSRv6(content []byte) bool {
	flags, size := be.Uint16(content), hopHeaderSize+len(content)
	return NAIType(flags>>naiShift) > LinkLocalAdjacency && flags&(srLabel|srEntry|srNoSID|srNoNAI) == srNoSID && (size == 24 || size == 40 || size == 56)
}

func decodeDraftSRv6Hop(loose bool, content []byte) (*DraftSRv6Hop, error) {
	hop := &DraftSRv6Hop{Loose: loose, Marker: NAIType(content[0] >> 4), SID: addrOf(content[2:18]), Function: be.Uint16(content[20:])}
	kind := int(content[18] >> 4)
	if kind >= len(draftNAITypes) {
		return nil, ErrUnsupportedNAI
	}
	hop.NAI.Type = draftNAITypes[kind]
	if rest, err := hop.NAI.cut(content[22:]); err != nil || len(rest) > 0 {
		return nil, errLength
	}
	return hop, nil
}

func (h *DraftSRv6Hop) appendHop(b []byte) []byte {
	b = appendAddr(be.AppendUint16(appendHopHeader(b, h.Loose, hopSR), uint16(h.Marker)<<naiShift|srNoSID), h.SID, 16)
	return h.NAI.append(be.AppendUint16(be.AppendUint16(b, uint16(h.NAI.Type/2)<<naiShift), h.Function))
}

// SRv6Capability is sub-TLV 27 (RFC 9603 §4.1.1).
type SRv6Capability struct {
	// NoLimit is a flag of the drafts, ResolvesNAI the N flag, and Algorithms the S flag of RFC 9933.
	NoLimit, ResolvesNAI, Algorithms bool
	MSDs                             []MSD
}

// MSD is one limit, of a type from IANA's "IGP MSD-Types".
type MSD struct{ Type, Value uint8 }

// UnmarshalBinary reads the sub-TLV's value. The draft gave the same value another type.
func (c *SRv6Capability) UnmarshalBinary(value []byte) error {
	if len(value) < 4 || len(value)%2 != 0 {
		return errLength
	}
	*c = SRv6Capability{NoLimit: value[3]&srNoLimit != 0, ResolvesNAI: value[3]&srResolvesNAI != 0, Algorithms: value[3]&srAlgorithms != 0}
	for pairs := value[4:]; len(pairs) > 0; pairs = pairs[2:] {
		// Some count the padding in the length.
		if pairs[0] != 0 {
			c.MSDs = append(c.MSDs, MSD{Type: pairs[0], Value: pairs[1]})
		}
	}
	return nil
}

// MarshalBinary returns the sub-TLV's value, and never an error.
func (c *SRv6Capability) MarshalBinary() ([]byte, error) {
	value := []byte{0, 0, 0, bit[uint8](c.NoLimit, srNoLimit) | bit[uint8](c.ResolvesNAI, srResolvesNAI) | bit[uint8](c.Algorithms, srAlgorithms)}
	for _, msd := range c.MSDs {
		value = append(value, msd.Type, msd.Value)
	}
	return value, nil
}
