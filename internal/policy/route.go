package policy

import (
	"fmt"
	"math"
	"net/netip"
	"strconv"
	"strings"

	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// Link names links by an address or prefix of their interfaces, or by their two routers.
type Link struct {
	interfaces netip.Prefix
	between    [2]ted.Ref
}

const linkSeparator = "--"

// LinksOf returns the links that a request avoids.
func LinksOf(avoid pathcomp.Avoid) (links []Link) {
	for _, prefix := range avoid.Interfaces {
		links = append(links, Link{interfaces: prefix})
	}
	for _, ends := range avoid.Between {
		links = append(links, Link{between: ends})
	}
	return links
}

// Parts returns the interfaces, or if those are not valid the two routers.
func (l Link) Parts() (netip.Prefix, [2]ted.Ref) { return l.interfaces, l.between }

func (l Link) String() string {
	switch {
	case l.interfaces.IsSingleIP():
		return l.interfaces.Addr().String()
	case l.interfaces.IsValid():
		return l.interfaces.String()
	}
	return l.between[0].String() + linkSeparator + l.between[1].String()
}

// MarshalText returns what UnmarshalText reads.
func (l Link) MarshalText() ([]byte, error) { return []byte(l.String()), nil }

// UnmarshalText reads 10.0.0.1, 10.0.0.0/30 or madrid--paris.
func (l *Link) UnmarshalText(text []byte) error {
	prefix, _ := netip.ParsePrefix(string(text))
	if address, err := netip.ParseAddr(string(text)); err == nil {
		prefix = netip.PrefixFrom(address, address.BitLen())
	}
	a, b, _ := strings.Cut(string(text), linkSeparator)
	switch a, b = strings.TrimSpace(a), strings.TrimSpace(b); {
	case prefix.IsValid():
		*l = Link{interfaces: prefix}
	case a != "" && b != "":
		*l = Link{between: [2]ted.Ref{ted.ParseRef(a), ted.ParseRef(b)}}
	default:
		return fmt.Errorf("%q is neither the address of an interface nor two routers, such as madrid--paris", text)
	}
	return nil
}

// Bound limits a metric.
type Bound pathcomp.Bound

// MarshalText returns what UnmarshalText reads.
func (b Bound) MarshalText() ([]byte, error) { return fmt.Appendf(nil, "%s=%d", b.Metric, b.Most), nil }

// UnmarshalText reads delay=5000.
func (b *Bound) UnmarshalText(text []byte) (err error) {
	name, most, _ := strings.Cut(string(text), "=")
	if b.Most, err = strconv.ParseUint(strings.TrimSpace(most), 10, 62); err != nil {
		return fmt.Errorf("%q is not a metric and a whole number, such as delay=5000", text)
	}
	return b.Metric.UnmarshalText([]byte(strings.TrimSpace(name)))
}

// Rate is in bits a second.
type Rate uint64

// String has up to four digits, and a suffix as UnmarshalText reads it.
func (r Rate) String() string {
	units, value := []string{"", "k", "M", "G", "T"}, float64(r)
	for value >= 1000 && len(units) > 1 {
		units, value = units[1:], value/1000
	}
	return fmt.Sprintf("%.4g%s", value, units[0])
}

// MarshalText returns the number.
func (r Rate) MarshalText() ([]byte, error) { return strconv.AppendUint(nil, uint64(r), 10), nil }

// UnmarshalText reads a number, which may end in k, M, G or T.
func (r *Rate) UnmarshalText(text []byte) error {
	digits, scale := strings.ToLower(string(text)), 1.0
	for i, suffix := range []string{"k", "m", "g", "t"} {
		if cut, ok := strings.CutSuffix(digits, suffix); ok && scale == 1 {
			digits, scale = cut, math.Pow10(3*i+3)
		}
	}
	if value, err := strconv.ParseFloat(digits, 64); err == nil && value >= 0 && value*scale < 1<<62 {
		*r = Rate(math.Round(value * scale))
		return nil
	}
	return fmt.Errorf("%q is not a rate in bits per second, such as 100M or 2.5G", text)
}

// Route is the part of a policy that says where its path may go.
type Route struct {
	Bounds       []Bound   `json:"bounds,omitempty"`
	Via          []ted.Ref `json:"via,omitempty"`
	AvoidRouters []ted.Ref `json:"avoid-routers,omitempty"`
	AvoidLinks   []Link    `json:"avoid-links,omitempty"`
	AvoidSRLGs   []uint32  `json:"avoid-srlgs,omitempty"`
	// Segments, unless empty, is an explicit list.
	Segments  []Segment `json:"segments,omitempty"`
	Bandwidth Rate      `json:"bandwidth,omitzero"`
	Priorities
}

func (r *Route) addTo(request *pathcomp.Request) {
	request.Via, request.Avoid = r.Via, pathcomp.Avoid{Routers: r.AvoidRouters, SRLGs: r.AvoidSRLGs}
	setup, _ := r.InForce()
	request.Bandwidth = pathcomp.FreeBandwidth{BytesPerSecond: float32(r.Bandwidth) / 8, Priority: setup}
	for _, segment := range r.Segments {
		request.Explicit = append(request.Explicit, segment.on(request.Dataplane))
	}
	for _, bound := range r.Bounds {
		request.Bounds = append(request.Bounds, pathcomp.Bound(bound))
	}
	for _, link := range r.AvoidLinks {
		if link.interfaces.IsValid() {
			request.Avoid.Interfaces = append(request.Avoid.Interfaces, link.interfaces)
		} else {
			request.Avoid.Between = append(request.Avoid.Between, link.between)
		}
	}
}
