package pathcomp

import (
	"fmt"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// A task is a request, resolved in one graph.
type task struct {
	*graph
	request Request
	// head and target stand for the two routers.
	head, target ted.NodeID
	nodeMSD      bgpls.Optional[uint8]
	filters      bool
}

func newTask(g *graph, request Request) (*task, error) {
	if int(request.Metric) >= metricCount {
		return nil, fmt.Errorf("unknown %s", request.Metric)
	}
	headend, err := g.snapshot.Resolve(request.Headend)
	if err != nil {
		return nil, &NoPathError{Reason: UnknownHeadend, detail: "head-end: " + err.Error()}
	}
	endpoint, err := g.snapshot.Resolve(request.Endpoint)
	if err != nil {
		return nil, &NoPathError{Reason: UnknownEndpoint, detail: "endpoint: " + err.Error()}
	}
	t := &task{
		graph: g, request: request, head: headend.Nodes[0], target: endpoint.Nodes[0],
		nodeMSD: g.snapshot.NodeMSD(headend, bgpls.BaseMPLSImposition),
		filters: !request.ExcludeAny.IsEmpty() || !request.IncludeAny.IsEmpty() || !request.IncludeAll.IsEmpty(),
	}
	switch {
	case g.vertices[t.head].lan:
		return nil, &NoPathError{Reason: UnknownHeadend, detail: fmt.Sprintf("head-end: %s is a LAN, not a router", headend.Name)}
	case g.vertices[t.target].lan:
		return nil, &NoPathError{Reason: UnknownEndpoint, detail: fmt.Sprintf("endpoint: %s is a LAN, not a router", endpoint.Name)}
	case t.head == t.target:
		return nil, &NoPathError{Reason: UnknownEndpoint, detail: fmt.Sprintf("endpoint: %s is the head-end itself", endpoint.Name)}
	}
	return t, nil
}

// An objection is why a request rules a link out.
type objection string

const (
	reentersHeadend objection = "leads back to the head-end"
	lacksMetric     objection = "advertises no delay"
	hasExcluded     objection = "has an admin group of exclude-any"
	lacksAny        objection = "has no admin group of include-any"
	lacksAll        objection = "lacks an admin group of include-all"
)

// objection is empty for a usable link.
func (t *task) objection(a *arc) objection {
	switch {
	case t.router(a.to) == t.head:
		return reentersHeadend
	case a.costs[t.request.Metric] == none:
		return lacksMetric
	case !t.filters || a.leavesLAN:
		return ""
	}
	switch groups, r := a.link.Attribute.AdminGroups, &t.request; {
	case groups.HasAny(r.ExcludeAny):
		return hasExcluded
	case !r.IncludeAny.IsEmpty() && !groups.HasAny(r.IncludeAny):
		return lacksAny
	case !groups.HasAll(r.IncludeAll):
		return lacksAll
	}
	return ""
}

func (t *task) cost(a *arc) uint64 { return uint64(a.costs[t.request.Metric]) }

// msdOn returns the limit for traffic that leaves the head-end by a link.
func (t *task) msdOn(link *ted.Link) MSD {
	return t.request.Depth.InForce(link.Attribute.LinkMSD.Get(bgpls.BaseMPLSImposition), t.nodeMSD)
}

// limits returns the different MSDs of the head-end's usable links, highest first.
func (t *task) limits() []MSD {
	var limits []MSD
	for _, id := range t.vertices[t.head].siblings {
		for _, e := range t.edges[forward][id] {
			if t.objection(e.arc) == "" {
				limits = append(limits, t.msdOn(e.link))
			}
		}
	}
	if len(limits) == 0 {
		return []MSD{t.request.Depth.InForce(bgpls.Optional[uint8]{}, t.nodeMSD)}
	}
	slices.SortFunc(limits, func(a, b MSD) int { return b.Compare(a) })
	return slices.CompactFunc(limits, func(a, b MSD) bool { return a.limit() == b.limit() })
}
