package pathcomp

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// Request asks for a segment list. Its constraints hold on every ECMP branch.
type Request struct {
	// With SR-MPLS, an IPv6 address as Endpoint asks for the SIDs of IPv6.
	Headend, Endpoint ted.Ref
	// Metric is what the path minimises, unless a Flexible Algorithm's definition sets it.
	Metric Metric
	// FewestSIDs minimises the number of SIDs first, and the cost second.
	FewestSIDs bool
	Bounds     []Bound
	// Via are routers that all traffic must pass, in this order.
	Via       []ted.Ref
	Avoid     Avoid
	Bandwidth FreeBandwidth
	// A link is usable if it has none of ExcludeAny, one of IncludeAny and all
	// of IncludeAll. An empty mask asks for nothing.
	ExcludeAny, IncludeAny, IncludeAll bgpls.AdminGroups
	Depth                              Depth
	Protection                         Protection
	// Explicit, unless empty, is an explicit segment list. It must meet the other constraints too.
	Explicit []Hop

	Dataplane Dataplane
	// Packed makes SRv6 limits count containers of compressed SIDs (RFC 9800 §6.2).
	Packed bool
	// Indexes says that the head-end is sent indexes, and makes the labels itself (RFC 8664 §5.2.2). A list may then
	// cross routers whose SRGBs the exporter leaves out. A segment that such a router reads has an index for its SID.
	Indexes bool
	// Unswapped says that the head-end pushes the first label as it is, so that each next hop but the
	// SID's owner must have the same label for it. PrefixSIDsOnly says that it takes no adjacency SID.
	Unswapped, PrefixSIDsOnly bool

	// Algorithm is the one whose SIDs and topology the path uses.
	Algorithm bgpls.Algorithm
	// FilterSIDs keeps Metric as the objective even for a Flexible Algorithm.
	FilterSIDs bool
	// LooseAlgorithm falls back to algorithm 0 when Algorithm has no path.
	LooseAlgorithm bool
}

// Dataplane is how packets carry a segment list.
type Dataplane uint8

// The data planes.
const (
	MPLS Dataplane = iota
	SRv6
)

func (d Dataplane) String() string {
	if d == SRv6 {
		return "srv6"
	}
	return "mpls"
}

// MarshalText returns the data plane's name.
func (d Dataplane) MarshalText() ([]byte, error) { return []byte(d.String()), nil }

// UnmarshalText reads a data plane's name, in any letter case.
func (d *Dataplane) UnmarshalText(text []byte) error {
	switch strings.ToLower(string(text)) {
	case "mpls":
		*d = MPLS
	case "srv6":
		*d = SRv6
	default:
		return fmt.Errorf("unknown data plane %q: use mpls or srv6", text)
	}
	return nil
}

// Metric is a quantity that adds up along a path. A link that lacks it is
// unusable. The values from 128 up are the user-defined metrics of those numbers (RFC 9843 §2).
type Metric uint8

const (
	// IGP is the metric that the IGP routes by.
	IGP Metric = iota
	// TE is the traffic engineering metric, or the IGP's on a link without one.
	TE
	// Delay is the average delay in microseconds.
	Delay
	// Hops counts links, and a LAN as one.
	Hops
	// MinDelay is the least delay in microseconds.
	MinDelay
	// Bandwidth is the bandwidth metric of RFC 9843 §4, which is lower on faster links.
	Bandwidth

	metricCount = iota
)

var metricNames = [metricCount]string{"igp", "te", "delay", "hops", "min-delay", "bandwidth"}

const userMetricPrefix = "user-"

// IsUserDefined reports whether the metric is one that the operator gives a meaning.
func (m Metric) IsUserDefined() bool { return m >= 128 }

func (m Metric) String() string {
	switch {
	case int(m) < metricCount:
		return metricNames[m]
	case m.IsUserDefined():
		return fmt.Sprint(userMetricPrefix, uint8(m))
	}
	return fmt.Sprintf("metric-%d", uint8(m))
}

// MarshalText returns the metric's name.
func (m Metric) MarshalText() ([]byte, error) { return []byte(m.String()), nil }

// UnmarshalText reads a metric's name, in any letter case.
func (m *Metric) UnmarshalText(text []byte) error {
	name := strings.ToLower(string(text))
	digits, isUser := strings.CutPrefix(name, userMetricPrefix)
	if number, err := strconv.ParseUint(digits, 10, 8); isUser && err == nil && Metric(number).IsUserDefined() {
		*m = Metric(number)
		return nil
	}
	index := slices.Index(metricNames[:], name)
	if index < 0 {
		return fmt.Errorf("unknown metric %q: use one of %s, or user-128 to user-255", text, strings.Join(metricNames[:], ", "))
	}
	*m = Metric(index)
	return nil
}

// MetricOf returns the metric that a definition's metric type stands for.
func MetricOf(kind bgpls.MetricType) (Metric, bool) {
	if known := []Metric{bgpls.IGPMetric: IGP, bgpls.MinDelayMetric: MinDelay, bgpls.TEMetric: TE, bgpls.BandwidthMetric: Bandwidth}; int(kind) < len(known) {
		return known[kind], true
	}
	return Metric(kind), Metric(kind).IsUserDefined()
}
