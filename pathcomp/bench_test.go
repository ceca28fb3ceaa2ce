package pathcomp_test

import (
	"container/heap"
	"errors"
	"math"
	"math/rand/v2"
	"runtime"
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

// BenchmarkCompute gives the time of a request at 10,000 routers, in textbook Dijkstras.
func BenchmarkCompute(b *testing.B) {
	random := rand.New(rand.NewPCG(1, 1))
	network, db := sim.Carrier(random, 10_000), ted.NewDB()
	feed, unit, warm := network.Load(db), textbook(network), new(pathcomp.Planner)
	for range warm.Warm(db.Snapshot()) {
	}
	anyRouter := func() ted.Ref { return ted.AddressRef(network.Routers[random.IntN(len(network.Routers))].Address) }
	for _, c := range []struct {
		name    string
		prepare func(*pathcomp.Request) *pathcomp.Planner
	}{
		{"warm", func(*pathcomp.Request) *pathcomp.Planner { return warm }},
		{"within 12 hops", func(r *pathcomp.Request) *pathcomp.Planner {
			r.Bounds = []pathcomp.Bound{{Metric: pathcomp.Hops, Most: 12}}
			return warm
		}},
		{"by a waypoint", func(r *pathcomp.Request) *pathcomp.Planner {
			r.Via = []ted.Ref{anyRouter()}
			return warm
		}},
		{"avoiding a router", func(r *pathcomp.Request) *pathcomp.Planner {
			r.Avoid.Routers = []ted.Ref{anyRouter()}
			return warm
		}},
		{"cold", func(*pathcomp.Request) *pathcomp.Planner { return new(pathcomp.Planner) }},
		{"after a link fails", func(*pathcomp.Request) *pathcomp.Planner {
			for _, update := range network.Links[random.IntN(len(network.Links))].SetDown(true) {
				feed.Apply(update)
			}
			return warm
		}},
	} {
		b.Run(c.name, func(b *testing.B) {
			var ratios []float64
			var unproven uint64
			for b.Loop() {
				request := pathcomp.Request{Headend: anyRouter(), Endpoint: anyRouter(), Metric: pathcomp.TE + pathcomp.Metric(random.IntN(2))}
				planner := c.prepare(&request)
				snapshot, before, start := db.Snapshot(), planner.Unproven(), time.Now()
				_, err := planner.Compute(snapshot, request)
				if _, noPath := errors.AsType[*pathcomp.NoPathError](err); err != nil && !noPath {
					b.Fatal(err)
				}
				unproven += planner.Unproven() - before
				ratios = append(ratios, float64(time.Since(start))/float64(unit))
			}
			slices.Sort(ratios)
			b.ReportMetric(ratios[len(ratios)/2], "median-dijkstras")
			b.ReportMetric(ratios[len(ratios)*99/100], "p99-dijkstras")
			b.ReportMetric(float64(unproven), "unproven")
			b.ReportMetric(unit.Seconds()*1000, "ms/dijkstra")
		})
	}
}

// BenchmarkSnapshot gives the time from one changed link to a new snapshot, in textbook Dijkstras.
func BenchmarkSnapshot(b *testing.B) {
	random := rand.New(rand.NewPCG(1, 1))
	network, db := sim.Carrier(random, 10_000), ted.NewDB()
	feed, unit := network.Load(db), textbook(network)
	db.Snapshot()
	for b.Loop() {
		link := network.Links[random.IntN(len(network.Links))]
		link.Delay++
		feed.Apply(link.Update())
		db.Snapshot()
	}
	b.ReportMetric(float64(b.Elapsed())/float64(b.N)/float64(unit), "dijkstras")
}
