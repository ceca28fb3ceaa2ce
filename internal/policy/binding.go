package policy

import (
	"fmt"
	"net/netip"
	"strconv"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
)

// Binding is the binding SID that a policy asks for. The zero value leaves it to the router.
type Binding struct{ sid pathcomp.SID }

// SID returns the binding SID, if there is one.
func (b Binding) SID() (pathcomp.SID, bool) { return b.sid, b != Binding{} }

func (b Binding) String() string {
	if b == (Binding{}) {
		return ""
	}
	return b.sid.String()
}

// MarshalText returns the label or address.
func (b Binding) MarshalText() ([]byte, error) { return []byte(b.String()), nil }

// UnmarshalText reads a label or an IPv6 address, and nothing as none.
func (b *Binding) UnmarshalText(text []byte) error {
	const firstUnreserved, labelBits = 16, 20
	label, labelErr := strconv.ParseUint(string(text), 10, labelBits)
	switch address, _ := netip.ParseAddr(string(text)); {
	case len(text) == 0:
		*b = Binding{}
	case labelErr == nil && label >= firstUnreserved:
		b.sid = pathcomp.LabelSID(bgpls.Label(label))
	case address.Is6() && address.Zone() == "" && !address.IsUnspecified():
		b.sid = pathcomp.AddressSID(address)
	default:
		return fmt.Errorf("%q is neither a label from 16 to 1048575 nor an IPv6 address", text)
	}
	return nil
}

func (b Binding) suits(dataplane pathcomp.Dataplane) bool {
	_, isLabel := b.sid.Label()
	return b == Binding{} || isLabel == (dataplane == pathcomp.MPLS)
}
