package pcep

import "math"

// Metric is the METRIC object (RFC 5440 §7.8).
type Metric struct {
	Type MetricType
	// Bound makes Value an upper bound. Without it, a request names the metric to minimise.
	Bound bool
	// Computed asks for the path's value in the reply.
	Computed bool
	Value    float32
}

// MetricType is a value of IANA's "METRIC Object T Field" registry.
type MetricType uint8

// The metrics of RFC 5440, RFC 8664 §4.5, RFC 8233 and RFC 9933 §4.5. From 128 up they are user defined.
const (
	MetricIGP           MetricType = 1
	MetricTE            MetricType = 2
	MetricHops          MetricType = 3
	MetricSIDDepth      MetricType = 11
	MetricDelay         MetricType = 12
	MetricMinDelay      MetricType = 22
	MetricTreeMinDelay  MetricType = 23
	MetricBandwidth     MetricType = 24
	MetricTreeBandwidth MetricType = 25
)

const (
	metricBound    = 0x01
	metricComputed = 0x02
)

func (*Metric) header() (Class, uint8) { return ClassMetric, 1 }

func (m *Metric) decode(_ uint8, data []byte) error {
	if len(data) != 8 {
		return errLength
	}
	m.Bound, m.Computed, m.Type = data[2]&metricBound != 0, data[2]&metricComputed != 0, MetricType(data[3])
	m.Value = math.Float32frombits(be.Uint32(data[4:]))
	return nil
}

func (m *Metric) append(b []byte) []byte {
	b = append(b, 0, 0, bit[uint8](m.Bound, metricBound)|bit[uint8](m.Computed, metricComputed), byte(m.Type))
	return be.AppendUint32(b, math.Float32bits(m.Value))
}

// LSPA is the LSP attributes object (RFC 5440 §7.11).
type LSPA struct {
	ExcludeAny, IncludeAny, IncludeAll uint32
	SetupPriority, HoldingPriority     uint8
	// LocalProtection is the L flag, and EnforceProtection the E flag of RFC 9488.
	LocalProtection, EnforceProtection bool
	Algorithm                          *Algorithm
	Unknown                            []TLV
}

// Algorithm is the SR-Algorithm TLV (RFC 9933 §4.4).
type Algorithm struct {
	Number uint8
	// Strict forbids a path without the algorithm.
	Strict bool
	// DraftFlexible is the F flag of draft-ietf-pce-sid-algo-05, which asked for the definition's metric.
	DraftFlexible bool
}

const (
	algorithmStrict       = 0x01
	algorithmFlexible     = 0x02
	lspaLocalProtection   = 0x01
	lspaEnforceProtection = 0x02
)

func (*LSPA) header() (Class, uint8) { return ClassLSPA, 1 }

func (l *LSPA) decode(_ uint8, data []byte) (err error) {
	if len(data) < 16 {
		return errLength
	}
	l.ExcludeAny, l.IncludeAny, l.IncludeAll = be.Uint32(data), be.Uint32(data[4:]), be.Uint32(data[8:])
	l.SetupPriority, l.HoldingPriority = data[12], data[13]
	l.LocalProtection, l.EnforceProtection = data[14]&lspaLocalProtection != 0, data[14]&lspaEnforceProtection != 0
	l.Unknown, err = decodeTLVs(data[16:], func(code uint16, value []byte) error {
		if code != tlvAlgorithm {
			return errUnknownTLV
		}
		word, err := decodeWord(value)
		l.Algorithm = &Algorithm{Number: uint8(word), Strict: word>>8&algorithmStrict != 0, DraftFlexible: word>>8&algorithmFlexible != 0}
		return err
	})
	return err
}

func (l *LSPA) append(b []byte) []byte {
	b = be.AppendUint32(be.AppendUint32(be.AppendUint32(b, l.ExcludeAny), l.IncludeAny), l.IncludeAll)
	flags := bit[uint8](l.LocalProtection, lspaLocalProtection) | bit[uint8](l.EnforceProtection, lspaEnforceProtection)
	b = append(b, l.SetupPriority, l.HoldingPriority, flags, 0)
	if a := l.Algorithm; a != nil {
		b = appendTLV(b, tlvAlgorithm, []byte{0, 0, bit[uint8](a.Strict, algorithmStrict) | bit[uint8](a.DraftFlexible, algorithmFlexible), a.Number})
	}
	return appendTLVs(b, l.Unknown)
}

// Bandwidth is the BANDWIDTH object (RFC 5440 §7.7).
type Bandwidth struct {
	// Existing marks what an LSP has now, as against what is asked for.
	Existing       bool
	BytesPerSecond float32
}

func (w *Bandwidth) header() (Class, uint8) { return ClassBandwidth, 1 + bit[uint8](w.Existing, 1) }

func (w *Bandwidth) decode(objectType uint8, data []byte) error {
	word, err := decodeWord(data)
	w.Existing, w.BytesPerSecond = objectType == 2, math.Float32frombits(word)
	return err
}

func (w *Bandwidth) append(b []byte) []byte {
	return be.AppendUint32(b, math.Float32bits(w.BytesPerSecond))
}

// Objective is the OF object (RFC 5541 §3.1).
type Objective struct {
	Code    ObjectiveCode
	Unknown []TLV
}

// ObjectiveCode is a value of IANA's "Objective Function" registry.
type ObjectiveCode uint16

// MinimumCost is the objective function MCP.
const MinimumCost ObjectiveCode = 1

func (*Objective) header() (Class, uint8) { return ClassObjective, 1 }

func (o *Objective) decode(_ uint8, data []byte) (err error) {
	if len(data) < 4 {
		return errLength
	}
	o.Code = ObjectiveCode(be.Uint16(data))
	o.Unknown, err = decodeTLVs(data[4:], knowsNoTLV)
	return err
}

func (o *Objective) append(b []byte) []byte {
	return appendTLVs(append(be.AppendUint16(b, uint16(o.Code)), 0, 0), o.Unknown)
}
