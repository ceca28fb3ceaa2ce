package bgpls

import "fmt"

// Label is an MPLS label of 20 bits.
type Label uint32

const maxLabel = 1<<20 - 1

// LabelBlock is an SRGB or SRLB (RFC 9085 §2.1.2, §2.1.4).
type LabelBlock struct {
	Flags  uint8
	Ranges []LabelRange
}

// LabelRange is a run of consecutive labels.
type LabelRange struct {
	First Label
	Size  uint32
}

// usable leaves out what lies past the last label there is.
func (r LabelRange) usable() uint32 { return min(r.Size, maxLabel+1-uint32(r.First&maxLabel)) }

// Size returns the number of labels in the block.
func (b LabelBlock) Size() (size uint32) {
	for _, r := range b.Ranges {
		size += r.usable()
	}
	return size
}

// Label returns the label of an index, which runs through the ranges in order.
func (b LabelBlock) Label(index uint32) (Label, bool) {
	for _, r := range b.Ranges {
		if index < r.usable() {
			return r.First + Label(index), true
		}
		index -= r.usable()
	}
	return 0, false
}

// Index is the inverse of Label.
func (b LabelBlock) Index(label Label) (uint32, bool) {
	var before uint32
	for _, r := range b.Ranges {
		if label >= r.First && uint32(label-r.First) < r.usable() {
			return before + uint32(label-r.First), true
		}
		before += r.usable()
	}
	return 0, false
}

func decodeLabelBlock(value []byte) (LabelBlock, error) {
	const headerSize, rangeSize = 2, 3
	if len(value) < headerSize {
		return LabelBlock{}, ErrLength
	}
	block := LabelBlock{Flags: value[0]}
	for value = value[headerSize:]; len(value) > 0; {
		if len(value) < rangeSize {
			return block, ErrTruncated
		}
		code, first, rest, err := cutTLV(value[rangeSize:])
		if err != nil {
			return block, err
		}
		if code != tlvFirstLabel || len(first) != labelSize && len(first) != indexSize {
			return block, fmt.Errorf("sub-TLV %d is not a first label: %w", code, ErrValue)
		}
		block.Ranges = append(block.Ranges, LabelRange{First: Label(uintOf(first) & maxLabel), Size: uintOf(value[:rangeSize])})
		value = rest
	}
	return block, nil
}

func (b LabelBlock) encode() []byte {
	if b.Flags == 0 && len(b.Ranges) == 0 {
		return nil
	}
	value := []byte{b.Flags, 0}
	for _, r := range b.Ranges {
		value = appendUint(value, r.Size, 3)
		value = appendNumber(value, tlvFirstLabel, Some(uint32(r.First)), labelSize)
	}
	return value
}
