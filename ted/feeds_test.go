package ted_test

import (
	"fmt"
	"net/netip"
	"slices"
	"testing"

	"google.golang.org/protobuf/proto"
	"pgregory.net/rapid"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/frontend/apiconv"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

func load(db *ted.DB, from netip.Addr, updates ...*bgpls.Update) *ted.Feed {
	feed := db.AddFeed(from)
	apply(feed, updates...)
	feed.Complete()
	return feed
}

func snapshotOf(updates ...*bgpls.Update) *ted.Snapshot {
	db := ted.NewDB()
	load(db, peer, updates...)
	return db.Snapshot()
}

func edited(updates []*bgpls.Update, edit func(*bgpls.NLRI, *bgpls.Attribute)) []*bgpls.Update {
	for _, update := range updates {
		edit(&update.Announced[0].NLRI, update.Attribute)
	}
	return updates
}

func topologyOf(s *ted.Snapshot) *api.Topology {
	topology := new(api.Topology)
	for _, router := range s.Routers() {
		apiconv.AddRouter(topology, s, router)
	}
	return topology
}

func richLadder() *sim.Network {
	net := sim.Ladder(1)
	net.Routers[0].MSD = bgpls.Some[uint8](3)
	return net
}

// poorly exports as little as freeRtr.
func poorly(n *bgpls.NLRI, a *bgpls.Attribute) {
	n.Link, n.Local.Identifier = bgpls.LinkDescriptor{}, bgpls.Some[uint32](9)
	*a = bgpls.Attribute{Name: a.Name, IGPMetric: a.IGPMetric, PrefixMetric: a.PrefixMetric, PrefixSIDs: a.PrefixSIDs}
	for i := range a.PrefixSIDs {
		a.PrefixSIDs[i].Flags = 0
	}
}

func TestExportersAddUpInAnyOrder(t *testing.T) {
	net := richLadder()
	net.Connect(net.Routers[0], net.Routers[1], sim.Metrics{IGP: 10})
	want := topologyOf(net.Snapshot())
	for _, peers := range [][2]netip.Addr{{peer, peer.Next()}, {peer.Next(), peer}} {
		for _, order := range [][2]int{{0, 1}, {1, 0}} {
			db, tables := ted.NewDB(), [][]*bgpls.Update{net.Updates(), edited(net.Updates(), poorly)}
			for _, i := range order {
				load(db, peers[i], tables[i]...)
			}
			if got := topologyOf(db.Snapshot()); !proto.Equal(got, want) {
				t.Errorf("from %v in the order %v: got %v, want %v", peers, order, got, want)
			}
		}
	}
}

func TestTablesThatDisagreeAreReadAlikeInAnyOrder(t *testing.T) {
	for _, peers := range [][]netip.Addr{{peer, peer.Next()}, {peer.Next(), peer}} {
		db := ted.NewDB()
		for _, from := range peers {
			net := sim.Ladder(1)
			net.Links[0].IGP = uint32(from.As4()[3])
			load(db, from, net.Updates()...)
		}
		expect(t, "the metric", nodeOf(t, db.Snapshot(), "r0").Links[0].Attribute.IGPMetric.Value, 1)
	}
}

func TestLostFeedKeepsWhatTheLiveOneNeverExported(t *testing.T) {
	net, db := richLadder(), ted.NewDB()
	rich, poor := load(db, peer, net.Updates()...), load(db, peer.Next(), edited(net.Updates(), poorly)...)
	msd := func() bool { return nodeOf(t, db.Snapshot(), "r0").Attribute.NodeMSD != nil }
	rich.Lose()
	expect(t, "the MSD of a lost feed", msd(), true)
	expect(t, "its Adj-SIDs", len(nodeOf(t, db.Snapshot(), "r0").Links[0].Attribute.AdjacencySIDs), 1)

	poor.Apply(&bgpls.Update{Withdrawn: edited([]*bgpls.Update{net.Links[0].Update()}, poorly)[0].Announced})
	expect(t, "after a live withdrawal", neighbors(t, db.Snapshot(), "r0"), "d0")
	poor.Apply(&bgpls.Update{Withdrawn: edited(net.Routers[0].Updates(), poorly)[1].Announced})
	expect(t, "after that of its only prefix", len(nodeOf(t, db.Snapshot(), "r0").Prefixes), 0)
	changed := edited(net.Routers[0].Updates(), poorly)[0]
	changed.Attribute.NodeFlags = bgpls.Overload
	poor.Apply(changed)
	expect(t, "the MSD after a live change", msd(), false)
}

func TestHalvesOfALinkFromTwoFeeds(t *testing.T) {
	net := sim.Ladder(1)
	r0, link := net.Routers[0], net.Links[0]
	without := func(drop func(bgpls.NLRI) bool) []*bgpls.Update {
		return slices.DeleteFunc(net.Updates(), func(u *bgpls.Update) bool { return drop(u.Announced[0].NLRI) })
	}
	ofR0 := func(n bgpls.NLRI) bool { return n.Local == r0.Updates()[0].Announced[0].NLRI.Local }
	for want, drops := range map[string][2]func(bgpls.NLRI) bool{
		"r1? d0": {func(n bgpls.NLRI) bool { return n.Link.LocalIPv4 == link.Address }, func(n bgpls.NLRI) bool { return n.Link.RemoteIPv4 == link.Address }},
		"r1 d0":  {ofR0, func(n bgpls.NLRI) bool { return !ofR0(n) }},
	} {
		db := ted.NewDB()
		load(db, peer, without(drops[0])...)
		load(db, peer.Next(), without(drops[1])...)
		expect(t, "links of r0", neighbors(t, db.Snapshot(), "r0"), want)
	}
}

func TestFeedsLostTogetherKeepEachOthersRecords(t *testing.T) {
	net, db := sim.Ladder(1), ted.NewDB()
	load(db, peer, net.Updates()...)
	net.Links[0].SetDown(true)
	load(db, peer.Next(), net.Updates()...)
	db.LoseAll()
	expect(t, "links of r0", neighbors(t, db.Snapshot(), "r0"), "r1 d0")
}

func TestNeitherAnEmptyNorARestoredFeedMakesItReady(t *testing.T) {
	db := ted.NewDB()
	load(db, peer)
	restored := db.AddFeed(peer.Next())
	restored.Put(load(ted.NewDB(), peer, sim.Ladder(1).Updates()...).Records())
	restored.Restore()
	db.Await([]netip.Addr{peer.Next()})
	s := db.Snapshot()
	expect(t, "ready, routers and awaited", fmt.Sprint(s.Ready(), len(s.Routers()), s.Awaited()), "false 3 [192.0.2.2]")
}

func TestWithdrawalRemovesTheCopyThatADumpStripped(t *testing.T) {
	for degraded, want := range map[bool]string{true: "d0", false: "r1 d0"} {
		net, db := sim.Ladder(1), ted.NewDB()
		feed := net.Load(db)
		if degraded {
			feed.Degrade()
		}
		withdrawal := net.Links[0].SetDown(true)[0]
		withdrawal.Withdrawn[0].NLRI.Topology = 2
		feed.Apply(withdrawal)
		expect(t, "links of r0", neighbors(t, db.Snapshot(), "r0"), want)
	}
}

func TestSnapshotsBuiltInStepsEqualOneBuiltAtOnce(t *testing.T) {
	pool := slices.Concat(sim.Ladder(1).Updates(), inAS(1, "b", sim.Ladder(1).Updates()), inAS(0, "c", sim.Ladder(1).Updates()))
	rapid.Check(t, func(t *rapid.T) {
		db := ted.NewDB()
		feeds := []*ted.Feed{load(db, peer), load(db, peer.Next())}
		for range 40 {
			update := rapid.SampledFrom(pool).Draw(t, "update")
			if rapid.IntRange(0, 2).Draw(t, "withdraw") == 0 {
				update = &bgpls.Update{Withdrawn: update.Announced}
			}
			feeds[rapid.IntRange(0, 1).Draw(t, "feed")].Apply(update)
			fresh := ted.NewDB()
			for _, feed := range feeds {
				again := fresh.AddFeed(feed.Status().Peer)
				again.Put(feed.Records())
				again.Complete()
			}
			if got, want := topologyOf(db.Snapshot()), topologyOf(fresh.Snapshot()); !proto.Equal(got, want) {
				t.Fatalf("got %v, want %v", got, want)
			}
		}
	})
}
