package intent_test

import (
	"fmt"
	"log/slog"
	"testing"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/intent"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
	"github.com/gobgp-pce/gobgp-pce/internal/state/store"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

func open(t *testing.T) *intent.Set {
	t.Helper()
	s, stored, err := store.Open(t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = s.Close() })
	return intent.New(s, stored, slog.New(slog.DiscardHandler))
}

func gold(endpoint string, color uint32) *policy.Policy {
	return &policy.Policy{Name: "gold", Headend: ted.ParseRef("r0"), Endpoint: ted.ParseRef(endpoint), Color: color, Preference: 100}
}

func TestRemovalsThatEditsLeave(t *testing.T) {
	snapshot := sim.Ladder(2).Snapshot()
	for name, c := range map[string]struct {
		versions []*policy.Policy
		want     string
	}{
		"another colour":          {[]*policy.Policy{gold("r2", 1), gold("r2", 2)}, "[r2/1]"},
		"another spelling":        {[]*policy.Policy{gold("r2", 1), gold("127.1.0.3", 1)}, "[]"},
		"an edit that was undone": {[]*policy.Policy{gold("r2", 1), gold("r2", 2), gold("r2", 1)}, "[]"},
		"two edits":               {[]*policy.Policy{gold("r2", 1), gold("r2", 2), gold("r1", 2)}, "[r2/1 r2/2]"},
	} {
		set := open(t)
		for _, p := range c.versions {
			if _, err := set.Apply(snapshot, nil, []policy.Policy{*p}, intent.ApplyOptions{}); err != nil {
				t.Fatal(err)
			}
		}
		var got []string
		for _, r := range set.Of(snapshot, snapshot.Find(ted.ParseRef("r0"))).Removals["gold"] {
			got = append(got, fmt.Sprint(r.Endpoint, "/", r.Color))
		}
		if fmt.Sprint(got) != c.want {
			t.Errorf("%s: got %v, want %s", name, got, c.want)
		}
	}
}

func TestNameStandsForItsLastRouterWhileThatIsAnnounced(t *testing.T) {
	net, db, set := sim.Ladder(2), ted.NewDB(), open(t)
	feed, r2 := net.Load(db), net.Router("r2")
	expect := func(when, want string) {
		t.Helper()
		c := set.Candidate(db.Snapshot(), nil, gold("r2", 1))
		if got := fmt.Sprint(c.Destination, c.Renamed, db.Snapshot().Find(c.Asked.Request.Endpoint) != nil); got != want {
			t.Errorf("%s: got %s, want %s", when, got, want)
		}
	}
	expect("at first", "127.1.0.3 [] true")
	r2.Name = "r2.example.net"
	feed.Apply(r2.Updates()[0])
	expect("renamed", "127.1.0.3 [r2] true")
	for _, update := range r2.Updates() {
		feed.Apply(&bgpls.Update{Withdrawn: update.Announced})
	}
	expect("withdrawn", "invalid IP [] false")
}
