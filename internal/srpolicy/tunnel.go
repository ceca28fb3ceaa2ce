package srpolicy

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
)

// CandidatePath is what a route's Tunnel Encapsulation attribute says (RFC 9830 §2.4).
type CandidatePath struct {
	Preference uint32
	Binding    bgpls.Optional[Segment]
	Options
	Lists []SegmentList
}

// Options are the sub-TLVs that only some routers take. One that does not may ignore the whole route (RFC 9830 §4.2.2).
type Options struct {
	ExplicitNull ExplicitNull
	Priority     bgpls.Optional[uint8]
	// The names are left out when empty.
	PolicyName, Name string
}

// SegmentList is invalid with a weight of 0 (RFC 9256 §5.1).
type SegmentList struct {
	Weight   uint32
	Segments []Segment
}

// Segment is a label (type A) or an SRv6 SID (type B). The behaviour is sent only with a structure.
type Segment struct {
	SID       pathcomp.SID
	Behavior  bgpls.Behavior
	Structure bgpls.Optional[bgpls.SIDStructure]
}

// ExplicitNull says for which unlabelled traffic the head-end pushes an Explicit NULL label. 0 leaves it to the router.
type ExplicitNull uint8

var explicitNullNames = []string{1: "ipv4", 2: "ipv6", 3: "both", 4: "none"}

// UnmarshalText reads a name, in any letter case.
func (e *ExplicitNull) UnmarshalText(text []byte) error {
	index := slices.Index(explicitNullNames, strings.ToLower(string(text)))
	if index < 1 {
		return fmt.Errorf("unknown Explicit NULL label policy %q: use ipv4, ipv6, both or none", text)
	}
	*e = ExplicitNull(index)
	return nil
}

const (
	tunnelSRPolicy = 15

	subPreference   = 12
	subBinding      = 13
	subExplicitNull = 14
	subPriority     = 15
	subSRv6Binding  = 20
	subSegmentList  = 128
	subName         = 129
	subPolicyName   = 130

	subSegmentA = 1
	subWeight   = 9
	subSegmentB = 13

	// The B flags, which say that a structure follows.
	bindingHasStructure = 0x20
	segmentHasStructure = 0x10

	labelShift = 12
	// anyTTL leaves the TTL to the router.
	anyTTL = 255
)

// LargestTunnel leaves room in an UPDATE of 4,096 bytes for the rest of a route, and for what reflectors add.
const LargestTunnel = 3760

// MostSIDs is how many of a data plane fit a route, whatever its options, and with or without their structures.
func MostSIDs(dataplane pathcomp.Dataplane, hasStructures bool) int {
	const rest, label, address, structure = 200, 8, 20, 8
	switch {
	case dataplane == pathcomp.MPLS:
		return (LargestTunnel - rest) / label
	case hasStructures:
		return (LargestTunnel - rest) / (address + structure)
	}
	return (LargestTunnel - rest) / address
}

// Tunnel returns the value of the attribute.
func (c *CandidatePath) Tunnel() []byte {
	b := appendSub(nil, subPreference, be.AppendUint32([]byte{0, 0}, c.Preference))
	if _, isLabel := c.Binding.Value.SID.Label(); c.Binding.Present && isLabel {
		b = appendSub(b, subBinding, c.Binding.Value.encode(0, 0))
	} else if c.Binding.Present {
		b = appendSub(b, subSRv6Binding, c.Binding.Value.encode(bindingHasStructure, 0))
	}
	if c.ExplicitNull != 0 {
		b = appendSub(b, subExplicitNull, []byte{0, 0, byte(c.ExplicitNull)})
	}
	if c.Priority.Present {
		b = appendSub(b, subPriority, []byte{c.Priority.Value, 0})
	}
	if c.PolicyName != "" {
		b = appendSub(b, subPolicyName, append([]byte{0}, c.PolicyName...))
	}
	if c.Name != "" {
		b = appendSub(b, subName, append([]byte{0}, c.Name...))
	}
	for _, list := range c.Lists {
		b = appendSub(b, subSegmentList, list.encode())
	}
	return append(be.AppendUint16([]byte{0, tunnelSRPolicy}, uint16(len(b))), b...)
}

func (l SegmentList) encode() []byte {
	b := appendSub([]byte{0}, subWeight, be.AppendUint32([]byte{0, 0}, l.Weight))
	for _, s := range l.Segments {
		kind := uint8(subSegmentB)
		if _, isLabel := s.SID.Label(); isLabel {
			kind = subSegmentA
		}
		b = appendSub(b, kind, s.encode(segmentHasStructure, anyTTL))
	}
	return b
}

func (s Segment) encode(structureFlag, ttl uint8) []byte {
	if label, isLabel := s.SID.Label(); isLabel {
		return be.AppendUint32([]byte{0, 0}, uint32(label)<<labelShift|uint32(ttl))
	}
	address, _ := s.SID.Address()
	b := append([]byte{0, 0}, address.AsSlice()...)
	if bits := s.Structure.Value; s.Structure.Present {
		b[0] = structureFlag
		b = append(be.AppendUint16(b, uint16(s.Behavior)), 0, 0, bits.Block, bits.Node, bits.Function, bits.Argument)
	}
	return b
}

// hasLongLength is the rule of RFC 9012 §2.
func hasLongLength(kind uint8) bool { return kind >= 128 }

func appendSub(b []byte, kind uint8, value []byte) []byte {
	if b = append(b, kind); hasLongLength(kind) {
		b = append(b, byte(len(value)>>8))
	}
	return append(append(b, byte(len(value))), value...)
}

func walkSubs(b []byte, visit func(kind uint8, value []byte) error) error {
	for len(b) > 0 {
		start, size := 2, len(b)
		if hasLongLength(b[0]) && len(b) >= 3 {
			start, size = 3, int(be.Uint16(b[1:]))
		} else if !hasLongLength(b[0]) && len(b) >= 2 {
			size = int(b[1])
		}
		if len(b) < start+size {
			return fmt.Errorf("%w: sub-TLV %d is cut short", ErrMalformed, b[0])
		}
		if err := visit(b[0], b[start:start+size]); err != nil {
			return fmt.Errorf("sub-TLV %d: %w", b[0], err)
		}
		b = b[start+size:]
	}
	return nil
}

// DecodeTunnel is the inverse of [CandidatePath.Tunnel]. It ignores flags, and refuses any other sub-TLV.
func DecodeTunnel(b []byte) (*CandidatePath, error) {
	if len(b) < 4 || be.Uint16(b) != tunnelSRPolicy || int(be.Uint16(b[2:])) != len(b)-4 {
		return nil, fmt.Errorf("%w: the attribute is not one SR Policy tunnel", ErrMalformed)
	}
	const defaultPreference = 100
	c := &CandidatePath{Preference: defaultPreference}
	return c, walkSubs(b[4:], c.decodeSub)
}

func (c *CandidatePath) decodeSub(kind uint8, value []byte) (err error) {
	switch {
	case kind == subPreference && len(value) == 6:
		c.Preference = be.Uint32(value[2:])
	case kind == subBinding, kind == subSRv6Binding:
		c.Binding.Value, err = decodeSegment(value)
		c.Binding.Present = true
	case kind == subExplicitNull && len(value) == 3:
		c.ExplicitNull = ExplicitNull(value[2])
	case kind == subPriority && len(value) == 2:
		c.Priority = bgpls.Some(value[0])
	case kind == subPolicyName && len(value) > 0:
		c.PolicyName = string(value[1:])
	case kind == subName && len(value) > 0:
		c.Name = string(value[1:])
	case kind == subSegmentList && len(value) > 0:
		list := SegmentList{Weight: 1}
		err = walkSubs(value[1:], list.decodeSub)
		c.Lists = append(c.Lists, list)
	default:
		err = ErrMalformed
	}
	return err
}

func (l *SegmentList) decodeSub(kind uint8, value []byte) error {
	switch {
	case kind == subWeight && len(value) == 6:
		l.Weight = be.Uint32(value[2:])
		return nil
	case kind == subSegmentA, kind == subSegmentB:
		s, err := decodeSegment(value)
		l.Segments = append(l.Segments, s)
		return err
	}
	return ErrMalformed
}

func decodeSegment(b []byte) (s Segment, err error) {
	const label, address, withStructure = 6, 18, 26
	switch len(b) {
	case label:
		s.SID = pathcomp.LabelSID(bgpls.Label(be.Uint32(b[2:]) >> labelShift))
	case withStructure:
		s.Behavior = bgpls.Behavior(be.Uint16(b[address:]))
		s.Structure = bgpls.Some(bgpls.SIDStructure{Block: b[22], Node: b[23], Function: b[24], Argument: b[25]})
		fallthrough
	case address:
		s.SID = pathcomp.AddressSID(netip.AddrFrom16([16]byte(b[2:])))
	default:
		err = ErrMalformed
	}
	return s, err
}
