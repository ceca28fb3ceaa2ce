package optimize_test

import (
	"context"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
	"github.com/gobgp-pce/gobgp-pce/internal/traffic/load"
	"github.com/gobgp-pce/gobgp-pce/internal/traffic/optimize"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

func route(tb testing.TB, network *load.Network, demands []load.Demand) *load.Traffic {
	tb.Helper()
	traffic, err := load.Route(tb.Context(), network, demands)
	if err != nil {
		tb.Fatal(err)
	}
	return traffic
}

func idOf(network *load.Network, name string) load.RouterID {
	return network.ID(network.Snapshot.Find(ted.ParseRef(name)))
}

func busiest(traffic *load.Traffic, fixed load.Steering, result optimize.Result) float64 {
	steering := load.Steering{}
	maps.Copy(steering, fixed)
	for _, p := range result.Policies {
		steering[p.Pair] = traffic.SharesOf(p.Path)
	}
	_, utilisation := traffic.Busiest(traffic.Steered(steering))
	return utilisation
}

func describe(result optimize.Result) string {
	var lists []string
	for _, p := range result.Policies {
		lists = append(lists, fmt.Sprint(p.Headend, p.Hops))
	}
	return strings.Join(lists, ", ")
}

// threeWays has demands of 60, 50 and 40 from a, b and c to t. From s, each of the ways there takes 100.
func threeWays(t *testing.T, change func(*sim.Network)) *load.Traffic {
	t.Helper()
	n := sim.Sketch("a s 1", "b s 1", "c s 1", "s t 1", "s near 1", "near t 1", "s far 5", "far t 5")
	for i, link := range n.Links {
		link.Capacity, link.Delay = 100.0/8, 1000*link.IGP
		if i < 6 {
			link.Capacity *= 10
		}
	}
	change(n)
	network := load.NewNetwork(n.Snapshot(), 0)
	var demands []load.Demand
	for i, name := range []string{"a", "b", "c"} {
		demands = append(demands, load.Demand{Pair: load.Pair{From: idOf(network, name), To: idOf(network, "t")}, Rate: float64(60 - 10*i)})
	}
	return route(t, network, demands)
}

func TestKnownOptima(t *testing.T) {
	plain := func(*sim.Network) {}
	for name, c := range map[string]struct {
		change   func(*sim.Network)
		adjust   func(*load.Traffic, *optimize.Options)
		want     float64
		policies int
		has      string
	}{
		"each its own way":  {plain, func(*load.Traffic, *optimize.Options) {}, 0.6, 2, "[far t]"},
		"one policy":        {plain, func(_ *load.Traffic, o *optimize.Options) { o.MaxPolicies = 1 }, 0.9, 1, "a [near t]"},
		"a goal":            {plain, func(_ *load.Traffic, o *optimize.Options) { o.Goal = 0.9 }, 0.9, 1, "a [near t]"},
		"a goal that holds": {plain, func(_ *load.Traffic, o *optimize.Options) { o.Goal = 1.5 }, 1.5, 0, ""},
		"a factor of delay": {plain, func(_ *load.Traffic, o *optimize.Options) { o.MaxStretch.Factor = 1.5 }, 0.9, 1, "[near t]"},
		"too little delay":  {plain, func(_ *load.Traffic, o *optimize.Options) { o.MaxStretch.Added = 999 * time.Microsecond }, 1.5, 0, ""},
		"a router to avoid": {plain, func(t *load.Traffic, o *optimize.Options) {
			o.Avoid.Routers = []load.RouterID{idOf(t.Network, "near"), idOf(t.Network, "a"), idOf(t.Network, "t")}
		}, 0.9, 1, "a [far t]"},
		"a link to avoid": {plain, func(t *load.Traffic, o *optimize.Options) {
			first, end := t.LinksFrom(idOf(t.Network, "near"))
			o.Avoid.Links = []load.LinkID{first, end - 1}
		}, 0.9, 1, "a [far t]"},
		"a demand that stays": {plain, func(t *load.Traffic, o *optimize.Options) {
			d := t.Demands[0]
			o.MaxPolicies, o.Fixed = 1, load.Steering{d.Pair: t.NewWalker().AppendShares(nil, d.From, d.To)}
		}, 1, 1, "b [near t]"},
		"a learned MSD": {func(n *sim.Network) {
			n.Router("a").MSD, n.Router("b").Links[0].MSD = bgpls.Some[uint8](1), bgpls.Some[uint8](1)
		}, func(*load.Traffic, *optimize.Options) {}, 1.1, 1, "c [near t]"},
		"a router without SR": {func(n *sim.Network) { n.Router("near").SRGB.Size = 0 }, func(*load.Traffic, *optimize.Options) {}, 0.9, 1, "[far t]"},
		"a parallel link": {func(n *sim.Network) {
			n.Connect(n.Router("s"), n.Router("t"), sim.Metrics{IGP: 2, Capacity: 1000})
			n.Router("near").Overloaded, n.Router("far").Overloaded = true, true
		}, func(_ *load.Traffic, o *optimize.Options) { o.MaxPolicies = 2 }, 0.4, 2, "a [s 24600]"},
		"SRv6": {func(n *sim.Network) {
			for _, router := range n.Routers {
				router.SRv6 = sim.MicroSIDs()
			}
		}, func(_ *load.Traffic, o *optimize.Options) { o.Dataplane = pathcomp.SRv6 }, 0.6, 2, "[far t]"},
	} {
		t.Run(name, func(t *testing.T) {
			traffic, options := threeWays(t, c.change), optimize.Options{MaxPolicies: 10, MaxSIDs: 8}
			c.adjust(traffic, &options)
			result := optimize.Run(t.Context(), traffic, options)
			got := busiest(traffic, options.Fixed, result)
			if math.Abs(got-c.want) > 1e-6 || len(result.Policies) != c.policies || !strings.Contains(describe(result), c.has) {
				t.Errorf("got %v with %s", got, describe(result))
			}
		})
	}
}

// randomTraffic has rates that are far from equal, as real ones are.
func randomTraffic(random *rand.Rand, n *sim.Network, count int) (*load.Network, []load.Demand) {
	for _, link := range n.Links {
		link.Capacity = 10e9 / 8
	}
	network, demands := load.NewNetwork(n.Snapshot(), 0), make([]load.Demand, count)
	for i := range demands {
		pair := load.Pair{From: load.RouterID(random.IntN(len(n.Routers))), To: load.RouterID(random.IntN(len(n.Routers)))}
		demands[i] = load.Demand{Pair: pair, Rate: 1e6 * math.Exp(1.5*random.NormFloat64())}
	}
	return network, demands
}

func TestEveryListKeepsToTheRules(t *testing.T) {
	for seed := range uint64(6) {
		random := rand.New(rand.NewPCG(seed, 3))
		n := sim.Carrier(random, 49)
		if seed%2 == 1 {
			n = sim.Areas(random, 3, 16)
		}
		for _, router := range n.Routers {
			router.MSD, router.SRv6 = bgpls.Some(uint8(1+random.IntN(4))), sim.MicroSIDs(bgpls.MSD{Type: bgpls.MaxEncaps, Value: 4}, bgpls.MSD{Type: bgpls.MaxSegmentsLeft, Value: 4})
		}
		network, demands := randomTraffic(random, n, 800)
		traffic, avoided := route(t, network, demands), load.RouterID(5)
		options := optimize.Options{
			MaxPolicies: 15, MaxSIDs: 8, Seed: seed, Work: 2000, Dataplane: pathcomp.Dataplane(seed / 4),
			MaxStretch: optimize.Stretch{Factor: 2}, Avoid: optimize.Avoid{Routers: []load.RouterID{avoided}},
		}
		result := optimize.Run(t.Context(), traffic, options)
		if before, after := busiest(traffic, nil, optimize.Result{}), busiest(traffic, nil, result); after > 0.97*before || len(result.Policies) > 15 {
			t.Errorf("seed %d: from %v to %v with %d policies", seed, before, after, len(result.Policies))
		}
		var planner pathcomp.Planner
		for _, p := range result.Policies {
			request := pathcomp.Request{Headend: p.Headend, Endpoint: p.Endpoint, Dataplane: options.Dataplane, Explicit: p.Hops}
			request.Bounds = []pathcomp.Bound{{Metric: pathcomp.Delay, Most: 2 * worstDelay(traffic, p.From, p.To)}}
			if p.From != avoided && p.To != avoided {
				request.Avoid.Routers = []ted.Ref{network.Ref(avoided)}
			}
			if path, err := planner.Compute(network.Snapshot, request); err != nil || !slices.Equal(path.SIDs(), p.Path.SIDs()) {
				t.Errorf("seed %d: %v from %s: %v", seed, p.Hops, p.Headend, err)
			}
		}
	}
}

func worstDelay(traffic *load.Traffic, from, to load.RouterID) (worst uint64) {
	for _, hop := range traffic.RoutesTo(to).AppendNextHops(nil, from) {
		link := traffic.Links[hop.Link]
		worst = max(worst, uint64(link.Record.Attribute.Delay.Value.Microseconds)+worstDelay(traffic, link.To, to))
	}
	return worst
}

func TestSameSeedAndWorkGiveTheSameAnswer(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 4))
	network, demands := randomTraffic(random, sim.Carrier(random, 64), 2000)
	options := optimize.Options{MaxPolicies: 40, MaxSIDs: 8, Seed: 7}

	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	interrupted := options
	interrupted.Progress = func(p optimize.Progress) {
		if p.Work > 3000 {
			interrupt()
		}
	}
	first := optimize.Run(ctx, route(t, network, slices.Clone(demands)), interrupted)

	runtime.GOMAXPROCS(5)
	slices.Reverse(demands)
	traffic := route(t, network, demands)
	options.Work = first.Work
	if second := optimize.Run(t.Context(), traffic, options); len(first.Policies) == 0 || describe(second) != describe(first) {
		t.Errorf("on one core: %s\non five: %s", describe(first), describe(second))
	}

	options.Work, options.Start = 1, map[load.Pair]*pathcomp.Path{}
	for _, p := range first.Policies {
		options.Start[p.Pair] = p.Path
	}
	if was, is := busiest(traffic, nil, first), busiest(traffic, nil, optimize.Run(t.Context(), traffic, options)); load.IsAbove(is, was) {
		t.Errorf("a start from %v gave %v", was, is)
	}
}

// BenchmarkMillionDemands has 10,000 routers. Times are in textbook Dijkstras, and on all cores.
func BenchmarkMillionDemands(b *testing.B) {
	random := rand.New(rand.NewPCG(1, 1))
	n := sim.Carrier(random, 10_000)
	network, demands := randomTraffic(random, n, 1_000_000)
	unit := sim.Textbook(n)
	for b.Loop() {
		start := time.Now()
		traffic := route(b, load.NewNetwork(network.Snapshot, 0), slices.Clone(demands))
		routed := time.Now()
		result := optimize.Run(b.Context(), traffic, optimize.Options{MaxPolicies: 100, MaxSIDs: 8, Work: 4096})
		b.ReportMetric(float64(routed.Sub(start))/float64(unit), "dijkstras/load")
		b.ReportMetric(float64(time.Since(routed))/float64(unit), "dijkstras/search")
		b.ReportMetric(busiest(traffic, nil, result)/busiest(traffic, nil, optimize.Result{}), "after/before")
		b.ReportMetric(float64(len(result.Policies)), "policies")
	}
	var memory runtime.MemStats
	runtime.ReadMemStats(&memory)
	b.ReportMetric(float64(memory.Sys>>20), "MiB")
	b.ReportMetric(unit.Seconds()*1000, "ms/dijkstra")
}
