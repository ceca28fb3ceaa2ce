package pathcomp

import (
	"slices"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// A change is the start and end of a link that came, went, or routes otherwise.
type change [2]ted.NodeID

const noNode ted.NodeID = -1

// A numbering gives, for each node of one snapshot, its ID in another, or noNode. The nil one keeps every ID.
type numbering []ted.NodeID

func (n numbering) of(id ted.NodeID) ted.NodeID {
	if n == nil || id == noNode {
		return id
	}
	return n[id]
}

// then goes by way of n to a third snapshot.
func (n numbering) then(next numbering) numbering {
	both := make(numbering, len(n))
	for id, between := range n {
		both[id] = next.of(between)
	}
	return both
}

// A renumbering has a numbering as runs too, by which a tree is copied far faster.
type renumbering struct {
	numbering
	runs []run
}

// A run is nodes whose IDs follow each other in both snapshots.
type run struct{ is, was, length ted.NodeID }

func (n numbering) withRuns() *renumbering {
	var runs []run
	for id, was := range n {
		switch {
		case was == noNode:
		case id > 0 && n[id-1] != noNode && n[id-1]+1 == was:
			runs[len(runs)-1].length++
		default:
			runs = append(runs, run{ted.NodeID(id), was, 1})
		}
	}
	return &renumbering{n, runs}
}

// A difference is how a graph routes otherwise than an older one.
type difference struct {
	// changes have the newer graph's IDs.
	changes []change
	// toNew and toOld are nil unless a node came or went.
	toNew, toOld numbering
}

// match pairs nodes by area and IGP ID. A wrong pair costs only time, since its links then differ.
func match(old, now []*ted.Node) (toNew, toOld numbering) {
	type identity struct {
		ted.Area
		bgpls.IGPID
	}
	isSame := func(a, b *ted.Node) bool { return a == b || a.Area == b.Area && a.IGPID == b.IGPID }
	start, oldEnd, end := 0, len(old), len(now)
	for start < min(oldEnd, end) && isSame(old[start], now[start]) {
		start++
	}
	if start == max(oldEnd, end) {
		return nil, nil
	}
	toNew, toOld = slices.Repeat(numbering{noNode}, len(old)), slices.Repeat(numbering{noNode}, len(now))
	for id := range ted.NodeID(start) {
		toNew[id], toOld[id] = id, id
	}
	for ; start < min(oldEnd, end) && isSame(old[oldEnd-1], now[end-1]); oldEnd, end = oldEnd-1, end-1 {
		toNew[oldEnd-1], toOld[end-1] = ted.NodeID(end-1), ted.NodeID(oldEnd-1)
	}
	unpaired := make(map[identity][]ted.NodeID, oldEnd-start)
	for _, node := range old[start:oldEnd] {
		key := identity{node.Area, node.IGPID}
		unpaired[key] = append(unpaired[key], node.ID)
	}
	for _, node := range now[start:end] {
		key := identity{node.Area, node.IGPID}
		if ids := unpaired[key]; len(ids) > 0 {
			toNew[ids[0]], toOld[node.ID], unpaired[key] = node.ID, ids[0], ids[1:]
		}
	}
	return toNew, toOld
}

func (g *graph) differenceFrom(old *graph) (d difference) {
	d.toNew, d.toOld = match(old.snapshot.Nodes(), g.snapshot.Nodes())
	for id, heir := range d.toNew {
		for i := 0; heir == noNode && i < len(old.edges[forward][id]); i++ {
			d.changes = append(d.changes, change{noNode, d.toNew.of(old.edges[forward][id][i].far)})
		}
	}
	var before []edge
	for _, node := range g.snapshot.Nodes() {
		was, transitAlike := d.toOld.of(node.ID), false
		if now := g.edges[forward][node.ID]; d.toOld == nil && len(now) > 0 && len(old.edges[forward][was]) > 0 &&
			&now[0] == &old.edges[forward][was][0] && g.transit[was] == old.transit[was] {
			continue // the graphs share them
		}
		if before = before[:0]; was != noNode {
			transitAlike = g.transit[node.ID] == old.transit[was]
			for _, e := range old.edges[forward][was] {
				before = append(before, edge{far: d.toNew.of(e.far), weight: e.weight})
			}
		}
		d.changes = g.appendChanges(d.changes, node.ID, before, transitAlike)
	}
	return d
}

func (g *graph) appendChanges(changes []change, id ted.NodeID, before []edge, transitAlike bool) []change {
	now := g.edges[forward][id]
	routesAlike := func(x, y edge) bool { return x.far == y.far && x.weight == y.weight }
	if transitAlike && slices.EqualFunc(now, before, routesAlike) {
		return changes
	}
	for _, pair := range [][2][]edge{{now, before}, {before, now}} {
		for _, e := range pair[0] {
			if !transitAlike || !slices.ContainsFunc(pair[1], func(other edge) bool { return routesAlike(e, other) }) {
				changes = append(changes, change{id, e.far})
			}
		}
	}
	for i := 0; !transitAlike && i < len(g.edges[backward][id]); i++ {
		changes = append(changes, change{g.edges[backward][id][i].far, id})
	}
	return changes
}
