package policy

import (
	"fmt"
	"maps"
	"math/big"
	"regexp"
	"slices"
	"strings"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/base/bitmask"
	"github.com/gobgp-pce/gobgp-pce/internal/base/suggest"
)

// MostGroups is more admin groups than any IGP has room for.
const MostGroups = 2048

// Affinity is a set of admin groups, given by a mask, by names, or by both.
type Affinity struct {
	Mask  bgpls.AdminGroups
	Names []string
}

// GroupNames gives the bit of each named admin group. The names are in lower case.
type GroupNames map[string]uint16

var groupName = regexp.MustCompile(`^[a-z][a-z0-9_.-]{0,62}$`)

// ParseGroupName returns a name in lower case.
func ParseGroupName(text string) (string, error) {
	if name := strings.ToLower(text); groupName.MatchString(name) {
		return name, nil
	}
	return "", fmt.Errorf("%q is not a valid admin group name: begin with a letter, and continue with letters, digits, dots and dashes", text)
}

// Add takes names and masks of any width, such as 5, 0x5 or 0b101, with commas between.
func (a *Affinity) Add(text string) error {
	for item := range strings.SplitSeq(text, ",") {
		item = strings.TrimSpace(item)
		name, err := ParseGroupName(item)
		switch mask := parseMask(item); {
		case mask != nil && mask.Sign() == 0:
			return fmt.Errorf("the mask %s has no admin group: a number is a bit mask, so write 0x1 for bit 0, or the group's name", item)
		case mask != nil:
			a.Mask = wordsOf(mask.Or(mask, bitmask.Number(a.Mask)))
		case err != nil:
			return fmt.Errorf("%q is not a bit mask such as 0x5, or the name of an admin group", item)
		case !slices.Contains(a.Names, name):
			a.Names = append(a.Names, name)
		}
	}
	return nil
}

// Items returns what Add reads.
func (a Affinity) Items() []string {
	if a.Mask.IsEmpty() {
		return a.Names
	}
	return slices.Concat([]string{fmt.Sprintf("%#x", bitmask.Number(a.Mask))}, a.Names)
}

// MarshalText returns the items, with commas between.
func (a Affinity) MarshalText() ([]byte, error) { return []byte(strings.Join(a.Items(), ",")), nil }

// UnmarshalText is Add.
func (a *Affinity) UnmarshalText(text []byte) error { return a.Add(string(text)) }

func (a Affinity) resolve(known GroupNames) (bgpls.AdminGroups, error) {
	if len(a.Names) == 0 {
		return a.Mask, nil
	}
	mask := bitmask.Number(a.Mask)
	for _, name := range a.Names {
		bit, ok := known[name]
		switch {
		case len(known) == 0:
			return nil, fmt.Errorf("unknown admin group %q: give its bit under admin-groups in the PCE's configuration", name)
		case !ok:
			return nil, fmt.Errorf("unknown admin group %q%s; the names are under admin-groups in the PCE's configuration",
				name, suggest.Hint(name, slices.Sorted(maps.Keys(known))))
		}
		mask.SetBit(mask, int(bit), 1)
	}
	return wordsOf(mask), nil
}

func parseMask(text string) *big.Int {
	base := 10
	if prefix := strings.ToLower(text); strings.HasPrefix(prefix, "0x") || strings.HasPrefix(prefix, "0b") {
		base = 0
	}
	mask, ok := new(big.Int).SetString(text[:min(len(text), 2*MostGroups)], base)
	if !ok || mask.Sign() < 0 || mask.BitLen() > MostGroups {
		return nil
	}
	return mask
}

// wordsOf uses the number up.
func wordsOf(mask *big.Int) (groups bgpls.AdminGroups) {
	for word := new(big.Int); mask.Sign() > 0; {
		mask.DivMod(mask, big.NewInt(1<<32), word)
		groups = append(groups, uint32(word.Uint64()))
	}
	return groups
}

// FormatGroups writes a mask in hex.
func FormatGroups(groups bgpls.AdminGroups) string { return fmt.Sprintf("%#x", bitmask.Number(groups)) }
