package pathcomp

import (
	"net/netip"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
)

const addressBits = 128

// compression is how a SID goes into a NEXT-CSID container (RFC 9800 §6.2).
type compression struct {
	// block is not valid for a SID that shares no container.
	block netip.Prefix
	// bits is the room that the SID takes after the block.
	bits int
	// shifts says that further SIDs can follow it in the container.
	shifts bool
	// packedAs is the structure that says so to a head-end.
	packedAs bgpls.SIDStructure
}

func compressionOf(sid *srv6SID) compression {
	s := sid.structure.Value
	c := compression{shifts: sid.flavors&bgpls.NextCSID != 0}
	if c.shifts && s.Argument == 0 {
		// FRR states no argument, and a function even for a SID that has none.
		if isZeroFrom(sid.address, int(s.Block)+int(s.Node)) {
			s.Function = 0
		}
		s.Argument = uint8(addressBits - s.Bits())
	}
	if c.bits = int(s.Node) + int(s.Function); !c.shifts {
		c.bits += int(s.Argument)
	}
	valid := s.Block > 0 && !isZeroFrom(sid.address, int(s.Block)) && isZeroFrom(sid.address, int(s.Block)+c.bits)
	if !valid || c.shifts && s.Bits() != addressBits || sid.flavors&bgpls.ReplaceCSID != 0 {
		return compression{packedAs: sid.structure.Value}
	}
	c.block, c.packedAs = netip.PrefixFrom(sid.address, int(s.Block)).Masked(), s
	return c
}

func isZeroFrom(address netip.Addr, bit int) bool {
	return netip.PrefixFrom(address, bit).Masked().Addr() == address
}

// A container is the entry of the SRH that is being filled. The zero value takes nothing more.
type container struct {
	block netip.Prefix
	free  int
}

// add returns the container after a SID, and whether that began a new entry.
func (c container) add(sid *srv6SID) (next container, fresh bool) {
	if fresh = c.free == 0 || c.block != sid.block || sid.bits > c.free; fresh {
		c = container{block: sid.block, free: addressBits - sid.block.Bits()}
	}
	if c.free -= sid.bits; !sid.shifts || c.free == 0 {
		return container{}, fresh
	}
	return c, fresh
}

// pack returns the entries of the SRH, and for each step the one that it is in.
func pack(steps []step) (entries []SID, entryOf []int) {
	var open container
	for _, s := range steps {
		next, fresh := open.add(s.srv6)
		if last := len(entries) - 1; fresh {
			entries = append(entries, AddressSID(s.srv6.address))
		} else {
			entries[last].address = copyBits(entries[last].address, addressBits-open.free, s.srv6.address, s.srv6.block.Bits(), s.srv6.bits)
		}
		open, entryOf = next, append(entryOf, len(entries)-1)
	}
	return entries, entryOf
}

// shift does to a container what the owner of its first SID does.
func shift(address netip.Addr, first *srv6SID) netip.Addr {
	rest := first.block.Bits() + first.bits
	return copyBits(first.block.Addr(), first.block.Bits(), address, rest, addressBits-rest)
}

// copyBits writes over bits that are 0.
func copyBits(to netip.Addr, toBit int, from netip.Addr, fromBit, length int) netip.Addr {
	target, source := to.As16(), from.As16()
	for i := range length {
		bit := source[(fromBit+i)/8] >> (7 - (fromBit+i)%8) & 1
		target[(toBit+i)/8] |= bit << (7 - (toBit+i)%8)
	}
	return netip.AddrFrom16(target)
}
