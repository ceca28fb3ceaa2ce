package impact_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/impact"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// A night is a ladder whose changes go through a digest, a second apart.
type night struct {
	*sim.Network
	db     *ted.DB
	feed   *ted.Feed
	digest impact.Digest
	now    time.Time
	told   []string
}

func newNight() *night {
	n := &night{Network: sim.Ladder(5), db: ted.NewDB(), now: time.Unix(0, 0)}
	empty := n.db.Snapshot()
	n.feed = n.Load(n.db)
	n.hear(n.digest.Take(impact.Between(empty, n.db.Snapshot()), n.now))
	return n
}

func (n *night) hear(news []impact.News) {
	for _, one := range news {
		n.told = append(n.told, one.Text)
	}
}

func (n *night) wait(span time.Duration) {
	end := n.now.Add(span)
	for due := n.digest.Due(); !due.IsZero() && !due.After(end); due = n.digest.Due() {
		n.hear(n.digest.Sums(due))
	}
	n.now = end
}

// advertise gives each update a snapshot of its own.
func (n *night) advertise(updates ...*bgpls.Update) {
	for _, update := range updates {
		before := n.db.Snapshot()
		n.feed.Apply(update)
		n.hear(n.digest.Take(impact.Between(before, n.db.Snapshot()), n.now))
		n.wait(time.Second)
	}
}

func (n *night) expect(t *testing.T, want ...string) {
	t.Helper()
	if n.wait(2 * time.Hour); fmt.Sprintf("%q", n.told) != fmt.Sprintf("%q", want) || !n.digest.Due().IsZero() {
		t.Errorf("it told\n%s\nand has more to do at %v", strings.Join(n.told, "\n"), n.digest.Due())
	}
}

func TestBothDirectionsAreToldOnce(t *testing.T) {
	n := newNight()
	l := link(n.Network, "r1", "r2")
	n.advertise(l.SetDown(true)...)
	n.advertise(l.SetDown(false)...)
	l.IGP, l.Back.IGP = 50, 50
	n.advertise(l.Update(), l.Back.Update())
	l.TE++
	n.advertise(l.Update())
	n.expect(t, "link r1--r2 went down", "link r1--r2 came up", "the IGP metric of link r1--r2 went from 10 to 50", "the TE metric of link r1--r2 went from 101 to 102")
}

func TestFlappingIsSummedUpWithItsLastState(t *testing.T) {
	n := newNight()
	for i := range 101 {
		n.advertise(link(n.Network, "r1", "r2").SetDown(i%2 == 0)...)
	}
	const down, up = "link r1--r2 went down", "link r1--r2 came up"
	n.expect(t, down, up, down, up, down, up, "link r1--r2 keeps changing: 95 more times, and most recently "+down)
}

func TestJitterDrownsNothing(t *testing.T) {
	n := newNight()
	for i := range 1000 {
		l := n.Links[i%10]
		l.Delay, l.Free = l.Delay^1, l.Free+1
		if n.advertise(l.Update()); i == 500 {
			n.advertise(link(n.Network, "r4", "r5").SetDown(true)...)
			l.Delay = 7777
			n.advertise(l.Update())
		}
	}
	n.expect(t, "link r4--r5 went down", "the delay of link r0--r1 went from 1001 to 7777",
		"delays, bandwidths and TE metrics changed 1000 times in the last hour, too slightly or too often to list")
}
