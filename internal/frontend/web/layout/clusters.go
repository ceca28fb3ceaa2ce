package layout

import (
	"maps"
	"math"
	"math/cmplx"
	"slices"
)

// arrangeClusters lays out the clusters as discs, and then the routers of each within its disc.
func arrangeClusters(g graph, clusters [][]int) ([]Position, []Disc) {
	positions := make([]Position, len(g))
	for cluster, members := range clusters {
		for _, member := range members {
			positions[member].Cluster = cluster
		}
	}
	discs := arrangeDiscs(g, clusters, positions)
	for cluster, members := range clusters {
		disc := discs[cluster]
		// outward is where the links of each member lead when they leave the cluster.
		outward := make([]complex128, len(members))
		for i, member := range members {
			for _, e := range g[member] {
				if away := discs[positions[e.to].Cluster].Centre - disc.Centre; away != 0 {
					outward[i] += scaled(away, 1/squared(away))
				}
			}
		}
		points := embed(g.among(members), 1)
		widen(points, 1, 1)
		face(points, outward)
		fill(points, disc.Radius)
		for i, member := range members {
			positions[member].Point = disc.Centre + points[i]
		}
	}
	return positions, discs
}

// arrangeDiscs puts two clusters the closer, the more links join them.
func arrangeDiscs(g graph, clusters [][]int, positions []Position) []Disc {
	const tries, gap, roominess = 8, 1.5, 1.5
	between, discs := make(graph, len(clusters)), make([]Disc, len(clusters))
	reach, area := make([]float64, len(clusters)), 0.0
	for cluster, members := range clusters {
		counts := map[int]float64{}
		for _, member := range members {
			for _, e := range g[member] {
				counts[positions[e.to].Cluster] += 1 / (e.length * e.length)
			}
		}
		for _, other := range slices.Sorted(maps.Keys(counts)) {
			if other < cluster {
				between.join(cluster, other, 1+10/counts[other])
			}
		}
		discs[cluster].Radius = 1 + math.Sqrt(float64(len(members))/math.Pi)
		reach[cluster] = discs[cluster].Radius + gap
		area += math.Pi * reach[cluster] * reach[cluster]
	}
	centres := embed(between, tries)
	widen(centres, roominess*area, mapAspect)
	for !separate(centres, reach, 100) {
		for i := range centres {
			centres[i] *= 1.05
		}
	}
	for i := range discs {
		discs[i].Centre = centres[i]
	}
	return discs
}

// face turns and mirrors points, so that they lie as far as can be in the directions that they are given.
func face(points, directions []complex128) {
	var plain, mirrored complex128
	for i, point := range points {
		plain += directions[i] * cmplx.Conj(point)
		mirrored += directions[i] * point
	}
	for i, point := range points {
		if squared(mirrored) > squared(plain) {
			points[i] = cmplx.Conj(point) * cmplx.Rect(1, cmplx.Phase(mirrored))
		} else {
			points[i] = point * cmplx.Rect(1, cmplx.Phase(plain))
		}
	}
}

// fill spreads points over a disc around the origin.
func fill(points []complex128, radius float64) {
	const rounds, clearance, margin = 20, 0.4, 0.5
	inner, sum := radius-margin, 1e-9
	for _, point := range points {
		sum += squared(point)
	}
	// The points of an evenly filled disc have half its radius squared as their mean square.
	scale := inner * math.Sqrt(float64(len(points))/(2*sum))
	for i := range points {
		points[i] = scaled(points[i], scale)
	}
	radii := slices.Repeat([]float64{clearance}, len(points))
	for range rounds {
		separate(points, radii, 1)
		for i, point := range points {
			if squared(point) > inner*inner {
				points[i] = scaled(point, inner/cmplx.Abs(point))
			}
		}
	}
}
