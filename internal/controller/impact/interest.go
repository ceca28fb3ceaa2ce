package impact

import (
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// Interest says which changes concern one LSP. With the zero value, only those of routing do, and none can improve it.
type Interest struct {
	// reads are the aspects of links that its constraints look at, and routes those that its algorithm routes by.
	reads, routes Aspects
	// seeks says that a better list would be taken. isShortest says that there can be none while the list is valid.
	seeks, isShortest bool
	// With isBounded, a better list must cost no more than cost in the metric.
	isBounded bool
	metric    pathcomp.Metric
	cost      uint64
	from, to  ted.NodeID
}

// InterestInAll is for an LSP of which nothing simpler can be said.
var InterestInAll = Interest{reads: ^Aspects(0), routes: measured | adminGroups | srlgs, seeks: true}

// InterestOfWatched is for a list that is only to be checked. The path is nil if it is broken.
func InterestOfWatched(path *pathcomp.Path) Interest {
	if path != nil && !path.Algorithm.IsFlexible() {
		return Interest{}
	}
	return Interest{routes: definable}
}

// definable are what the definition of a Flexible Algorithm may read (RFC 9350 §5, §6).
const definable = teMetric | minDelay | genericMetrics | adminGroups | srlgs

// InterestOf is for an LSP that is to have the best segment list for a request. The path is nil if it has none.
func InterestOf(snapshot *ted.Snapshot, r *pathcomp.Request, path *pathcomp.Path, isDisjoint bool) Interest {
	i := Interest{reads: Links | aspectOf(r.Metric), seeks: true}
	for _, bound := range r.Bounds {
		i.reads |= aspectOf(bound.Metric)
	}
	if r.Bandwidth.BytesPerSecond > 0 {
		i.reads |= bandwidth
	}
	if !r.ExcludeAny.IsEmpty() || !r.IncludeAny.IsEmpty() || !r.IncludeAll.IsEmpty() {
		i.reads |= adminGroups
	}
	if isDisjoint || len(r.Avoid.SRLGs) > 0 {
		i.reads |= srlgs
	}
	isPlain := path != nil && !path.FellBack && !path.Unproven && !isDisjoint
	switch {
	case !r.Algorithm.IsFlexible():
	case isPlain && !r.FilterSIDs:
		i.routes = aspectOf(path.Metric) | adminGroups | srlgs
	default:
		i.routes = definable
	}
	if !isPlain {
		return i
	}
	const maxMetric = 1<<24 - 1
	nodes, first, last := snapshot.Nodes(), path.Segments[0], path.Segments[len(path.Segments)-1]
	i.isShortest = len(path.Segments) == 1 && first.Kind == pathcomp.PrefixSegment && path.Cost < maxMetric && nodes[0].Area == nodes[len(nodes)-1].Area &&
		(path.Metric == pathcomp.IGP && i.routes == 0 || i.routes != 0 && !r.FilterSIDs)
	if i.routes == 0 && !r.FewestSIDs && aspectOf(path.Metric) != genericMetrics {
		i.isBounded, i.metric, i.cost, i.from, i.to = true, path.Metric, path.Cost, first.From.Nodes[0], last.To.Nodes[0]
	}
	return i
}

// WithSRLGs is for while an SRLG is drained, which any link may join or leave.
func (i Interest) WithSRLGs() Interest {
	if i.seeks {
		i.reads |= srlgs
	}
	return i
}

func (i Interest) heeded() Aspects { return Links | Routers | i.reads | i.routes }

// Concern is what a change asks for, for one LSP.
type Concern struct {
	// IsCrossed says that its list is probably broken or costs something else, and MayBreak that it needs a check.
	IsCrossed, MayBreak bool
	// MayLose says that another list may now be better. IsSlight says that the search for that can wait for the next [Gains] that are.
	MayLose, IsSlight bool
}

// For leaves it to [Gains] to say what the links that are not on a path have made possible.
// The path may be nil.
func (i *Impact) For(interest Interest, path *pathcomp.Path) (c Concern) {
	if i.Aspects&interest.heeded() == 0 {
		return c
	}
	rerouted := i.Aspects & interest.routes
	c.MayBreak, c.IsSlight = i.Aspects.IsRouting() || rerouted != 0, i.Aspects&Routers == 0 && i.marked&rerouted == 0
	c.MayLose = i.Aspects&Routers != 0 || rerouted != 0 && !interest.isShortest
	for _, change := range i.On(path) {
		if change.aspects&interest.heeded() != 0 {
			c.IsCrossed, c.MayBreak, c.MayLose, c.IsSlight = true, true, true, c.IsSlight && change.isSlight
		}
	}
	return c
}

// ForAny is For with a path that may have any link.
func (i *Impact) ForAny(interest Interest) Concern {
	heeds := i.Aspects&interest.heeded() != 0
	return Concern{IsCrossed: i.Aspects.IsRouting(), MayBreak: heeds, MayLose: heeds, IsSlight: (i.marked|i.Aspects&Routers)&interest.heeded() == 0}
}
