package pathcomp

import (
	"errors"
	"fmt"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/ted"
)

// A step is one segment: an adjacency, or else the Prefix-SID index of the
// node to, read at the node from.
type step struct {
	from, to  ted.NodeID
	index     uint32
	adjacency *adjacency
}

// follow forwards along a list as the routers would, and says where it breaks a rule.
func (t *task) follow(steps []step) (*Path, error) {
	path := &Path{Metric: t.request.Metric}
	for i, s := range steps {
		segment, err := t.segment(s)
		if err == nil && i < len(steps)-1 && !t.vertices[s.to].waypoint {
			err = fmt.Errorf("%s is overloaded", t.name(s.to))
		}
		if err != nil {
			return nil, fmt.Errorf("segment %d (%s): %w", i+1, segment.SID, err)
		}
		path.Segments, path.Cost = append(path.Segments, segment), path.Cost+segment.Cost
	}
	if end := steps[len(steps)-1].to; t.router(end) != t.target {
		return nil, fmt.Errorf("it ends at %s, not at %s", t.name(end), t.name(t.target))
	}
	for _, link := range path.Segments[0].Links {
		if msd := t.msdOn(link); link.From == steps[0].from && (path.MSD.Source == NoLimit || msd.limit() < path.MSD.limit()) {
			path.MSD = msd
		}
	}
	if len(steps) > path.MSD.limit() {
		return nil, fmt.Errorf("it has %d SIDs, and the MSD is %s", len(steps), path.MSD)
	}
	return path, nil
}

func (t *task) segment(s step) (Segment, error) {
	segment := Segment{From: t.snapshot.RouterOf(s.from), To: t.snapshot.RouterOf(s.to)}
	if s.adjacency == nil {
		label, _ := t.node(s.from).Attribute.SRGB.Label(s.index)
		segment.Kind, segment.SID = PrefixSegment, LabelSID(label)
		var err error
		segment.Links, segment.Cost, err = t.trace(s)
		return segment, err
	}
	segment.Kind, segment.SID = AdjacencySegment, s.adjacency.sid
	for _, a := range []*arc{s.adjacency.first, s.adjacency.exit} {
		if a == nil {
			continue
		}
		if err := t.refuse(a); err != nil {
			return segment, err
		}
		segment.Links, segment.Cost = append(segment.Links, a.link), segment.Cost+t.cost(a)
	}
	return segment, nil
}

func (t *task) refuse(a *arc) error {
	if why := t.objection(a); why != "" {
		return fmt.Errorf("the link from %s to %s %s", t.name(a.from), t.name(a.to), why)
	}
	return nil
}

// trace returns the links of all the shortest paths of a prefix segment, and the cost of the worst.
func (t *task) trace(s step) ([]*ted.Link, uint64, error) {
	tr := tracer{task: t, step: s, tree: t.tree(s.from, forward), island: t.levelOneIsland(s.to), worst: map[ted.NodeID]uint64{}}
	if tr.tree.distance(s.to) == none {
		return nil, 0, fmt.Errorf("%s has no route to %s", t.name(s.from), t.name(s.to))
	}
	cost, err := tr.reach(s.to)
	return tr.links, cost, err
}

type tracer struct {
	*task
	step   step
	tree   *tree
	island int32
	worst  map[ted.NodeID]uint64
	links  []*ted.Link
}

var errZeroLoop = errors.New("links of IGP metric 0 form a loop on its way")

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
	}
	tr.worst[id] = worst
	return worst, nil
}

func (tr *tracer) forwards(id ted.NodeID) error {
	v := &tr.vertices[id]
	if tr.step.index >= v.capacity {
		return fmt.Errorf("%s has no label for index %d", tr.name(id), tr.step.index)
	}
	if tr.island != 0 && id != tr.step.to &&
		slices.ContainsFunc(v.siblings, func(sibling ted.NodeID) bool { return tr.vertices[sibling].island == tr.island }) {
		return fmt.Errorf("%s leaves level 2 for its level-1 route to %s", tr.name(id), tr.name(tr.step.to))
	}
	return nil
}

// read says what each SID of a list means at the router that reads it.
func (t *task) read(sids []SID) ([]step, error) {
	if len(sids) == 0 {
		return nil, errors.New("the list is empty")
	}
	steps, at := make([]step, len(sids)), t.head
	for i, sid := range sids {
		var ok bool
		if steps[i], ok = t.readAt(at, sid); !ok {
			return nil, fmt.Errorf("segment %d (%s): %s has no such SID", i+1, sid, t.name(at))
		}
		at = steps[i].to
	}
	return steps, nil
}

// readAt tries a router's areas in order, level 1 first, until one has a route.
func (t *task) readAt(router ted.NodeID, sid SID) (meaning step, known bool) {
	for _, from := range t.vertices[router].siblings {
		adjacencies := t.adjacencies(from)
		if i := slices.IndexFunc(adjacencies, func(a adjacency) bool { return a.sid == sid }); i >= 0 {
			return step{from: from, to: adjacencies[i].to, adjacency: &adjacencies[i]}, true
		}
		index, global := t.node(from).Attribute.SRGB.Index(sid.label)
		if to, ok := t.owners[sidKey{t.vertices[from].area, index}]; global && ok && to != from {
			meaning, known = step{from: from, to: to, index: index}, true
			if t.tree(from, forward).distance(to) != none {
				break
			}
		}
	}
	return meaning, known
}
