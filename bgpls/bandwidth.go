package bgpls

import "math"

// FreeBandwidth returns the bytes a second that a link advertises as free: its
// unreserved bandwidth at a priority from 0 to 7 (RFC 9552 §5.3.2), else its
// available, else its residual bandwidth (RFC 8571). Those TLVs stay in Unknown.
func (a *Attribute) FreeBandwidth(priority uint8) (float32, bool) {
	const unreserved, residual, available = 1091, 1118, 1119
	for _, want := range []struct{ code, size, at int }{{unreserved, 32, 4 * int(min(priority, 7))}, {available, 4, 0}, {residual, 4, 0}} {
		for _, tlv := range a.Unknown {
			if int(tlv.Type) == want.code && len(tlv.Value) == want.size {
				return math.Float32frombits(be.Uint32(tlv.Value[want.at:])), true
			}
		}
	}
	return 0, false
}
