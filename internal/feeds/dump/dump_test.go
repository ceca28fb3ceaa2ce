package dump_test

import (
	"fmt"
	"reflect"
	"slices"
	"testing"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/feeds/dump"
	"github.com/gobgp-pce/gobgp-pce/internal/feeds/reencoded"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

var v3, v412 = dump.KindOf("3.37.0", true), dump.KindOf("4.12.0", false)

func TestKindOf(t *testing.T) {
	for version, want := range map[string]dump.Kind{
		"4.6.0": {DropsTLVs: true, MergesLevels: true}, "4.9.0": {DropsTLVs: true}, "4.10.0": {}, "4.12.0+sha.1": {}, "5.0.0": {}, "a router": {},
	} {
		if got := dump.KindOf(version, false); got != want {
			t.Errorf("%s: got %+v, want %+v", version, got, want)
		}
	}
}

// The ladder's records are three nodes, each with its prefix, and then six links.
const r0, firstLink = 0, 6

func ladder(edits ...func([]ted.Record) []ted.Record) (records []ted.Record) {
	net := sim.Ladder(1)
	net.Routers[0].MSD = bgpls.Some[uint8](2)
	for _, update := range net.Updates() {
		records = append(records, ted.Record{Route: update.Announced[0], Attribute: update.Attribute})
	}
	for _, edit := range edits {
		records = edit(records)
	}
	return records
}

func change(at int, edit func(*bgpls.Attribute)) func([]ted.Record) []ted.Record {
	return func(records []ted.Record) []ted.Record {
		edit(records[at].Attribute)
		return records
	}
}

func without(at ...int) func([]ted.Record) []ted.Record {
	return func(records []ted.Record) []ted.Record {
		for _, i := range slices.Backward(at) {
			records = slices.Delete(records, i, i+1)
		}
		return records
	}
}

func narrow(metric uint32) func([]ted.Record) []ted.Record {
	return change(firstLink, func(a *bgpls.Attribute) { a.IGPMetric.Value, a.NarrowMetric = metric, true })
}

// inTopology2 adds a twin of the first link.
func inTopology2(records []ted.Record) []ted.Record {
	twin := records[firstLink]
	twin.Route.NLRI.Topology, twin.Attribute = 2, &bgpls.Attribute{IGPMetric: bgpls.Some[uint32](77)}
	return append(records, twin)
}

// asV3 does to a table what GoBGP v3 was measured to do.
func asV3(records []ted.Record) []ted.Record {
	for i, r := range records {
		a := *r.Attribute
		a.NodeMSD, a.Delay, a.PrefixMetric = nil, bgpls.Optional[bgpls.Delay]{}, bgpls.Optional[uint32]{}
		records[i].Route, records[i].Attribute = reencoded.Route(r.Route), &a
	}
	return records
}

func TestReconcile(t *testing.T) {
	msd := func(value uint8) func([]ted.Record) []ted.Record {
		return change(r0, func(a *bgpls.Attribute) { a.NodeMSD[0].Value = value })
	}
	te := change(firstLink, func(a *bgpls.Attribute) { a.TEMetric.Value = 5 })
	overloaded := change(r0, func(a *bgpls.Attribute) { a.NodeFlags = bgpls.Overload })
	discarded := func(records []ted.Record) []ted.Record {
		records[firstLink].Attribute = nil
		return records
	}
	uncounted := dump.Gap{Missed: dump.Uncounted}
	for name, c := range map[string]struct {
		kind                  dump.Kind
		earlier, dumped, want []ted.Record
		gap                   dump.Gap
		// losses counts the records that may be out of date, and those that may lack TLVs.
		losses [2]int
		doubts dump.Doubts
	}{
		"first start on v3":            {v3, nil, ladder(asV3), ladder(asV3), uncounted, [2]int{0, 12}, dump.NeverWhole},
		"first start on v4.12":         {v412, nil, ladder(), ladder(), uncounted, [2]int{}, 0},
		"that, with a one-byte metric": {v412, nil, ladder(narrow(36)), ladder(narrow(36)), uncounted, [2]int{0, 1}, dump.MaskedMetrics},
		"that, with a lost attribute":  {v412, nil, ladder(discarded), ladder(discarded), dump.Gap{Missed: dump.Uncounted, Discarded: true}, [2]int{0, 1}, dump.Discarded},
		"that, with two topologies":    {v412, nil, ladder(inTopology2, without(firstLink)), ladder(inTopology2, without(firstLink)), uncounted, [2]int{}, dump.Merged},

		"nothing missed":                  {v3, ladder(inTopology2, narrow(100)), nil, ladder(inTopology2, narrow(100)), dump.Gap{}, [2]int{}, 0},
		"another session on v3":           {v3, ladder(), ladder(asV3), ladder(), uncounted, [2]int{12, 0}, 0},
		"an MSD that v3 hides":            {v3, ladder(), ladder(msd(9), asV3), ladder(), dump.Gap{Missed: 1}, [2]int{12, 0}, 0},
		"an MSD that v4.12 shows":         {v412, ladder(), ladder(msd(9)), ladder(msd(9)), dump.Gap{Missed: 1}, [2]int{}, 0},
		"one UPDATE, and it shows":        {v3, ladder(), ladder(te, asV3), ladder(te), dump.Gap{Missed: 1}, [2]int{1, 0}, 0},
		"two, and one shows":              {v3, ladder(), ladder(te, asV3), ladder(te), dump.Gap{Missed: 2}, [2]int{12, 0}, 0},
		"a TLV that v3 keeps has gone":    {v3, ladder(overloaded), ladder(asV3), ladder(), dump.Gap{Missed: 1}, [2]int{1, 0}, 0},
		"a withdrawal":                    {v3, ladder(), ladder(without(6, 7), asV3), ladder(without(6, 7)), dump.Gap{Missed: 1}, [2]int{}, 0},
		"a new record on v3":              {v3, ladder(without(1)), ladder(asV3), append(ladder(without(1)), ladder(asV3)[1]), dump.Gap{Missed: 1}, [2]int{0, 1}, 0},
		"a route that was rejected":       {v412, ladder(without(1)), ladder(), ladder(without(1)), dump.Gap{Missed: 1, Surplus: -1, Rejected: 1}, [2]int{}, 0},
		"a metric that was cut":           {v412, ladder(narrow(100)), ladder(narrow(36)), ladder(narrow(100)), uncounted, [2]int{1, 0}, 0},
		"a one-byte metric that changed":  {v412, ladder(narrow(100)), ladder(narrow(7)), ladder(narrow(7)), uncounted, [2]int{0, 1}, dump.MaskedMetrics},
		"an attribute that was discarded": {v412, ladder(), ladder(discarded), ladder(), dump.Gap{Missed: 3}, [2]int{1, 0}, 0},
		"records that GoBGP never had":    {v412, ladder(), ladder(without(6, 7)), ladder(), dump.Gap{Missed: 3, Surplus: 2}, [2]int{2, 0}, 0},
		"those, and a withdrawal":         {v412, ladder(), ladder(without(6, 7, 8)), ladder(without(6, 7, 8)), dump.Gap{Missed: 3, Surplus: 2}, [2]int{}, dump.Discarded},
		"a link of two topologies":        {v3, ladder(inTopology2), ladder(inTopology2, without(6), asV3), ladder(inTopology2), dump.Gap{Missed: 1, Surplus: 1}, [2]int{13, 0}, 0},
		"its withdrawal":                  {v412, ladder(inTopology2), ladder(without(6)), ladder(without(6)), dump.Gap{Missed: 2, Surplus: 1}, [2]int{}, dump.MergedWithdrawal},
	} {
		got := c.kind.Reconcile(c.dumped, dump.Table{Records: c.earlier}, c.gap)
		var losses [ted.LostRecords]int
		for _, r := range got.Records {
			losses[r.Loss]++
		}
		if !reflect.DeepEqual(byRoute(got.Records), byRoute(c.want)) || len(got.Records) != len(c.want) {
			t.Errorf("%s: got %s, want %s", name, describe(got.Records), describe(c.want))
		}
		if [2]int(losses[1:]) != c.losses || got.Doubts != c.doubts {
			t.Errorf("%s: got the losses %v and doubts %b, want %v and %b", name, losses[1:], got.Doubts, c.losses, c.doubts)
		}
	}
}

func byRoute(records []ted.Record) map[bgpls.Route]*bgpls.Attribute {
	attributes := map[bgpls.Route]*bgpls.Attribute{}
	for _, r := range records {
		attributes[r.Route] = r.Attribute
	}
	return attributes
}

func describe(records []ted.Record) (text string) {
	for _, r := range records {
		text += fmt.Sprintf("\n%v %v", r.Route, r.Attribute)
	}
	return text
}

func TestLANAdjacenciesAndExtendedGroupsOutlastV3(t *testing.T) {
	rich := change(firstLink, func(a *bgpls.Attribute) {
		a.AdjacencySIDs, a.AdminGroups = append(a.AdjacencySIDs, bgpls.AdjacencySID{Neighbor: "lanlan"}), bgpls.AdminGroups{0, 4}
	})
	if got := v3.Reconcile(ladder(asV3), dump.Table{Records: ladder(rich)}, dump.Gap{Missed: 1}); !reflect.DeepEqual(byRoute(got.Records), byRoute(ladder(rich))) {
		t.Errorf("got %s", describe(got.Records))
	}
}
