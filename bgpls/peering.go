package bgpls

// PeeringSID steers traffic to a BGP peer (RFC 9086 §5).
type PeeringSID struct {
	Kind          PeeringKind
	Flags, Weight uint8
	SID           SIDValue
}

// PeeringKind is the TLV type of a PeeringSID.
type PeeringKind uint16

const (
	// PeerNode leads to one peer, over any link.
	PeerNode PeeringKind = 1101
	// PeerAdjacency leads over one link.
	PeerAdjacency PeeringKind = 1102
	// PeerSet leads to any of several peers.
	PeerSet PeeringKind = 1103
)

// IsProtected reports whether the router reroutes the SID when the peer fails.
func (s PeeringSID) IsProtected() bool { return s.Flags&0x20 != 0 }

func decodePeeringSID(code uint16, value []byte) (PeeringSID, error) {
	sid, err := decodeAdjacencySID(tlvAdjacencySID, value)
	return PeeringSID{Kind: PeeringKind(code), Flags: sid.Flags, Weight: sid.Weight, SID: sid.SID}, err
}

func (s PeeringSID) append(b []byte) []byte {
	return appendTLV(b, uint16(s.Kind), s.SID.append([]byte{s.Flags, s.Weight, 0, 0}))
}
