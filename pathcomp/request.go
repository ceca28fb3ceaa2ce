package pathcomp

import (
	"fmt"
	"slices"
	"strings"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// Request asks for a segment list. Its constraints hold on every ECMP branch.
type Request struct {
	Headend, Endpoint ted.Ref
	// Metric is what the list minimises.
	Metric Metric
	// A link is usable if it has none of ExcludeAny, one of IncludeAny and all
	// of IncludeAll. An empty mask asks for nothing.
	ExcludeAny, IncludeAny, IncludeAll bgpls.AdminGroups
	Depth                              Depth
}

// Metric is a quantity that adds up along a path.
type Metric uint8

const (
	// IGP is the metric that the IGP routes by.
	IGP Metric = iota
	// TE is the traffic engineering metric, or the IGP's on a link without one.
	TE
	// Delay is the average delay in microseconds. A link without one is unusable.
	Delay
	// Hops counts links, and a LAN as one.
	Hops

	metricCount = iota
)

var metricNames = [metricCount]string{"igp", "te", "delay", "hops"}

func (m Metric) String() string {
	if int(m) >= metricCount {
		return fmt.Sprintf("metric-%d", uint8(m))
	}
	return metricNames[m]
}

// MarshalText returns the metric's name.
func (m Metric) MarshalText() ([]byte, error) { return []byte(m.String()), nil }

// UnmarshalText reads a metric's name, in any letter case.
func (m *Metric) UnmarshalText(text []byte) error {
	index := slices.Index(metricNames[:], strings.ToLower(string(text)))
	if index < 0 {
		return fmt.Errorf("unknown metric %q: use one of %s", text, strings.Join(metricNames[:], ", "))
	}
	*m = Metric(index)
	return nil
}
