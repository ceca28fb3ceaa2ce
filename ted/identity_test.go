package ted_test

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"testing"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// inAS keeps the IGP IDs and the addresses, and puts a prefix before the names. AS 0 is none.
func inAS(as uint32, prefix string, updates []*bgpls.Update) []*bgpls.Update {
	return edited(updates, func(n *bgpls.NLRI, a *bgpls.Attribute) {
		if n.Local.AS = (bgpls.Optional[uint32]{Value: as, Present: as != 0}); n.Type == bgpls.LinkNLRI {
			n.Remote.AS = n.Local.AS
		} else if n.Type == bgpls.NodeNLRI {
			a.Name = prefix + a.Name
		}
	})
}

func TestASesStayApart(t *testing.T) {
	for _, instance := range []uint64{0, 2} {
		a, b := sim.Ladder(1), sim.Ladder(1)
		b.Links[0].SetDown(true)
		for i, net := range []*sim.Network{a, b} {
			net.Routers[0].Algorithms = []bgpls.Algorithm{128}
			net.Routers[0].Definitions = []bgpls.Definition{{Algorithm: 128, Priority: uint8(i)}}
		}
		db := ted.NewDB()
		first := load(db, peer, inAS(1, "a", a.Updates())...)
		load(db, peer.Next(), edited(inAS(2, "b", b.Updates()), func(n *bgpls.NLRI, _ *bgpls.Attribute) { n.Instance = instance })...)
		first.Lose()
		s := db.Snapshot()
		expect(t, "neighbours", neighbors(t, s, "ar0")+", "+neighbors(t, s, "br0"), "ar1 ad0, bd0")
		expect(t, "node SIDs", len(s.NodeSIDs(nodeOf(t, s, "ar1").ID))+len(s.NodeSIDs(nodeOf(t, s, "br1").ID)), 2)
		var winners []string
		for _, algorithm := range s.Algorithms() {
			if algorithm.Definition != nil {
				winners = append(winners, s.RouterOf(algorithm.Advertiser).Name)
			}
		}
		expect(t, "winning definitions", fmt.Sprint(winners), "[ar0 br0]")

		address := ted.AddressRef(a.Routers[1].Address)
		_, err := s.Resolve(address)
		expect(t, "an address of both", errors.Is(err, ted.ErrAmbiguousRouter), true)
		near, _ := s.ResolveFrom(s.Find(ted.ParseRef("br0")), address)
		expect(t, "that address from one of them", near.Name, "br1")
	}
}

func TestMissingASMatchesAny(t *testing.T) {
	s := snapshotOf(slices.Concat(sim.Ladder(1).Updates(), inAS(0, "", sim.Ladder(1).Updates()))...)
	expect(t, "routers, key and links", fmt.Sprint(len(s.Routers()), s.Routers()[0].Key, " ", neighbors(t, s, "r0")), "3isis-l2/0000.0000.0001 r1 d0")
}

func TestLoopbackThatIsPassedOnCostsItsOwnerNothing(t *testing.T) {
	for name, mark := range map[string]func(*bgpls.Attribute){
		"the X flag": func(a *bgpls.Attribute) { a.PrefixFlags = "\xa0" },
		"the D bit":  func(a *bgpls.Attribute) { a.Unknown = []bgpls.TLV{{Type: 1152, Value: []byte{0x80}}} },
		"no flag":    func(*bgpls.Attribute) {},
	} {
		for _, withRouterIDs := range []bool{true, false} {
			net := sim.Sketch("owner border 1", "border far 1")
			net.Links[2].Level, net.Links[3].Level = bgpls.ISISLevel1, bgpls.ISISLevel1
			copied := net.Router("owner").Updates()[1]
			copied.Announced[0].NLRI.Protocol, copied.Announced[0].NLRI.Local = bgpls.ISISLevel1, net.Links[2].Update().Announced[0].NLRI.Local
			mark(copied.Attribute)
			s := snapshotOf(edited(append(net.Updates(), copied), func(_ *bgpls.NLRI, a *bgpls.Attribute) {
				if !withRouterIDs {
					a.RouterIDs = nil
				}
			})...)
			expect(t, name+": the owner's SIDs", len(s.NodeSIDs(nodeOf(t, s, "owner").ID)), 1)
			expect(t, name+": the border router's in level 1", len(s.NodeSIDs(nodeOf(t, s, "border").ID)), 1)
			expect(t, name+": the address", nodeOf(t, s, net.Router("owner").Address.String()).Attribute.Name, "owner")
		}
	}
}

func TestRouterIDThatIsRedistributedIsStillItsOwn(t *testing.T) {
	updates := sim.Ladder(1).Updates()
	updates[1].Attribute.PrefixFlags = "\xa0"
	expect(t, "node SIDs", len(snapshotOf(updates...).NodeSIDs(0)), 1)
}

func TestWhatExportersMangle(t *testing.T) {
	expect(t, "node SIDs where none has the N flag", len(snapshotOf(edited(sim.Ladder(1).Updates(), poorly)...).NodeSIDs(0)), 1)

	long := snapshotOf(edited(sim.Ladder(1).Updates(), func(n *bgpls.NLRI, _ *bgpls.Attribute) {
		if n.Local.IGPID += "\x00\x00"; n.Type == bgpls.LinkNLRI {
			n.Remote.IGPID += "\x00\x00"
		}
	})...)
	expect(t, "system IDs of 8 bytes", neighbors(t, long, "r0"), "r1 d0")

	net := sim.Sketch("a lan 5", "b lan 5")
	net.Router("lan").LAN = true
	cut := snapshotOf(edited(net.Updates(), func(n *bgpls.NLRI, _ *bgpls.Attribute) {
		if n.Protocol, n.Local.IGPID = bgpls.OSPFv2, n.Local.IGPID[2:6]; n.Type == bgpls.LinkNLRI {
			n.Remote.IGPID = n.Remote.IGPID[2:6]
		}
	})...)
	a := nodeOf(t, cut, "a")
	expect(t, "an OSPF LAN with a router's ID", [2]bool{a.IsLAN(), cut.Nodes()[a.Links[0].To].IsLAN()}, [2]bool{false, true})
}

func TestSRGBsThatAreLeftOut(t *testing.T) {
	db := ted.NewDB()
	load(db, peer, edited(sim.Ladder(1).Updates(), poorly)...)
	describe := func() (text string) {
		for _, node := range db.Snapshot().Nodes() {
			text += fmt.Sprint(node.Attribute.SRGB.Ranges, db.Snapshot().LacksSRGB(node.ID))
		}
		return text
	}
	expect(t, "without the setting", describe(), "[] true[] true[] true")
	db.AssumeSRGBs(ted.SRGBs{ted.ParseRef("R0"): {First: 100, Size: 9}})
	expect(t, "with one router's", describe(), "[{100 9}] false[] true[] true")
	db.AssumeSRGBs(ted.SRGBs{{}: {First: 200, Size: 9}, ted.ParseRef("127.1.0.2"): {First: 300, Size: 9}})
	expect(t, "with a default", describe(), "[{200 9}] false[{300 9}] false[{200 9}] false")

	updates := sim.Ladder(1).Updates()
	updates[0].Attribute.SRGB = bgpls.LabelBlock{}
	expect(t, "where the others have one", snapshotOf(updates...).LacksSRGB(0), false)
}

func TestBGPPeerIsFoundByItsAddressOnTheLink(t *testing.T) {
	speaker := func(as uint32, id string) bgpls.NodeDescriptor {
		return bgpls.NodeDescriptor{AS: bgpls.Some(as), BGPRouterID: netip.MustParseAddr(id)}
	}
	link := bgpls.NLRI{Type: bgpls.LinkNLRI, Protocol: bgpls.BGP, Local: speaker(1, "192.0.2.1"), Remote: speaker(2, "192.0.2.2")}
	link.Link.RemoteIPv4 = netip.MustParseAddr("198.51.100.2")
	expect(t, "its AS", nodeOf(t, snapshotOf(&bgpls.Update{Announced: []bgpls.Route{{NLRI: link}}}), "198.51.100.2").AS, 2)
}

func TestRouterWithANewSystemIDDisplacesItsStaleSelf(t *testing.T) {
	net, db := sim.Ladder(1), ted.NewDB()
	load(db, peer, net.Updates()...).Lose()
	old := net.Routers[1].Updates()[0].Announced[0].NLRI.Local.IGPID
	load(db, peer.Next(), edited(net.Updates(), func(n *bgpls.NLRI, _ *bgpls.Attribute) {
		for _, end := range []*bgpls.NodeDescriptor{&n.Local, &n.Remote} {
			if end.IGPID == old {
				end.IGPID = "newsys"
			}
		}
	})...)
	s := db.Snapshot()
	for _, ref := range []string{"r1", net.Routers[1].Address.String()} {
		expect(t, ref, fmt.Sprint(nodeOf(t, s, ref).Stale, len(s.NodeSIDs(nodeOf(t, s, ref).ID))), "false 1")
	}
}
