package impact_test

import (
	"slices"
	"testing"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/impact"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

func link(n *sim.Network, a, b string) *sim.Link { return n.Router(a).LinksTo(n.Router(b))[0] }

// The path is the IGP's, from r0 to r2.
func TestCauses(t *testing.T) {
	for _, c := range []struct {
		want   string
		isOn   bool
		change func(*sim.Network) []*bgpls.Update
	}{
		{"", false, func(*sim.Network) []*bgpls.Update { return nil }},
		{"link r1--r2 went down", true, func(n *sim.Network) []*bgpls.Update { return link(n, "r2", "r1").SetDown(true)[:1] }},
		{"link d2--r3 went down", false, func(n *sim.Network) []*bgpls.Update { return link(n, "r3", "d2").SetDown(true) }},
		{"link r0--r1 went down", true, func(n *sim.Network) []*bgpls.Update {
			return slices.Concat(link(n, "r3", "d2").SetDown(true), link(n, "r0", "r1").SetDown(true))
		}},
		{"router d2 went down, link d2--r2 went down, link d2--r3 went down", false, func(n *sim.Network) []*bgpls.Update { return n.Router("d2").SetDown(true) }},
		{"router r3 went down, router d2 went down, link r2--r3 went down, among other changes", false, func(n *sim.Network) []*bgpls.Update {
			return slices.Concat(n.Router("d2").SetDown(true), n.Router("r3").SetDown(true))
		}},
		{"the TE metric of link r0--r1 went from 100 to 7", true, func(n *sim.Network) []*bgpls.Update {
			link(n, "r0", "r1").TE = 7
			return []*bgpls.Update{link(n, "r0", "r1").Update()}
		}},
		{"the MSD of router r0 went from none to 4", true, func(n *sim.Network) []*bgpls.Update {
			n.Router("r0").MSD = bgpls.Some[uint8](4)
			return n.Router("r0").Updates()
		}},
		{"the overload bit of router r1 went from clear to set", true, func(n *sim.Network) []*bgpls.Update {
			n.Router("r1").Overloaded = true
			return n.Router("r1").Updates()
		}},
		{"the prefixes or SIDs of router r2 changed", true, func(n *sim.Network) []*bgpls.Update {
			return []*bgpls.Update{{Withdrawn: n.Router("r2").Updates()[1].Announced}}
		}},
	} {
		net, db := sim.Ladder(3), ted.NewDB()
		feed := net.Load(db)
		before := db.Snapshot()
		path, err := new(pathcomp.Planner).Compute(before, pathcomp.Request{Headend: ted.ParseRef("r0"), Endpoint: ted.ParseRef("r2")})
		if err != nil {
			t.Fatal(err)
		}
		for _, update := range c.change(net) {
			feed.Apply(update)
		}
		i := impact.Between(before, db.Snapshot())
		if got, isOn := impact.Cause([]*impact.Impact{i}, path), len(i.On(path)) > 0; got != c.want || isOn != c.isOn {
			t.Errorf("got %q, on the path %v; want %q, %v", got, isOn, c.want, c.isOn)
		}
	}
}

func TestNewPathNamesWhatMadeItPossible(t *testing.T) {
	net, db := sim.Ladder(3), ted.NewDB()
	link(net, "r0", "r1").SetDown(true)
	feed := net.Load(db)
	var series []*impact.Impact
	for _, updates := range [][]*bgpls.Update{link(net, "r0", "r1").SetDown(false), link(net, "r2", "r3").SetDown(true)} {
		before := db.Snapshot()
		for _, update := range updates {
			feed.Apply(update)
		}
		series = append(series, impact.Between(before, db.Snapshot()))
	}
	path, _ := new(pathcomp.Planner).Compute(db.Snapshot(), pathcomp.Request{Headend: ted.ParseRef("r0"), Endpoint: ted.ParseRef("r1")})
	if got := impact.Cause(series, nil, path); got != "link r0--r1 came up" {
		t.Errorf("got %q", got)
	}
}
