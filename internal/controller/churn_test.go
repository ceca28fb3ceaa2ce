package controller_test

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/controller"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/pcep"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// A churn is a network in which anything may change, with policies of every kind.
type churn struct {
	*world
	*rand.Rand
	heads map[string]*router
}

func (c *churn) anyRouter() *sim.Router { return c.net.Routers[c.IntN(len(c.net.Routers))] }

func (c *churn) shake(link *sim.Link) {
	link.MinDelay, link.SRLG, link.Free, link.Groups = 1+c.Uint32N(200), c.Uint32N(12), float32(c.IntN(9)), []uint32{0, 0, 0, 0, 1}[c.IntN(5)]
}

func (c *churn) setUp() {
	if c.net = sim.Carrier(c.Rand, 25); c.IntN(2) == 0 {
		c.net = sim.Areas(c.Rand, 4, 9)
	}
	for _, link := range c.net.Links {
		c.shake(link)
	}
	for _, r := range c.net.Routers {
		r.Algorithms = []bgpls.Algorithm{128}
		r.Definitions = []bgpls.Definition{{Algorithm: 128, Metric: bgpls.MinDelayMetric, ExcludeAny: bgpls.AdminGroups{1}}}
		r.SRGB.Size = 8000
	}
	c.learn()
	var policies []policy.Policy
	for len(policies) < 60 {
		from, to := c.net.Routers[c.IntN(4)*8], c.anyRouter()
		if c.heads[from.Name] == nil {
			c.heads[from.Name] = c.routerAt(from.Name, 4).connect()
		}
		constraints := []string{
			"", "", "", "bounds: [delay=700]", "bounds: [te=150]", "bandwidth: 16", "exclude-any: 0x1", "avoid-srlgs: [1, 2]", "algorithm: 128", "max-sids: 2",
			"via: [" + c.anyRouter().Name + "]", "avoid-routers: [r1]",
		}
		metric := []string{"igp", "te", "delay", "min-delay", "hops"}[c.IntN(5)]
		row := fmt.Sprintf("- {name: p%d, headend: %s, endpoint: %s, color: %d, metric: %s, %s}", len(policies), from.Name, to.Name, len(policies)+1, metric, constraints[c.IntN(len(constraints))])
		if from != to {
			policies = append(policies, parsed(c.world, strings.Replace(row, ", }", "}", 1))...)
		}
	}
	c.apply(policies...)
}

func (c *churn) change() []*bgpls.Update {
	link := c.net.Links[c.IntN(len(c.net.Links))]
	jitter := func(value *uint32) { *value = max(1, *value*(85+c.Uint32N(31))/100) }
	switch c.IntN(12) {
	case 0:
		return link.SetDown(!link.Down)
	case 1:
		link.IGP = 10 + 10*c.Uint32N(4)
	case 2:
		link.TE = 1 + c.Uint32N(100)
	case 3:
		link.Delay = 1 + c.Uint32N(300)
	case 4:
		link.Groups ^= 1
	case 5:
		link.SRLG = c.Uint32N(4)
	case 6:
		link.Free = float32(c.IntN(4))
	case 7:
		link.MSD = bgpls.Optional[uint8]{Value: uint8(1 + c.IntN(5)), Present: c.IntN(2) == 0}
	case 8:
		if r := c.anyRouter(); c.IntN(8) == 0 {
			r.Overloaded = !r.Overloaded
			return r.Updates()
		}
	default:
		jitter(&link.Delay)
		jitter(&link.MinDelay)
		jitter(&link.TE)
	}
	return []*bgpls.Update{link.Update()}
}

// judge computes every policy anew.
func (c *churn) judge(round int) {
	snapshot, planner := c.db.Snapshot(), new(pathcomp.Planner)
	for _, p := range c.Policies() {
		request, err := c.Complete(snapshot, p.Policy)
		c.must(err)
		var sids []pathcomp.SID
		for _, text := range c.heads[p.Headend.String()].LSPs()[p.Name].SIDs() {
			sids = append(sids, pathcomp.SID{})
			c.must(sids[len(sids)-1].UnmarshalText([]byte(text)))
		}
		best, _ := planner.Compute(snapshot, request)
		installed, err := planner.Check(snapshot, request, sids)
		switch {
		case best == nil && len(sids) == 0:
		case err != nil || best.IsBetterThan(installed):
			c.Fatalf("round %d: %+v is on %v (%v), and the best is %v", round, *p.Policy, sids, err, lsp.List{Path: best}.Wire())
		case p.Path.Cost != installed.Cost:
			c.Fatalf("round %d: %+v is said to cost %d, and costs %d", round, p.Policy, p.Path.Cost, installed.Cost)
		}
	}
}

func TestEveryLSPEndsOnItsBestList(t *testing.T) {
	for range 12 {
		seed := rand.Uint64()
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			inWorld(t, func(w *world) {
				c := &churn{world: w, Rand: rand.New(rand.NewPCG(seed, 0)), heads: map[string]*router{}}
				c.setUp()
				for _, r := range c.heads {
					r.SetHabits(sim.Habits{Delay: time.Duration(c.IntN(20)) * time.Millisecond})
				}
				for round := range 60 {
					for range 1 + c.IntN(2)*c.IntN(25) {
						w.advertise(c.change()...)
						time.Sleep(time.Duration(c.IntN(2)*c.IntN(300)) * time.Millisecond)
					}
					time.Sleep(10 * time.Second)
					c.judge(round)
				}
			}, func(c *controller.Config) { c.Log = quiet })
		})
	}
}

func TestChangeCostsWhatItTouches(t *testing.T) {
	seen := new(overlap)
	inWorld(t, func(w *world) {
		w.learn()
		w.router(3).connect()
		w.apply(parsed(w, "- {name: near, headend: r0, endpoint: r1, color: 1, metric: delay}\n- {name: far, headend: r0, endpoint: r5, color: 1, metric: delay}\n"+
			"- {name: plain, headend: r0, endpoint: r5, color: 2}")...)
		link := w.net.Router("r3").LinksTo(w.net.Router("d3"))[0]
		prefix := w.r5.Updates()[1]
		prefix.Announced, prefix.Attribute = slices.Clone(prefix.Announced), new(bgpls.Attribute)
		prefix.Announced[0].NLRI.Prefix = netip.MustParsePrefix("198.18.0.0/24")
		for _, c := range []struct {
			what     string
			change   func() []*bgpls.Update
			searches int
		}{
			{"a prefix", func() []*bgpls.Update { return []*bgpls.Update{prefix} }, 0},
			{"a TE metric", func() []*bgpls.Update { link.TE++; return []*bgpls.Update{link.Update()} }, 0},
			{"a lower delay far off", func() []*bgpls.Update { link.Delay--; return []*bgpls.Update{link.Update()} }, 1},
			{"a higher one on no path", func() []*bgpls.Update { link.Back.Delay *= 2; return []*bgpls.Update{link.Back.Update()} }, 0},
			{"a failure, which the shortest path need not mind", func() []*bgpls.Update { return w.r0.LinksTo(w.net.Router("d0"))[0].SetDown(true) }, 2},
		} {
			time.Sleep(time.Minute)
			seen.searches.Store(0)
			w.advertise(c.change()...)
			time.Sleep(time.Minute)
			w.expect("searches after "+c.what, seen.searches.Load(), c.searches)
		}

		seen.searches.Store(0)
		for i := range 200 {
			link.Delay += uint32(i%2*2) - 1
			w.advertise(link.Update())
			time.Sleep(50 * time.Millisecond)
		}
		w.expect("at most one search a second, for 20 updates", seen.searches.Load() <= 11, true)
	}, func(c *controller.Config) { c.Observer = seen })
}

func TestStatusWarnsWhenWorkWaits(t *testing.T) {
	inWorld(t, func(w *world) {
		w.learn()
		w.router(3).connect().reactWith(func(pcep.Message) {})
		policies := make([]policy.Policy, 3000)
		for i := range policies {
			policies[i] = policy.Policy{Name: fmt.Sprint("p", i), Headend: ted.ParseRef("r0"), Endpoint: ted.ParseRef("r1"), Color: uint32(i + 1)}
		}
		w.apply(policies...)
		w.expect("warnings at first", w.Warnings(), "[]")
		time.Sleep(70 * time.Second)
		synctest.Wait()
		w.expect("falling behind", strings.Contains(fmt.Sprint(w.Warnings()), `in the queue "check", the oldest for 1m10s`), true)
	}, func(c *controller.Config) { c.Log = quiet })
}
