package pcep

import (
	"bytes"
	"errors"
	"fmt"
	"net/netip"
	"slices"
)

// TLV is a type-length-value element that this package does not interpret.
type TLV struct {
	Type  uint16
	Value []byte
}

// IANA's "PCEP TLV Type Indicators".
const (
	tlvNoPathVector     = 1
	tlvStateful         = 16
	tlvName             = 17
	tlvIPv4Identifiers  = 18
	tlvIPv6Identifiers  = 19
	tlvLSPError         = 20
	tlvSRCapability     = 26
	tlvSRv6Capability   = 27
	tlvSetupType        = 28
	tlvExtendedID       = 31
	tlvSetupTypes       = 34
	tlvAssociationTypes = 35
	tlvDisjointConfig   = 46
	tlvDisjointStatus   = 47
	tlvBinding          = 55
	tlvPolicyName       = 56
	tlvCandidateID      = 57
	tlvCandidateName    = 58
	tlvPreference       = 59
	tlvAlgorithm        = 66
	tlvSRPolicy         = 71
	tlvVendorBinding    = 65505
)

var (
	errLength = fmt.Errorf("wrong length: %w", ErrMalformedObject)
	// errUnknownTLV is how a decoder asks for a TLV to be kept as bytes.
	errUnknownTLV = errors.New("unknown TLV")
)

// decodeTLVs returns the TLVs that decode does not know. Of a known type only
// the first counts, as every RFC covered here has it.
func decodeTLVs(data []byte, decode func(code uint16, value []byte) error) ([]TLV, error) {
	var unknown []TLV
	var seen []uint16
	for len(data) > 0 {
		if len(data) < headerSize || headerSize+int(be.Uint16(data[2:])) > len(data) {
			return nil, fmt.Errorf("a TLV runs past its object: %w", ErrMalformedObject)
		}
		code, end := be.Uint16(data), headerSize+int(be.Uint16(data[2:]))
		value := data[headerSize:end]
		data = data[min(len(data), padded(end)):]
		if slices.Contains(seen, code) {
			continue
		}
		switch err := decode(code, value); {
		case errors.Is(err, errUnknownTLV):
			unknown = append(unknown, TLV{Type: code, Value: bytes.Clone(value)})
		case err != nil:
			return nil, fmt.Errorf("TLV %d: %w", code, err)
		default:
			seen = append(seen, code)
		}
	}
	return unknown, nil
}

func knowsNoTLV(uint16, []byte) error { return errUnknownTLV }

func appendTLV(b []byte, code uint16, value []byte) []byte {
	start := len(b)
	b = be.AppendUint16(be.AppendUint16(b, code), uint16(len(value)))
	return pad(append(b, value...), start)
}

func appendTLVs(b []byte, tlvs []TLV) []byte {
	for _, tlv := range tlvs {
		b = appendTLV(b, tlv.Type, tlv.Value)
	}
	return b
}

func appendWordTLV(b []byte, code uint16, word uint32) []byte {
	return appendTLV(b, code, be.AppendUint32(nil, word))
}

// appendTextTLV leaves out an empty text.
func appendTextTLV(b []byte, code uint16, text string) []byte {
	if text == "" {
		return b
	}
	return appendTLV(b, code, []byte(text))
}

func decodeWord(value []byte) (uint32, error) {
	if len(value) != 4 {
		return 0, errLength
	}
	return be.Uint32(value), nil
}

func padded(size int) int { return (size + 3) &^ 3 }

// pad fills what was appended since start to a multiple of 4 bytes.
func pad(b []byte, start int) []byte {
	return append(b, make([]byte, padded(len(b)-start)-(len(b)-start))...)
}

func bit[T uint8 | uint16 | uint32](set bool, mask T) T {
	if set {
		return mask
	}
	return 0
}

func addrOf(value []byte) netip.Addr {
	addr, _ := netip.AddrFromSlice(value)
	return addr
}

// appendAddr writes exactly size bytes, zeros for an address that is not set.
func appendAddr(b []byte, addr netip.Addr, size int) []byte {
	full := addr.As16()
	return append(b, full[16-size:]...)
}

// familyOf returns the object type and address size that go with an address.
func familyOf(addr netip.Addr) (objectType uint8, size int) {
	if addr.Is6() {
		return 2, 16
	}
	return 1, 4
}

func addressSize(objectType uint8) int {
	if objectType == 2 {
		return 16
	}
	return 4
}
