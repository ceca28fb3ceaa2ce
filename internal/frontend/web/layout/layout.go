// Package layout gives the routers of a network positions in the plane, and divides a large network into clusters.
// The same graph always gets the same layout. One unit is about the distance between two routers that are drawn side by side.
package layout

import (
	"math"
	"math/cmplx"
	"slices"
)

// A Graph has routers, and links that refer to them by index.
type Graph struct {
	Routers []Router
	Links   []Link
}

// A Router keeps its position for as long as it keeps its key. A cluster stays within one area.
type Router struct {
	Key, Area string
}

// A Link is drawn longer for its delay, which is 0 if it is not known.
type Link struct {
	A, B  int
	Delay uint32
}

// A Position is a point, and an index into [Layout.Clusters] if there are any.
type Position struct {
	Point   complex128
	Cluster int
}

// A Disc holds the routers of a cluster, and overlaps no other.
type Disc struct {
	Centre complex128
	Radius float64
}

// A Layout remembers where it has put each router. The zero value is ready for use.
type Layout struct {
	// Clusters is empty for a network that is drawn whole.
	Clusters []Disc

	positions map[string]Position
	// links and added count from the last time that all routers were arranged.
	links, added int
}

const (
	wholeUpTo = 400
	// mapAspect is the width of the map by its height, in a usual window.
	mapAspect = 2
)

// Update returns the position of each router. It moves none that it knows, unless the graph has become a very different one.
func (l *Layout) Update(g Graph) []Position {
	positions, isPlaced, known := make([]Position, len(g.Routers)), make([]bool, len(g.Routers)), 0
	for i, router := range g.Routers {
		if positions[i], isPlaced[i] = l.positions[router.Key]; isPlaced[i] {
			known++
		}
	}
	l.added += len(g.Routers) - known
	neighbours := graphOf(g)
	if known == 0 || 3*l.added > len(g.Routers) || 2*known < len(l.positions) || len(g.Links) > 2*l.links {
		positions, l.Clusters = arrange(g.Routers, neighbours)
		l.links, l.added = len(g.Links), 0
	} else {
		extend(positions, isPlaced, neighbours)
	}
	l.positions = make(map[string]Position, len(g.Routers))
	for i, router := range g.Routers {
		l.positions[router.Key] = positions[i]
	}
	return positions
}

// graphOf lets a delay count only mildly, or a city would shrink to a dot.
func graphOf(g Graph) graph {
	var delays []uint32
	for _, link := range g.Links {
		if link.Delay > 0 {
			delays = append(delays, link.Delay)
		}
	}
	slices.Sort(delays)
	out := make(graph, len(g.Routers))
	for _, link := range g.Links {
		length := 1.0
		if link.Delay > 0 {
			length = min(3.5, max(0.5, math.Sqrt(float64(link.Delay)/float64(delays[len(delays)/2]))))
		}
		out.join(link.A, link.B, length)
	}
	return out
}

func arrange(routers []Router, g graph) ([]Position, []Disc) {
	if len(g) > wholeUpTo {
		return arrangeClusters(g, divide(routers, g))
	}
	const tries, rounds, clearance = 4, 20, 0.3
	points := embed(g, tries)
	widen(points, float64(len(points)), mapAspect)
	radii := slices.Repeat([]float64{clearance}, len(points))
	// In a dense network it would only blur the sites.
	isSparse := len(slices.Concat(g...)) <= 4*len(g)
	for round := 0; isSparse && round < rounds; round++ {
		stepOffLinks(points, g, clearance)
		separate(points, radii, 1)
	}
	separate(points, radii, 100)
	positions := make([]Position, len(points))
	for i, point := range points {
		positions[i].Point = point
	}
	return positions, nil
}

// extend puts each new router near a neighbour, and one that has none near the first router.
func extend(positions []Position, isPlaced []bool, g graph) {
	const cellsPerUnit = 2
	cellOf := func(point complex128) [2]int {
		return [2]int{int(math.Round(real(point) * cellsPerUnit)), int(math.Round(imag(point) * cellsPerUnit))}
	}
	isTaken, turns := map[[2]int]bool{}, make([]int, len(g))
	var queue []int
	for i := range g {
		if isPlaced[i] {
			isTaken[cellOf(positions[i].Point)] = true
			queue = append(queue, i)
		}
	}
	put := func(i, near int) {
		for positions[i] = positions[near]; isTaken[cellOf(positions[i].Point)]; turns[near]++ {
			positions[i].Point = positions[near].Point + spiral(turns[near])
		}
		cell := cellOf(positions[i].Point)
		positions[i].Point = complex(float64(cell[0]), float64(cell[1])) / cellsPerUnit
		isTaken[cell], isPlaced[i] = true, true
		queue = append(queue, i)
	}
	for next := range g {
		if next == len(queue) {
			put(slices.Index(isPlaced, false), queue[0])
		}
		for _, e := range g[queue[next]] {
			if !isPlaced[e.to] {
				put(e.to, queue[next])
			}
		}
	}
}

// spiral gives points around the origin that are evenly spread, the nearest first.
func spiral(turn int) complex128 {
	const goldenAngle = 2.39996
	return cmplx.Rect(0.6*math.Sqrt(float64(turn+1)), goldenAngle*float64(turn))
}
