package bgpls

import (
	"bytes"
	"net/netip"
)

// Locator is TLV 1162, which makes an IPv6 prefix a locator (RFC 9514 §5.1).
type Locator struct {
	Flags     uint8
	Algorithm Algorithm
	Metric    uint32
	Unknown   []TLV
}

// Endpoint is TLV 1250, which says what the SID of an NLRI does (RFC 9514 §7.1).
type Endpoint struct {
	Behavior  Behavior
	Flags     uint8
	Algorithm Algorithm
}

// EndXSID is TLV 1106, or with a Neighbor 1107 or 1108 (RFC 9514 §4).
type EndXSID struct {
	Endpoint
	Weight uint8
	// Neighbor is the router on a LAN that the SID leads to.
	Neighbor  IGPID
	SID       netip.Addr
	Structure Optional[SIDStructure]
	Unknown   []TLV
}

// IsProtected reports whether the router reroutes the SID when its link fails.
func (s *EndXSID) IsProtected() bool { return s.Flags&0x80 != 0 }

// IsSet reports whether the SID may stand for several links at once.
func (s *EndXSID) IsSet() bool { return s.Flags&0x40 != 0 }

// SIDStructure gives the lengths of an SRv6 SID's parts, in bits (RFC 9514 §8).
type SIDStructure struct{ Block, Node, Function, Argument uint8 }

// Bits returns the sum of the lengths.
func (s SIDStructure) Bits() int {
	return int(s.Block) + int(s.Node) + int(s.Function) + int(s.Argument)
}

const (
	sidSize         = 16
	endpointSize    = 4
	isisLocatorDown = 0x80
)

func decodeLocator(value []byte) (*Locator, error) {
	if len(value) < 8 {
		return nil, ErrLength
	}
	l := &Locator{Flags: value[0], Algorithm: Algorithm(value[1]), Metric: be.Uint32(value[4:])}
	return l, walkTLVs(value[8:], func(code uint16, value []byte) error {
		l.Unknown = append(l.Unknown, TLV{Type: code, Value: bytes.Clone(value)})
		return nil
	})
}

func (l *Locator) encode() []byte {
	if l == nil {
		return nil
	}
	return appendTLVs(be.AppendUint32([]byte{l.Flags, byte(l.Algorithm), 0, 0}, l.Metric), l.Unknown)
}

func decodeEndpoint(value []byte) (Optional[Endpoint], error) {
	if len(value) != endpointSize {
		return Optional[Endpoint]{}, ErrLength
	}
	return Some(Endpoint{Behavior: Behavior(be.Uint16(value)), Flags: value[2], Algorithm: Algorithm(value[3])}), nil
}

func (e Endpoint) encode() []byte {
	return append(be.AppendUint16(nil, uint16(e.Behavior)), e.Flags, byte(e.Algorithm))
}

func decodeStructure(value []byte) (Optional[SIDStructure], error) {
	if len(value) != 4 {
		return Optional[SIDStructure]{}, ErrLength
	}
	s := SIDStructure{Block: value[0], Node: value[1], Function: value[2], Argument: value[3]}
	if s.Bits() > 8*sidSize {
		return Optional[SIDStructure]{}, ErrValue
	}
	return Some(s), nil
}

func appendStructure(b []byte, structure Optional[SIDStructure]) []byte {
	if s := structure.Value; structure.Present {
		return appendTLV(b, tlvSIDStructure, []byte{s.Block, s.Node, s.Function, s.Argument})
	}
	return b
}

// endXNeighborSizes tells the three TLVs apart.
var endXNeighborSizes = map[uint16]int{tlvEndX: 0, tlvISISLANEndX: isisRouterSize, tlvOSPFLANEndX: ospfRouterSize}

func decodeEndXSID(code uint16, value []byte) (EndXSID, error) {
	const neighborAt = endpointSize + 2
	sidAt := neighborAt + endXNeighborSizes[code]
	if len(value) < sidAt+sidSize {
		return EndXSID{}, ErrLength
	}
	endpoint, _ := decodeEndpoint(value[:endpointSize])
	s := EndXSID{
		Endpoint: endpoint.Value, Weight: value[endpointSize], Neighbor: IGPID(value[neighborAt:sidAt]),
		SID: netip.AddrFrom16([sidSize]byte(value[sidAt:])),
	}
	err := walkTLVs(value[sidAt+sidSize:], func(code uint16, value []byte) (err error) {
		if code == tlvSIDStructure {
			s.Structure, err = decodeStructure(value)
		} else {
			s.Unknown = append(s.Unknown, TLV{Type: code, Value: bytes.Clone(value)})
		}
		return err
	})
	return s, err
}

func (s *EndXSID) append(b []byte) []byte {
	sid := s.SID.As16()
	value := append(append(append(s.encode(), s.Weight, 0), s.Neighbor...), sid[:]...)
	value = appendTLVs(appendStructure(value, s.Structure), s.Unknown)
	for code, size := range endXNeighborSizes {
		if size == len(s.Neighbor) {
			b = appendTLV(b, code, value)
		}
	}
	return b
}
