package load_test

import (
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
	"github.com/gobgp-pce/gobgp-pce/internal/traffic/load"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// randomNetwork is small and rich in ECMP, with parallel links, a LAN, overloaded routers and metrics that differ by direction.
func randomNetwork(random *rand.Rand) *sim.Network {
	n, size := new(sim.Network), 4+random.IntN(4)
	for i := range size {
		router := n.AddRouter(fmt.Sprint("r", i))
		router.Overloaded, router.SRv6 = random.IntN(10) == 0, sim.MicroSIDs()
	}
	metrics := func() sim.Metrics { return sim.Metrics{IGP: 1 + random.Uint32N(2), TE: 1 + random.Uint32N(50)} }
	for range size + random.IntN(size) {
		ends := random.Perm(size)
		link := n.Connect(n.Routers[ends[0]], n.Routers[ends[1]], metrics())
		link.Back.IGP = []uint32{link.IGP, link.IGP, link.IGP, 1, 3, 1<<24 - 1}[random.IntN(6)]
	}
	lan := n.AddRouter("lan")
	lan.LAN = true
	for _, i := range random.Perm(size)[:3+random.IntN(2)] {
		n.Connect(n.Routers[i], lan, metrics())
	}
	return n
}

// A nextHop is a link, or the two halves of a hop across a LAN.
type nextHop []*sim.Link

func (h nextHop) to() *sim.Router { return h[len(h)-1].To }

func nextHops(from *sim.Router) (hops []nextHop) {
	for _, link := range from.Links {
		switch {
		case link.Down || link.IGP == 1<<24-1:
		case !link.To.LAN:
			hops = append(hops, nextHop{link})
		default:
			for _, exit := range link.To.Links {
				if !exit.Down && exit.To != from {
					hops = append(hops, nextHop{link, exit})
				}
			}
		}
	}
	return hops
}

// distance tries every path that passes no router twice.
func distance(from, to *sim.Router, passed ...*sim.Router) float64 {
	if from == to {
		return 0
	}
	least := math.Inf(1)
	for _, hop := range nextHops(from) {
		if next := hop.to(); !slices.Contains(passed, next) && (next == to || !next.Overloaded) {
			least = min(least, float64(hop[0].IGP)+distance(next, to, append(passed, from)...))
		}
	}
	return least
}

// rates are by the names of links. That of no name is what has no route.
type rates map[string]float64

// forward splits traffic at each router, and follows every branch on its own.
func (r rates) forward(names map[*sim.Link]string, from, to *sim.Router, rate float64) {
	if from == to {
		return
	}
	least := distance(from, to)
	if math.IsInf(least, 1) {
		r[""] += rate
		return
	}
	hops := slices.DeleteFunc(nextHops(from), func(hop nextHop) bool {
		return hop.to() != to && hop.to().Overloaded || float64(hop[0].IGP)+distance(hop.to(), to) != least
	})
	for _, hop := range hops {
		for _, link := range hop {
			r[names[link]] += rate / float64(len(hops))
		}
		r.forward(names, hop.to(), to, rate/float64(len(hops)))
	}
}

// A trial is one network, as the simulation has it and as the package does.
type trial struct {
	*testing.T
	sim     *sim.Network
	network *load.Network
	names   map[*sim.Link]string
	ids     map[*sim.Link]load.LinkID
	routers map[load.RouterID]*sim.Router
}

func newTrial(t *testing.T, simulated *sim.Network) *trial {
	t.Helper()
	tr := &trial{t, simulated, load.NewNetwork(simulated.Snapshot(), 0), map[*sim.Link]string{}, map[*sim.Link]load.LinkID{}, map[load.RouterID]*sim.Router{}}
	for _, link := range simulated.Links {
		id := load.LinkID(slices.IndexFunc(tr.network.Links, func(l load.Link) bool { return l.Record.Descriptor.LocalIPv4 == link.Address }))
		tr.ids[link], tr.names[link], tr.routers[tr.network.Links[id].From] = id, tr.network.Name(id), link.From
	}
	return tr
}

func (tr *trial) id(name string) load.RouterID {
	return tr.network.ID(tr.network.Snapshot.Find(ted.ParseRef(name)))
}

func (tr *trial) route(demands []load.Demand) *load.Traffic {
	tr.Helper()
	traffic, err := load.Route(tr.Context(), tr.network, slices.Clone(demands))
	if err != nil {
		tr.Fatal(err)
	}
	return traffic
}

func (tr *trial) expect(what string, got load.Loads, want rates) {
	tr.Helper()
	named := rates{"": got.Lost}
	for id, rate := range got.Rates {
		named[tr.network.Name(load.LinkID(id))] = rate
	}
	maps.DeleteFunc(named, func(_ string, rate float64) bool { return math.Abs(rate) < 1e-9 })
	if diff := cmp.Diff(want, named, cmpopts.EquateApprox(1e-9, 0)); diff != "" {
		tr.Fatalf("%s (-want +got):\n%s", what, diff)
	}
}

func (tr *trial) randomDemands(random *rand.Rand) (demands []load.Demand) {
	ids := slices.DeleteFunc(slices.Sorted(maps.Keys(tr.routers)), tr.network.IsLAN)
	for range 20 {
		pair := load.Pair{From: ids[random.IntN(len(ids))], To: ids[random.IntN(len(ids))]}
		demands = append(demands, load.Demand{Pair: pair, Rate: float64(1 + random.IntN(1000))})
	}
	return demands
}

func (tr *trial) bruteForce(demands ...load.Demand) rates {
	want := rates{}
	for _, d := range demands {
		want.forward(tr.names, tr.routers[d.From], tr.routers[d.To], d.Rate)
	}
	return want
}

func TestIGPAgainstBruteForce(t *testing.T) {
	for seed := range uint64(150) {
		random := rand.New(rand.NewPCG(seed, 1))
		tr := newTrial(t, randomNetwork(random))
		demands := tr.randomDemands(random)
		traffic := tr.route(demands)
		tr.expect(fmt.Sprint("seed ", seed), traffic.IGP, tr.bruteForce(demands...))

		link := tr.sim.Links[random.IntN(len(tr.sim.Links))]
		got := make([]float64, len(traffic.Demands))
		for _, flow := range traffic.FlowsOn(tr.ids[link], nil) {
			got[flow.Demand] = flow.Rate
		}
		for i, demand := range traffic.Demands {
			if want := tr.bruteForce(demand)[tr.names[link]]; math.Abs(got[i]-want) > 1e-9 {
				t.Fatalf("seed %d: %v puts %v on %s, not %v", seed, demand, want, tr.names[link], got[i])
			}
		}

		link.SetDown(true)
		failed, err := traffic.Without(t.Context(), []load.LinkID{tr.ids[link], tr.ids[link.Back]})
		if err != nil {
			t.Fatal(err)
		}
		tr.expect(fmt.Sprintf("seed %d, without %s", seed, tr.names[link]), failed.IGP, tr.bruteForce(demands...))
	}
}

// follow forwards along a list by its routers and adjacencies alone.
func (tr *trial) follow(into rates, path *pathcomp.Path, rate float64) {
	for _, segment := range path.Segments {
		from, to := tr.sim.Router(segment.From.Name), tr.sim.Router(segment.To.Name)
		if segment.Kind == pathcomp.PrefixSegment {
			into.forward(tr.names, from, to, rate)
			continue
		}
		address := segment.Links[len(segment.Links)-1].Descriptor.LocalIPv4
		link := tr.sim.Links[slices.IndexFunc(tr.sim.Links, func(l *sim.Link) bool { return l.Address == address })]
		if link.From.LAN {
			address = segment.Links[len(segment.Links)-2].Descriptor.LocalIPv4
			link = tr.sim.Links[slices.IndexFunc(tr.sim.Links, func(l *sim.Link) bool { return l.Address == address })]
		}
		into.forward(tr.names, from, link.From, rate)
		into[tr.names[link]] += rate
		if link.To.LAN {
			into[tr.names[link.To.LinksTo(to)[0]]] += rate
		}
	}
}

func TestListsAgainstBruteForce(t *testing.T) {
	split := 0
	for seed := range uint64(150) {
		random := rand.New(rand.NewPCG(seed, 2))
		tr := newTrial(t, randomNetwork(random))
		traffic, steering, want := tr.route(tr.randomDemands(random)), load.Steering{}, rates{}
		var planner pathcomp.Planner
		for _, d := range traffic.Demands {
			path, err := planner.Compute(tr.network.Snapshot, pathcomp.Request{
				Headend: tr.network.Ref(d.From), Endpoint: tr.network.Ref(d.To), Metric: pathcomp.Metric(random.IntN(2)),
				Dataplane: pathcomp.Dataplane(random.IntN(2)), Via: []ted.Ref{ted.ParseRef(fmt.Sprint("r", random.IntN(4)))},
			})
			if err != nil {
				want.forward(tr.names, tr.routers[d.From], tr.routers[d.To], d.Rate)
				continue
			}
			steering[d.Pair] = tr.network.SharesOf(path)
			tr.follow(want, path, d.Rate)
			if slices.ContainsFunc(steering[d.Pair], func(s load.Share) bool { return s.Fraction < 1 }) {
				split++
			}
		}
		loads := traffic.Steered(steering)
		tr.expect(fmt.Sprint("seed ", seed), loads, want)
		for id, rate := range loads.Rates {
			for _, flow := range traffic.FlowsOn(load.LinkID(id), steering) {
				rate -= flow.Rate
			}
			if math.Abs(rate) > 1e-9 {
				t.Fatalf("seed %d: the flows on link %d leave out %v", seed, id, rate)
			}
		}
	}
	if split < 100 {
		t.Errorf("only %d lists had ECMP", split)
	}
}

func TestLevelOneIsPreferred(t *testing.T) {
	// a, b and c are one island, and x and y another. From a to c, the backbone would be shorter.
	n := sim.Sketch("a b 10", "b c 10", "x y 10", "a c 1", "c x 5", "a x 9")
	for _, link := range n.Links[:6] {
		link.Level = bgpls.ISISLevel1
	}
	tr := newTrial(t, n)
	for ends, want := range map[[2]string]rates{
		{"a", "c"}: {"a>b": 1, "b>c": 1},
		{"a", "x"}: {"a>c": 1, "c>x": 1},
		{"b", "y"}: {"b>c": 1, "c>x": 1, "x>y": 1},
		{"y", "b"}: {"y>x": 1, "x>c": 1, "c>b": 1},
	} {
		tr.expect(fmt.Sprint(ends), tr.route([]load.Demand{{Pair: load.Pair{From: tr.id(ends[0]), To: tr.id(ends[1])}, Rate: 1}}).IGP, want)
	}
}

func TestMetricsOfZeroMakeNoLoop(t *testing.T) {
	tr := newTrial(t, sim.Sketch("s a 0", "a b 0", "b s 0", "b t 1"))
	tr.expect("s to t", tr.route([]load.Demand{{Pair: load.Pair{From: tr.id("s"), To: tr.id("t")}, Rate: 1}}).IGP, rates{"s>b": 1, "b>t": 1})
}

func TestCapacities(t *testing.T) {
	n := sim.Sketch("a b 1", "a lan 1", "b lan 1", "a b 1")
	n.Router("lan").LAN, n.Links[0].Capacity, n.Links[2].Capacity = true, 100, 5
	n.Links[6].Address, n.Links[7].Address, n.Links[6].Level, n.Links[7].Level = n.Links[0].Address, n.Links[1].Address, bgpls.ISISLevel1, bgpls.ISISLevel1
	n.Links[6].Capacity = 100
	var got []float64
	for _, link := range load.NewNetwork(n.Snapshot(), 7).Links {
		got = append(got, link.Capacity)
	}
	// The link of both levels is there once, and the LAN's way to a has the capacity of a's interface.
	if slices.Sort(got); !slices.Equal(got, []float64{7, 7, 7, 40, 40, 800}) {
		t.Errorf("got %v", got)
	}
}
