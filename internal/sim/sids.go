package sim

import (
	"cmp"
	"encoding/binary"
	"net/netip"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
)

// SRv6 is a router's support for it.
type SRv6 struct {
	// End lists the behaviour of each of its End SIDs.
	End  []bgpls.Behavior
	EndX bgpls.Behavior
	MSDs bgpls.MSDs
	// BlockBits is the length of the locator block, a multiple of 16; 0 means 32.
	BlockBits uint8
}

// MicroSIDs returns SRv6 with compressed SIDs and no flavour that has a limit of its own.
func MicroSIDs(msds ...bgpls.MSD) *SRv6 {
	const uN, uA = 43, 52
	return &SRv6{End: []bgpls.Behavior{uN}, EndX: uA, MSDs: msds}
}

// Address6 returns the router's IPv6 loopback.
func (r *Router) Address6() netip.Addr {
	return netip.AddrFrom16([16]byte{0x20, 0x01, 0x0d, 0xb8, 14: byte(r.Index >> 8), 15: byte(r.Index)})
}

// AllAlgorithms returns 0 and the router's other algorithms.
func (r *Router) AllAlgorithms() []bgpls.Algorithm {
	return slices.Concat([]bgpls.Algorithm{0}, r.Algorithms)
}

// PrefixIndex returns the index of one of the router's Prefix-SIDs: 1000 more
// for algorithm 1, 2000 for 128, 3000 for 129, and 500 on top for IPv6.
func (r *Router) PrefixIndex(algorithm bgpls.Algorithm, ipv6 bool) uint32 {
	index := r.Index + 1000*uint32(algorithm)
	if algorithm.IsFlexible() {
		index -= 1000 * 126
	}
	if ipv6 {
		index += 500
	}
	return index
}

// sid is fc00:<algorithm>, zeros to the end of the block, the router's index, and the function.
func (r *Router) sid(algorithm bgpls.Algorithm, function uint16) netip.Addr {
	address := [16]byte{0xfc, 0, 0, byte(algorithm)}
	binary.BigEndian.PutUint32(address[r.blockBits()/8:], r.Index<<16|uint32(function))
	return netip.AddrFrom16(address)
}

func (r *Router) blockBits() uint8 { return cmp.Or(r.SRv6.BlockBits, 32) }

// Locator returns the router's locator for an algorithm.
func (r *Router) Locator(algorithm bgpls.Algorithm) netip.Prefix {
	return netip.PrefixFrom(r.sid(algorithm, 0), int(r.blockBits())+16)
}

// EndSID returns the router's nth End SID. A compressed one has no function, so there can be one only.
func (r *Router) EndSID(algorithm bgpls.Algorithm, n int) netip.Addr {
	if r.SRv6.End[n].Flavors()&bgpls.NextCSID != 0 {
		return r.sid(algorithm, 0)
	}
	return r.sid(algorithm, 0xd000+uint16(n))
}

// EndXSID returns the SID that crosses the link, and on a LAN goes on to the neighbour.
func (l *Link) EndXSID(algorithm bgpls.Algorithm, neighbor *Router) netip.Addr {
	function := 0xe000 + uint16(slices.Index(l.From.Links, l))
	if l.To.LAN {
		function += uint16(neighbor.Index) << 8
	}
	return l.From.sid(algorithm, function)
}

func (r *Router) structure(sid netip.Addr, behavior bgpls.Behavior) bgpls.Optional[bgpls.SIDStructure] {
	s := bgpls.SIDStructure{Block: r.blockBits(), Node: 16}
	if sid.As16()[s.Block/8+2] != 0 || sid.As16()[s.Block/8+3] != 0 {
		s.Function = 16
	}
	if behavior.Flavors()&bgpls.NextCSID != 0 {
		s.Argument = uint8(128 - s.Bits())
	}
	return bgpls.Some(s)
}
