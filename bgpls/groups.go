package bgpls

import "slices"

// AdminGroups is a bit mask of link colours, in words of 32. The first word is
// the classic admin group; the rest extend it (RFC 9104 §2).
type AdminGroups []uint32

// IsEmpty reports whether no bit is set.
func (g AdminGroups) IsEmpty() bool { return !g.HasAny(g) }

// HasAny reports whether g has at least one bit of mask.
func (g AdminGroups) HasAny(mask AdminGroups) bool {
	for i := range min(len(g), len(mask)) {
		if g[i]&mask[i] != 0 {
			return true
		}
	}
	return false
}

// HasAll reports whether g has every bit of mask.
func (g AdminGroups) HasAll(mask AdminGroups) bool {
	for i, missing := range mask {
		if i < len(g) {
			missing &^= g[i]
		}
		if missing != 0 {
			return false
		}
	}
	return true
}

// decode merges the two TLVs, in either order. Where they disagree about the
// first word, the classic one counts.
func (g *AdminGroups) decode(code uint16, value []byte) error {
	words, err := decodeWords(value)
	switch {
	case err != nil || code == tlvAdminGroup && len(words) != 1:
		return ErrLength
	case len(*g) == 0:
		*g = words
	case code == tlvAdminGroup:
		(*g)[0] = words[0]
	case len(words) > 0:
		*g = slices.Concat((*g)[:1], words[1:])
	}
	return nil
}

func (g AdminGroups) append(b []byte) []byte {
	if len(g) > 0 {
		b = appendNumber(b, tlvAdminGroup, Some(g[0]), 4)
	}
	if len(g) > 1 {
		b = appendTLV(b, tlvExtendedGroups, encodeWords(g))
	}
	return b
}
