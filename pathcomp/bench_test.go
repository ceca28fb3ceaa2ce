package pathcomp_test

import (
	"container/heap"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/gobgp-pce/gobgp-pce/internal/sim"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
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

// textbook returns the median time of Dijkstra's algorithm with container/heap, by TE metric.
func textbook(network *sim.Network) time.Duration {
	neighbors := make([][]reached, len(network.Routers)+1)
	for _, link := range network.Links {
		neighbors[link.From.Index] = append(neighbors[link.From.Index], reached{int(link.To.Index), int(link.TE)})
	}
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

// BenchmarkCompute gives the time of a request at 10,000 routers, in textbook Dijkstras.
func BenchmarkCompute(b *testing.B) {
	random := rand.New(rand.NewPCG(1, 1))
	network, db := sim.Carrier(random, 10_000), ted.NewDB()
	feed, unit, warm := network.Load(db), textbook(network), new(pathcomp.Planner)
	for range warm.Warm(db.Snapshot()) {
	}
	for _, c := range []struct {
		name    string
		prepare func() *pathcomp.Planner
	}{
		{"warm", func() *pathcomp.Planner { return warm }},
		{"cold", func() *pathcomp.Planner { return new(pathcomp.Planner) }},
		{"after a link fails", func() *pathcomp.Planner {
			for _, update := range network.Links[random.IntN(len(network.Links))].SetDown(true) {
				feed.Apply(update)
			}
			return warm
		}},
	} {
		b.Run(c.name, func(b *testing.B) {
			var ratios []float64
			for b.Loop() {
				planner, ends := c.prepare(), random.IntN(len(network.Routers)-1)
				snapshot, start := db.Snapshot(), time.Now()
				if _, err := planner.Compute(snapshot, pathcomp.Request{
					Headend: ted.AddressRef(network.Routers[ends].Address), Metric: pathcomp.TE + pathcomp.Metric(random.IntN(2)),
					Endpoint: ted.AddressRef(network.Routers[(ends+1+random.IntN(len(network.Routers)-1))%len(network.Routers)].Address),
				}); err != nil {
					b.Fatal(err)
				}
				ratios = append(ratios, float64(time.Since(start))/float64(unit))
			}
			slices.Sort(ratios)
			b.ReportMetric(ratios[len(ratios)/2], "median-dijkstras")
			b.ReportMetric(ratios[len(ratios)*99/100], "p99-dijkstras")
			b.ReportMetric(unit.Seconds()*1000, "ms/dijkstra")
		})
	}
}
