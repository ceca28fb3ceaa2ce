package bgpls

import (
	"cmp"
	"math"
)

// Bandwidths are those of a link, in bytes a second (RFC 9552 §5.3.2, RFC 8571).
type Bandwidths struct {
	Maximum, Reservable Optional[float32]
	// Unreserved is by priority.
	Unreserved                    Optional[[8]float32]
	Residual, Available, Utilized Optional[float32]
}

const (
	tlvMaximumBandwidth    = 1089
	tlvReservableBandwidth = 1090
	tlvUnreservedBandwidth = 1091
	tlvResidualBandwidth   = 1118
	tlvAvailableBandwidth  = 1119
	tlvUtilizedBandwidth   = 1120
)

// isBandwidth reports whether [Attribute.Bandwidths] reads the TLV.
func (t TLV) isBandwidth() bool {
	switch t.Type {
	case tlvMaximumBandwidth, tlvReservableBandwidth, tlvResidualBandwidth, tlvAvailableBandwidth, tlvUtilizedBandwidth:
		return len(t.Value) == 4
	}
	return t.Type == tlvUnreservedBandwidth && len(t.Value) == 32
}

// Bandwidths reads them from Unknown, where they stay. Of repeated TLVs the first counts.
func (a *Attribute) Bandwidths() Bandwidths {
	b := Bandwidths{
		Maximum: a.bandwidth(tlvMaximumBandwidth, 0), Reservable: a.bandwidth(tlvReservableBandwidth, 0),
		Residual: a.bandwidth(tlvResidualBandwidth, 0), Available: a.bandwidth(tlvAvailableBandwidth, 0), Utilized: a.bandwidth(tlvUtilizedBandwidth, 0),
	}
	for priority := range b.Unreserved.Value {
		its := a.bandwidth(tlvUnreservedBandwidth, priority)
		b.Unreserved.Value[priority], b.Unreserved.Present = its.Value, its.Present
	}
	return b
}

// FreeBandwidth returns the bytes a second that a link advertises as free: its
// unreserved bandwidth at a priority from 0 to 7, else its available, else its residual bandwidth.
func (a *Attribute) FreeBandwidth(priority uint8) (float32, bool) {
	free := a.bandwidth(tlvUnreservedBandwidth, int(min(priority, 7)))
	if !free.Present {
		free = cmp.Or(a.bandwidth(tlvAvailableBandwidth, 0), a.bandwidth(tlvResidualBandwidth, 0))
	}
	return free.Value, free.Present
}

func (a *Attribute) bandwidth(code uint16, word int) Optional[float32] {
	for _, tlv := range a.Unknown {
		if tlv.Type == code && tlv.isBandwidth() {
			return Some(math.Float32frombits(be.Uint32(tlv.Value[4*word:])))
		}
	}
	return Optional[float32]{}
}
