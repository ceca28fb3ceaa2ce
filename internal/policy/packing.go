package policy

import (
	"fmt"
	"slices"
	"strings"
)

// Packing says who packs compressed SRv6 SIDs into containers.
type Packing uint8

const (
	// PackingOfPeer leaves it to the settings of the head-end, which default to Unpacked.
	PackingOfPeer Packing = iota
	// Unpacked counts each SID against the MSDs.
	Unpacked
	// PackedByHeadend counts containers, and sends the SIDs one by one.
	PackedByHeadend
	// PackedByPCE counts and sends containers.
	PackedByPCE
)

var packingNames = []string{"", "none", "headend", "pce"}

// IsPacked reports whether the MSDs count containers.
func (p Packing) IsPacked() bool { return p >= PackedByHeadend }

// MarshalText returns the name of the packing.
func (p Packing) MarshalText() ([]byte, error) { return []byte(packingNames[p]), nil }

// UnmarshalText reads a name, in any letter case.
func (p *Packing) UnmarshalText(text []byte) error {
	index := slices.Index(packingNames, strings.ToLower(string(text)))
	if index < 0 {
		return fmt.Errorf("unknown packing %q: use none, headend or pce", text)
	}
	*p = Packing(index)
	return nil
}
