package bgpls

import (
	"bytes"
	"math"
	"net/netip"
	"strings"
)

// Attribute is the BGP-LS attribute (RFC 9552 §5.3). One attribute may serve
// several NLRIs, and each reads the fields of its own kind.
type Attribute struct {
	// Of a node.
	Name        string
	NodeFlags   NodeFlags
	RouterIDs   []netip.Addr // also sent with links
	NodeMSD     MSDs
	SRGB, SRLB  LabelBlock
	Algorithms  []Algorithm
	Definitions []Definition
	// SRv6Flags is present for a node that supports SRv6.
	SRv6Flags Optional[uint32]

	// Of a link. For tells what an application makes of TE and ASLAs.
	LinkIDs   Optional[LinkIDs] // where the NLRI lacks them
	LinkMSD   MSDs
	IGPMetric Optional[uint32]
	// NarrowMetric says that IGPMetric came as one byte, of which some speakers pass on only 6 bits.
	NarrowMetric bool
	TE
	ASLAs         []ASLA
	AdjacencySIDs []AdjacencySID
	PeeringSIDs   []PeeringSID
	EndXSIDs      []EndXSID

	// Of a prefix.
	PrefixMetric Optional[uint32]
	PrefixFlags  PrefixFlags
	PrefixSIDs   []PrefixSID
	// Originator is the router ID of the prefix's owner (RFC 9085 §2.3.3).
	Originator netip.Addr
	Locator    *Locator

	// Of an SRv6 SID.
	Endpoint  Optional[Endpoint]
	Structure Optional[SIDStructure]

	// Unknown holds every other TLV, in the order received.
	Unknown []TLV
}

// NodeFlags are the bits of RFC 9552 §5.3.1.1.
type NodeFlags uint8

// Overload marks a router that must not carry transit traffic.
const Overload NodeFlags = 0x80

const (
	tlvNodeMSD        = 266
	tlvLinkMSD        = 267
	tlvNodeFlags      = 1024
	tlvNodeName       = 1026
	tlvRouterIDv4     = 1028
	tlvRouterIDv6     = 1029
	tlvSRGB           = 1034
	tlvAlgorithms     = 1035
	tlvSRLB           = 1036
	tlvSRv6Capability = 1038
	tlvDefinition     = 1039
	tlvDraftNodeMSD   = 1050
	tlvGenericMetric  = 1056
	tlvAdminGroup     = 1088
	tlvTEMetric       = 1092
	tlvIGPMetric      = 1095
	tlvSRLGs          = 1096
	tlvAdjacencySID   = 1099
	tlvLANAdjacency   = 1100
	tlvEndX           = 1106
	tlvISISLANEndX    = 1107
	tlvOSPFLANEndX    = 1108
	tlvDraftLinkMSD   = 1110
	tlvDelay          = 1114
	tlvDelayRange     = 1115
	tlvASLA           = 1122
	tlvIGPFlags       = 1152
	tlvPrefixMetric   = 1155
	tlvPrefixSID      = 1158
	tlvMappingRange   = 1159
	tlvFirstLabel     = 1161
	tlvLocator        = 1162
	tlvPrefixFlags    = 1170
	tlvOriginator     = 1171
	tlvExtendedGroups = 1173
	tlvEndpoint       = 1250
	tlvSIDStructure   = 1252
)

func decodeAttribute(data []byte) (*Attribute, error) {
	a := new(Attribute)
	if err := walkTLVs(data, a.decodeTLV); err != nil {
		return nil, err
	}
	return a, nil
}

func (a *Attribute) decodeTLV(code uint16, value []byte) (err error) {
	var number Optional[uint32]
	switch code {
	case tlvNodeName:
		a.Name = strings.TrimRight(string(value), "\x00")
	case tlvNodeFlags:
		number, err = decodeNumber(value, 1)
		a.NodeFlags = NodeFlags(number.Value)
	case tlvRouterIDv4:
		err = a.addRouterID(value, 4)
	case tlvRouterIDv6:
		err = a.addRouterID(value, 16)
	case tlvNodeMSD:
		err = a.NodeMSD.decode(value)
	case tlvDraftNodeMSD, tlvDraftLinkMSD:
		a.decodeDraftMSD(code, value)
	case tlvSRGB:
		a.SRGB, err = decodeLabelBlock(value)
	case tlvSRLB:
		a.SRLB, err = decodeLabelBlock(value)
	case tlvAlgorithms:
		for _, algorithm := range value {
			a.Algorithms = append(a.Algorithms, Algorithm(algorithm))
		}
	case tlvDefinition:
		var definition Definition
		definition, err = decodeDefinition(value)
		a.Definitions = append(a.Definitions, definition)
	case tlvSRv6Capability:
		a.SRv6Flags, err = decodeNumber(value, 4)
		a.SRv6Flags.Value >>= 16

	case tlvLinkIDs:
		a.LinkIDs, err = decodeLinkIDs(value)
	case tlvLinkMSD:
		err = a.LinkMSD.decode(value)
	case tlvIGPMetric:
		// RFC 9552 masks one byte to 6 bits, but FRR sends any metric under 256 so.
		a.IGPMetric, err = decodeNumber(value, 1, 2, 3)
		a.NarrowMetric = len(value) == 1
	case tlvASLA:
		var asla ASLA
		asla, err = decodeASLA(value)
		a.ASLAs = append(a.ASLAs, asla)
	case uint16(PeerNode), uint16(PeerAdjacency), uint16(PeerSet):
		var sid PeeringSID
		sid, err = decodePeeringSID(code, value)
		a.PeeringSIDs = append(a.PeeringSIDs, sid)
	case tlvEndX, tlvISISLANEndX, tlvOSPFLANEndX:
		var sid EndXSID
		sid, err = decodeEndXSID(code, value)
		a.EndXSIDs = append(a.EndXSIDs, sid)
	case tlvAdjacencySID, tlvLANAdjacency:
		var sid AdjacencySID
		sid, err = decodeAdjacencySID(code, value)
		a.AdjacencySIDs = append(a.AdjacencySIDs, sid)

	case tlvPrefixMetric:
		a.PrefixMetric, err = decodeNumber(value, 4)
	case tlvPrefixFlags:
		a.PrefixFlags = PrefixFlags(value)
	case tlvPrefixSID:
		var sid PrefixSID
		sid, err = decodePrefixSID(value)
		a.PrefixSIDs = append(a.PrefixSIDs, sid)
	case tlvOriginator:
		if a.Originator, err = decodeAddr(value, 4); err != nil {
			a.Originator, err = decodeAddr(value, 16)
		}
	case tlvLocator:
		a.Locator, err = decodeLocator(value)

	case tlvEndpoint:
		a.Endpoint, err = decodeEndpoint(value)
	case tlvSIDStructure:
		a.Structure, err = decodeStructure(value)

	default:
		err = a.TE.decodeTLV(code, value, &a.Unknown)
	}
	return err
}

// decodeDraftMSD reads the codes that MSDs had before RFC 8814. They have other
// uses since, so what does not begin with the MSD of labels is kept as it is.
func (a *Attribute) decodeDraftMSD(code uint16, value []byte) {
	msds := &a.NodeMSD
	if code == tlvDraftLinkMSD {
		msds = &a.LinkMSD
	}
	if len(value) == 0 || MSDType(value[0]) != BaseMPLSImposition || msds.decode(value) != nil {
		a.Unknown = append(a.Unknown, TLV{Type: code, Value: bytes.Clone(value)})
	}
}

// unknown returns the value of the first uninterpreted TLV of a type.
func (a *Attribute) unknown(code uint16) []byte {
	for _, tlv := range a.Unknown {
		if tlv.Type == code {
			return tlv.Value
		}
	}
	return nil
}

func (a *Attribute) addRouterID(value []byte, size int) error {
	id, err := decodeAddr(value, size)
	a.RouterIDs = append(a.RouterIDs, id)
	return err
}

func (a *Attribute) append(b []byte) []byte {
	b = appendLinkIDs(b, a.LinkIDs)
	b = appendFilled(b, tlvNodeMSD, a.NodeMSD.encode())
	b = appendFilled(b, tlvLinkMSD, a.LinkMSD.encode())
	if a.NodeFlags != 0 {
		b = appendTLV(b, tlvNodeFlags, []byte{byte(a.NodeFlags)})
	}
	b = appendFilled(b, tlvNodeName, []byte(a.Name))
	for _, id := range a.RouterIDs {
		if id.Is4() {
			b = appendTLV(b, tlvRouterIDv4, id.AsSlice())
		} else {
			b = appendTLV(b, tlvRouterIDv6, id.AsSlice())
		}
	}
	b = appendFilled(b, tlvSRGB, a.SRGB.encode())
	var algorithms []byte
	for _, algorithm := range a.Algorithms {
		algorithms = append(algorithms, byte(algorithm))
	}
	b = appendFilled(b, tlvAlgorithms, algorithms)
	b = appendFilled(b, tlvSRLB, a.SRLB.encode())
	b = appendNumber(b, tlvSRv6Capability, Optional[uint32]{Value: a.SRv6Flags.Value << 16, Present: a.SRv6Flags.Present}, 4)
	for i := range a.Definitions {
		b = appendTLV(b, tlvDefinition, a.Definitions[i].encode())
	}

	metricSize := 3
	if a.NarrowMetric && a.IGPMetric.Value <= math.MaxUint8 {
		metricSize = 1
	}
	b = appendNumber(a.TE.append(b), tlvIGPMetric, a.IGPMetric, metricSize)
	for _, sid := range a.AdjacencySIDs {
		b = sid.append(b)
	}
	for _, sid := range a.PeeringSIDs {
		b = sid.append(b)
	}
	for i := range a.EndXSIDs {
		b = a.EndXSIDs[i].append(b)
	}
	for i := range a.ASLAs {
		b = appendTLV(b, tlvASLA, a.ASLAs[i].encode())
	}

	b = appendNumber(b, tlvPrefixMetric, a.PrefixMetric, 4)
	for _, sid := range a.PrefixSIDs {
		b = sid.append(b)
	}
	b = appendFilled(b, tlvLocator, a.Locator.encode())
	b = appendFilled(b, tlvPrefixFlags, []byte(a.PrefixFlags))
	b = appendFilled(b, tlvOriginator, a.Originator.AsSlice())

	if a.Endpoint.Present {
		b = appendTLV(b, tlvEndpoint, a.Endpoint.Value.encode())
	}
	return appendTLVs(appendStructure(b, a.Structure), a.Unknown)
}
