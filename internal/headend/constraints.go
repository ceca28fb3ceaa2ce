package headend

import (
	"fmt"
	"math"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/pcep"
)

// Constraints are what a router asks of a path.
type Constraints struct {
	// Request lacks the routers, and of the depth has only what was asked for.
	Request pathcomp.Request
	Bounds  []Bound
	// Unsupported is the first required constraint that cannot be honoured. It wraps a [pcep.ErrorCode].
	Unsupported error
}

// Bound is an upper limit on a metric.
type Bound struct {
	Metric pathcomp.Metric
	Most   uint64
}

var metricTypes = map[pathcomp.Metric]pcep.MetricType{
	pathcomp.IGP: pcep.MetricIGP, pathcomp.TE: pcep.MetricTE, pathcomp.Delay: pcep.MetricDelay, pathcomp.Hops: pcep.MetricHops,
}

func metricOf(kind pcep.MetricType) (pathcomp.Metric, bool) {
	for metric, its := range metricTypes {
		if its == kind {
			return metric, true
		}
	}
	return 0, false
}

// constraintsOf ignores what is neither supported nor required (RFC 5440 §7.2).
func constraintsOf(attributes pcep.Objects) Constraints {
	var c Constraints
	if lspa := pcep.First[*pcep.LSPA](attributes); lspa != nil {
		c.Request.ExcludeAny = bgpls.AdminGroups{lspa.ExcludeAny}
		c.Request.IncludeAny = bgpls.AdminGroups{lspa.IncludeAny}
		c.Request.IncludeAll = bgpls.AdminGroups{lspa.IncludeAll}
	}
	if objective := objectiveOf(attributes); objective != nil {
		c.Request.Metric, _ = metricOf(objective.Type)
	}
	for _, object := range attributes {
		if err := c.add(object.Body); err != nil && object.Required && c.Unsupported == nil {
			c.Unsupported = err
		}
	}
	return c
}

// objectiveOf returns the first METRIC that names something to minimise.
func objectiveOf(attributes pcep.Objects) *pcep.Metric {
	for metric := range pcep.All[*pcep.Metric](attributes) {
		if _, known := metricOf(metric.Type); known && !metric.Bound {
			return metric
		}
	}
	return nil
}

func (c *Constraints) add(body pcep.Body) error {
	switch body := body.(type) {
	case *pcep.Metric:
		return c.addMetric(body)
	case *pcep.Bandwidth:
		if !body.Existing && body.BytesPerSecond > 0 {
			return fmt.Errorf("bandwidth: %w", pcep.ErrUnsupportedClass)
		}
	case *pcep.Objective:
		if body.Code != pcep.MinimumCost {
			return fmt.Errorf("objective function %d: %w", body.Code, pcep.ErrUnsupportedParameter)
		}
	case *pcep.Unknown:
		return fmt.Errorf("object of class %d, type %d: %w", body.Class, body.Type, body.Code())
	}
	return nil
}

func (c *Constraints) addMetric(m *pcep.Metric) error {
	metric, known := metricOf(m.Type)
	switch depth := &c.Request.Depth.Requested; {
	case m.Type == pcep.MetricSIDDepth && m.Bound:
		*depth = bgpls.Some(min(depth.Or(math.MaxUint8), uint8(wholeUpTo(m.Value, math.MaxUint8))))
	case !known:
		return fmt.Errorf("METRIC type %d: %w", m.Type, pcep.ErrUnsupportedParameter)
	case m.Bound:
		c.Bounds = append(c.Bounds, Bound{Metric: metric, Most: wholeUpTo(m.Value, 1<<62)})
	}
	return nil
}

// wholeUpTo rounds down, and takes what is negative or not a number as 0.
func wholeUpTo(value, most float32) uint64 {
	if value > 0 {
		return uint64(min(value, most))
	}
	return 0
}
