package pathcomp_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

func TestIndexesNeedNoSRGB(t *testing.T) {
	updates := sim.Ladder(5).Updates()
	for _, update := range updates {
		update.Attribute.SRGB = bgpls.LabelBlock{}
	}
	planner, snapshot, request := new(pathcomp.Planner), snapshotOf(updates), across(pathcomp.TE)
	request.Depth.Open, request.Indexes = some(2), true
	path, err := planner.Compute(snapshot, request)
	if err != nil || fmt.Sprint(path.SIDs()) != "[index:11 index:6]" {
		t.Fatalf("got %v and %v", path, err)
	}
	if again, err := planner.Check(snapshot, request, path.SIDs()); err != nil || again.Cost != path.Cost {
		t.Errorf("the list reads as %v and %v", again, err)
	}
	request.Depth.Open.Present = false
	if path, _ := planner.Compute(snapshot, request); slices.ContainsFunc(path.Segments, func(s pathcomp.Segment) bool { return !s.Index.Present }) {
		t.Errorf("%v mixes labels with indexes", path.SIDs())
	}
}

func TestNoPathNamesWhatTheExporterLeftOut(t *testing.T) {
	for want, strip := range map[string]func(*bgpls.Attribute){
		"under srgb in pce.yaml":        func(a *bgpls.Attribute) { a.SRGB, a.AdjacencySIDs = bgpls.LabelBlock{}, nil },
		"some links have no IGP metric": func(a *bgpls.Attribute) { a.IGPMetric.Present = false },
	} {
		updates := sim.Ladder(5).Updates()
		for _, update := range updates {
			strip(update.Attribute)
		}
		if _, err := new(pathcomp.Planner).Compute(snapshotOf(updates), across(pathcomp.IGP)); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestOverloadHoldsInItsOwnTopology(t *testing.T) {
	net := sim.Sketch("a b 1", "b c 1", "a c 50")
	for _, router := range net.Routers {
		router.IPv6 = true
	}
	updates := net.Updates()
	for _, link := range net.Links {
		update := link.Update()
		update.Announced[0].NLRI.Topology, updates = 2, append(updates, update)
	}
	b := net.Router("b").Updates()[0]
	b.Attribute.Unknown = []bgpls.TLV{{Type: 263, Value: []byte{0, 0, 0x80, 2}}}
	snapshot := snapshotOf(append(updates, b))
	for ipv6, want := range map[bool]uint64{false: 2, true: 50} {
		request := pathcomp.Request{Headend: ted.ParseRef("a"), Endpoint: ted.AddressRef(snapshot.Find(ted.ParseRef("c")).Address(ipv6))}
		if path, err := new(pathcomp.Planner).Compute(snapshot, request); err != nil || path.Cost != want {
			t.Errorf("to %s: got %+v and %v, want the cost %d", request.Endpoint, path, err, want)
		}
	}
}
