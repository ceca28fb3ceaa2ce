package pathcomp_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/gobgp-pce/gobgp-pce/internal/sim"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// BenchmarkCompute gives the time of a request at 10,000 routers, in textbook Dijkstras.
func BenchmarkCompute(b *testing.B) {
	random := rand.New(rand.NewPCG(1, 1))
	network, db := sim.Carrier(random, 10_000), ted.NewDB()
	feed, unit, warm := network.Load(db), sim.Textbook(network), new(pathcomp.Planner)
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
		{"after a router fails", func(*pathcomp.Request) *pathcomp.Planner {
			for _, update := range network.Routers[random.IntN(len(network.Routers))].SetDown(true) {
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
			report(b, ratios, unproven, unit)
		})
	}
}

// BenchmarkAreas is BenchmarkCompute across areas of 1,000 routers, in Dijkstras of 10,000.
func BenchmarkAreas(b *testing.B) {
	unit := sim.Textbook(sim.Carrier(rand.New(rand.NewPCG(1, 1)), 10_000))
	for _, areas := range []int{5, 50} {
		b.Run(fmt.Sprint(areas), func(b *testing.B) {
			random := rand.New(rand.NewPCG(1, 1))
			network, planner := sim.Areas(random, areas, 1000), new(pathcomp.Planner)
			network.Densify(random, areas*10_000)
			snapshot := network.Snapshot()
			for range planner.Warm(snapshot) {
			}
			var ratios []float64
			for b.Loop() {
				request := between(network.Routers[random.IntN(areas*1000)].Name, network.Routers[random.IntN(areas*1000)].Name).Request
				request.Metric = pathcomp.TE + pathcomp.Metric(random.IntN(2))
				start := time.Now()
				_, _ = planner.Compute(snapshot, request)
				ratios = append(ratios, float64(time.Since(start))/float64(unit))
			}
			report(b, ratios, planner.Unproven(), unit)
		})
	}
}

// BenchmarkPair is BenchmarkCompute for two node-disjoint paths between the same routers.
func BenchmarkPair(b *testing.B) {
	random := rand.New(rand.NewPCG(1, 1))
	network, planner := sim.Carrier(random, 10_000), new(pathcomp.Planner)
	snapshot, unit := network.Snapshot(), sim.Textbook(network)
	for range planner.Warm(snapshot) {
	}
	var ratios []float64
	for b.Loop() {
		member := between(network.Routers[random.IntN(5000)].Name, network.Routers[5000+random.IntN(5000)].Name)
		member.Metric = pathcomp.TE
		start := time.Now()
		planner.ComputePair(snapshot, pathcomp.PairRequest{Members: [2]pathcomp.Member{member, member}, Diversity: pathcomp.NodeDiverse, Strict: true})
		ratios = append(ratios, float64(time.Since(start))/float64(unit))
	}
	report(b, ratios, planner.Unproven(), unit)
}

func report(b *testing.B, ratios []float64, unproven uint64, unit time.Duration) {
	b.Helper()
	slices.Sort(ratios)
	b.ReportMetric(ratios[len(ratios)/2], "median-dijkstras")
	b.ReportMetric(ratios[len(ratios)*99/100], "p99-dijkstras")
	b.ReportMetric(float64(unproven), "unproven")
	b.ReportMetric(unit.Seconds()*1000, "ms/dijkstra")
}

// BenchmarkSnapshot gives the time from one changed link to a new snapshot, in textbook Dijkstras.
func BenchmarkSnapshot(b *testing.B) {
	random := rand.New(rand.NewPCG(1, 1))
	network, db := sim.Carrier(random, 10_000), ted.NewDB()
	feed, unit := network.Load(db), sim.Textbook(network)
	db.Snapshot()
	for b.Loop() {
		link := network.Links[random.IntN(len(network.Links))]
		link.Delay++
		feed.Apply(link.Update())
		db.Snapshot()
	}
	b.ReportMetric(float64(b.Elapsed())/float64(b.N)/float64(unit), "dijkstras")
}
