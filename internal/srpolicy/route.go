// Package srpolicy has the wire forms of SR Policies in BGP: the route that gives a head-end a
// candidate path (RFC 9830), and the report by which it says what became of that (RFC 9857).
//
// It leaves out the segment types C to K (RFC 9831).
package srpolicy

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"net/netip"
)

var be = binary.BigEndian

// SAFI is that of SR Policy, under the AFI of the endpoint.
const SAFI = 73

// ErrMalformed is the cause of every error in decoding.
var ErrMalformed = errors.New("malformed or unsupported SR Policy")

// NLRI identifies a route. The head-end is not in it (RFC 9830 §2.1).
type NLRI struct {
	Distinguisher, Color uint32
	Endpoint             netip.Addr
}

func (n NLRI) String() string {
	return fmt.Sprintf("distinguisher %d, colour %d, endpoint %s", n.Distinguisher, n.Color, n.Endpoint)
}

// Bytes begins with the length in bits.
func (n NLRI) Bytes() []byte {
	b := be.AppendUint32([]byte{byte(64 + n.Endpoint.BitLen())}, n.Distinguisher)
	return append(be.AppendUint32(b, n.Color), n.Endpoint.AsSlice()...)
}

// CutNLRI reads the first of several.
func CutNLRI(b []byte) (n NLRI, rest []byte, err error) {
	if len(b) == 0 || b[0] != 64+32 && b[0] != 64+128 || len(b) <= int(b[0]/8) {
		return n, nil, fmt.Errorf("%w: NLRI %x", ErrMalformed, b[:min(len(b), 25)])
	}
	end := 1 + b[0]/8
	n.Distinguisher, n.Color = be.Uint32(b[1:]), be.Uint32(b[5:])
	n.Endpoint, _ = netip.AddrFromSlice(b[9:end])
	return n, b[end:], nil
}

// Route is one candidate path for one head-end.
type Route struct {
	NLRI
	// Target is the address of its route target, which is the head-end's BGP Identifier (RFC 9830 §4.2.2).
	Target netip.Addr
	// MED is 0 for none.
	MED uint32
	// Tunnel is the value of its Tunnel Encapsulation attribute.
	Tunnel []byte
}

// HasPathOf reports whether both give one head-end the same path.
func (r *Route) HasPathOf(other *Route) bool {
	return r.Target == other.Target && bytes.Equal(r.Tunnel, other.Tunnel)
}

// The path attributes of a route, and the flags that the tunnel's has.
const (
	attributeMED         = 4
	attributeCommunities = 16
	AttributeTunnel      = 23
	OptionalTransitive   = 0xc0
)

// SubtypeRouteTarget is that of the extended community (RFC 4360 §4).
const SubtypeRouteTarget = 2

// CutAttribute reads the first of several path attributes.
func CutAttribute(b []byte) (code uint8, value, rest []byte, err error) {
	const extendedLength = 0x10
	var size int
	start := 3
	switch {
	case len(b) >= 3 && b[0]&extendedLength == 0:
		size = int(b[2])
	case len(b) >= 4:
		start, size = 4, int(be.Uint16(b[2:]))
	default:
		size = len(b)
	}
	if len(b) < start+size {
		return 0, nil, nil, fmt.Errorf("%w: a path attribute is cut short", ErrMalformed)
	}
	return b[1], b[start : start+size], b[start+size:], nil
}

// SetAttribute ignores those that a route has no field for. Of several route targets the last counts.
func (r *Route) SetAttribute(code uint8, value []byte) {
	const communitySize, ipv4Specific = 8, 1
	switch {
	case code == attributeMED && len(value) == 4:
		r.MED = be.Uint32(value)
	case code == AttributeTunnel:
		r.Tunnel = value
	case code == attributeCommunities:
		for ; len(value) >= communitySize; value = value[communitySize:] {
			if value[0] == ipv4Specific && value[1] == SubtypeRouteTarget {
				r.Target = netip.AddrFrom4([4]byte(value[2:]))
			}
		}
	}
}
