package bgpls

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net/netip"
	"slices"
)

// Causes of a decoding or encoding error, for use with [errors.Is].
var (
	ErrTruncated = errors.New("data ends too early")
	ErrLength    = errors.New("wrong length")
	ErrValue     = errors.New("invalid value")
	ErrTooLong   = errors.New("too long to encode")
)

// TLV is a type-length-value element that this package does not interpret.
type TLV struct {
	Type  uint16
	Value []byte
}

// Optional keeps an absent value apart from zero.
type Optional[T comparable] struct {
	Value   T
	Present bool
}

// Some returns a value that is present.
func Some[T comparable](value T) Optional[T] {
	return Optional[T]{Value: value, Present: true}
}

// Or returns the value if it is present, else the fallback.
func (o Optional[T]) Or(fallback T) T {
	if o.Present {
		return o.Value
	}
	return fallback
}

const tlvHeaderSize = 4

var be = binary.BigEndian

// cutTLV splits the first TLV off data. BGP-LS does not pad (RFC 9552 §5.1).
func cutTLV(data []byte) (code uint16, value, rest []byte, err error) {
	if len(data) < tlvHeaderSize {
		return 0, nil, nil, fmt.Errorf("TLV header: %w", ErrTruncated)
	}
	code, end := be.Uint16(data), tlvHeaderSize+int(be.Uint16(data[2:]))
	if end > len(data) {
		return 0, nil, nil, fmt.Errorf("TLV %d: %w", code, ErrTruncated)
	}
	return code, data[tlvHeaderSize:end], data[end:], nil
}

func walkTLVs(data []byte, visit func(code uint16, value []byte) error) error {
	for len(data) > 0 {
		code, value, rest, err := cutTLV(data)
		if err != nil {
			return err
		}
		if err := visit(code, value); err != nil {
			return fmt.Errorf("TLV %d of %d bytes: %w", code, len(value), err)
		}
		data = rest
	}
	return nil
}

// appendTLV need not check for overflow: a value too long for its length field
// makes the whole UPDATE too long, which Update.AppendBinary refuses.
func appendTLV(b []byte, code uint16, value []byte) []byte {
	b = be.AppendUint16(b, code)
	b = be.AppendUint16(b, uint16(len(value)))
	return append(b, value...)
}

func appendTLVs(b []byte, tlvs []TLV) []byte {
	for _, tlv := range tlvs {
		b = appendTLV(b, tlv.Type, tlv.Value)
	}
	return b
}

// appendFilled leaves out a TLV whose value is empty.
func appendFilled(b []byte, code uint16, value []byte) []byte {
	if len(value) == 0 {
		return b
	}
	return appendTLV(b, code, value)
}

// appendNumber writes a TLV of size bytes, if the number is present.
func appendNumber(b []byte, code uint16, number Optional[uint32], size int) []byte {
	if !number.Present {
		return b
	}
	return appendTLV(b, code, appendUint(nil, number.Value, size))
}

func appendUint(b []byte, number uint32, size int) []byte {
	for shift := 8 * (size - 1); shift >= 0; shift -= 8 {
		b = append(b, byte(number>>shift))
	}
	return b
}

func uintOf(value []byte) (number uint32) {
	for _, b := range value {
		number = number<<8 | uint32(b)
	}
	return number
}

// decodeNumber reads an integer that has one of the given sizes.
func decodeNumber(value []byte, sizes ...int) (Optional[uint32], error) {
	if !slices.Contains(sizes, len(value)) {
		return Optional[uint32]{}, ErrLength
	}
	return Some(uintOf(value)), nil
}

func decodeAddr(value []byte, size int) (netip.Addr, error) {
	if len(value) != size {
		return netip.Addr{}, ErrLength
	}
	addr, _ := netip.AddrFromSlice(value)
	return addr, nil
}

func decodeWords(value []byte) ([]uint32, error) {
	if len(value)%4 != 0 {
		return nil, ErrLength
	}
	var words []uint32
	for word := range slices.Chunk(value, 4) {
		words = append(words, be.Uint32(word))
	}
	return words, nil
}

func encodeWords(words []uint32) (value []byte) {
	for _, word := range words {
		value = be.AppendUint32(value, word)
	}
	return value
}
