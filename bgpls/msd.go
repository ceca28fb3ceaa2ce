package bgpls

import "slices"

// MSDType says which limit an MSD states (IANA's "IGP MSD-Types").
type MSDType uint8

const (
	// BaseMPLSImposition is the number of labels that a router can push (RFC 8491 §5).
	BaseMPLSImposition MSDType = 1
	// MaxSegmentsLeft is the most that the owner of a SID takes (RFC 9352 §4.1).
	MaxSegmentsLeft MSDType = 41
	// MaxEndPop is the size of the largest SRH that a router can pop.
	MaxEndPop MSDType = 42
	// MaxEncaps is the number of SIDs that a head-end can encapsulate.
	MaxEncaps MSDType = 44
	// MaxEndDecap is the size of the largest SRH that a router can decapsulate.
	MaxEndDecap MSDType = 45
)

// IsSRv6 reports whether the type is one of the four of RFC 9352 §4.
func (t MSDType) IsSRv6() bool {
	return t == MaxSegmentsLeft || t == MaxEndPop || t == MaxEncaps || t == MaxEndDecap
}

// MSD is one maximum SID depth (RFC 8814). A value of 0 means none, not any.
type MSD struct {
	Type  MSDType
	Value uint8
}

// MSDs are the limits of one node or link, of every type advertised.
type MSDs []MSD

// Get returns the first limit of a type.
func (m MSDs) Get(kind MSDType) Optional[uint8] {
	for _, msd := range m {
		if msd.Type == kind {
			return Some(msd.Value)
		}
	}
	return Optional[uint8]{}
}

func (m *MSDs) decode(value []byte) error {
	if len(value)%2 != 0 {
		return ErrLength
	}
	for pair := range slices.Chunk(value, 2) {
		*m = append(*m, MSD{Type: MSDType(pair[0]), Value: pair[1]})
	}
	return nil
}

func (m MSDs) encode() (value []byte) {
	for _, msd := range m {
		value = append(value, byte(msd.Type), msd.Value)
	}
	return value
}
