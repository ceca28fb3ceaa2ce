package crossing_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/internal/analysis/crossing"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
)

func labels(values ...uint32) crossing.List {
	list := crossing.List{Headend: "s", Endpoint: "t", Path: new(api.Path)}
	for _, value := range values {
		list.Path.Segments = append(list.Path.Segments, &api.Segment{Sid: &api.Segment_Label{Label: value}})
	}
	return list
}

func route(hops ...*api.Segment) crossing.List {
	return crossing.List{Headend: "s", Endpoint: "t", Path: &api.Path{Segments: hops}, RSVP: true}
}

func TestWhatAListCrosses(t *testing.T) {
	// There are two equal ways from s to t, one of them over parallel links, and a dear link.
	network := sim.Sketch("s a 1", "s b 1", "a t 1", "a t 1", "b t 1", "s t 5", "t x 1")
	const toB, toT = 16003, 16004
	parallel := network.Router("a").LinksTo(network.Router("t"))
	first, second := parallel[0].Address.String(), parallel[1].Back.Address.String()
	elements := []string{"s", "a", "b", "t", "x", "s--a", "t--b", "s--t", first, second, network.Router("b").Address.String()}
	snapshot := network.Snapshot()
	for name, c := range map[string]struct {
		list crossing.List
		// want has a character for each element: x if it is crossed, and ? if that is not known.
		want string
	}{
		"every ECMP branch":     {labels(toT), "xxxx.xx.xxx"},
		"a waypoint":            {labels(toB, toT), "x.xx..x...x"},
		"one of parallel links": {labels(16002, uint32(parallel[1].AdjSID)), "xx.x.x...x."},
		"an empty list":         {labels(), "..........."},
		"an unknown label":      {labels(99999), "x??x???????"},
		"strict hops":           {route(&api.Segment{To: "a"}, &api.Segment{To: "t", Local: second}), "xx.x.x...x."},
		"a loose hop":           {route(&api.Segment{To: "x"}, &api.Segment{To: "t"}), "x??x???????"},
	} {
		got := ""
		for _, text := range elements {
			element, err := crossing.Find(new(pathcomp.Planner), snapshot, text)
			if err != nil {
				t.Fatal(err)
			}
			got += []string{crossing.Clear: ".", crossing.Untraced: "?", crossing.Crosses: "x"}[element.Judge(c.list)]
		}
		if got != c.want {
			t.Errorf("%s: got %s, want %s for %v", name, got, c.want, elements)
		}
	}
	for text, want := range map[string]string{"oslo": "unknown router", "a--b": "not neighbours", "192.0.2.1": "no interface"} {
		if _, err := crossing.Find(new(pathcomp.Planner), snapshot, text); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%s: got %v, want %s", text, err, want)
		}
	}
}

func TestCrossingALAN(t *testing.T) {
	network := sim.Sketch("s lan 1", "t lan 1", "c lan 1")
	network.Router("lan").LAN = true
	snapshot := network.Snapshot()
	addressOf := func(name string) string {
		return network.Router(name).LinksTo(network.Router("lan"))[0].Address.String()
	}
	for text, want := range map[string]crossing.Verdict{"s--t": crossing.Crosses, addressOf("t"): crossing.Crosses, addressOf("c"): crossing.Clear, "c": crossing.Clear} {
		element, err := crossing.Find(new(pathcomp.Planner), snapshot, text)
		if err != nil {
			t.Fatal(err)
		}
		for _, list := range []crossing.List{labels(16003), route(&api.Segment{To: "t"})} {
			if got := element.Judge(list); got != want {
				t.Errorf("%s and %v: got %d, want %d", text, list, got, want)
			}
		}
	}
}
