package headend

import (
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/pcep"
)

var metricTypes = map[pathcomp.Metric]pcep.MetricType{
	pathcomp.IGP: pcep.MetricIGP, pathcomp.TE: pcep.MetricTE, pathcomp.Delay: pcep.MetricDelay, pathcomp.Hops: pcep.MetricHops,
	pathcomp.MinDelay: pcep.MetricMinDelay, pathcomp.Bandwidth: pcep.MetricBandwidth,
}

func metricType(metric pathcomp.Metric) pcep.MetricType {
	if metric.IsUserDefined() {
		return pcep.MetricType(metric)
	}
	return metricTypes[metric]
}

func metricOf(kind pcep.MetricType) (pathcomp.Metric, bool) {
	for metric, its := range metricTypes {
		if its == kind {
			return metric, true
		}
	}
	return pathcomp.Metric(kind), pathcomp.Metric(kind).IsUserDefined()
}

// constraintsOf ignores what is neither supported nor required (RFC 5440 §7.2).
// Its error is for a setup type that cannot be used.
func (p *Peer) constraintsOf(setup pcep.SetupType, attributes pcep.Objects) (lsp.Constraints, error) {
	var c lsp.Constraints
	switch {
	case setup == pcep.SetupRSVP:
		c.RSVP = true
	case setup == pcep.SetupSR && p.settings.offers(pathcomp.MPLS):
	case setup != p.settings.setupType(pathcomp.SRv6) || !p.settings.offers(pathcomp.SRv6):
		return c, fmt.Errorf("setup type %d: %w", setup, pcep.ErrUnsupportedSetupType)
	case !p.Planes[pathcomp.SRv6].Agreed:
		return c, pcep.ErrSRv6NotAgreed
	default:
		c.Request.Dataplane = pathcomp.SRv6
	}
	attributes = p.Dialect.standardise(attributes)
	if lspa := lspaOf(attributes); lspa != nil {
		c.Request.Bandwidth.Priority = lspa.SetupPriority
		c.Priorities = policy.Priorities{Setup: new(lspa.SetupPriority), Hold: new(lspa.HoldingPriority)}
		c.Request.Protection = protections[[2]bool{lspa.LocalProtection, lspa.EnforceProtection}]
		c.Request.ExcludeAny = bgpls.AdminGroups{lspa.ExcludeAny}
		c.Request.IncludeAny = bgpls.AdminGroups{lspa.IncludeAny}
		c.Request.IncludeAll = bgpls.AdminGroups{lspa.IncludeAll}
		if p.settings.DraftAlgorithms && !p.Planes[c.Request.Dataplane].Algorithms {
			lspa.Algorithm = nil // nor is it to be sent back (draft-ietf-pce-sid-algo-05 §4.2)
		}
		if lspa.Algorithm != nil && !c.RSVP {
			c.Unsupported = p.addAlgorithm(&c.Request, lspa.Algorithm)
		}
	}
	if objective := objectiveOf(attributes); objective != nil {
		c.Request.Metric, _ = metricOf(objective.Type)
	}
	musts := lsp.Constraints{Request: pathcomp.Request{Bandwidth: c.Request.Bandwidth}}
	for _, object := range attributes {
		if err := addObject(&c, object.Body, true); err != nil && (object.Required || errors.Is(err, pcep.ErrUnsupportedMetric)) && c.Unsupported == nil {
			c.Unsupported = err
		}
		if object.Required {
			_ = addObject(&musts, object.Body, false)
		}
	}
	if all, must := c.Request, musts.Request; all.Bandwidth != must.Bandwidth || len(all.Via) != len(must.Via) || !reflect.DeepEqual(all.Avoid, must.Avoid) {
		c.Musts = &must
	}
	return c, nil
}

// protections is keyed by the L and E flags (RFC 9488 §5).
var protections = map[[2]bool]pathcomp.Protection{
	{true, false}: pathcomp.PreferProtected, {false, true}: pathcomp.RequireUnprotected, {true, true}: pathcomp.RequireProtected,
}

// lspaOf prefers a required copy.
func lspaOf(attributes pcep.Objects) *pcep.LSPA {
	for lspa, required := range pcep.All[*pcep.LSPA](attributes) {
		if required {
			return lspa
		}
	}
	return pcep.First[*pcep.LSPA](attributes)
}

// addAlgorithm follows RFC 9933 §5.2. With the draft, the F flag chose the mode that the number does now.
func (p *Peer) addAlgorithm(request *pathcomp.Request, tlv *pcep.Algorithm) error {
	algorithm := bgpls.Algorithm(tlv.Number)
	switch {
	case request.Dataplane == pathcomp.SRv6 && p.settings.DraftSRv6 != nil:
		return nil // our Open has no S flag for it
	case !p.Planes[request.Dataplane].Algorithms:
		return pcep.ErrAlgorithmNotAgreed
	case !algorithm.IsDefined():
		return fmt.Errorf("algorithm %d: %w", algorithm, pcep.ErrUnsupportedConstraints)
	}
	request.Algorithm, request.LooseAlgorithm, request.FilterSIDs = algorithm, !tlv.Strict, p.settings.DraftAlgorithms && !tlv.DraftFlexible
	return nil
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

func addObject(c *lsp.Constraints, body pcep.Body, withDesired bool) error {
	switch body := body.(type) {
	case *pcep.Metric:
		return addMetric(c, body)
	case *pcep.Bandwidth:
		if bandwidth := &c.Request.Bandwidth; !body.Existing && body.BytesPerSecond > bandwidth.BytesPerSecond {
			bandwidth.BytesPerSecond = body.BytesPerSecond
		}
	case *pcep.XRO:
		return addExclusions(&c.Request.Avoid, body, withDesired)
	case *pcep.IRO:
		if len(c.Request.Via)+len(body.Hops) > pathcomp.MostWaypoints {
			return fmt.Errorf("more than %d waypoints: %w", pathcomp.MostWaypoints, pcep.ErrUnsupportedParameter)
		}
		return addWaypoints(&c.Request, body)
	case *pcep.Objective:
		if body.Code != pcep.MinimumCost {
			return fmt.Errorf("objective function %d: %w", body.Code, pcep.ErrUnsupportedParameter)
		}
	case *pcep.Association:
		if body.Disjoint == nil && policyIn(body) == nil && body.Type != oldCiscoAssociation {
			return fmt.Errorf("association type %d: %w", body.Type, errAssociationType)
		}
	case *pcep.Vendor:
		if body.Enterprise != cisco {
			return fmt.Errorf("the vendor object of enterprise %d: %w", body.Enterprise, errUnsupportedObjectType) // RFC 7470 §2
		}
	case *pcep.Unknown:
		return fmt.Errorf("object of class %d, type %d: %w", body.Class, body.Type, body.Code())
	}
	return nil
}

func addMetric(c *lsp.Constraints, m *pcep.Metric) error {
	metric, known := metricOf(m.Type)
	switch depth := &c.Request.Depth.Requested; {
	case m.Type == pcep.MetricSIDDepth && m.Bound:
		*depth = bgpls.Some(min(depth.Or(math.MaxUint8), uint8(wholeUpTo(m.Value, math.MaxUint8))))
	case m.Type == pcep.MetricSIDDepth:
		c.Request.FewestSIDs = true
	case m.Type == pcep.MetricTreeMinDelay || m.Type == pcep.MetricTreeBandwidth:
		return fmt.Errorf("METRIC type %d is for point-to-multipoint paths, which are not computed: %w", m.Type, pcep.ErrUnsupportedMetric)
	case !known:
		return fmt.Errorf("METRIC type %d: %w", m.Type, pcep.ErrUnsupportedParameter)
	case m.Bound:
		return addBound(c, pathcomp.Bound{Metric: metric, Most: wholeUpTo(m.Value, 1<<60)})
	}
	return nil
}

func addBound(c *lsp.Constraints, bound pathcomp.Bound) error {
	bounds := c.Request.Bounds
	switch i := slices.IndexFunc(bounds, func(b pathcomp.Bound) bool { return b.Metric == bound.Metric }); {
	case i >= 0:
		bounds[i].Most = min(bounds[i].Most, bound.Most)
	case len(bounds) == pathcomp.MostBounds:
		return fmt.Errorf("bounds on more than %d metrics: %w", pathcomp.MostBounds, pcep.ErrUnsupportedParameter)
	default:
		c.Request.Bounds = append(c.Request.Bounds, bound)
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
