package web

import (
	"encoding/json"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/base/watch"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/drain"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func expect[T any](t testing.TB, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("-want +got:\n%s", diff)
	}
}

// square has the short way from a to d by b, and the long one by c.
func square() *sim.Network { return sim.Sketch("a b 10", "b d 10", "a c 20", "c d 20") }

// A mapRig draws a network whose feed a test changes.
type mapRig struct {
	testing.TB
	*sim.Network
	db       *ted.DB
	feed     *ted.Feed
	topology watch.Value[*ted.Snapshot]
	drains   drains
	shared   networkMap
}

func newMapRig(t testing.TB, network *sim.Network) *mapRig {
	r := &mapRig{TB: t, Network: network, db: ted.NewDB()}
	r.feed = network.Load(r.db)
	r.apply()
	return r
}

func (r *mapRig) apply(updates ...*bgpls.Update) {
	for _, update := range updates {
		r.feed.Apply(update)
	}
	r.topology.Set(r.db.Snapshot())
	r.shared.catchUp(&r.topology)
}

func (r *mapRig) link(a, b string) *sim.Link { return r.Router(a).LinksTo(r.Router(b))[0] }

// remove withdraws a router's links, and then its records one by one.
func (r *mapRig) remove(router *sim.Router) {
	for _, link := range router.Links {
		r.apply(link.SetDown(true)...)
	}
	for _, update := range router.Updates() {
		r.apply(&bgpls.Update{Withdrawn: update.Announced})
	}
}

func (r *mapRig) draw(v view) (d drawing) {
	encoded, err := r.shared.draw(&r.topology, new(pathcomp.Planner), r.drains, v)
	must(r, err)
	must(r, json.Unmarshal(encoded.json, &d))
	return d
}

// marks lists what is down or drained.
func (r *mapRig) marks() (marks []string) {
	d := r.draw(view{})
	add := func(holds bool, mark string) {
		if holds {
			marks = append(marks, mark)
		}
	}
	for _, router := range d.Routers {
		add(!router.DownSince.IsZero(), router.Name+" down")
		add(router.Drained != "", router.Name+": "+router.Drained)
	}
	for _, link := range d.Links {
		name := d.Routers[link.A].Name + "--" + d.Routers[link.B].Name
		add(link.Down != 0, fmt.Sprintf("%s %d down %d up", name, link.Down, link.Up))
		add(link.Drained != "", name+": "+link.Drained)
	}
	return marks
}

func (r *mapRig) positions() map[string][2]float64 {
	all := map[string][2]float64{}
	for _, router := range r.draw(view{}).Routers {
		all[router.Name] = [2]float64{router.X, router.Y}
	}
	return all
}

func TestALinkIsDownUntilItIsRepaired(t *testing.T) {
	r := newMapRig(t, square())
	expect(t, r.marks(), nil)
	withdrawals := r.link("a", "b").SetDown(true)
	for _, oneDirection := range withdrawals {
		r.apply(oneDirection)
		expect(t, r.marks(), []string{"a--b 1 down 0 up"})
	}
	r.apply(r.link("a", "b").SetDown(false)...)
	expect(t, r.marks(), nil)
}

func TestParallelLinksGoDownOneByOne(t *testing.T) {
	r := newMapRig(t, sim.Sketch("a b 10", "a b 10", "a b 10"))
	links := r.Router("a").Links
	r.apply(links[0].SetDown(true)...)
	r.apply(links[1].SetDown(true)...)
	expect(t, r.marks(), []string{"a--b 2 down 1 up"})
	r.apply(links[0].SetDown(false)...)
	expect(t, r.marks(), []string{"a--b 1 down 2 up"})
}

func TestARouterThatIsDownKeepsItsNameAndPosition(t *testing.T) {
	want := newMapRig(t, square()).positions()
	// No page was open before the failure.
	r := newMapRig(t, square())
	r.remove(r.Router("b"))
	expect(t, r.marks(), []string{"b down", "a--b 1 down 0 up", "b--d 1 down 0 up"})
	expect(t, r.positions(), want)
	r.apply(r.Router("b").Updates()...)
	expect(t, r.marks(), []string{"a--b 1 down 0 up", "b--d 1 down 0 up"})
}

func TestARouterThatWasReplacedIsNotDown(t *testing.T) {
	r := newMapRig(t, square())
	r.remove(r.Router("b"))
	r.apply(r.AddRouter("b").Updates()...)
	expect(t, r.marks(), nil)
}

func TestANewDesignatedRouterIsNoOutage(t *testing.T) {
	network := sim.Sketch("a old 10", "b old 10")
	network.Router("old").LAN = true
	r := newMapRig(t, network)
	r.remove(r.Router("old"))
	expect(t, len(r.marks()), 3)
	lan := r.AddRouter("new")
	lan.LAN = true
	for _, name := range []string{"a", "b"} {
		r.apply(r.Connect(r.Router(name), lan, sim.Metrics{IGP: 10}).SetDown(false)...)
	}
	r.apply(lan.Updates()...)
	expect(t, r.marks(), nil)
}

func TestOutagesAreForgottenAfterADay(t *testing.T) {
	r := newMapRig(t, square())
	r.remove(r.Router("b"))
	down := &r.shared.outages
	expect(t, down.take(r.topology.Get(), time.Now().Add(23*time.Hour)), false)
	expect(t, down.take(r.topology.Get(), time.Now().Add(25*time.Hour)), true)
	expect(t, r.marks(), nil)
}

func TestAFeedThatExpiresIsNoOutage(t *testing.T) {
	r := newMapRig(t, square())
	r.feed.Drop()
	r.apply()
	expect(t, len(r.draw(view{}).Routers), 0)
}

func TestDrainsAreMarkedWithTheirReasons(t *testing.T) {
	network := square()
	network.Router("a").Links[1].SRLG = 7
	r := newMapRig(t, network)
	expect(t, r.marks(), nil)
	for element, d := range map[string]policy.Drain{"b": {Reason: "upgrade"}, "c--d": {Until: time.Date(2040, 1, 2, 3, 4, 0, 0, time.UTC)}, "srlg:7": {Reason: "fibre"}} {
		must(t, d.Element.UnmarshalText([]byte(element)))
		r.drains.stored = append(r.drains.stored, d)
	}
	r.drains.inForce = drain.New(r.drains.stored, 0)
	expect(t, r.marks(), []string{"b: upgrade", "a--c: fibre; the drain is of SRLG 7", "d--c: no reason was given; until 2040-01-02 03:04 UTC"})
	r.drains = drains{inForce: drain.New(nil, 20)}
	expect(t, len(r.marks()), 2)
}

func TestCostsFollowTheView(t *testing.T) {
	network := sim.Sketch("a b 10")
	network.Links[0].IGP, network.Links[0].TE = 30, 5
	r := newMapRig(t, network)
	for v, want := range map[view][2]*uint32{
		{}:                       {new(uint32(30)), new(uint32(10))},
		{metric: pathcomp.TE}:    {new(uint32(5)), new(uint32(10))},
		{metric: pathcomp.Delay}: {},
		{algorithm: 200}:         {},
	} {
		expect(t, r.draw(v).Links[0].Costs, want)
	}
}

func TestEachLevel1AreaIsACluster(t *testing.T) {
	d := newMapRig(t, sim.Areas(rand.New(rand.NewPCG(1, 1)), 5, 100)).draw(view{})
	sizes := map[string]int{}
	for _, router := range d.Routers {
		sizes[fmt.Sprint(router.Area, router.Cluster)]++
	}
	expect(t, slices.Collect(maps.Values(sizes)), []int{100, 100, 100, 100, 100})
}

// BenchmarkMap shows what a change costs at 10,000 routers: with no page open, and with one.
func BenchmarkMap(b *testing.B) {
	r := newMapRig(b, sim.Carrier(rand.New(rand.NewPCG(1, 1)), 10_000))
	planner, link := new(pathcomp.Planner), r.Links[0]
	r.draw(view{})
	b.Run("snapshot alone", func(b *testing.B) {
		for b.Loop() {
			for _, update := range link.SetDown(!link.Down) {
				r.feed.Apply(update)
			}
			r.db.Snapshot()
		}
	})
	b.Run("no page", func(b *testing.B) {
		for b.Loop() {
			r.apply(link.SetDown(!link.Down)...)
		}
	})
	b.Run("a page", func(b *testing.B) {
		for b.Loop() {
			r.apply(link.SetDown(!link.Down)...)
			_, err := r.shared.draw(&r.topology, planner, drains{}, view{})
			must(b, err)
		}
	})
}
