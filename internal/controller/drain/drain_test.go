package drain_test

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"testing"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/drain"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// network is a sparse one with ECMP, parallel links, SRLGs and a LAN.
func network(random *rand.Rand) (*sim.Network, []*sim.Router) {
	n := new(sim.Network)
	metrics := func() sim.Metrics {
		return sim.Metrics{IGP: 10 + 10*random.Uint32N(2), TE: 1 + random.Uint32N(50), SRLG: random.Uint32N(6)}
	}
	for i := range 10 {
		if router := n.AddRouter(fmt.Sprint("r", i)); i > 0 {
			n.Connect(router, n.Routers[random.IntN(i)], metrics())
		}
	}
	routers := slices.Clone(n.Routers)
	for range 6 {
		ends := random.Perm(len(routers))
		n.Connect(routers[ends[0]], routers[ends[1]], metrics())
	}
	lan := n.AddRouter("lan")
	lan.LAN = true
	for _, i := range random.Perm(len(routers))[:3] {
		n.Connect(routers[i], lan, metrics()).Back.Metrics = sim.Metrics{}
	}
	return n, routers
}

// anyDrain returns one, and what a request would say to avoid it.
func anyDrain(random *rand.Rand, routers []*sim.Router) (policy.Drain, pathcomp.Avoid) {
	router := routers[random.IntN(len(routers))]
	link, name := router.Links[random.IntN(len(router.Links))], ted.ParseRef(router.Name)
	switch random.IntN(4) {
	case 0:
		return policy.Drain{Element: policy.Element{Router: name}}, pathcomp.Avoid{Routers: []ted.Ref{name}}
	case 1:
		far := link.To
		for far.LAN || far == router {
			far = link.To.Links[random.IntN(len(link.To.Links))].To
		}
		return policy.Drain{Element: policy.LinksBetween(name, ted.ParseRef(far.Name))}, pathcomp.Avoid{Between: [][2]ted.Ref{{name, ted.ParseRef(far.Name)}}}
	case 2:
		prefix := netip.PrefixFrom(link.Address, 32-2*random.IntN(2)).Masked()
		return policy.Drain{Element: policy.LinksUnder(prefix)}, pathcomp.Avoid{Interfaces: []netip.Prefix{prefix}}
	}
	group := 1 + random.Uint32N(5)
	return policy.Drain{Element: policy.Element{SRLG: bgpls.Some(group)}}, pathcomp.Avoid{SRLGs: []uint32{group}}
}

// The planner's own check says what a list crosses, and its search what the list could do without.
func TestPathAvoidsAllThatItCanAtTheLeastCost(t *testing.T) {
	var stuck, diverted int
	for seed := range uint64(200) {
		random := rand.New(rand.NewPCG(seed, 0))
		net, routers := network(random)
		snapshot, planner, avoids := net.Snapshot(), new(pathcomp.Planner), map[policy.Element]pathcomp.Avoid{}
		request := pathcomp.Request{Headend: ted.ParseRef("r9"), Endpoint: ted.ParseRef("r8"), Metric: pathcomp.TE, Depth: pathcomp.Depth{Open: bgpls.Some[uint8](3)}}
		var drains []policy.Drain
		for range 4 {
			d, avoid := anyDrain(random, routers)
			if _, isKnown := avoids[d.Element]; !isKnown && d.Element.Router != request.Headend && d.Element.Router != request.Endpoint {
				drains, avoids[d.Element] = append(drains, d), avoid
			}
		}
		set := drain.New(drains, 0).In(snapshot)
		found := set.Around(drain.Search{Compute: func(avoid [2]pathcomp.Avoid) *pathcomp.Pair {
			path, err := planner.Compute(snapshot, drain.Avoiding(request, avoid[0]))
			return &pathcomp.Pair{Paths: [2]*pathcomp.Path{path}, Errors: [2]error{err}}
		}})
		path, bound := found.Best.Paths[0], request
		if path == nil {
			t.Fatalf("seed %d: the drains left no path: %v", seed, found.Best.Errors[0])
		}
		var crossed []policy.Element
		for _, d := range drains {
			if _, err := planner.Check(snapshot, drain.Avoiding(request, avoids[d.Element]), path.SIDs()); err != nil {
				crossed = append(crossed, d.Element)
			} else {
				bound = drain.Avoiding(bound, avoids[d.Element])
			}
		}
		if got := set.Crossed(path); !slices.EqualFunc(got, crossed, func(d drain.Drained, e policy.Element) bool { return d.Element == e }) {
			t.Errorf("seed %d: it is said to cross %v, and crosses %v", seed, got, crossed)
		}
		for _, element := range crossed {
			if other, _ := planner.Compute(snapshot, drain.Avoiding(bound, avoids[element])); other != nil {
				t.Errorf("seed %d: %v would avoid %s too", seed, other.SIDs(), element)
			}
		}
		if best, _ := planner.Compute(snapshot, bound); best.IsBetterThan(path) {
			t.Errorf("seed %d: %v beats %v", seed, best.SIDs(), path.SIDs())
		}
		if found.Best != found.Plain && len(crossed) > 0 {
			stuck++
		} else if found.Best != found.Plain {
			diverted++
		}
	}
	if stuck < 5 || diverted < 5 {
		t.Errorf("only %d paths avoided some drains, and %d all", stuck, diverted)
	}
}

func TestOnlyTheParallelLinkThatIsCostedOutIsDrained(t *testing.T) {
	net := sim.Sketch("a b 10", "a b 10", "b c 10")
	net.Links[3].IGP = 5000
	snapshot := net.Snapshot()
	set := drain.New(nil, 5000).In(snapshot)
	var drained []netip.Addr
	for _, node := range snapshot.Nodes() {
		for _, link := range node.Links {
			if set.Has(&link) {
				drained = append(drained, link.Descriptor.LocalIPv4)
			}
		}
	}
	if got, want := fmt.Sprint(drain.Names(set.All()), drained), fmt.Sprint("link a--b", []netip.Addr{net.Links[2].Address, net.Links[3].Address}); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	if drain.New(nil, 5001).In(snapshot) != nil {
		t.Error("a link below the metric is drained")
	}
}
