package policy

import (
	"fmt"
	"slices"
	"strings"
)

// Protocol is how a policy reaches its head-end.
type Protocol uint8

const (
	// PCEP initiates an LSP (RFC 8281).
	PCEP Protocol = iota
	// BGP advertises an SR Policy route (RFC 9830).
	BGP
)

var protocolNames = []string{"pcep", "bgp"}

func (p Protocol) String() string { return protocolNames[p] }

// MarshalText returns the name of the protocol.
func (p Protocol) MarshalText() ([]byte, error) { return []byte(p.String()), nil }

// UnmarshalText reads a name, in any letter case.
func (p *Protocol) UnmarshalText(text []byte) error {
	index := slices.Index(protocolNames, strings.ToLower(string(text)))
	if index < 0 {
		return fmt.Errorf("unknown protocol %q: use pcep or bgp", text)
	}
	*p = Protocol(index)
	return nil
}
