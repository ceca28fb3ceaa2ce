package apiconv

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// Constraints returns those of a policy.
func Constraints(p *policy.Policy) *api.Constraints {
	return &api.Constraints{
		Metric: Metric(p.Metric), ExcludeAny: p.ExcludeAny.Mask, IncludeAny: p.IncludeAny.Mask, IncludeAll: p.IncludeAll.Mask, MaxSids: uint32(p.MaxSIDs),
		ExcludeAnyNames: p.ExcludeAny.Names, IncludeAnyNames: p.IncludeAny.Names, IncludeAllNames: p.IncludeAll.Names, Segments: each(p.Segments, policy.Segment.String),
		Dataplane: dataplanes[p.Dataplane], Packing: packings[p.Packing],
		Algorithm: uint32(p.Algorithm), FilterSids: p.FilterSIDs, LooseAlgorithm: p.LooseAlgorithm, Protection: api.Protection(p.Protection),
		FewestSids: p.FewestSIDs, Via: each(p.Via, ted.Ref.String), Bandwidth: uint64(p.Bandwidth),
		SetupPriority: priority(p.Setup), HoldPriority: priority(p.Hold),
		AvoidRouters: each(p.AvoidRouters, ted.Ref.String), AvoidLinks: each(p.AvoidLinks, policy.Link.String), AvoidSrlgs: p.AvoidSRLGs,
		Bounds: each(p.Bounds, func(b policy.Bound) *api.Bound { return &api.Bound{Metric: Metric(b.Metric), Most: b.Most} }),
	}
}

func priority(p *uint8) *uint32 {
	if p == nil {
		return nil
	}
	return new(uint32(*p))
}

// parsePriority leaves one that is too great for the policy's own check to refuse.
func parsePriority(p *uint32) *uint8 {
	if p == nil {
		return nil
	}
	return new(uint8(min(*p, math.MaxUint8)))
}

// RequestConstraints returns those that a router asks for.
func RequestConstraints(r *pathcomp.Request, priorities policy.Priorities) *api.Constraints {
	if r.Bandwidth.BytesPerSecond == 0 { // they decide nothing
		priorities = policy.Priorities{}
	}
	out := Constraints(&policy.Policy{
		Metric: r.Metric, MaxSIDs: r.Depth.Requested.Value, Protection: r.Protection, FewestSIDs: r.FewestSIDs,
		ExcludeAny: policy.Affinity{Mask: trimmed(r.ExcludeAny)}, IncludeAny: policy.Affinity{Mask: trimmed(r.IncludeAny)}, IncludeAll: policy.Affinity{Mask: trimmed(r.IncludeAll)},
		Dataplane: r.Dataplane, Algorithm: r.Algorithm, FilterSIDs: r.FilterSIDs, LooseAlgorithm: r.LooseAlgorithm,
		Route: policy.Route{
			Via: r.Via, AvoidRouters: r.Avoid.Routers, AvoidSRLGs: r.Avoid.SRLGs, Bandwidth: policy.Rate(bitsOf(r.Bandwidth.BytesPerSecond)),
			Bounds:     each(r.Bounds, func(b pathcomp.Bound) policy.Bound { return policy.Bound(b) }),
			AvoidLinks: policy.LinksOf(r.Avoid), Priorities: priorities,
		},
	})
	out.Segments = each(r.Explicit, pathcomp.Hop.String)
	return out
}

// Policy converts a policy.
func Policy(p *policy.Policy) *api.Policy {
	return &api.Policy{
		Name: p.Name, Headend: p.Headend.String(), Endpoint: p.Endpoint.String(),
		Color: p.Color, Preference: new(p.Preference), Constraints: Constraints(p), BindingSid: p.Binding.String(),
		Disjoint: Disjoint(p.Disjoint), Install: Protocol(p.Install), Description: p.Description,
	}
}

var protocols = []api.Protocol{policy.PCEP: api.Protocol_PROTOCOL_PCEP, policy.BGP: api.Protocol_PROTOCOL_BGP}

// Protocol converts a protocol.
func Protocol(p policy.Protocol) api.Protocol { return protocols[p] }

// ParsePolicy is the inverse of Policy. Its fault has no index.
func ParsePolicy(in *api.Policy) (policy.Policy, *policy.Fault) {
	c := in.GetConstraints()
	p := policy.Policy{
		Name: in.GetName(), Headend: ted.ParseRef(in.GetHeadend()), Endpoint: ted.ParseRef(in.GetEndpoint()),
		Color: in.GetColor(), Preference: policy.DefaultPreference, MaxSIDs: uint8(c.GetMaxSids()),
		Algorithm: bgpls.Algorithm(c.GetAlgorithm()), FilterSIDs: c.GetFilterSids(), LooseAlgorithm: c.GetLooseAlgorithm(),
		Protection: pathcomp.Protection(c.GetProtection()), FewestSIDs: c.GetFewestSids(), Description: in.GetDescription(),
	}
	if fault := cmp.Or(
		parseRoute(&p.Route, c),
		parseAffinity(&p.ExcludeAny, "exclude-any", c.GetExcludeAny(), c.GetExcludeAnyNames()),
		parseAffinity(&p.IncludeAny, "include-any", c.GetIncludeAny(), c.GetIncludeAnyNames()),
		parseAffinity(&p.IncludeAll, "include-all", c.GetIncludeAll(), c.GetIncludeAllNames()),
		parseDisjoint(&p.Disjoint, in.GetDisjoint()),
	); fault != nil {
		return p, fault
	}
	if err := p.Binding.UnmarshalText([]byte(in.GetBindingSid())); err != nil {
		return p, &policy.Fault{Key: "binding-sid", Err: err}
	}
	if in.Preference != nil {
		p.Preference = in.GetPreference()
	}
	var metricOK, dataplaneOK, packingOK, installOK bool
	p.Metric, metricOK = parseMetric(c.GetMetric())
	p.Dataplane, dataplaneOK = ParseDataplane(c.GetDataplane())
	p.Packing, packingOK = parseEnum[policy.Packing](packings, c.GetPacking())
	p.Install, installOK = parseEnum[policy.Protocol](protocols, in.GetInstall())
	for _, field := range []struct {
		key string
		ok  bool
	}{
		{"metric", metricOK},
		{"dataplane", dataplaneOK},
		{"packing", packingOK},
		{"install", installOK},
		{"protection", api.Protection_name[int32(c.GetProtection())] != ""},
		{"max-sids", c.GetMaxSids() <= math.MaxUint8},
		{"algorithm", c.GetAlgorithm() <= math.MaxUint8},
	} {
		if !field.ok {
			return p, &policy.Fault{Key: field.key, Err: errRange}
		}
	}
	return p, nil
}

func parseMetric(in api.Metric) (pathcomp.Metric, bool) {
	if in >= 128 && in <= math.MaxUint8 {
		return pathcomp.Metric(in), true
	}
	return parseEnum[pathcomp.Metric](metrics, in)
}

// parseRoute leaves nil what is empty, so that equal routes compare equal.
func parseRoute(into *policy.Route, c *api.Constraints) *policy.Fault {
	into.Bandwidth, into.AvoidSRLGs = policy.Rate(c.GetBandwidth()), append(into.AvoidSRLGs, c.GetAvoidSrlgs()...)
	if c != nil {
		into.Setup, into.Hold = parsePriority(c.SetupPriority), parsePriority(c.HoldPriority)
	}
	if c.GetBandwidth() >= 1<<53 {
		return &policy.Fault{Key: "bandwidth", Err: errRange}
	}
	for _, name := range c.GetVia() {
		into.Via = append(into.Via, ted.ParseRef(name))
	}
	for _, name := range c.GetAvoidRouters() {
		into.AvoidRouters = append(into.AvoidRouters, ted.ParseRef(name))
	}
	for i, text := range c.GetAvoidLinks() {
		into.AvoidLinks = append(into.AvoidLinks, policy.Link{})
		if err := into.AvoidLinks[i].UnmarshalText([]byte(text)); err != nil {
			return &policy.Fault{Key: "avoid-links", Err: err}
		}
	}
	for i, text := range c.GetSegments() {
		into.Segments = append(into.Segments, policy.Segment{})
		if err := into.Segments[i].UnmarshalText([]byte(text)); err != nil {
			return &policy.Fault{Key: "segments", Err: err}
		}
	}
	for _, bound := range c.GetBounds() {
		metric, ok := parseMetric(bound.GetMetric())
		if into.Bounds = append(into.Bounds, policy.Bound{Metric: metric, Most: bound.GetMost()}); !ok || bound.GetMost() >= 1<<62 {
			return &policy.Fault{Key: "bounds", Err: errRange}
		}
	}
	return nil
}

var errRange = errors.New("its value is out of range")

// parseEnum takes an unspecified value as the zero one.
func parseEnum[Own ~uint8, API ~int32](table []API, value API) (Own, bool) {
	index := slices.Index(table, value)
	return Own(max(0, index)), index >= 0 || value == 0
}

func parseAffinity(into *policy.Affinity, key string, mask []uint32, names []string) *policy.Fault {
	if into.Mask = trimmed(mask); len(into.Mask)*32 > policy.MostGroups || len(names) > policy.MostGroups {
		return &policy.Fault{Key: key, Err: errRange}
	}
	for _, name := range names {
		if _, err := policy.ParseGroupName(name); err != nil || into.Add(name) != nil {
			return &policy.Fault{Key: key, Err: err}
		}
	}
	return nil
}

// trimmed gives equal masks equal words.
func trimmed(words []uint32) bgpls.AdminGroups {
	for last, word := range slices.Backward(words) {
		if word != 0 {
			return words[:last+1]
		}
	}
	return nil
}

// ParseRequest reads a request for a path as a policy without name or colour, and completes that.
func ParseRequest(in *api.ComputePathRequest, snapshot *ted.Snapshot, complete policy.Completer) (pathcomp.Request, error) {
	p, fault := ParsePolicy(&api.Policy{Headend: in.GetHeadend(), Endpoint: in.GetEndpoint(), Constraints: in.GetConstraints()})
	if fault != nil {
		return pathcomp.Request{}, fault.Alone()
	}
	faults := p.ConstraintFaults()
	if len(faults) == 0 && snapshot.Ready() {
		// A link that is to be avoided may just be down, and the answer is right all the same.
		faults = policy.NewInventory(snapshot).CheckRouters(&p.Route, new(policy.Route))
	}
	if len(faults) > 0 {
		return pathcomp.Request{}, faults[0].Alone()
	}
	return complete(snapshot, &p)
}
