package pathcomp_test

import (
	"strings"
	"testing"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

func named(list string) (hops []pathcomp.Hop) {
	for item := range strings.FieldsSeq(list) {
		router, neighbor, _ := strings.Cut(item, ">")
		hops = append(hops, pathcomp.Hop{Router: ted.ParseRef(router), Neighbor: ted.ParseRef(neighbor)})
	}
	return hops
}

func TestExplicitListsOfNames(t *testing.T) {
	net := sim.Sketch("a b 1", "b c 5", "b c 2", "c d 1")
	net.Router("a").MSD = bgpls.Some[uint8](3)
	for _, r := range net.Routers {
		r.SRv6 = sim.MicroSIDs()
	}
	snapshot, request := net.Snapshot(), between("a", "d").Request
	for list, want := range map[string]string{
		"b b>c d":     "[16002 24200 16004]",
		"c d":         "[16003 16004]",
		"b c":         "it ends at c, not at d",
		"b>c d":       "segment 1 (b>c): it is read at a: put b before it",
		"b b>d":       "segment 2 (b>d): b has no link with a SID to d",
		"bee d":       `segment 1 (bee): unknown router "bee"`,
		"a>b b>c c d": "segment 3 (c): no SID leads from c to c",
		"c b c d":     "it has 4 SIDs, and the MSD is 3",
	} {
		if request.Explicit = named(list); !strings.Contains(answer(snapshot, request), want) {
			t.Errorf("%s: got %s, want %s", list, answer(snapshot, request), want)
		}
	}

	request.Explicit = named("c d")
	if _, err := new(pathcomp.Planner).Check(snapshot, request, sidsOf([]bgpls.Label{16004})); err == nil {
		t.Error("another valid list passes for the explicit one")
	}
	request.Explicit, request.Dataplane = named("b>c d"), pathcomp.SRv6
	b := net.Router("b")
	if got, want := answer(snapshot, request), "["+b.Links[2].EndXSID(0, b.Links[2].To).String()+" "+net.Router("d").EndSID(0, 0).String()+"]"; got != want {
		t.Errorf("with SRv6: got %s, want %s", got, want)
	}
}

// A repair checks every broken list, and a failed router is unknown to every path that ended there.
func TestSayingWhyCostsTheSameInAnyNetwork(t *testing.T) {
	allocations := func(hops int) float64 {
		snapshot, planner := sim.Ladder(hops).Snapshot(), new(pathcomp.Planner)
		return testing.AllocsPerRun(10, func() {
			_, broken := planner.Check(snapshot, between("r0", "r1").Request, []pathcomp.SID{pathcomp.LabelSID(999_999)})
			_, unknown := planner.Compute(snapshot, between("r0", "127.9.0.1").Request)
			if broken == nil || !strings.Contains(unknown.Error(), "the nearest known are 127.") {
				t.Fatal(broken, unknown)
			}
		})
	}
	if small, large := allocations(2), allocations(500); large > small+10 {
		t.Errorf("%v allocations among 1,000 routers, and %v among 5", large, small)
	}
}
