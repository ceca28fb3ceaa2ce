package bgpls

import "slices"

// Algorithm is an SR algorithm: 0 is the IGP's shortest path, 1 its strict
// form, and 128 to 255 are Flexible Algorithms.
type Algorithm uint8

// SIDValue is either a label or an index into an SRGB.
type SIDValue struct {
	Value   uint32
	IsLabel bool
}

// PrefixSID is TLV 1158 (RFC 9085 §2.3.1).
type PrefixSID struct {
	// Flags are those of the NLRI's protocol.
	Flags     uint8
	Algorithm Algorithm
	SID       SIDValue
}

// AdjacencySID is TLV 1099, or TLV 1100 if it has a Neighbor (RFC 9085 §2.2).
type AdjacencySID struct {
	// Flags are those of the NLRI's protocol; the methods read them.
	Flags  uint8
	Weight uint8
	// Neighbor is the router on a LAN that the SID leads to.
	Neighbor IGPID
	SID      SIDValue
}

// PrefixFlags holds the bytes of TLV 1170 (RFC 9085 §2.3.2).
type PrefixFlags string

const (
	sidHeaderSize = 4
	labelSize     = 3
	indexSize     = 4
)

// adjacencyFlags are the masks of RFC 8667 §2.2.1 and RFC 8665 §6.1.
type adjacencyFlags struct{ backup, set uint8 }

func adjacencyFlagsOf(p Protocol) adjacencyFlags {
	if p.IsISIS() {
		return adjacencyFlags{backup: 0x40, set: 0x08}
	}
	return adjacencyFlags{backup: 0x80, set: 0x10}
}

// IsProtected reports whether the router reroutes the SID when its link fails.
func (s AdjacencySID) IsProtected(p Protocol) bool { return s.Flags&adjacencyFlagsOf(p).backup != 0 }

// IsSet reports whether the SID may stand for several links at once.
func (s AdjacencySID) IsSet(p Protocol) bool { return s.Flags&adjacencyFlagsOf(p).set != 0 }

// IsIPv6 reports whether the SID belongs to an IPv6 adjacency.
func (s AdjacencySID) IsIPv6(p Protocol) bool {
	const isisFamily = 0x80
	return p == OSPFv3 || p.IsISIS() && s.Flags&isisFamily != 0
}

// IsGlobal reports whether the SID is an index that every router understands:
// its V and L flags are clear (RFC 8667 §2.1.1.1, RFC 8665 §5).
func (s PrefixSID) IsGlobal() bool {
	const valueAndLocal = 0x0c
	return !s.SID.IsLabel && s.Flags&valueAndLocal == 0
}

// The flags of an IS-IS Prefix-SID, and of TLVs 1152 and 1170.
const (
	isisPrefixDown         = 0x80
	isisSIDReadvertised    = 0x80
	isisSIDNode            = 0x40
	isisPrefixExternal     = 0x80
	isisPrefixReadvertised = 0x40
	isisPrefixNode         = 0x20
	isisPrefixAnycast      = 0x08
	ospfv3PrefixAnycast    = 0x80
)

// IsLeaked reports whether the prefix was carried over from another area or
// level, or comes from a mapping server, so that its advertiser is not its owner.
func (a *Attribute) IsLeaked(n NLRI) bool {
	switch {
	case !a.PrefixMetric.Present && slices.ContainsFunc(a.Unknown, func(t TLV) bool { return t.Type == tlvMappingRange }):
		return true
	case !n.Protocol.IsISIS():
		return n.RouteType > IntraArea
	case a.Locator != nil && a.Locator.Flags&isisLocatorDown != 0, hasFlag(a.unknown(tlvIGPFlags), isisPrefixDown):
		return true
	case a.PrefixFlags != "":
		return hasFlag(a.PrefixFlags, isisPrefixReadvertised)
	}
	return len(a.PrefixSIDs) > 0 && a.PrefixSIDs[0].Flags&isisSIDReadvertised != 0
}

// IsRedistributed reports whether an IS-IS prefix came from another protocol or
// instance (RFC 7794 §2.1). It may still be an address of its advertiser.
func (a *Attribute) IsRedistributed(p Protocol) bool {
	return p.IsISIS() && hasFlag(a.PrefixFlags, isisPrefixExternal)
}

// LacksNodeFlag reports whether [Attribute.IsAnycast] rests on nothing but a
// clear N flag, which a router need not set (RFC 8667 §2.1.1.2).
func (a *Attribute) LacksNodeFlag(p Protocol) bool {
	return p.IsISIS() && a.IsAnycast(p) && !hasFlag(a.PrefixFlags, isisPrefixAnycast)
}

func hasFlag[F ~string | ~[]byte](flags F, mask byte) bool {
	return len(flags) > 0 && flags[0]&mask != 0
}

// IsAnycast reports whether the flags deny that the prefix identifies one
// router. OSPF's node flag is not asked for, since FRR never exports it.
func (a *Attribute) IsAnycast(p Protocol) bool {
	switch {
	case p == OSPFv3:
		return hasFlag(a.PrefixFlags, ospfv3PrefixAnycast)
	case !p.IsISIS():
		return false
	case a.Locator != nil: // only a host prefix has the node flag
		return hasFlag(a.PrefixFlags, isisPrefixAnycast)
	case a.PrefixFlags != "":
		return a.PrefixFlags[0]&(isisPrefixNode|isisPrefixAnycast) != isisPrefixNode
	}
	return len(a.PrefixSIDs) > 0 && a.PrefixSIDs[0].Flags&isisSIDNode == 0
}

func decodeSIDValue(value []byte) (SIDValue, error) {
	switch len(value) {
	case labelSize:
		return SIDValue{Value: uintOf(value) & maxLabel, IsLabel: true}, nil
	case indexSize:
		return SIDValue{Value: uintOf(value)}, nil
	}
	return SIDValue{}, ErrLength
}

func (v SIDValue) append(b []byte) []byte {
	if v.IsLabel {
		return appendUint(b, v.Value, labelSize)
	}
	return appendUint(b, v.Value, indexSize)
}

func decodePrefixSID(value []byte) (PrefixSID, error) {
	if len(value) < sidHeaderSize {
		return PrefixSID{}, ErrLength
	}
	sid, err := decodeSIDValue(value[sidHeaderSize:])
	return PrefixSID{Flags: value[0], Algorithm: Algorithm(value[1]), SID: sid}, err
}

func (s PrefixSID) append(b []byte) []byte {
	return appendTLV(b, tlvPrefixSID, s.SID.append([]byte{s.Flags, byte(s.Algorithm), 0, 0}))
}

func decodeAdjacencySID(code uint16, value []byte) (AdjacencySID, error) {
	end := sidHeaderSize
	if code == tlvLANAdjacency {
		// The length alone tells the IGPs apart: 11 or 12 for OSPF, 13 or 14 for IS-IS.
		end += ospfRouterSize
		if len(value) > end+indexSize {
			end = sidHeaderSize + isisRouterSize
		}
	}
	if len(value) < end {
		return AdjacencySID{}, ErrLength
	}
	sid, err := decodeSIDValue(value[end:])
	return AdjacencySID{Flags: value[0], Weight: value[1], Neighbor: IGPID(value[sidHeaderSize:end]), SID: sid}, err
}

func (s AdjacencySID) append(b []byte) []byte {
	value := s.SID.append(append([]byte{s.Flags, s.Weight, 0, 0}, s.Neighbor...))
	if s.Neighbor != "" {
		return appendTLV(b, tlvLANAdjacency, value)
	}
	return appendTLV(b, tlvAdjacencySID, value)
}
