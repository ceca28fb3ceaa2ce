package headend

import (
	"encoding/binary"
	"fmt"
	"net/netip"

	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/pcep"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// Subobject types and attributes of RFC 5521 §2.1.1. SRLG has IANA's number, not that of the RFC's figure.
const (
	hopIPv6, hopUnnumbered, hopSRLG = 2, 4, 34

	excludeInterface, excludeNode = 0, 1
)

// prefixOf reads a hop that has an address, with its last byte and its L or X flag.
func prefixOf(hop pcep.Hop) (prefix netip.Prefix, attribute uint8, loose bool) {
	switch hop := hop.(type) {
	case *pcep.IPv4Hop:
		return hop.Prefix, hop.Flags, hop.Loose
	case *pcep.SRHop:
		if !hop.NAI.Remote.IsValid() {
			return netip.PrefixFrom(hop.NAI.Local, hop.NAI.Local.BitLen()), excludeNode, hop.Loose
		}
	case *pcep.UnknownHop:
		switch data := hop.Data; {
		case hop.Type == hopIPv6 && len(data) == 18:
			return netip.PrefixFrom(netip.AddrFrom16([16]byte(data)), int(data[16])), data[17], hop.Loose
		case hop.Type == hopUnnumbered && len(data) == 10 && data[1] == excludeNode:
			return netip.PrefixFrom(netip.AddrFrom4([4]byte(data[2:])), 32), excludeNode, hop.Loose
		}
		return prefix, 0, hop.Loose
	}
	return prefix, 0, false
}

// addExclusions takes the desired ones only with withDesired set.
func addExclusions(avoid *pathcomp.Avoid, xro *pcep.XRO, withDesired bool) (err error) {
	for i, hop := range xro.Hops {
		prefix, attribute, desired := prefixOf(hop)
		switch other, _ := hop.(*pcep.UnknownHop); {
		case desired && !withDesired:
		case other != nil && other.Type == hopSRLG && len(other.Data) == 6:
			avoid.SRLGs = append(avoid.SRLGs, binary.BigEndian.Uint32(other.Data))
		case prefix.IsValid() && attribute == excludeInterface:
			avoid.Interfaces = append(avoid.Interfaces, prefix)
		case prefix.IsSingleIP() && attribute == excludeNode:
			avoid.Routers = append(avoid.Routers, ted.AddressRef(prefix.Addr()))
		case !desired:
			err = fmt.Errorf("hop %d of the XRO: %w", i+1, pcep.ErrUnsupportedParameter)
		}
	}
	return err
}

// addWaypoints takes every hop as loose, since the L flag had no meaning before RFC 7896.
func addWaypoints(request *pathcomp.Request, iro *pcep.IRO) (err error) {
	for i, hop := range iro.Hops {
		if prefix, _, _ := prefixOf(hop); prefix.IsSingleIP() {
			request.Via = append(request.Via, ted.AddressRef(prefix.Addr()))
		} else {
			err = fmt.Errorf("hop %d of the IRO: %w", i+1, pcep.ErrUnsupportedParameter)
		}
	}
	return err
}
