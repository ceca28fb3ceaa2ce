package policy

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// Segment is one item of an explicit list.
type Segment struct{ hop pathcomp.Hop }

// mostSegments is the highest MSD that can be advertised.
const mostSegments = 255

func (s Segment) String() string { return s.hop.String() }

// MarshalText returns what UnmarshalText reads.
func (s Segment) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// UnmarshalText reads a label, an SRv6 SID, a router, or a link as madrid>paris.
func (s *Segment) UnmarshalText(text []byte) error {
	const highestLabel = 1<<20 - 1
	router, neighbor, isLink := strings.Cut(string(text), ">")
	router, neighbor = strings.TrimSpace(router), strings.TrimSpace(neighbor)
	label, err := strconv.ParseUint(router, 10, 64)
	switch isLabel := err == nil && !isLink; {
	case router == "" || isLink && neighbor == "" || isLabel && label > highestLabel:
		return fmt.Errorf("%q is not a label, SRv6 SID, router, or link such as madrid>paris", text)
	case isLabel:
		s.hop = pathcomp.Hop{SID: bgpls.Some(pathcomp.LabelSID(bgpls.Label(label)))}
	default:
		s.hop = pathcomp.Hop{Router: ted.ParseRef(router), Neighbor: ted.ParseRef(neighbor)}
	}
	return nil
}

// on takes an IPv6 address as a SID for SRv6, and else as a router's.
func (s Segment) on(dataplane pathcomp.Dataplane) pathcomp.Hop {
	if address, _ := s.hop.Router.Address(); address.Is6() && dataplane == pathcomp.SRv6 && s.hop.Neighbor == (ted.Ref{}) {
		return pathcomp.Hop{SID: bgpls.Some(pathcomp.AddressSID(address))}
	}
	return s.hop
}
