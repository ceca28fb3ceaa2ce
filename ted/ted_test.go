package ted_test

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

var peer = netip.MustParseAddr("192.0.2.1")

func apply(feed *ted.Feed, updates ...*bgpls.Update) {
	for _, update := range updates {
		feed.Apply(update)
	}
}

func nodeOf(t *testing.T, s *ted.Snapshot, name string) *ted.Node {
	t.Helper()
	router, err := s.Resolve(ted.ParseRef(name))
	if err != nil {
		t.Fatal(err)
	}
	return s.Nodes()[router.Nodes[0]]
}

// neighbors marks a link that goes one way only with a question mark.
func neighbors(t *testing.T, s *ted.Snapshot, name string) string {
	t.Helper()
	var names []string
	for _, link := range nodeOf(t, s, name).Links {
		names = append(names, s.RouterOf(link.To).Name+map[bool]string{false: "?"}[link.TwoWay])
	}
	return strings.Join(names, " ")
}

func expect[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func TestLoadingFeedIsInNoSnapshot(t *testing.T) {
	db := ted.NewDB()
	empty, feed := db.Snapshot(), db.AddFeed(peer)
	apply(feed, sim.Ladder(1).Updates()...)
	expect(t, "snapshot while loading", db.Snapshot(), empty)
	expect(t, "ready while loading", empty.Ready(), false)
	expect(t, "status", feed.Status(), ted.FeedStatus{Peer: peer, State: ted.Loading, Records: 12})
	feed.Complete()
	expect(t, "ready", db.Snapshot().Ready(), true)
	expect(t, "neighbours", neighbors(t, db.Snapshot(), "r0"), "r1 d0")
}

func TestChangeLeavesOldSnapshotsAndFarNodesAlone(t *testing.T) {
	net, db := sim.Ladder(3), ted.NewDB()
	feed := net.Load(db)
	before := db.Snapshot()
	feed.Apply(net.Links[0].SetDown(true)[0])
	after := db.Snapshot()
	expect(t, "old snapshot", neighbors(t, before, "r0"), "r1 d0")
	expect(t, "near end", neighbors(t, after, "r0"), "d0")
	expect(t, "far end", neighbors(t, after, "r1"), "r0? r2 d0 d1")
	expect(t, "a distant node", nodeOf(t, after, "r3"), nodeOf(t, before, "r3"))
}

func TestParallelLinksArePairedByAddress(t *testing.T) {
	net := new(sim.Network)
	a, b := net.AddRouter("a"), net.AddRouter("b")
	net.Connect(a, b, sim.Metrics{IGP: 1})
	net.Connect(a, b, sim.Metrics{IGP: 1}).Back.Down = true
	expect(t, "links of a", neighbors(t, net.Snapshot(), "a"), "b b?")
}

func TestNodeLastsWhileAnythingMentionsIt(t *testing.T) {
	net, db := sim.Ladder(1), ted.NewDB()
	feed, link := db.AddFeed(peer), net.Links[0]
	feed.Complete()
	feed.Apply(link.Update())
	expect(t, "neighbours", neighbors(t, db.Snapshot(), "0000.0000.0001"), "0000.0000.0002?")
	apply(feed, link.SetDown(true)...)
	expect(t, "nodes", len(db.Snapshot().Nodes()), 0)
}

func TestCopiesOfARecordAreOneAndGoOneByOne(t *testing.T) {
	net, db := sim.Ladder(1), ted.NewDB()
	first, second, link := net.Load(db), net.Load(db), net.Links[0]
	link.IGP = 99
	other := link.Update()
	other.Announced[0].NLRI.Local.AS = bgpls.Optional[uint32]{}
	other.Announced[0].NLRI.Remote.IGPID += "\x00"
	second.Apply(other)
	expect(t, "links", neighbors(t, db.Snapshot(), "r0"), "r1 d0")
	expect(t, "the latest metric", nodeOf(t, db.Snapshot(), "r0").Links[0].Attribute.IGPMetric.Value, 99)
	apply(second, append(link.SetDown(true), &bgpls.Update{Withdrawn: other.Announced})...)
	expect(t, "the first feed's metric", nodeOf(t, db.Snapshot(), "r0").Links[0].Attribute.IGPMetric.Value, 10)
	apply(first, link.SetDown(true)...)
	expect(t, "links at last", neighbors(t, db.Snapshot(), "r0"), "d0")
}

func TestStaleRecordsGiveWayRouterByRouter(t *testing.T) {
	net, db := sim.Ladder(1), ted.NewDB()
	lost := net.Load(db)
	lost.Lose()
	expect(t, "ready on stale records", db.Snapshot().Ready(), true)

	back := db.AddFeed(peer)
	apply(back, append(net.Routers[0].Updates(), net.Links[0].Update())...)
	expect(t, "while the new feed loads", neighbors(t, db.Snapshot(), "r0"), "r1 d0")
	back.Complete()
	s := db.Snapshot()
	expect(t, "the router it speaks for", fmt.Sprint(neighbors(t, s, "r0"), " ", nodeOf(t, s, "r0").Stale), "r1 false")
	expect(t, "another router", fmt.Sprint(neighbors(t, s, "d0"), " ", nodeOf(t, s, "d0").Stale), "r0? r1 true")

	apply(back, net.Updates()...)
	expect(t, "feeds once nothing is stale", len(db.Feeds()), 1)
	back.Lose()
	back.Drop()
	expect(t, "ready with no feed", db.Snapshot().Ready(), false)
}

func TestDegradedUntilAnnouncedAnew(t *testing.T) {
	net, db := sim.Ladder(1), ted.NewDB()
	feed := net.Load(db)
	feed.Degrade()
	updates := net.Updates()
	apply(feed, updates[1:]...)
	s := db.Snapshot()
	expect(t, "degraded", [3]bool{s.Degraded(), nodeOf(t, s, "r0").Degraded, nodeOf(t, s, "r1").Degraded}, [3]bool{true, true, false})
	apply(feed, updates[0])
	expect(t, "degraded at last", db.Snapshot().Degraded(), false)
}

func TestOneRouterInTwoLevels(t *testing.T) {
	net := sim.Ladder(1)
	net.Links[0].Level, net.Links[1].Level = bgpls.ISISLevel1, bgpls.ISISLevel1
	net.Routers[0].MSD = bgpls.Some[uint8](6)
	s := net.Snapshot()
	r0 := s.Find(ted.ParseRef("r0"))
	expect(t, "routers and nodes", [3]int{len(s.Routers()), len(s.Nodes()), len(r0.Nodes)}, [3]int{3, 5, 2})
	expect(t, "MSD", s.NodeMSD(r0, bgpls.BaseMPLSImposition), bgpls.Some[uint8](6))
}

func TestWhatIsNoNodeSID(t *testing.T) {
	for name, change := range map[string]func(own, others *bgpls.Update){
		"without the N flag": func(own, _ *bgpls.Update) { own.Attribute.PrefixSIDs[0].Flags = 0 },
		"leaked":             func(own, _ *bgpls.Update) { own.Attribute.PrefixFlags = "\x60" },
		"local":              func(own, _ *bgpls.Update) { own.Attribute.PrefixSIDs[0].SID.IsLabel = true },
		"a subnet":           func(own, _ *bgpls.Update) { own.Announced[0].NLRI.Prefix = netip.MustParsePrefix("10.9.0.0/24") },
		"index claimed twice": func(own, others *bgpls.Update) {
			others.Attribute.PrefixSIDs = own.Attribute.PrefixSIDs
		},
		"prefix claimed twice": func(own, others *bgpls.Update) {
			others.Announced[0].NLRI.Prefix = own.Announced[0].NLRI.Prefix
		},
	} {
		net, db := sim.Ladder(1), ted.NewDB()
		feed := net.Load(db)
		expect(t, "at first", len(db.Snapshot().NodeSIDs(0)), 1)
		own, others := net.Routers[0].Updates()[1], net.Routers[1].Updates()[1]
		feed.Apply(&bgpls.Update{Withdrawn: slices.Clone(own.Announced)})
		change(own, others)
		apply(feed, own, others)
		expect(t, name, len(db.Snapshot().NodeSIDs(0)), 0)
	}
}

func TestResolve(t *testing.T) {
	net := sim.Ladder(2)
	net.Routers[0].Name, net.Routers[3].Name, net.Routers[4].Name = "paris\x1b[2J", "twin", "twin"
	s := net.Snapshot()
	for _, ref := range []string{"r1", "R1", "127.1.0.2", "::ffff:127.1.0.2", "10.0.0.1", "0000.0000.0002"} {
		expect(t, ref, nodeOf(t, s, ref).Attribute.Name, "r1")
	}
	expect(t, "a name with an escape code", s.Routers()[0].Name, `paris\x1b[2J`)
	_, err := s.Resolve(ted.ParseRef("r11"))
	expect(t, "unknown name", err.Error(), `unknown router "r11": the nearest known are r1`)
	_, err = s.Resolve(ted.ParseRef("twin"))
	expect(t, "two of a name", errors.Is(err, ted.ErrAmbiguousRouter), true)
}

func ExampleDB() {
	db := ted.NewDB()
	feed := db.AddFeed(netip.MustParseAddr("192.0.2.1"))
	feed.Apply(&bgpls.Update{
		Announced: []bgpls.Route{{NLRI: bgpls.NLRI{
			Type: bgpls.NodeNLRI, Protocol: bgpls.ISISLevel2, Local: bgpls.NodeDescriptor{IGPID: "\x00\x00\x00\x00\x00\x01"},
		}}},
		Attribute: &bgpls.Attribute{Name: "oslo", NodeMSD: bgpls.MSDs{{Type: bgpls.BaseMPLSImposition, Value: 5}}},
	})
	feed.Complete()

	snapshot := db.Snapshot()
	oslo := snapshot.Find(ted.ParseRef("oslo"))
	fmt.Println(oslo.Key, snapshot.NodeMSD(oslo, bgpls.BaseMPLSImposition).Value)
	// Output: isis-l2/0000.0000.0001 5
}
