package pathcomp_test

import (
	"fmt"
	"net/netip"
	"testing"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
)

// pair returns r0 and r5, which only Adj-SIDs join, after a change to each link's update.
func pair(lan bool, change func(*bgpls.NLRI, *bgpls.Attribute)) []*bgpls.Update {
	n := new(sim.Network)
	a, b := n.AddRouter("r0"), n.AddRouter("r5")
	if b.NoNodeSID = true; lan {
		between := n.AddRouter("lan")
		between.LAN = true
		n.Connect(b, between, sim.Metrics{IGP: 1})
		b = between
	}
	n.Connect(a, b, sim.Metrics{IGP: 1})
	updates := n.Updates()
	for _, update := range updates {
		if nlri := &update.Announced[0].NLRI; nlri.Type == bgpls.LinkNLRI {
			change(nlri, update.Attribute)
		}
	}
	return updates
}

func TestProtectionChoosesAmongAdjacencySIDs(t *testing.T) {
	const backup = 0x40
	for flags, want := range map[[2]uint8]string{
		{backup, 0}: "[[101] [100] [101] [100]]", {0, backup}: "[[100] [101] [100] [101]]", {0, 0}: "[[100] [101] [100] none]", {backup, backup}: "[[100] [101] none [100]]",
	} {
		snapshot := snapshotOf(pair(false, func(_ *bgpls.NLRI, a *bgpls.Attribute) {
			a.AdjacencySIDs = []bgpls.AdjacencySID{{Flags: flags[0], SID: bgpls.SIDValue{Value: 100, IsLabel: true}}, {Flags: flags[1], SID: bgpls.SIDValue{Value: 101, IsLabel: true}}}
		}))
		var got []string
		for request := across(pathcomp.IGP); request.Protection <= pathcomp.RequireProtected; request.Protection++ {
			if path, err := new(pathcomp.Planner).Compute(snapshot, request); err == nil {
				got = append(got, fmt.Sprint(path.SIDs()))
				continue
			}
			got = append(got, "none")
			if _, err := new(pathcomp.Planner).Check(snapshot, request, []pathcomp.SID{pathcomp.LabelSID(100)}); err == nil {
				t.Errorf("%v: Check takes what is not %s", flags, request.Protection)
			}
		}
		if fmt.Sprint(got) != want {
			t.Errorf("%v: got %v, want %s", flags, got, want)
		}
	}
}

func TestEveryKindOfLinkIsFoundByItsLandmark(t *testing.T) {
	to6 := func(a netip.Addr) netip.Addr { return netip.AddrFrom16([16]byte{0: 0x20, 15: a.As4()[3] + 1}) }
	for want, updates := range map[string][]*bgpls.Update{
		"10.0.0.0>10.0.0.1": pair(false, func(*bgpls.NLRI, *bgpls.Attribute) {}),
		"10.0.0.2>10.0.0.0": pair(true, func(*bgpls.NLRI, *bgpls.Attribute) {}),
		"2000::1>2000::2": pair(false, func(n *bgpls.NLRI, _ *bgpls.Attribute) {
			n.Link = bgpls.LinkDescriptor{LocalIPv6: to6(n.Link.LocalIPv4), RemoteIPv6: to6(n.Link.RemoteIPv4)}
		}),
		"127.1.0.1>127.1.0.2": pair(false, func(n *bgpls.NLRI, _ *bgpls.Attribute) {
			n.Link = bgpls.LinkDescriptor{IDs: bgpls.Some(bgpls.LinkIDs{Local: 7, Remote: 7})}
		}),
	} {
		planner, snapshot := new(pathcomp.Planner), snapshotOf(updates)
		path, err := planner.Compute(snapshot, across(pathcomp.IGP))
		if err != nil {
			t.Fatal(want, err)
		}
		hop := pathcomp.Hop{Landmark: path.Segments[0].Landmark}
		if again, err := planner.CheckHops(snapshot, across(pathcomp.IGP), []pathcomp.Hop{hop}); hop.String() != want || err != nil || again.SIDs()[0] != path.SIDs()[0] {
			t.Errorf("got %s, read back as %v, %v; want %s", hop, again, err, want)
		}
		hop.Landmark.Local, hop.Landmark.Remote = hop.Landmark.Remote, hop.Landmark.Local
		if _, err := planner.CheckHops(snapshot, across(pathcomp.IGP), []pathcomp.Hop{hop}); err == nil {
			t.Errorf("%s is taken for %s", hop, want)
		}
	}
}
