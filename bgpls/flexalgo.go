package bgpls

import "bytes"

// Definition is a Flexible Algorithm Definition (RFC 9351 §3).
type Definition struct {
	Algorithm Algorithm
	Metric    MetricType
	// Calculation is 0 for shortest paths, and 1 for strict ones.
	Calculation                        uint8
	Priority                           uint8
	ExcludeAny, IncludeAny, IncludeAll AdminGroups
	ExcludeSRLGs                       []uint32
	Flags                              []byte
	// Unknown holds every other sub-TLV, and the producer's list of those that it did not know.
	Unknown []TLV
}

// IsDefined reports whether the number means anything: SPF, strict SPF, or a Flexible Algorithm.
func (a Algorithm) IsDefined() bool {
	const strictSPF = 1
	return a <= strictSPF || a.IsFlexible()
}

// IsFlexible reports whether the algorithm is one that a Definition defines.
func (a Algorithm) IsFlexible() bool { return a >= 128 }

const (
	tlvExcludeAny      = 1040
	tlvIncludeAny      = 1041
	tlvIncludeAll      = 1042
	tlvDefinitionFlags = 1043
	tlvExcludeSRLGs    = 1045
)

func decodeDefinition(value []byte) (Definition, error) {
	if len(value) < 4 {
		return Definition{}, ErrLength
	}
	d := Definition{Algorithm: Algorithm(value[0]), Metric: MetricType(value[1]), Calculation: value[2], Priority: value[3]}
	err := walkTLVs(value[4:], d.decodeTLV)
	return d, err
}

func (d *Definition) decodeTLV(code uint16, value []byte) (err error) {
	switch code {
	case tlvExcludeAny:
		d.ExcludeAny, err = decodeWords(value)
	case tlvIncludeAny:
		d.IncludeAny, err = decodeWords(value)
	case tlvIncludeAll:
		d.IncludeAll, err = decodeWords(value)
	case tlvDefinitionFlags:
		d.Flags = bytes.Clone(value)
	case tlvExcludeSRLGs:
		var groups []uint32
		groups, err = decodeWords(value)
		d.ExcludeSRLGs = append(d.ExcludeSRLGs, groups...)
	default:
		d.Unknown = append(d.Unknown, TLV{Type: code, Value: bytes.Clone(value)})
	}
	return err
}

func (d *Definition) encode() []byte {
	b := []byte{byte(d.Algorithm), byte(d.Metric), d.Calculation, d.Priority}
	b = appendFilled(b, tlvExcludeAny, encodeWords(d.ExcludeAny))
	b = appendFilled(b, tlvIncludeAny, encodeWords(d.IncludeAny))
	b = appendFilled(b, tlvIncludeAll, encodeWords(d.IncludeAll))
	b = appendFilled(b, tlvDefinitionFlags, d.Flags)
	b = appendFilled(b, tlvExcludeSRLGs, encodeWords(d.ExcludeSRLGs))
	return appendTLVs(b, d.Unknown)
}
