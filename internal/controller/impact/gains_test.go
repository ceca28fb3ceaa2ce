package impact_test

import (
	"testing"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/impact"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

func interestOf(t *testing.T, snapshot *ted.Snapshot, to string, metric pathcomp.Metric) impact.Interest {
	t.Helper()
	request := pathcomp.Request{Headend: ted.ParseRef("r0"), Endpoint: ted.ParseRef(to), Metric: metric}
	path, err := new(pathcomp.Planner).Compute(snapshot, request)
	if err != nil {
		t.Fatal(err)
	}
	return impact.InterestOf(snapshot, &request, path, false)
}

func setDelay(l *sim.Link, delay uint32) []*bgpls.Update {
	l.Delay = delay
	return []*bgpls.Update{l.Update()}
}

// The LSP goes from r0 to r2. By delay it takes both detours, for 200 each.
func TestGains(t *testing.T) {
	delay := func(a, b string, to uint32) func(*sim.Network) []*bgpls.Update {
		return func(n *sim.Network) []*bgpls.Update { return setDelay(link(n, a, b), to) }
	}
	for _, c := range []struct {
		name        string
		metric      pathcomp.Metric
		change      func(*sim.Network) []*bgpls.Update
		needsSearch bool
		share       float64
	}{
		{"a shortcut", pathcomp.Delay, delay("r0", "r1", 100), true, 0.25},
		{"one that is as good, and may save a SID", pathcomp.Delay, delay("r0", "r1", 200), true, 0},
		{"one that is still too long", pathcomp.Delay, delay("r0", "r1", 201), false, 0},
		{"one the other way", pathcomp.Delay, delay("r1", "r0", 1), false, 0},
		{"one past the endpoint", pathcomp.Delay, delay("r2", "r3", 1), false, 0},
		{"one in another metric", pathcomp.TE, delay("r0", "r1", 100), false, 0},
		{"a worse link", pathcomp.Delay, delay("r0", "r1", 5000), false, 0},
		{"a failure that redirects the IGP", pathcomp.Delay, func(n *sim.Network) []*bgpls.Update { return link(n, "r0", "r1").SetDown(true) }, true, 0},
		{"a failure beside the shortest path", pathcomp.IGP, func(n *sim.Network) []*bgpls.Update { return link(n, "r0", "d0").SetDown(true) }, false, 0},
	} {
		net, db := sim.Ladder(3), ted.NewDB()
		feed := net.Load(db)
		before := db.Snapshot()
		for _, update := range c.change(net) {
			feed.Apply(update)
		}
		gains := impact.NewGains(db.Snapshot(), impact.Between(before, db.Snapshot()).Changes, []pathcomp.Metric{c.metric})
		if gain, needsSearch := gains.For(interestOf(t, before, "r2", c.metric)); needsSearch != c.needsSearch || gain.Share != c.share {
			t.Errorf("%s: got %v and a share of %v, want %v and %v", c.name, needsSearch, gain.Share, c.needsSearch, c.share)
		}
	}
}
