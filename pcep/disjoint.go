package pcep

// DisjointAssociation keeps its LSPs apart (RFC 8800).
const DisjointAssociation AssociationType = 2

// Disjointness holds the TLVs of a disjoint association. Either may be absent.
type Disjointness struct{ Configured, Status *DisjointFlags }

// DisjointFlags are those of RFC 8800 §5.2. An SVEC has the first three too.
type DisjointFlags uint32

// The flags L, N, S, P and T.
const (
	LinkDiverse DisjointFlags = 1 << iota
	NodeDiverse
	SRLGDiverse
	ShortestFirst
	StrictlyDisjoint
)

func (d *Disjointness) decodeTLV(code uint16, value []byte) error {
	flags, err := decodeWord(value)
	switch code {
	case tlvDisjointConfig:
		d.Configured = new(DisjointFlags(flags))
	case tlvDisjointStatus:
		d.Status = new(DisjointFlags(flags))
	default:
		return errUnknownTLV
	}
	return err
}

func (d *Disjointness) append(b []byte) []byte {
	if d.Configured != nil {
		b = appendWordTLV(b, tlvDisjointConfig, uint32(*d.Configured))
	}
	if d.Status != nil {
		b = appendWordTLV(b, tlvDisjointStatus, uint32(*d.Status))
	}
	return b
}

// SVEC ties requests together (RFC 5440 §7.13.2).
type SVEC struct {
	Flags      DisjointFlags
	RequestIDs []uint32
}

func (*SVEC) header() (Class, uint8) { return ClassSVEC, 1 }

func (s *SVEC) decode(_ uint8, data []byte) error {
	const flagBits = 1<<24 - 1
	if len(data) < 4 {
		return errLength
	}
	for s.Flags = DisjointFlags(be.Uint32(data) & flagBits); len(data) >= 8; data = data[4:] {
		s.RequestIDs = append(s.RequestIDs, be.Uint32(data[4:]))
	}
	return nil
}

func (s *SVEC) append(b []byte) []byte {
	b = be.AppendUint32(b, uint32(s.Flags))
	for _, id := range s.RequestIDs {
		b = be.AppendUint32(b, id)
	}
	return b
}
