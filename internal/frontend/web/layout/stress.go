package layout

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
)

// A graph has the edges of each vertex.
type graph [][]edge

type edge struct {
	to     int
	length float64
}

func (g graph) join(a, b int, length float64) {
	g[a] = append(g[a], edge{b, length})
	g[b] = append(g[b], edge{a, length})
}

// distancesFrom is Bellman-Ford with a queue, which is quick on a few hundred vertices.
func (g graph) distancesFrom(source int) []float64 {
	distances := slices.Repeat([]float64{math.Inf(1)}, len(g))
	distances[source] = 0
	isQueued := make([]bool, len(g))
	for queue := []int{source}; len(queue) > 0; queue = queue[1:] {
		at := queue[0]
		isQueued[at] = false
		for _, e := range g[at] {
			if distances[at]+e.length >= distances[e.to] {
				continue
			}
			distances[e.to] = distances[at] + e.length
			if !isQueued[e.to] {
				isQueued[e.to] = true
				queue = append(queue, e.to)
			}
		}
	}
	return distances
}

// A term is how far apart two vertices should be.
type term struct {
	a, b     int32
	distance float64
}

// terms keeps parts that nothing joins a little further apart than the radius of the largest.
func (g graph) terms() (terms []term, longest float64) {
	terms, longest = make([]term, 0, len(g)*len(g)/2), 1
	for a := range g {
		for b, distance := range g.distancesFrom(a)[:a] {
			terms = append(terms, term{int32(a), int32(b), distance})
			if !math.IsInf(distance, 1) {
				longest = max(longest, distance)
			}
		}
	}
	for i := range terms {
		if math.IsInf(terms[i].distance, 1) {
			terms[i].distance = 0.6*longest + 1
		}
	}
	return terms, longest
}

// embed returns points around the origin whose distances follow those in the graph: the best of some tries of
// stress minimisation by stochastic gradient descent.
func embed(g graph, tries int) (best []complex128) {
	random := rand.New(rand.NewPCG(1, 1))
	terms, longest := g.terms()
	least := math.Inf(1)
	for range tries {
		random.Shuffle(len(terms), func(i, j int) { terms[i], terms[j] = terms[j], terms[i] })
		points := make([]complex128, len(g))
		for i := range points {
			points[i] = complex(random.Float64(), random.Float64())
		}
		if stress := descend(points, terms, longest); stress < least {
			best, least = points, stress
		}
	}
	var mean complex128
	for _, point := range best {
		mean += scaled(point, 1/float64(len(best)))
	}
	for i := range best {
		best[i] -= mean
	}
	return best
}

// descend returns the stress of its last round.
func descend(points []complex128, terms []term, longest float64) (stress float64) {
	const rounds, lastRate = 30, 0.02
	firstRate := longest * longest
	for round := range rounds {
		rate := firstRate * math.Pow(lastRate/firstRate, float64(round)/(rounds-1))
		stress = 0
		for _, t := range terms {
			apart := points[t.a] - points[t.b]
			length := math.Sqrt(squared(apart)) + 1e-9
			weight, excess := 1/(t.distance*t.distance), length-t.distance
			step := scaled(apart, min(1, rate*weight)*excess/(2*length))
			points[t.a] -= step
			points[t.b] += step
			stress += weight * excess * excess
		}
	}
	return stress
}

func squared(p complex128) float64 { return real(p)*real(p) + imag(p)*imag(p) }

func scaled(p complex128, factor float64) complex128 { return complex(real(p)*factor, imag(p)*factor) }

// widen lays the longest extent from left to right, with the first point in the upper left,
// and stretches the points towards a rectangle of an area and an aspect ratio.
func widen(points []complex128, area, aspect float64) {
	const mostStretch = 1.8
	if len(points) < 2 {
		return
	}
	var moment complex128
	for _, point := range points {
		moment += point * point
	}
	turn := cmplx.Rect(1, -cmplx.Phase(moment)/2)
	xs, ys := make([]float64, len(points)), make([]float64, len(points))
	for i, point := range points {
		xs[i], ys[i] = real(point*turn), imag(point*turn)
	}
	width := slices.Max(xs) - slices.Min(xs)
	height := max(slices.Max(ys)-slices.Min(ys), width/float64(len(points)))
	stretch := min(mostStretch, max(1/mostStretch, aspect*height/width))
	scale := math.Sqrt(area / (width * stretch * height))
	for i := range points {
		points[i] = complex(xs[i]*math.Copysign(scale*stretch, -xs[0]), ys[i]*math.Copysign(scale, -ys[0]))
	}
}

// separate pushes discs apart for at most so many rounds, and reports whether none overlap.
func separate(centres []complex128, radii []float64, rounds int) (isClear bool) {
	// Pushing a little too far makes it end.
	const overshoot = 1.02
	for ; !isClear && rounds > 0; rounds-- {
		isClear = true
		for a := range centres {
			for b := range a {
				apart, wanted := centres[a]-centres[b], radii[a]+radii[b]
				if squared(apart) >= wanted*wanted {
					continue
				}
				if apart == 0 {
					apart = scaled(spiral(a), 1e-6)
				}
				step := scaled(apart, (overshoot*wanted/math.Sqrt(squared(apart))-1)/2)
				centres[a] += step
				centres[b] -= step
				isClear = false
			}
		}
	}
	return isClear
}

// stepOffLinks moves each point a little away from a link that passes it, since it would seem to be on that link.
// A point that many pass stays, as there is no free spot near it.
func stepOffLinks(points []complex128, g graph, clearance float64) {
	const mostPassing = 2
	for i, point := range points {
		var step complex128
		passing := 0
		for a, edges := range g {
			for _, e := range edges {
				if e.to < a || a == i || e.to == i {
					continue
				}
				along := points[e.to] - points[a]
				length := math.Sqrt(squared(along))
				// The real part is how far along the link the point is, and the imaginary part how far beside it.
				relative := scaled((point-points[a])*cmplx.Conj(along), 1/length)
				if aside := imag(relative); real(relative) > 0 && real(relative) < length && math.Abs(aside) < clearance {
					step += scaled(along*1i, math.Copysign(clearance-math.Abs(aside), aside)/(2*length))
					passing++
				}
			}
		}
		if passing <= mostPassing {
			points[i] += step
		}
	}
}
