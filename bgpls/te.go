package bgpls

import (
	"bytes"
	"cmp"
	"slices"
)

// TE holds the attributes of a link that may differ by application (RFC 9294 §3).
type TE struct {
	TEMetric       Optional[uint32]
	Delay          Optional[Delay]
	DelayRange     Optional[DelayRange]
	AdminGroups    AdminGroups
	SRLGs          []uint32
	GenericMetrics GenericMetrics
}

// Delay is the average one-way delay of a link (RFC 8571 §2.1).
type Delay struct {
	Microseconds uint32
	Anomalous    bool
}

// DelayRange is the least and the greatest delay of a link, in microseconds (RFC 8571 §2.2).
type DelayRange struct {
	Min, Max  uint32
	Anomalous bool
}

// MetricType is a value of IANA's "IGP Metric-Type" registry; 128 to 255 are user defined.
type MetricType uint8

// The types of RFC 9350 §5.1 and RFC 9843 §4.
const (
	IGPMetric       MetricType = 0
	MinDelayMetric  MetricType = 1
	TEMetric        MetricType = 2
	BandwidthMetric MetricType = 3
)

// GenericMetric is a metric of a type that has no TLV of its own (RFC 9843 §2).
type GenericMetric struct {
	Type  MetricType
	Value uint32
}

// GenericMetrics are those of one link.
type GenericMetrics []GenericMetric

// Get returns the first metric of a type.
func (m GenericMetrics) Get(kind MetricType) Optional[uint32] {
	if i := slices.IndexFunc(m, func(g GenericMetric) bool { return g.Type == kind }); i >= 0 {
		return Some(m[i].Value)
	}
	return Optional[uint32]{}
}

// ASLA is a set of application-specific link attributes (RFC 9294 §2).
type ASLA struct {
	// StandardMask and UserMask are 0, 4 or 8 bytes long.
	StandardMask, UserMask []byte
	TE
	Unknown []TLV
}

// Application is a bit in the first byte of an ASLA's standard mask.
type Application uint8

// The applications that compute paths from BGP-LS (RFC 9479 §4.1, RFC 9350 §12).
const (
	SRPolicy          Application = 0x40
	FlexibleAlgorithm Application = 0x10
)

// For returns the link's attributes as an application sees them: those of the
// ASLAs that name it, or else of those that name no application. Any but
// FlexibleAlgorithm takes what is still missing from the top level.
func (a *Attribute) For(application Application) (te TE) {
	named := func(asla ASLA) bool { return len(asla.StandardMask) > 0 && asla.StandardMask[0]&byte(application) != 0 }
	anyNamed := slices.ContainsFunc(a.ASLAs, named)
	for _, asla := range a.ASLAs {
		if named(asla) || !anyNamed && len(asla.StandardMask)+len(asla.UserMask) == 0 {
			te = te.Or(asla.TE)
		}
	}
	if application == FlexibleAlgorithm {
		return te
	}
	return te.Or(a.TE)
}

// Or takes from the fallback each attribute that te lacks.
func (te TE) Or(fallback TE) TE {
	return TE{
		TEMetric: cmp.Or(te.TEMetric, fallback.TEMetric), Delay: cmp.Or(te.Delay, fallback.Delay),
		DelayRange: cmp.Or(te.DelayRange, fallback.DelayRange), AdminGroups: filled(te.AdminGroups, fallback.AdminGroups),
		SRLGs: filled(te.SRLGs, fallback.SRLGs), GenericMetrics: filled(te.GenericMetrics, fallback.GenericMetrics),
	}
}

func filled[S ~[]E, E any](first, second S) S {
	if len(first) > 0 {
		return first
	}
	return second
}

const (
	delayMask      = 1<<24 - 1
	delayAnomalous = 1 << 31
)

// decodeTLV adds to unknown what is no attribute of its own.
func (te *TE) decodeTLV(code uint16, value []byte, unknown *[]TLV) (err error) {
	var words []uint32
	switch {
	case code == tlvTEMetric:
		// Producers older than RFC 7752 send the 3 bytes of IS-IS.
		te.TEMetric, err = decodeNumber(value, 3, 4)
	case code == tlvDelay && len(value) != 4, code == tlvDelayRange && len(value) != 8:
		err = ErrLength
	case code == tlvDelay:
		word := be.Uint32(value)
		te.Delay = Some(Delay{Microseconds: word & delayMask, Anomalous: word&delayAnomalous != 0})
	case code == tlvDelayRange:
		word := be.Uint32(value)
		te.DelayRange = Some(DelayRange{Min: word & delayMask, Max: be.Uint32(value[4:]) & delayMask, Anomalous: word&delayAnomalous != 0})
	case code == tlvAdminGroup, code == tlvExtendedGroups:
		err = te.AdminGroups.decode(code, value)
	case code == tlvSRLGs:
		words, err = decodeWords(value)
		te.SRLGs = append(te.SRLGs, words...)
	// The code is a draft's. These are the layouts that RFC 9843 gives IS-IS and OSPF.
	case code == tlvGenericMetric && len(value) == 4:
		te.GenericMetrics = append(te.GenericMetrics, GenericMetric{Type: MetricType(value[0]), Value: uintOf(value[1:])})
	case code == tlvGenericMetric && len(value) == 8:
		te.GenericMetrics = append(te.GenericMetrics, GenericMetric{Type: MetricType(value[0]), Value: uintOf(value[4:])})
	default:
		*unknown = append(*unknown, TLV{Type: code, Value: bytes.Clone(value)})
	}
	return err
}

func (te *TE) append(b []byte) []byte {
	for _, metric := range te.GenericMetrics {
		b = appendTLV(b, tlvGenericMetric, encodeWords([]uint32{uint32(metric.Type) << 24, metric.Value}))
	}
	b = te.AdminGroups.append(b)
	b = appendNumber(b, tlvTEMetric, te.TEMetric, 4)
	b = appendFilled(b, tlvSRLGs, encodeWords(te.SRLGs))
	if d := te.Delay.Value; te.Delay.Present {
		b = appendTLV(b, tlvDelay, encodeWords([]uint32{delayWord(d.Microseconds, d.Anomalous)}))
	}
	if r := te.DelayRange.Value; te.DelayRange.Present {
		b = appendTLV(b, tlvDelayRange, encodeWords([]uint32{delayWord(r.Min, r.Anomalous), r.Max & delayMask}))
	}
	return b
}

func delayWord(microseconds uint32, anomalous bool) uint32 {
	if anomalous {
		return microseconds&delayMask | delayAnomalous
	}
	return microseconds & delayMask
}

func decodeASLA(value []byte) (ASLA, error) {
	const headerSize = 4
	if len(value) < headerSize || len(value) < headerSize+int(value[0])+int(value[1]) {
		return ASLA{}, ErrTruncated
	}
	middle := headerSize + int(value[0])
	end := middle + int(value[1])
	asla := ASLA{StandardMask: bytes.Clone(value[headerSize:middle]), UserMask: bytes.Clone(value[middle:end])}
	err := walkTLVs(value[end:], func(code uint16, value []byte) error { return asla.decodeTLV(code, value, &asla.Unknown) })
	return asla, err
}

func (a *ASLA) encode() []byte {
	value := slices.Concat([]byte{byte(len(a.StandardMask)), byte(len(a.UserMask)), 0, 0}, a.StandardMask, a.UserMask)
	return appendTLVs(a.append(value), a.Unknown)
}
