package bgpls

import (
	"bytes"
	"net/netip"
	"strings"
)

// Attribute is the BGP-LS attribute (RFC 9552 §5.3). One attribute may serve
// several NLRIs, and each reads the fields of its own kind.
type Attribute struct {
	// Of a node.
	Name       string
	NodeFlags  NodeFlags
	RouterIDs  []netip.Addr // also sent with links
	NodeMSD    MSDs
	SRGB, SRLB LabelBlock
	Algorithms []Algorithm

	// Of a link.
	LinkIDs       Optional[LinkIDs] // where the NLRI lacks them
	LinkMSD       MSDs
	IGPMetric     Optional[uint32]
	TEMetric      Optional[uint32]
	Delay         Optional[Delay]
	AdminGroups   AdminGroups
	SRLGs         []uint32
	AdjacencySIDs []AdjacencySID

	// Of a prefix.
	PrefixMetric Optional[uint32]
	PrefixFlags  PrefixFlags
	PrefixSIDs   []PrefixSID

	// Unknown holds every other TLV, in the order received.
	Unknown []TLV
}

// NodeFlags are the bits of RFC 9552 §5.3.1.1.
type NodeFlags uint8

// Overload marks a router that must not carry transit traffic.
const Overload NodeFlags = 0x80

// Delay is the average one-way delay of a link (RFC 8571 §2.1).
type Delay struct {
	Microseconds uint32
	Anomalous    bool
}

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
	tlvAdminGroup     = 1088
	tlvTEMetric       = 1092
	tlvIGPMetric      = 1095
	tlvSRLGs          = 1096
	tlvAdjacencySID   = 1099
	tlvLANAdjacency   = 1100
	tlvDelay          = 1114
	tlvPrefixMetric   = 1155
	tlvPrefixSID      = 1158
	tlvFirstLabel     = 1161
	tlvPrefixFlags    = 1170
	tlvExtendedGroups = 1173

	delayMask      = 1<<24 - 1
	delayAnomalous = 1 << 31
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
	case tlvSRGB:
		a.SRGB, err = decodeLabelBlock(value)
	case tlvSRLB:
		a.SRLB, err = decodeLabelBlock(value)
	case tlvAlgorithms:
		for _, algorithm := range value {
			a.Algorithms = append(a.Algorithms, Algorithm(algorithm))
		}

	case tlvLinkIDs:
		a.LinkIDs, err = decodeLinkIDs(value)
	case tlvLinkMSD:
		err = a.LinkMSD.decode(value)
	case tlvIGPMetric:
		// RFC 9552 masks one byte to 6 bits, but FRR sends any metric under 256 so.
		a.IGPMetric, err = decodeNumber(value, 1, 2, 3)
	case tlvTEMetric:
		// Producers older than RFC 7752 send the 3 bytes of IS-IS.
		a.TEMetric, err = decodeNumber(value, 3, 4)
	case tlvDelay:
		number, err = decodeNumber(value, 4)
		a.Delay = Some(Delay{Microseconds: number.Value & delayMask, Anomalous: number.Value&delayAnomalous != 0})
	case tlvAdminGroup, tlvExtendedGroups:
		err = a.AdminGroups.decode(code, value)
	case tlvSRLGs:
		var groups []uint32
		groups, err = decodeWords(value)
		a.SRLGs = append(a.SRLGs, groups...)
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

	default:
		a.Unknown = append(a.Unknown, TLV{Type: code, Value: bytes.Clone(value)})
	}
	return err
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

	b = a.AdminGroups.append(b)
	b = appendNumber(b, tlvTEMetric, a.TEMetric, 4)
	b = appendNumber(b, tlvIGPMetric, a.IGPMetric, 3)
	b = appendFilled(b, tlvSRLGs, encodeWords(a.SRLGs))
	for _, sid := range a.AdjacencySIDs {
		b = sid.append(b)
	}
	if a.Delay.Present {
		word := a.Delay.Value.Microseconds & delayMask
		if a.Delay.Value.Anomalous {
			word |= delayAnomalous
		}
		b = appendNumber(b, tlvDelay, Some(word), 4)
	}

	b = appendNumber(b, tlvPrefixMetric, a.PrefixMetric, 4)
	for _, sid := range a.PrefixSIDs {
		b = sid.append(b)
	}
	b = appendFilled(b, tlvPrefixFlags, []byte(a.PrefixFlags))

	for _, tlv := range a.Unknown {
		b = appendTLV(b, tlv.Type, tlv.Value)
	}
	return b
}
