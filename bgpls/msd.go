package bgpls

import "slices"

// MSDType says which limit an MSD states (IANA's "IGP MSD-Types").
type MSDType uint8

// BaseMPLSImposition is the number of labels that a router can push (RFC 8491 §5).
const BaseMPLSImposition MSDType = 1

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
