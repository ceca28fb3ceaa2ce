package impact_test

import (
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/base/watch"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/impact"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// A tracked network has one reader.
type tracked struct {
	*testing.T
	*impact.Tracker
	net      *sim.Network
	db       *ted.DB
	feed     *ted.Feed
	topology watch.Value[*ted.Snapshot]
	position impact.Position
}

func track(t *testing.T, test func(*tracked)) {
	synctest.Test(t, func(t *testing.T) {
		n := &tracked{T: t, net: sim.Ladder(3), db: ted.NewDB()}
		n.feed = n.net.Load(n.db)
		n.topology.Set(n.db.Snapshot())
		n.Tracker = impact.NewTracker(&n.topology)
		n.position, _ = n.Since(n.position)
		go n.Tracker.Run(t.Context(), func(work func()) { work() })
		test(n)
	})
}

func (n *tracked) advertise(updates []*bgpls.Update) {
	for _, update := range updates {
		n.feed.Apply(update)
	}
	n.topology.Set(n.db.Snapshot())
	synctest.Wait()
}

func (n *tracked) jitter() {
	l := link(n.net, "r0", "r1")
	n.advertise(setDelay(l, l.Delay-1))
}

// expect returns the last of the gains.
func (n *tracked) expect(when, want string) (gains *impact.Gains) {
	n.Helper()
	synctest.Wait()
	var events []*impact.Event
	var kinds []string
	n.position, events = n.Since(n.position)
	for _, e := range events {
		switch {
		case e.Gains == nil && e.Aspects.IsRouting():
			kinds = append(kinds, "routing")
		case e.Gains == nil:
			kinds = append(kinds, "measurements")
		case e.Gains.IsSlight:
			kinds, gains = append(kinds, "slight gains"), e.Gains
		default:
			kinds, gains = append(kinds, "gains"), e.Gains
		}
	}
	if got := strings.Join(slices.Compact(kinds), ", "); got != want {
		n.Fatalf("%s: got %q, want %q", when, got, want)
	}
	return gains
}

func TestMeasurementsAreGatheredAndRoutingIsNot(t *testing.T) {
	track(t, func(n *tracked) {
		n.jitter()
		n.expect("at the first", "measurements, slight gains")
		n.jitter()
		n.jitter()
		n.expect("at the next", "")
		n.advertise(link(n.net, "r2", "r3").SetDown(true))
		n.expect("at a failure", "routing, gains")
		n.jitter()
		n.CatchUpRoughly()
		n.expect("for a policy", "")
		n.CatchUp()
		n.expect("for a question", "measurements")
		if n.position.Snapshot != n.topology.Get() || n.Routing.Get() != 1 {
			n.Errorf("it is behind, or has counted %d changes of routing", n.Routing.Get())
		}
	})
}

func TestSearchesAreSpacedOutUntilTheStreamEnds(t *testing.T) {
	track(t, func(n *tracked) {
		n.jitter()
		gains, last := n.expect("at the first", "measurements, slight gains"), time.Time{}
		for range 501 {
			last = gains.Turn()
		}
		if wait := time.Until(last); wait != 10*time.Second {
			n.Errorf("500 searches take %v", wait)
		}
		for range 10 {
			n.jitter()
			time.Sleep(500 * time.Millisecond)
		}
		n.expect("while they have their turns", "measurements")
		time.Sleep(3 * time.Second)
		if at := n.expect("once it is quiet", "slight gains").Turn(); !at.IsZero() {
			n.Errorf("a search must wait until %v", at)
		}
		time.Sleep(time.Hour)
		n.expect("at rest", "")
	})
}

func TestTurnsEndEvenIfNothingMoreChanges(t *testing.T) {
	track(t, func(n *tracked) {
		n.jitter()
		n.expect("at the change", "measurements, slight gains")
		time.Sleep(2 * time.Second)
		if at := n.expect("once it is quiet", "slight gains").Turn(); !at.IsZero() {
			n.Errorf("a search must wait until %v", at)
		}
	})
}
