package optimize

import (
	"math"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/traffic/load"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// rules are what a list must keep to. Their tables only guide the search:
// whether a list holds is for pathcomp to say, as it will when the policy is applied.
type rules struct {
	*load.Traffic
	Options
	planner pathcomp.Planner
	routers []routerRule
	links   []linkRule
}

type routerRule struct {
	ref ted.Ref
	// mostSIDs is the highest MSD of its links.
	mostSIDs   int
	hasNodeSID bool
	// isTransit says that a list may pass the router.
	isTransit bool
}

type linkRule struct {
	usable, hasSID bool
	// metric is the IGP's. delay is in microseconds, and infinite if it is not known.
	metric, delay float64
	// areas has a bit for each that the link is in. Far more than 64 would share bits.
	areas uint64
}

func newRules(traffic *load.Traffic, options Options) *rules {
	r := &rules{Traffic: traffic, Options: options, routers: make([]routerRule, len(traffic.Routers)), links: make([]linkRule, len(traffic.Links))}
	for id := range load.RouterID(len(r.routers)) {
		r.routers[id] = r.ruleOf(id)
	}
	for id := range r.links {
		r.links[id].delay = math.Inf(1)
	}
	areas := map[ted.Area]int{}
	for _, node := range r.Snapshot.Nodes() {
		if _, known := areas[node.Area]; !known {
			areas[node.Area] = len(areas)
		}
		r.addLinks(node, 1<<(areas[node.Area]%64))
	}
	for _, id := range options.Avoid.Routers {
		r.routers[id].isTransit = false
	}
	for _, id := range options.Avoid.Links {
		r.links[id].usable = false
	}
	return r
}

func (r *rules) ruleOf(id load.RouterID) routerRule {
	router := r.Routers[id]
	rule := routerRule{ref: r.Ref(id), isTransit: true}
	for _, msd := range pathcomp.LimitsOf(r.Snapshot, router, r.Dataplane, r.depthOf(id)).InForce {
		rule.mostSIDs = max(rule.mostSIDs, msd.Value)
	}
	for _, nodeID := range router.Nodes {
		node := r.Snapshot.Nodes()[nodeID]
		rule.isTransit = rule.isTransit && !node.IsOverloaded()
		if r.Dataplane == pathcomp.SRv6 {
			rule.hasNodeSID = rule.hasNodeSID || len(node.SRv6SIDs) > 0
		} else {
			rule.hasNodeSID = rule.hasNodeSID || slices.ContainsFunc(r.Snapshot.NodeSIDs(nodeID), func(sid ted.NodeSID) bool { return sid.Algorithm == 0 })
		}
	}
	return rule
}

func (r *rules) depthOf(headend load.RouterID) pathcomp.Depth {
	depth := r.Depths[headend]
	depth.Requested = bgpls.Some(r.MaxSIDs)
	if depth.Assumed.Present {
		depth.Assumed.Value = min(depth.Assumed.Value, r.MaxSIDs)
	}
	return depth
}

func (r *rules) addLinks(node *ted.Node, area uint64) {
	// A link at the maximum metric is one that its operator keeps traffic off (RFC 5305 §3).
	const maxMetric = 1<<24 - 1
	for record, metric := range r.planner.Links(r.Snapshot, pathcomp.Request{Dataplane: r.Dataplane}, node.ID) {
		id, _ := r.LinkOf(record)
		rule, sids := &r.links[id], len(record.Attribute.AdjacencySIDs)
		if r.Dataplane == pathcomp.SRv6 {
			sids = len(record.Attribute.EndXSIDs)
		}
		rule.usable, rule.hasSID = metric != maxMetric, rule.hasSID || sids > 0
		rule.metric, rule.areas = float64(metric), rule.areas|area
	}
	for record, delay := range r.planner.Links(r.Snapshot, pathcomp.Request{Dataplane: r.Dataplane, Metric: pathcomp.Delay}, node.ID) {
		id, _ := r.LinkOf(record)
		r.links[id].delay = float64(delay)
	}
}

// allows reports whether a demand's list may cross a link.
func (r *rules) allows(pair load.Pair, link load.LinkID) bool {
	to := r.Links[link].To
	return r.links[link].usable && to != pair.From && (to == pair.To || r.routers[to].isTransit)
}

// mostDelay takes the delay of the IGP's route. It is infinite where there is no bound, and negative where no list may be used.
func (s Stretch) mostDelay(igp float64) float64 {
	switch {
	case s == Stretch{}:
		return math.Inf(1)
	case math.IsInf(igp, 1):
		return -1
	}
	return max(1, s.Factor)*igp + float64(s.Added.Microseconds())
}

// A step is one segment: to a router along the IGP's routes, or over a link of the router before it.
type step struct {
	to load.RouterID
	// link is noLink for a node SID. Across a LAN it is the link into that.
	link load.LinkID
}

const noLink load.LinkID = -1

// check returns the policy that has the steps, or nil if they break a rule.
func (r *rules) check(demand load.Demand, steps []step, mostDelay float64) *Policy {
	p := &Policy{Demand: demand, Headend: r.routers[demand.From].ref, Endpoint: r.routers[demand.To].ref}
	for _, s := range steps {
		p.Hops = append(p.Hops, r.hopOf(s))
	}
	request := pathcomp.Request{Headend: p.Headend, Endpoint: p.Endpoint, Dataplane: r.Dataplane, Depth: r.depthOf(demand.From)}
	if !math.IsInf(mostDelay, 1) {
		request.Bounds = []pathcomp.Bound{{Metric: pathcomp.Delay, Most: uint64(max(0, min(mostDelay, math.MaxUint32)))}}
	}
	var err error
	if p.Path, err = r.planner.CheckHops(r.Snapshot, request, p.Hops); err != nil {
		return nil
	}
	p.Shares = r.SharesOf(p.Path)
	if slices.ContainsFunc(p.Shares, func(s load.Share) bool { return !r.allows(demand.Pair, s.Link) }) {
		return nil
	}
	for i, hop := range p.Hops {
		if hop.Landmark.IsLink() {
			p.Hops[i] = pathcomp.Hop{SID: bgpls.Some(p.Path.Segments[i].SID)}
		}
	}
	return p
}

// hopOf names a link by its two routers, unless they have others between them.
func (r *rules) hopOf(s step) pathcomp.Hop {
	if s.link == noLink {
		return pathcomp.Hop{Router: r.routers[s.to].ref}
	}
	link := r.Links[s.link]
	d := link.Record.Descriptor
	switch {
	case !r.IsParallel(s.link) || link.To != s.to:
		return pathcomp.Hop{Router: r.routers[link.From].ref, Neighbor: r.routers[s.to].ref}
	case d.RemoteIPv4.IsValid():
		return pathcomp.Hop{Landmark: pathcomp.Landmark{Local: d.LocalIPv4, Remote: d.RemoteIPv4}}
	case d.RemoteIPv6.IsValid():
		return pathcomp.Hop{Landmark: pathcomp.Landmark{Local: d.LocalIPv6, Remote: d.RemoteIPv6}}
	}
	return pathcomp.Hop{Landmark: pathcomp.Landmark{Local: r.Routers[link.From].Address(false), Remote: r.Routers[s.to].Address(false), Interfaces: d.IDs}}
}

// stepsOf is for a list that was not found by this search.
func (r *rules) stepsOf(path *pathcomp.Path) []step {
	steps := make([]step, len(path.Segments))
	for i, segment := range path.Segments {
		steps[i] = step{r.ID(segment.To), noLink}
		for _, record := range segment.Links {
			if segment.Kind == pathcomp.AdjacencySegment && !r.IsLAN(r.RouterOf(record.From)) {
				steps[i].link, _ = r.LinkOf(record)
			}
		}
	}
	return steps
}
