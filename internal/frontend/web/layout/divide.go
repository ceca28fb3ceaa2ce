package layout

import (
	"cmp"
	"maps"
	"math"
	"slices"
)

const (
	largestCluster = 160
	// With more areas than this, they would be too many to draw.
	mostAreas = 200
)

// divide returns the routers of each cluster. An area that is small enough is one, and a larger one is split where it has few links.
func divide(routers []Router, g graph) (clusters [][]int) {
	areas := map[string][]int{}
	for i, router := range routers {
		areas[router.Area] = append(areas[router.Area], i)
	}
	if len(areas) > mostAreas {
		areas = map[string][]int{"": slices.Concat(inKeyOrder(areas)...)}
	}
	for _, members := range inKeyOrder(areas) {
		if len(members) <= largestCluster {
			clusters = append(clusters, members)
			continue
		}
		communities := communitiesOf(members, g.among(members))
		for before := 0; before != len(communities); {
			before = len(communities)
			communities = merge(communities, regroup(communities))
		}
		clusters = append(clusters, gather(communities)...)
	}
	return clusters
}

func inKeyOrder[Key cmp.Ordered, Value any](m map[Key]Value) (values []Value) {
	for _, key := range slices.Sorted(maps.Keys(m)) {
		values = append(values, m[key])
	}
	return values
}

// among returns the graph of some vertices, numbered in their order.
func (g graph) among(members []int) graph {
	index := make(map[int]int, len(members))
	for i, member := range members {
		index[member] = i
	}
	part := make(graph, len(members))
	for i, member := range members {
		for _, e := range g[member] {
			if to, isMember := index[e.to]; isMember {
				part[i] = append(part[i], edge{to, e.length})
			}
		}
	}
	return part
}

// A community is a vertex of one level of the Louvain method.
type community struct {
	routers []int
	// weights are those of its links to each other community. degree counts those inside it too.
	// They are whole numbers, so that their sums do not depend on the order of a map.
	weights map[int]float64
	degree  float64
}

func communitiesOf(members []int, g graph) []community {
	all := make([]community, len(members))
	for i, member := range members {
		all[i] = community{routers: []int{member}, weights: map[int]float64{}}
		for _, e := range g[i] {
			weight := math.Ceil(16 / e.length)
			all[i].weights[e.to] += weight
			all[i].degree += weight
		}
	}
	return all
}

// regroup moves each community to the group of a neighbour, while that raises the modularity and the group has room.
func regroup(all []community) (groupOf []int) {
	// A resolution below 1 prefers larger groups.
	const passes, resolution = 8, 0.7
	groupOf = make([]int, len(all))
	sizes, degrees, neighbours, total := make([]int, len(all)), make([]float64, len(all)), make([][]int, len(all)), 0.0
	for i, c := range all {
		groupOf[i], sizes[i], degrees[i] = i, len(c.routers), c.degree
		neighbours[i] = slices.Sorted(maps.Keys(c.weights))
		total += c.degree
	}
	towards := make([]float64, len(all))
	for range passes {
		for i, c := range all {
			best := groupOf[i]
			sizes[best] -= len(c.routers)
			degrees[best] -= c.degree
			for _, other := range neighbours[i] {
				towards[groupOf[other]] += c.weights[other]
			}
			gain := func(group int) float64 { return towards[group] - resolution*degrees[group]*c.degree/total }
			for _, other := range neighbours[i] {
				if group := groupOf[other]; sizes[group]+len(c.routers) <= largestCluster && gain(group) > gain(best) {
					best = group
				}
			}
			for _, other := range neighbours[i] {
				towards[groupOf[other]] = 0
			}
			groupOf[i] = best
			sizes[best] += len(c.routers)
			degrees[best] += c.degree
		}
	}
	return groupOf
}

// merge makes a community of each group.
func merge(all []community, groupOf []int) (merged []community) {
	index := map[int]int{}
	for _, group := range groupOf {
		if _, isKnown := index[group]; !isKnown {
			index[group] = len(merged)
			merged = append(merged, community{weights: map[int]float64{}})
		}
	}
	for i, c := range all {
		into := &merged[index[groupOf[i]]]
		into.routers = append(into.routers, c.routers...)
		into.degree += c.degree
		for other, weight := range c.weights {
			if groupOf[other] != groupOf[i] {
				into.weights[index[groupOf[other]]] += weight
			}
		}
	}
	return merged
}

// gather puts small communities together, such as the spokes of a hub whose own is full, and routers without links.
func gather(all []community) (clusters [][]int) {
	const smallest = largestCluster / 8
	byNeighbour := map[int][]int{}
	for _, c := range all {
		if len(c.routers) >= smallest {
			clusters = append(clusters, c.routers)
			continue
		}
		first := len(all)
		for other := range c.weights {
			first = min(first, other)
		}
		byNeighbour[first] = append(byNeighbour[first], c.routers...)
	}
	return slices.AppendSeq(clusters, slices.Chunk(slices.Concat(inKeyOrder(byNeighbour)...), largestCluster))
}
