package pathcomp

import (
	"fmt"
	"slices"
	"strings"
)

// Protection says whether routers may repair a list's segments locally (RFC 9488 §5).
// Whatever the IGP routes counts as protected. A preference only chooses among the SIDs of equal links.
type Protection uint8

// The four settings of the L and E flags.
const (
	PreferUnprotected Protection = iota
	PreferProtected
	RequireUnprotected
	RequireProtected
)

var protectionNames = []string{"prefer-unprotected", "prefer-protected", "unprotected", "protected"}

func (p Protection) String() string {
	if int(p) < len(protectionNames) {
		return protectionNames[p]
	}
	return fmt.Sprintf("protection-%d", uint8(p))
}

// MarshalText returns the setting's name.
func (p Protection) MarshalText() ([]byte, error) { return []byte(p.String()), nil }

// UnmarshalText reads a setting's name, in any letter case.
func (p *Protection) UnmarshalText(text []byte) error {
	index := slices.Index(protectionNames, strings.ToLower(string(text)))
	if index < 0 {
		return fmt.Errorf("unknown protection %q: use one of %s", text, strings.Join(protectionNames, ", "))
	}
	*p = Protection(index)
	return nil
}

func (p Protection) admits(s step) bool {
	switch p {
	case RequireProtected:
		return s.adjacency == nil || s.adjacency.protected
	case RequireUnprotected:
		return s.owner == s.from && (s.adjacency == nil || !s.adjacency.protected)
	default:
		return true
	}
}
