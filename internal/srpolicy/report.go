package srpolicy

import (
	"iter"
	"net/netip"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
)

// Report is what a head-end says of a candidate path that it learned by BGP. The NLRI is that of the route.
type Report struct {
	NLRI
	// Headend has the addresses that the router goes by.
	Headend []netip.Addr
	State   State
	// SIDs are those of its first segment list, or nil if it gives none.
	SIDs []pathcomp.SID
}

// State is what a router makes of a candidate path.
type State uint8

const (
	// Unknown is for a path that the router has not evaluated.
	Unknown State = iota
	// Down is for one that is invalid, or shut down.
	Down
	// Valid is for one that the router could use, but does not.
	Valid
	// Active is for the one in the forwarding plane.
	Active
)

// The Protocol-Origin of such a path, from a head-end and from a PCE or in PCEP (RFC 9857 §8.4).
const (
	originAtHeadend = 2
	OriginBGP       = 20
)

const (
	candidatePathNLRI bgpls.NLRIType = 5

	tlvLocalNode    = 256
	tlvBGPRouterID  = 516
	tlvDescriptor   = 554
	tlvIPv4RouterID = 1028
	tlvIPv6RouterID = 1029
	tlvState        = 1202
	tlvSegmentList  = 1205
	tlvSegment      = 1206
)

// ReportOf returns false for a BGP-LS route that is no such report, or is malformed. The attribute may be nil.
func ReportOf(nlri *bgpls.NLRI, attribute *bgpls.Attribute) (r Report, ok bool) {
	const header = 9
	if nlri.Type != candidatePathNLRI || len(nlri.Unknown) < header {
		return r, false
	}
	for code, value := range tlvs([]byte(nlri.Unknown[header:])) {
		switch code {
		case tlvLocalNode:
			r.Headend = routerIDs(value)
		case tlvDescriptor:
			r.NLRI, ok = decodeDescriptor(value)
		}
	}
	if attribute != nil {
		r.readAttribute(attribute.Unknown)
	}
	return r, ok
}

// tlvs stops at one that is cut short.
func tlvs(b []byte) iter.Seq2[uint16, []byte] {
	return func(yield func(uint16, []byte) bool) {
		for len(b) >= 4 {
			end := 4 + int(be.Uint16(b[2:]))
			if len(b) < end || !yield(be.Uint16(b), b[4:end]) {
				return
			}
			b = b[end:]
		}
	}
}

func routerIDs(descriptors []byte) (ids []netip.Addr) {
	for code, value := range tlvs(descriptors) {
		if id, ok := netip.AddrFromSlice(value); ok && (code == tlvBGPRouterID || code == tlvIPv4RouterID || code == tlvIPv6RouterID) {
			ids = append(ids, id)
		}
	}
	return ids
}

// decodeDescriptor follows RFC 9857 §4. The discriminator is the route's distinguisher (RFC 9256 §2.5).
func decodeDescriptor(b []byte) (n NLRI, ok bool) {
	const shortest, ipv6Endpoint, ipv6Originator = 24, 0x80, 0x40
	if len(b) < shortest || b[0] != originAtHeadend && b[0] != OriginBGP {
		return n, false
	}
	sizeOf := func(flag uint8) int {
		if b[1]&flag != 0 {
			return 16
		}
		return 4
	}
	colorAt := 4 + sizeOf(ipv6Endpoint)
	if len(b) != colorAt+12+sizeOf(ipv6Originator) {
		return n, false
	}
	n.Endpoint, _ = netip.AddrFromSlice(b[4:colorAt])
	n.Color, n.Distinguisher = be.Uint32(b[colorAt:]), be.Uint32(b[len(b)-4:])
	return n, true
}

// readAttribute takes the first of each TLV.
func (r *Report) readAttribute(all []bgpls.TLV) {
	const listHeader = 12
	hasState := false
	for _, tlv := range all {
		switch {
		case tlv.Type == tlvState && len(tlv.Value) == 8 && !hasState:
			r.State, hasState = stateOf(be.Uint16(tlv.Value[2:])), true
		case tlv.Type == tlvSegmentList && len(tlv.Value) >= listHeader && r.SIDs == nil:
			r.SIDs = decodeSIDs(tlv.Value[listHeader:])
		}
	}
}

// stateOf reads the flags of RFC 9857 §5.3.
func stateOf(flags uint16) State {
	const shut, active, evaluated, valid, drops = 0x8000, 0x4000, 0x1000, 0x0800, 0x0020
	switch {
	case flags&(shut|drops) != 0, flags&(evaluated|valid) == evaluated:
		return Down
	case flags&active != 0:
		return Active
	case flags&evaluated != 0:
		return Valid
	}
	return Unknown
}

// decodeSIDs returns nil unless each segment is of type A or B, and has its SID (RFC 9857 §5.7.1).
func decodeSIDs(list []byte) (sids []pathcomp.SID) {
	const typeA, typeB, hasSID = 1, 2, 0x80
	for code, b := range tlvs(list) {
		switch {
		case code != tlvSegment:
		case len(b) >= 8 && b[0] == typeA && b[2]&hasSID != 0:
			sids = append(sids, pathcomp.LabelSID(bgpls.Label(be.Uint32(b[4:])>>labelShift)))
		case len(b) >= 20 && b[0] == typeB && b[2]&hasSID != 0:
			sids = append(sids, pathcomp.AddressSID(netip.AddrFrom16([16]byte(b[4:]))))
		default:
			return nil
		}
	}
	return sids
}
