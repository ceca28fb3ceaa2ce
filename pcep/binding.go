package pcep

import "net/netip"

// Binding is a binding label or SID of an LSP (RFC 9604 §4).
type Binding struct {
	Label  uint32
	SID    netip.Addr
	Remove bool
	// Vendor is the form of TLV 65505, which Cisco and FRR use. It holds only a label.
	Vendor bool
}

const (
	bindingLabel, bindingEntry, bindingSID, bindingDescribedSID = 0, 1, 2, 3

	bindingRemove = 0x80
)

var bindingSizes = []int{bindingLabel: 3, bindingEntry: 4, bindingSID: 16, bindingDescribedSID: 24}

// decodeBinding leaves alone a TLV that has no value, or one of an unknown type.
func decodeBinding(tlv TLV) (Binding, bool) {
	value := tlv.Value
	switch {
	case tlv.Type == tlvVendorBinding && len(value) == 6:
		return Binding{Label: be.Uint32(value[2:]) >> labelShift, Vendor: true}, true
	case tlv.Type != tlvBinding || len(value) < 4 || int(value[0]) >= len(bindingSizes) || len(value) != 4+bindingSizes[value[0]]:
		return Binding{}, false
	}
	binding := Binding{Remove: value[1]&bindingRemove != 0}
	if value[0] >= bindingSID {
		binding.SID = addrOf(value[4:20])
	} else {
		binding.Label = uint32(be.Uint16(value[4:]))<<4 | uint32(value[6]>>4)
	}
	return binding, true
}

func (n Binding) append(b []byte) []byte {
	flags := bit[uint8](n.Remove, bindingRemove)
	switch {
	case n.Vendor:
		return appendTLV(b, tlvVendorBinding, be.AppendUint32([]byte{0, 0}, n.Label<<labelShift))
	case n.SID.IsValid():
		return appendTLV(b, tlvBinding, appendAddr([]byte{bindingSID, flags, 0, 0}, n.SID, 16))
	}
	return appendTLV(b, tlvBinding, be.AppendUint32([]byte{bindingLabel, flags, 0, 0}, n.Label<<labelShift)[:7])
}
