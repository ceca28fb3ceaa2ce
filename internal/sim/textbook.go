package sim

import (
	"container/heap"
	"math"
	"runtime"
	"slices"
	"time"
)

type reached struct{ node, cost int }

type frontier []reached

func (f *frontier) Len() int           { return len(*f) }
func (f *frontier) Less(i, j int) bool { return (*f)[i].cost < (*f)[j].cost }
func (f *frontier) Swap(i, j int)      { (*f)[i], (*f)[j] = (*f)[j], (*f)[i] }
func (f *frontier) Push(x any)         { *f = append(*f, x.(reached)) }

func (f *frontier) Pop() (last any) {
	last, *f = (*f)[len(*f)-1], (*f)[:len(*f)-1]
	return last
}

// Textbook returns the median time of Dijkstra's algorithm with container/heap, by TE metric.
func Textbook(network *Network) time.Duration {
	neighbors := make([][]reached, len(network.Routers)+1)
	for _, link := range network.Links {
		neighbors[link.From.Index] = append(neighbors[link.From.Index], reached{int(link.To.Index), int(link.TE)})
	}
	runtime.GC()
	var times []time.Duration
	for source := 1; source <= 51; source++ {
		start, costs := time.Now(), slices.Repeat([]int{math.MaxInt}, len(neighbors))
		costs[source] = 0
		for open := (&frontier{{source, 0}}); open.Len() > 0; {
			at := heap.Pop(open).(reached)
			for i := 0; at.cost == costs[at.node] && i < len(neighbors[at.node]); i++ {
				if next := neighbors[at.node][i]; at.cost+next.cost < costs[next.node] {
					costs[next.node] = at.cost + next.cost
					heap.Push(open, reached{next.node, costs[next.node]})
				}
			}
		}
		times = append(times, time.Since(start))
	}
	slices.Sort(times)
	return times[len(times)/2]
}
