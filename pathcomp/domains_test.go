package pathcomp_test

import (
	"fmt"
	"net/netip"
	"slices"
	"testing"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

func snapshotOf(updates []*bgpls.Update) *ted.Snapshot {
	db := ted.NewDB()
	feed := db.AddFeed(sim.Loopback)
	for _, update := range updates {
		feed.Apply(update)
	}
	feed.Complete()
	return db.Snapshot()
}

// domain returns the line of routers from..to of one long line, as another IGP would tell of it.
func domain(from, to int, recast func(*bgpls.NLRI, *bgpls.NodeDescriptor)) (updates []*bgpls.Update) {
	n := new(sim.Network)
	for i := range to + 1 {
		if n.AddRouter(fmt.Sprint("r", i)); i > from {
			n.Connect(n.Routers[i-1], n.Routers[i], sim.Metrics{IGP: 10})
		}
	}
	n.Routers = n.Routers[from:]
	for _, update := range n.Updates() {
		nlri := &update.Announced[0].NLRI
		if recast(nlri, &nlri.Local); nlri.Type == bgpls.LinkNLRI {
			recast(nlri, &nlri.Remote)
		}
		update.Attribute.AdjacencySIDs, updates = nil, append(updates, update)
		for i := range update.Attribute.PrefixSIDs {
			if nlri.Protocol.IsOSPF() {
				update.Attribute.PrefixSIDs[i].Flags = 0
			}
		}
	}
	return updates
}

func ospf(protocol bgpls.Protocol, area uint32) func(*bgpls.NLRI, *bgpls.NodeDescriptor) {
	return func(n *bgpls.NLRI, d *bgpls.NodeDescriptor) {
		n.Protocol, d.Area, d.IGPID = protocol, bgpls.Some(area), "\x7f\x01\x00"+d.IGPID[5:]
	}
}

func isis(instance uint64, as uint32) func(*bgpls.NLRI, *bgpls.NodeDescriptor) {
	return func(n *bgpls.NLRI, d *bgpls.NodeDescriptor) { n.Instance, d.AS = instance, bgpls.Some(as) }
}

func peering(kind bgpls.PeeringKind) []*bgpls.Update {
	speaker := func(as uint32, id string) bgpls.NodeDescriptor {
		return bgpls.NodeDescriptor{AS: bgpls.Some(as), BGPRouterID: netip.MustParseAddr(id)}
	}
	link := bgpls.NLRI{Type: bgpls.LinkNLRI, Protocol: bgpls.BGP, Local: speaker(1, "127.1.0.3"), Remote: speaker(2, "127.1.0.4")}
	sid := bgpls.PeeringSID{Kind: kind, SID: bgpls.SIDValue{Value: 30001, IsLabel: true}}
	return []*bgpls.Update{{Announced: []bgpls.Route{{NLRI: link}}, Attribute: &bgpls.Attribute{PeeringSIDs: []bgpls.PeeringSID{sid}}}}
}

func TestPathsAcrossDomains(t *testing.T) {
	twoASes := slices.Concat(domain(0, 2, isis(1, 1)), domain(3, 5, isis(2, 2)))
	for name, c := range map[string]struct {
		updates []*bgpls.Update
		want    string
	}{
		"OSPFv2 areas":       {slices.Concat(domain(0, 2, ospf(bgpls.OSPFv2, 1)), domain(2, 5, ospf(bgpls.OSPFv2, 0))), "[16003 16006]"},
		"OSPFv3 areas":       {slices.Concat(domain(0, 2, ospf(bgpls.OSPFv3, 1)), domain(2, 5, ospf(bgpls.OSPFv3, 0))), "[16003 16006]"},
		"IS-IS instances":    {slices.Concat(domain(0, 3, isis(1, 1)), domain(3, 5, isis(2, 1))), "[16004 16006]"},
		"IS-IS and OSPF":     {slices.Concat(domain(0, 1, isis(0, 1)), domain(1, 5, ospf(bgpls.OSPFv2, 0))), "[16002 16006]"},
		"a peering SID":      {slices.Concat(twoASes, peering(bgpls.PeerNode)), "[16003 30001 16006]"},
		"a set of peers":     {slices.Concat(twoASes, peering(bgpls.PeerSet)), "none"},
		"no peering":         {twoASes, "none"},
		"one instance twice": {slices.Concat(domain(0, 2, isis(0, 1)), domain(3, 5, isis(0, 2)), peering(bgpls.PeerAdjacency)), "[16003 30001 16006]"},
	} {
		snapshot, request, got := snapshotOf(c.updates), across(pathcomp.IGP), "none"
		path, err := new(pathcomp.Planner).Compute(snapshot, request)
		if err == nil {
			got, request.Depth.Open = fmt.Sprint(path.SIDs()), some(uint8(len(path.Segments)-1))
			if shorter, err := new(pathcomp.Planner).Compute(snapshot, request); err == nil {
				t.Errorf("%s: %v crosses a border without a SID for it", name, shorter.SIDs())
			}
		}
		if got != c.want {
			t.Errorf("%s: got %s (%v), want %s", name, got, err, c.want)
		}
	}
}
