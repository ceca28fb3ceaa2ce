package pathcomp

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// A step is one segment. The IGP routes it from the node that reads it to its
// owner, which may be the same; with an adjacency it then crosses that link.
type step struct {
	from, owner ted.NodeID
	adjacency   *adjacency
	// index is that of a Prefix-SID, and srv6 is nil for a label.
	index uint32
	srv6  *srv6SID
}

func (s step) to() ted.NodeID {
	if s.adjacency != nil {
		return s.adjacency.to
	}
	return s.owner
}

// follow forwards along a list as the routers would, and says where it breaks a rule.
func (t *task) follow(steps []step) (*Path, error) {
	path := &Path{Metric: t.metric, Dataplane: t.dataplane, Algorithm: t.algorithm, fewestSIDs: t.request.FewestSIDs}
	path.Segments = make([]Segment, 0, len(steps)) // a path is kept for long, and a segment is large
	carried := load{ahead: len(t.via)}
	var crossed []*ted.Link
	for i, s := range steps {
		segment, err := t.segment(s, &carried)
		if len(segment.Links) > 0 && len(crossed) > 0 && !t.vertices[s.from].waypoint {
			return nil, fmt.Errorf("segment %d (%s): %s is overloaded", i, path.Segments[i-1].SID, t.name(s.from))
		}
		if err == nil {
			err = t.refuseStep(s)
		}
		if err != nil {
			return nil, fmt.Errorf("segment %d (%s): %w", i+1, segment.SID, err)
		}
		t.locate(s, &segment)
		path.Segments, path.Cost, crossed = append(path.Segments, segment), path.Cost+segment.Cost, append(crossed, segment.Links...)
	}
	switch last := steps[len(steps)-1]; {
	case t.router(last.to()) != t.target:
		return nil, fmt.Errorf("it ends at %s, not at %s", t.name(last.to()), t.name(t.target))
	case last.srv6 != nil && last.adjacency != nil:
		return nil, fmt.Errorf("it does not end with an End SID of %s", t.name(t.target))
	}
	for _, link := range crossed {
		if t.router(link.From) != t.head {
			continue
		}
		if msd := t.limits.on(link); path.MSD.Source == NoLimit || msd.limit() < path.MSD.limit() {
			path.MSD = msd
		}
	}
	if err := cmp.Or(t.checkDepth(path, steps), t.checkLoad(carried)); err != nil {
		return nil, err
	}
	return path, nil
}

func (t *task) checkDepth(path *Path, steps []step) error {
	entryOf, unit := make([]int, len(steps)), "SIDs"
	for i := range entryOf {
		entryOf[i] = i
	}
	if t.packed {
		path.Containers, entryOf = pack(steps)
		unit = "containers"
		for i, entry := range entryOf {
			path.Segments[i].Container = entry
		}
	}
	if entries := entryOf[len(steps)-1] + 1; entries > path.MSD.limit() {
		return fmt.Errorf("it has %d %s, and the MSD is %s", entries, unit, path.MSD)
	}
	if t.dataplane == SRv6 {
		return t.checkSRH(steps, entryOf)
	}
	return nil
}

// segment adds to the load that is carried.
func (t *task) segment(s step, carried *load) (segment Segment, err error) {
	segment = Segment{Kind: PrefixSegment, From: t.snapshot.RouterOf(s.from), To: t.snapshot.RouterOf(s.to())}
	if s.srv6 != nil {
		segment.SID, segment.Behavior, segment.Structure = AddressSID(s.srv6.address), s.srv6.behavior, s.srv6.structure
		if t.packed && segment.Structure.Present {
			segment.Structure = bgpls.Some(s.srv6.packedAs)
		}
	} else if s.adjacency == nil {
		label, known := t.node(s.from).Attribute.SRGB.Label(s.index)
		if segment.SID = LabelSID(label); !known && t.indexes {
			segment.SID = SID{label: bgpls.Label(s.index), isIndex: true}
		}
	}
	if s.owner != s.from {
		segment.Links, segment.Cost, err = t.trace(s, carried)
	}
	if s.adjacency == nil {
		return segment, err
	}
	segment.Kind, segment.SID, *carried = AdjacencySegment, s.adjacency.sid, t.crossAdjacency(*carried, s.adjacency)
	if err == nil && s.owner != s.from && !t.vertices[s.owner].waypoint {
		err = fmt.Errorf("%s is overloaded", t.name(s.owner))
	}
	for _, a := range []*arc{s.adjacency.first, s.adjacency.exit} {
		if a != nil && err == nil {
			segment.Links, segment.Cost, err = append(segment.Links, a.link), segment.Cost+t.cost(a), t.refuse(a)
		}
	}
	return segment, err
}

func (t *task) refuse(a *arc) error {
	if why := t.objection(a); why != "" {
		return fmt.Errorf("the link from %s to %s %s", t.name(a.from), t.name(a.to), t.describe(why))
	}
	return nil
}

// trace returns the links of all the shortest paths to a step's owner, and the cost of the worst.
func (t *task) trace(s step, carried *load) ([]*ted.Link, uint64, error) {
	tr := tracer{task: t, step: s, tree: t.tree(s.from, forward), worst: map[ted.NodeID]uint64{}}
	tr.island.Value, tr.island.Present = t.levelOneIsland(s)
	if tr.tree.distance(s.owner) == none {
		return nil, 0, fmt.Errorf("%s has no route to %s", t.name(s.from), t.name(s.owner))
	}
	if t.loaded {
		tr.loads = map[ted.NodeID]load{s.from: *carried}
	}
	cost, err := tr.reach(s.owner)
	*carried = tr.loads[s.owner]
	return tr.links, cost, err
}

type tracer struct {
	*task
	step   step
	tree   *tree
	island bgpls.Optional[ted.NodeID]
	worst  map[ted.NodeID]uint64
	loads  map[ted.NodeID]load
	links  []*ted.Link
}

var errZeroLoop = errors.New("links of metric 0 form a loop along it")

// reach works back from a node to the segment's start.
func (tr *tracer) reach(id ted.NodeID) (uint64, error) {
	if cost, seen := tr.worst[id]; seen {
		if cost == unreachable {
			return 0, errZeroLoop
		}
		return cost, nil
	}
	if err := tr.forwards(id); err != nil || id == tr.step.from {
		return 0, err
	}
	tr.worst[id] = unreachable
	var worst uint64
	for _, e := range tr.edges[backward][id] {
		if !tr.tree.joins(e.far, id, e.weight) || !tr.passes(tr.tree, e.far) {
			continue
		}
		before, err := tr.reach(e.far)
		if err == nil {
			err = tr.refuse(e.arc)
		}
		if err != nil {
			return 0, err
		}
		worst, tr.links = max(worst, before+tr.cost(e.arc)), append(tr.links, e.link)
		if tr.loaded {
			tr.loads[id] = tr.loads[id].worst(tr.cross(tr.loads[e.far], e.arc))
		}
	}
	tr.worst[id] = worst
	return worst, nil
}

func (tr *tracer) forwards(id ted.NodeID) error {
	v := &tr.vertices[id]
	switch {
	case !v.member:
		return fmt.Errorf("%s does not take part in algorithm %d", tr.name(id), tr.algorithm)
	case tr.step.index >= tr.capacity[id]:
		return fmt.Errorf("%s has no label for index %d", tr.name(id), tr.step.index)
	case tr.island.Present && id != tr.step.owner && slices.ContainsFunc(v.siblings, func(sibling ted.NodeID) bool {
		island, ok := tr.snapshot.Island(sibling)
		return ok && island == tr.island.Value
	}):
		return fmt.Errorf("%s leaves level 2 for its level-1 route to %s", tr.name(id), tr.name(tr.step.owner))
	}
	return nil
}
