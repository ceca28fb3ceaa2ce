// Package storetest holds the tests that every kind of store must pass.
package storetest

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"reflect"
	"testing"

	"github.com/gobgp-pce/gobgp-pce/internal/base/yamlfile"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/internal/state/store"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// An Opener opens the same store each time.
type Opener func() (store.Store, *store.Contents, error)

// Policies have every key between them.
const Policies = `policies:
  - {name: gold, headend: r0, endpoint: 192.0.2.5, color: 100, preference: 200, metric: delay, max-sids: 4, fewest-sids: true,
     exclude-any: [0x100000002, red], include-any: blue, include-all: 4, protection: protected, binding-sid: "fc00::b",
     dataplane: srv6, packing: pce, algorithm: 128, filter-sids: true, loose-algorithm: true,
     bounds: [hops=6, user-130=7], via: [r1], avoid-routers: [r2], avoid-links: [r3--r4, 10.0.0.0/30], avoid-srlgs: [9], bandwidth: 2.5G,
     disjoint: {group: east, kind: node+srlg, strict: true, shortest: true}}
  - {name: "null", headend: "0100", endpoint: "2001:db8::5", color: 4294967295, preference: 0, segments: [16002, r1, r1>r2], binding-sid: 1000}
`

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Sample has something of each kind. The file of format 1 among the store's test data holds it.
func Sample(t testing.TB) *store.Contents {
	t.Helper()
	file, err := policy.Parse("sample", []byte(Policies), yamlfile.DefaultLimits)
	must(t, err)
	return &store.Contents{
		Policies: file.Policies, Removals: []store.Removal{{Name: "old", Headend: ted.ParseRef("r1"), Endpoint: ted.ParseRef("r2"), Color: 7}},
		Admitted: []netip.Addr{netip.MustParseAddr("192.0.2.1")}, Station: netip.MustParseAddrPort("127.0.0.1:11019"),
	}
}

// Many returns policies in the order of their names. Their ends are random, so that they do not compress.
func Many(count int) (policies []policy.Policy) {
	for i := range count {
		ref := func() ted.Ref { return ted.ParseRef(fmt.Sprintf("r%x%x", rand.Uint64(), rand.Uint64())) }
		policies = append(policies, policy.Policy{Name: fmt.Sprintf("p%06d", i), Headend: ref(), Endpoint: ref(), Color: 1})
	}
	return policies
}

// Run takes a function that makes an empty store.
func Run(t *testing.T, empty func(*testing.T) Opener) {
	t.Helper()
	sample, many := Sample(t), Many(50_000)
	gone, done := Many(1), []store.Removal{{Name: "done"}}
	second, ended := SecondSample(t), []policy.Drain{{Element: policy.Element{Router: ted.ParseRef("srlg:7")}}}
	var churn []store.Change
	for i := range 300 {
		churn = append(churn, store.Change{Put: many[i+1 : i+2], Delete: []string{many[i].Name}})
	}
	for name, c := range map[string]struct {
		changes []store.Change
		want    *store.Contents
	}{
		"nothing": {nil, new(store.Contents)},
		"each kind": {[]store.Change{
			{Put: append(gone, sample.Policies...), AddRemovals: append(done, sample.Removals...)},
			{Admit: sample.Admitted},
			{Station: sample.Station},
			{Delete: []string{gone[0].Name}, DropRemovals: done},
		}, sample},
		"format 2": {[]store.Change{
			{Put: second.Policies, AddRemovals: second.Removals, PutDrains: append(ended, second.Drains...), Admit: second.Admitted, Station: second.Station},
			{DeleteDrains: []policy.Element{ended[0].Element}},
		}, second},
		"a large change": {[]store.Change{{Put: many}}, &store.Contents{Policies: many}},
		"many changes":   {churn, &store.Contents{Policies: many[300:301]}},
	} {
		t.Run(name, func(t *testing.T) {
			open := empty(t)
			s, _, err := open()
			must(t, err)
			for _, change := range c.changes {
				must(t, s.Commit(change))
			}
			if s.Commit(store.Change{Delete: []string{"gold"}, Put: []policy.Policy{many[0], {}}}) == nil {
				t.Error("a policy without a name was stored")
			}
			if news, err := s.Sync(); err != nil || news.IsAboutPolicies() {
				t.Errorf("its own changes came back as news: %v", err)
			}
			must(t, s.Close())
			s, got, err := open()
			must(t, err)
			must(t, s.Close())
			if !reflect.DeepEqual(got, c.want) {
				t.Errorf("got %.2000s", fmt.Sprintf("%+v", got))
			}
		})
	}
}
