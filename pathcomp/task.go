package pathcomp

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/base/bitmask"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// A task is a request, resolved in one graph.
type task struct {
	*graph
	request Request
	// head and target stand for the two routers.
	head, target ted.NodeID
	limits       headLimits
	metric       Metric
	// defined is the metric type of the definition, if that is the objective.
	defined         bgpls.Optional[bgpls.MetricType]
	filters, packed bool
	// shunned are the links to be avoided, and those into routers that are.
	shunned map[*arc]bool
	// loaded says that there are bounds or waypoints.
	loaded bool
	bounds []Bound
	via    []ted.NodeID
	// mismatched are the head-end's next hops that have another SRGB, for a request that is Unswapped.
	mismatched []nextHop

	// quiet marks one step of a larger search, which needs no reason for a failure.
	quiet bool
	// most is the highest cost of a list that is of any use.
	most uint64
	// work counts the nodes that the search looked at, and may pass its budget by one expansion.
	work int
	// estimated counts the nodes that its estimates looked at.
	estimated int
	exhausted bool
}

func (p *Planner) newTask(snapshot *ted.Snapshot, request Request) (*task, error) {
	if int(request.Metric) >= metricCount && !request.Metric.IsUserDefined() || request.Dataplane > SRv6 || request.Protection > RequireProtected {
		return nil, fmt.Errorf("unknown metric, data plane or protection: %d, %d, %d", request.Metric, request.Dataplane, request.Protection)
	}
	headend, endpoint, err := resolveEnds(snapshot, request)
	if err != nil {
		return nil, err
	}
	t := &task{
		request: request, head: headend.Nodes[0], target: endpoint.Nodes[0], metric: request.Metric, most: unreachable,
		limits:  newHeadLimits(snapshot, headend, request.Dataplane, request.Depth),
		filters: !request.ExcludeAny.IsEmpty() || !request.IncludeAny.IsEmpty() || !request.IncludeAll.IsEmpty(),
		packed:  request.Packed && request.Dataplane == SRv6,
	}
	if request.Algorithm != 0 {
		algorithm, err := algorithmAt(snapshot, headend, request.Algorithm)
		if err == nil {
			_, err = algorithmAt(snapshot, endpoint, request.Algorithm)
		}
		if err != nil {
			return nil, &NoPathError{Reason: NoAlgorithm, MSD: t.limits.on(nil), detail: err.Error()}
		}
		if d := algorithm.Definition; d != nil && !request.FilterSIDs {
			t.metric, _ = MetricOf(d.Metric)
			t.defined = bgpls.Some(d.Metric)
		}
	}
	address, byAddress := request.Endpoint.Address()
	onlyIPv6 := len(endpoint.Addresses) > 0 && !slices.ContainsFunc(endpoint.Addresses, netip.Addr.Is4)
	t.graph = p.graph(snapshot, plane{
		dataplane: request.Dataplane, algorithm: request.Algorithm, ipv6: request.Dataplane == SRv6 || address.Is6() || !byAddress && onlyIPv6,
		indexes: request.Indexes && request.Dataplane == MPLS && slices.ContainsFunc(headend.Nodes, snapshot.LacksSRGB),
	})
	t.findMismatched()
	return t, cmp.Or(t.resolveAvoid(), t.resolveLoad())
}

func resolveEnds(snapshot *ted.Snapshot, request Request) (headend, endpoint *ted.Router, err error) {
	resolve := func(ref ted.Ref, role string, reason Reason) (*ted.Router, error) {
		router, err := snapshot.ResolveFrom(headend, ref)
		switch {
		case err != nil:
		case snapshot.Nodes()[router.Nodes[0]].IsLAN():
			err = fmt.Errorf("%s is a LAN, not a router", router.Name)
		case router == headend:
			err = fmt.Errorf("%s is the head-end itself", router.Name)
		default:
			return router, nil
		}
		return nil, &NoPathError{Reason: reason, detail: role + ": " + err.Error()}
	}
	if headend, err = resolve(request.Headend, "head-end", UnknownHeadend); err == nil {
		endpoint, err = resolve(request.Endpoint, "endpoint", UnknownEndpoint)
	}
	return headend, endpoint, err
}

// algorithmAt returns the algorithm in the first area where the router can use it.
func algorithmAt(snapshot *ted.Snapshot, router *ted.Router, number bgpls.Algorithm) (*ted.Algorithm, error) {
	why := fmt.Errorf("%s does not take part in algorithm %d", router.Name, number)
	for _, algorithm := range snapshot.Algorithms() {
		if algorithm.Number != number || !slices.ContainsFunc(router.Nodes, func(id ted.NodeID) bool {
			_, found := slices.BinarySearch(algorithm.Participants, id)
			return found
		}) {
			continue
		}
		if algorithm.Unusable == nil {
			return algorithm, nil
		}
		why = fmt.Errorf("algorithm %d is unusable in %s: %w", number, algorithm.Area, algorithm.Unusable)
	}
	return nil, why
}

// An objection is why a request rules a link out.
type objection string

const (
	reentersHeadend objection = "leads back to the head-end"
	lacksMetric     objection = "lacks the metric"
	otherDefinition objection = "is in an area that defines the algorithm with another metric"
	lacksBounded    objection = "lacks a metric that is bounded"
	isShunned       objection = "must be avoided, or leads to a router that must be avoided"
	lacksBandwidth  objection = "does not advertise enough free bandwidth"
	hasExcluded     objection = "is excluded by exclude-any"
	lacksAny        objection = "has none of the admin groups of include-any"
	lacksAll        objection = "lacks one of the admin groups of include-all"
)

func (t *task) describe(why objection) string {
	switch why {
	case lacksMetric:
		return fmt.Sprintf("advertises no %s metric", t.metric)
	case hasExcluded:
		return fmt.Sprintf("%s %#x", why, bitmask.Number(t.request.ExcludeAny))
	case lacksAny:
		return fmt.Sprintf("%s %#x", why, bitmask.Number(t.request.IncludeAny))
	case lacksAll:
		return fmt.Sprintf("%s %#x", why, bitmask.Number(t.request.IncludeAll))
	default:
		return string(why)
	}
}

// objection is empty for a usable link.
func (t *task) objection(a *arc) objection {
	switch {
	case t.router(a.to) == t.head:
		return reentersHeadend
	case t.shunned[a]:
		return isShunned
	}
	return t.objectionAnywhere(a)
}

// objectionAnywhere holds whatever the head-end, and whatever is avoided.
func (t *task) objectionAnywhere(a *arc) objection {
	switch {
	case a.leavesLAN:
		return ""
	case t.defined.Present && t.vertices[a.from].definition.Metric != t.defined.Value:
		return otherDefinition
	case t.cost(a) == none:
		return lacksMetric
	case slices.ContainsFunc(t.bounds, func(b Bound) bool { return a.cost(b.Metric) == none }):
		return lacksBounded
	case !t.request.Bandwidth.fits(a):
		return lacksBandwidth
	case !t.filters:
		return ""
	}
	return objectionTo(a.groups, t.request.ExcludeAny, t.request.IncludeAny, t.request.IncludeAll)
}

func objectionTo(groups, excludeAny, includeAny, includeAll bgpls.AdminGroups) objection {
	switch {
	case groups.HasAny(excludeAny):
		return hasExcluded
	case !includeAny.IsEmpty() && !groups.HasAny(includeAny):
		return lacksAny
	case !groups.HasAll(includeAll):
		return lacksAll
	}
	return ""
}

func (t *task) cost(a *arc) uint64 {
	if t.defined.Present {
		return uint64(a.routed)
	}
	return uint64(a.cost(t.metric))
}

// usableLimits returns the different MSDs of the head-end's usable links, highest first.
func (t *task) usableLimits() []MSD {
	var limits []MSD
	for _, id := range t.vertices[t.head].siblings {
		for _, e := range t.edges[forward][id] {
			if t.objection(e.arc) == "" {
				limits = append(limits, t.limits.on(e.link))
			}
		}
	}
	if len(limits) == 0 {
		return []MSD{t.limits.on(nil)}
	}
	slices.SortFunc(limits, func(a, b MSD) int { return b.compare(a) })
	return slices.CompactFunc(limits, func(a, b MSD) bool { return a.limit() == b.limit() })
}
