package storetest

import (
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/internal/state/store"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// SecondSample is Sample with all that format 2 adds. The files of that format among the test data hold it.
func SecondSample(t testing.TB) *store.Contents {
	t.Helper()
	element := func(text string) (e policy.Element) {
		must(t, e.UnmarshalText([]byte(text)))
		return e
	}
	sample, night := Sample(t), time.Date(2130, 1, 31, 22, 0, 0, 0, time.UTC)
	sample.Policies = append(sample.Policies, policy.Policy{
		Name: "silver", Description: "for the café", Headend: ted.ParseRef("r0"), Endpoint: ted.ParseRef("r5"), Color: 200, Preference: 100, Install: policy.BGP,
		Route: policy.Route{Bandwidth: 4e9, Priorities: policy.Priorities{Setup: new(uint8(3)), Hold: new(uint8(0))}},
	})
	byBGP := sample.Removals[0]
	byBGP.Install = policy.BGP
	sample.Removals = append(sample.Removals, byBGP)
	sample.Drains = []policy.Drain{
		{Element: element("10.0.0.0/30")},
		{
			Element: element("r1--r2"), Reason: "fibre works", From: night, Until: night.Add(4 * time.Hour), By: "127.0.0.1:40000", Added: night.AddDate(-1, 0, 0),
			IDs: [2]ted.Ref{ted.ParseRef("0000.0000.0002"), ted.ParseRef("0000.0000.0003")},
		},
		{Element: element("r3"), IDs: [2]ted.Ref{ted.ParseRef("0000.0000.0004")}},
		{Element: element("srlg:9")},
	}
	return sample
}

// RunUpgrade takes a function that makes a store of format 1 with Sample in it, and a way to read its format while it is closed.
func RunUpgrade(t *testing.T, released func(*testing.T) (_ Opener, format func() string)) {
	t.Helper()
	first, second := Sample(t), SecondSample(t)
	described, byBGP, held := Many(1), Many(1), Many(1)
	described[0].Description, byBGP[0].Install, held[0].Hold = "x", policy.BGP, new(uint8(0))
	for name, c := range map[string]struct {
		change store.Change
		format string
	}{
		"all that format 1 has": {store.Change{Put: first.Policies, AddRemovals: first.Removals, Admit: first.Admitted, Station: first.Station}, "1"},
		"a description":         {store.Change{Put: described}, "2"},
		"a policy by BGP":       {store.Change{Put: byBGP}, "2"},
		"a removal by BGP":      {store.Change{AddRemovals: second.Removals[1:]}, "2"},
		"a priority":            {store.Change{Put: held}, "2"},
		"a drain":               {store.Change{PutDrains: second.Drains}, "2"},
	} {
		t.Run(name, func(t *testing.T) {
			open, format := released(t)
			s, _, err := open()
			must(t, err)
			must(t, s.Commit(c.change))
			must(t, s.Commit(store.Change{Put: first.Policies[:1]})) // which must not take the format back
			must(t, s.Close())
			if got := format(); got != c.format {
				t.Errorf("it has format %s, want %s", got, c.format)
			}
			want := Sample(t)
			if c.format == "2" {
				want.Policies, want.Removals, want.Drains = slices.Concat(want.Policies, c.change.Put), slices.Concat(want.Removals, c.change.AddRemovals), c.change.PutDrains
			}
			s, got, err := open()
			must(t, err)
			if must(t, s.Close()); !reflect.DeepEqual(got, want) {
				t.Errorf("got %+v", got)
			}
		})
	}
}
