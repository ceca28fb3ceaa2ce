package pcep

import "net/netip"

// SRHop is an SR-MPLS subobject (RFC 8664 §4.3.1).
type SRHop struct {
	Loose bool
	Form  SIDForm
	// SID is a label, a whole label stack entry or an index, as Form says.
	SID uint32
	NAI NAI
	// Algorithm is set by the A flag (RFC 9933 §4.2).
	Algorithm *uint8
	// Draft is subobject type 5, which the earliest draft had in place of 36.
	Draft bool
}

// SIDForm says what the SID of a hop is.
type SIDForm uint8

const (
	// Label is a label of 20 bits (the M flag).
	Label SIDForm = iota
	// LabelEntry is a label with its TC, S and TTL fields (the M and C flags).
	LabelEntry
	// Index is an index into an SRGB or SRLB.
	Index
	// NoSID leaves it to the PCC to find the SID of the NAI (the S flag).
	NoSID
)

func (f SIDForm) isLabel() bool { return f == Label || f == LabelEntry }

// Label returns the label of a hop that has one.
func (h *SRHop) Label() (uint32, bool) {
	if h.Form == LabelEntry {
		return h.SID >> labelShift, true
	}
	return h.SID, h.Form == Label
}

// NAI identifies the node or adjacency of a segment (RFC 8664 §4.3.2).
type NAI struct {
	Type NAIType
	// A node has only Local.
	Local, Remote                   netip.Addr
	LocalInterface, RemoteInterface uint32
}

// NAIType is a value of IANA's "PCEP SR-ERO NAI Types" registry.
type NAIType uint8

// The types of RFC 8664 §4.3.1.
const (
	NoNAI NAIType = iota
	IPv4Node
	IPv6Node
	IPv4Adjacency
	IPv6Adjacency
	UnnumberedAdjacency
	LinkLocalAdjacency
)

// naiLayouts gives the ends that each type has, and the sizes of an end's two fields.
var naiLayouts = [...]struct{ ends, address, interfaceID int }{
	NoNAI: {}, IPv4Node: {1, 4, 0}, IPv6Node: {1, 16, 0}, IPv4Adjacency: {2, 4, 0}, IPv6Adjacency: {2, 16, 0},
	UnnumberedAdjacency: {2, 4, 4}, LinkLocalAdjacency: {2, 16, 4},
}

const (
	srLabel      = 0x001
	srEntry      = 0x002
	srNoSID      = 0x004
	srNoNAI      = 0x008
	hopAlgorithm = 0x010
	naiShift     = 12
	labelShift   = 12
)

func decodeSRHop(loose bool, content []byte, codes routeErrors) (*SRHop, error) {
	flags, content := be.Uint16(content), content[2:]
	hop := &SRHop{Loose: loose, NAI: NAI{Type: NAIType(flags >> naiShift)}}
	switch flags & (srLabel | srEntry | srNoSID) {
	case srLabel:
		hop.Form = Label
	case srLabel | srEntry:
		hop.Form = LabelEntry
	case 0:
		hop.Form = Index
	case srNoSID:
		hop.Form = NoSID
	default:
		if flags&srNoSID == 0 || flags&srNoNAI == 0 {
			return nil, ErrMalformedObject
		}
	}
	switch {
	case flags&srNoSID != 0 && flags&srNoNAI != 0:
		return nil, codes.emptySR
	case int(hop.NAI.Type) >= len(naiLayouts):
		return nil, ErrUnsupportedNAI
	case flags&srNoNAI != 0:
		// The drafts allowed any type with the F flag.
		hop.NAI.Type = NoNAI
	case hop.NAI.Type == NoNAI:
		return nil, ErrMalformedObject
	}
	if hop.Form != NoSID {
		if len(content) < 4 {
			return nil, errLength
		}
		if hop.SID, content = be.Uint32(content), content[4:]; hop.Form == Label {
			hop.SID >>= labelShift
		}
	}
	rest, err := hop.NAI.cut(content)
	const extensionSize = 4 // later flags may add to it (RFC 9933 §4.2.1)
	if hasAlgorithm := flags&hopAlgorithm != 0; err != nil || hasAlgorithm != (len(rest) > 0) || len(rest)%extensionSize != 0 {
		return nil, errLength
	}
	if len(rest) > 0 {
		hop.Algorithm = new(rest[extensionSize-1])
	}
	return hop, nil
}

func (h *SRHop) appendHop(b []byte) []byte {
	flags := bit[uint16](h.Form.isLabel(), srLabel) | bit[uint16](h.Form == LabelEntry, srEntry) |
		bit[uint16](h.Form == NoSID, srNoSID) | bit[uint16](h.NAI.Type == NoNAI, srNoNAI) | bit[uint16](h.Algorithm != nil, hopAlgorithm)
	kind := uint8(hopSR)
	if h.Draft {
		kind = hopDraftSR
	}
	b = be.AppendUint16(appendHopHeader(b, h.Loose, kind), uint16(h.NAI.Type)<<naiShift|flags)
	switch h.Form {
	case Label:
		b = be.AppendUint32(b, h.SID<<labelShift)
	case LabelEntry, Index:
		b = be.AppendUint32(b, h.SID)
	case NoSID:
	}
	if b = h.NAI.append(b); h.Algorithm != nil {
		b = append(b, 0, 0, 0, *h.Algorithm)
	}
	return b
}

// cut reads the fields that the NAI's type has.
func (n *NAI) cut(data []byte) (rest []byte, err error) {
	layout := naiLayouts[n.Type]
	if len(data) < layout.ends*(layout.address+layout.interfaceID) {
		return nil, errLength
	}
	addresses, interfaces := [2]*netip.Addr{&n.Local, &n.Remote}, [2]*uint32{&n.LocalInterface, &n.RemoteInterface}
	for end := range layout.ends {
		*addresses[end], data = addrOf(data[:layout.address]), data[layout.address:]
		if layout.interfaceID > 0 {
			*interfaces[end], data = be.Uint32(data), data[layout.interfaceID:]
		}
	}
	return data, nil
}

func (n *NAI) append(b []byte) []byte {
	if int(n.Type) >= len(naiLayouts) {
		return b
	}
	layout := naiLayouts[n.Type]
	addresses, interfaces := [2]netip.Addr{n.Local, n.Remote}, [2]uint32{n.LocalInterface, n.RemoteInterface}
	for end := range layout.ends {
		if b = appendAddr(b, addresses[end], layout.address); layout.interfaceID > 0 {
			b = be.AppendUint32(b, interfaces[end])
		}
	}
	return b
}
