package bgpls

import (
	"fmt"
	"net/netip"
)

// NLRIType says what an NLRI describes (RFC 9552 §5.2).
type NLRIType uint16

// The types whose descriptors this package decodes.
const (
	NodeNLRI       NLRIType = 1
	LinkNLRI       NLRIType = 2
	IPv4PrefixNLRI NLRIType = 3
	IPv6PrefixNLRI NLRIType = 4
	SRv6SIDNLRI    NLRIType = 6
)

// NLRI identifies a node, one direction of a link, a prefix or an SRv6 SID. It
// is comparable, and two encodings of one NLRI are equal whatever the order of
// their known TLVs.
type NLRI struct {
	Type     NLRIType
	Protocol Protocol
	// RouteType is the OSPF route type of a prefix, or 0.
	RouteType RouteType
	// Topology is the multi-topology ID, 0 when absent.
	Topology uint16
	Instance uint64
	Local    NodeDescriptor
	Remote   NodeDescriptor
	Link     LinkDescriptor
	Prefix   netip.Prefix
	SID      netip.Addr
	// Unknown holds the encoded descriptors that have no field, or the whole
	// body of an NLRI of another type.
	Unknown string
}

// RouteType is the kind of an OSPF route (RFC 9552 §5.2.3.1).
type RouteType uint8

// IntraArea is the route type of a prefix in its own area.
const IntraArea RouteType = 1

// NodeDescriptor identifies a router or pseudonode (RFC 9552 §5.2.1).
type NodeDescriptor struct {
	AS         Optional[uint32]
	Identifier Optional[uint32]
	Area       Optional[uint32]
	IGPID      IGPID
	// BGPRouterID takes the place of IGPID for the protocol BGP (RFC 9086 §4.1).
	BGPRouterID netip.Addr
	// Unknown holds the encoded sub-TLVs that have no field.
	Unknown string
}

// LinkDescriptor tells parallel links apart (RFC 9552 §5.2.2). Any of its
// fields may be absent.
type LinkDescriptor struct {
	IDs                   Optional[LinkIDs]
	LocalIPv4, RemoteIPv4 netip.Addr
	LocalIPv6, RemoteIPv6 netip.Addr
}

// LinkIDs are the interface numbers of a link. Remote is 0 when not known.
type LinkIDs struct{ Local, Remote uint32 }

const (
	tlvLocalNode   = 256
	tlvRemoteNode  = 257
	tlvLinkIDs     = 258
	tlvLocalIPv4   = 259
	tlvRemoteIPv4  = 260
	tlvLocalIPv6   = 261
	tlvRemoteIPv6  = 262
	tlvTopology    = 263
	tlvRouteType   = 264
	tlvPrefix      = 265
	tlvAS          = 512
	tlvIdentifier  = 513
	tlvArea        = 514
	tlvIGPID       = 515
	tlvBGPRouterID = 516
	tlvSRv6SID     = 518

	nlriHeaderSize = 9
	topologyMask   = 0x0fff
)

// IsKnown reports whether this package decodes the descriptors of the type.
func (t NLRIType) IsKnown() bool { return t >= NodeNLRI && t <= IPv6PrefixNLRI || t == SRv6SIDNLRI }

// IsPrefix reports whether the NLRI is an IPv4 or IPv6 prefix.
func (t NLRIType) IsPrefix() bool { return t == IPv4PrefixNLRI || t == IPv6PrefixNLRI }

func decodeNLRI(kind NLRIType, body []byte) (NLRI, error) {
	n := NLRI{Type: kind}
	if !kind.IsKnown() {
		n.Unknown = string(body)
		return n, nil
	}
	if len(body) < nlriHeaderSize {
		return n, ErrTruncated
	}
	n.Protocol, n.Instance = Protocol(body[0]), be.Uint64(body[1:])
	if err := walkTLVs(body[nlriHeaderSize:], n.decodeTLV); err != nil {
		return n, err
	}
	switch {
	case n.Local == NodeDescriptor{}:
		return n, fmt.Errorf("no local node: %w", ErrValue)
	case kind == LinkNLRI && n.Remote == NodeDescriptor{}:
		return n, fmt.Errorf("no remote node: %w", ErrValue)
	case kind.IsPrefix() && !n.Prefix.IsValid():
		return n, fmt.Errorf("no prefix: %w", ErrValue)
	case kind == SRv6SIDNLRI && !n.SID.IsValid():
		return n, fmt.Errorf("no SID: %w", ErrValue)
	}
	return n, nil
}

func (n *NLRI) decodeTLV(code uint16, value []byte) (err error) {
	var number Optional[uint32]
	switch {
	case code == tlvLocalNode:
		err = walkTLVs(value, n.Local.decodeTLV)
	case code == tlvRemoteNode:
		err = walkTLVs(value, n.Remote.decodeTLV)
	case code == tlvLinkIDs:
		n.Link.IDs, err = decodeLinkIDs(value)
	case code == tlvLocalIPv4:
		n.Link.LocalIPv4, err = decodeAddr(value, 4)
	case code == tlvRemoteIPv4:
		n.Link.RemoteIPv4, err = decodeAddr(value, 4)
	case code == tlvLocalIPv6:
		n.Link.LocalIPv6, err = decodeAddr(value, 16)
	case code == tlvRemoteIPv6:
		n.Link.RemoteIPv6, err = decodeAddr(value, 16)
	case code == tlvTopology:
		number, err = decodeNumber(value, 2)
		n.Topology = uint16(number.Value & topologyMask)
	case code == tlvRouteType:
		number, err = decodeNumber(value, 1)
		n.RouteType = RouteType(number.Value)
	case code == tlvPrefix && n.Type.IsPrefix():
		n.Prefix, err = decodePrefix(value, n.Type)
	case code == tlvSRv6SID:
		n.SID, err = decodeAddr(value, sidSize)
	default:
		n.Unknown += string(appendTLV(nil, code, value))
	}
	return err
}

func (d *NodeDescriptor) decodeTLV(code uint16, value []byte) (err error) {
	switch code {
	case tlvAS:
		d.AS, err = decodeNumber(value, 4)
	case tlvIdentifier:
		d.Identifier, err = decodeNumber(value, 4)
	case tlvArea:
		d.Area, err = decodeNumber(value, 4)
	case tlvIGPID:
		d.IGPID = IGPID(value)
	case tlvBGPRouterID:
		d.BGPRouterID, err = decodeAddr(value, 4)
	default:
		d.Unknown += string(appendTLV(nil, code, value))
	}
	return err
}

func decodeLinkIDs(value []byte) (Optional[LinkIDs], error) {
	if len(value) != 8 {
		return Optional[LinkIDs]{}, ErrLength
	}
	return Some(LinkIDs{Local: be.Uint32(value), Remote: be.Uint32(value[4:])}), nil
}

// decodePrefix also takes more address bytes than the length needs, which some
// producers send.
func decodePrefix(value []byte, kind NLRIType) (netip.Prefix, error) {
	address := make([]byte, 16)
	if kind == IPv4PrefixNLRI {
		address = address[:4]
	}
	if len(value) == 0 || len(value)-1 > len(address) || int(value[0]) > 8*(len(value)-1) {
		return netip.Prefix{}, ErrLength
	}
	copy(address, value[1:])
	addr, _ := netip.AddrFromSlice(address)
	return netip.PrefixFrom(addr, int(value[0])).Masked(), nil
}

func (n *NLRI) append(b []byte) []byte {
	var body []byte
	if n.Type.IsKnown() {
		body = be.AppendUint64([]byte{byte(n.Protocol)}, n.Instance)
		body = appendFilled(body, tlvLocalNode, n.Local.encode())
		body = appendFilled(body, tlvRemoteNode, n.Remote.encode())
		body = appendLinkIDs(body, n.Link.IDs)
		body = appendFilled(body, tlvLocalIPv4, n.Link.LocalIPv4.AsSlice())
		body = appendFilled(body, tlvRemoteIPv4, n.Link.RemoteIPv4.AsSlice())
		body = appendFilled(body, tlvLocalIPv6, n.Link.LocalIPv6.AsSlice())
		body = appendFilled(body, tlvRemoteIPv6, n.Link.RemoteIPv6.AsSlice())
		if n.Topology != 0 || n.Type == SRv6SIDNLRI { // GoBGP v3 panics at a SID without one
			body = appendNumber(body, tlvTopology, Some(uint32(n.Topology)), 2)
		}
		if n.RouteType != 0 {
			body = appendTLV(body, tlvRouteType, []byte{byte(n.RouteType)})
		}
		if bits := n.Prefix.Bits(); bits >= 0 {
			body = appendTLV(body, tlvPrefix, append([]byte{byte(bits)}, n.Prefix.Addr().AsSlice()[:(bits+7)/8]...))
		}
		body = appendFilled(body, tlvSRv6SID, n.SID.AsSlice())
	}
	return appendTLV(b, uint16(n.Type), append(body, n.Unknown...))
}

func (d *NodeDescriptor) encode() []byte {
	b := appendNumber(nil, tlvAS, d.AS, 4)
	b = appendNumber(b, tlvIdentifier, d.Identifier, 4)
	b = appendNumber(b, tlvArea, d.Area, 4)
	b = appendFilled(b, tlvIGPID, []byte(d.IGPID))
	b = appendFilled(b, tlvBGPRouterID, d.BGPRouterID.AsSlice())
	return append(b, d.Unknown...)
}

func appendLinkIDs(b []byte, ids Optional[LinkIDs]) []byte {
	if !ids.Present {
		return b
	}
	return appendTLV(b, tlvLinkIDs, encodeWords([]uint32{ids.Value.Local, ids.Value.Remote}))
}
