package cli_test

import (
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
)

func TestCheckNamesEachFault(t *testing.T) {
	for want, spoil := range map[string]func(n *sim.Network, r1 *sim.Router){
		"":                                      func(*sim.Network, *sim.Router) {},
		"the other direction is not advertised": func(n *sim.Network, _ *sim.Router) { n.Links[0].Down = true },
		"no Node-SID":                           func(_ *sim.Network, r1 *sim.Router) { r1.NoNodeSID = true },
		"neither an SRGB nor an SRv6 SID":       func(_ *sim.Network, r1 *sim.Router) { r1.SRGB.Size = 0 },
		"no MSD for MPLS labels":                func(_ *sim.Network, r1 *sim.Router) { r1.MSD.Present = false },
		"its SRGB has 3 labels":                 func(_ *sim.Network, r1 *sim.Router) { r1.SRGB.Size = 3 },
		"more than one router has this name":    func(_ *sim.Network, r1 *sim.Router) { r1.Name = "r0" },
		"of r0 differs from that of r1": func(n *sim.Network, r1 *sim.Router) {
			r1.Algorithms = []bgpls.Algorithm{128}
			r1.Definitions = []bgpls.Definition{{Algorithm: 128, Priority: 9}}
			n.Routers[0].Definitions = []bgpls.Definition{{Algorithm: 128, Metric: bgpls.TEMetric}}
		},
	} {
		network := sim.Ladder(2)
		for _, router := range network.Routers {
			router.MSD = bgpls.Some[uint8](5)
		}
		spoil(network, network.Router("r1"))
		got := run(t, capture(t, network.Updates()), "ted check -j --feed -")
		if !strings.Contains(got.stdout, want) || (compact(t, got.stdout) == "[]") != (want == "") {
			t.Errorf("got %+v, want %q", got, want)
		}
	}
}

func TestCheckFindsCollisionsAndWhatWasLeftOut(t *testing.T) {
	updates := sim.Ladder(1).Updates()
	updates[1].Attribute.PrefixSIDs[0].SID.Value = 2
	got := run(t, capture(t, updates)+strings.Repeat("ff", 16)+"001b 02 0000 0009 800e0340\n", "ted check --feed -")
	for _, want := range []string{"index 2", "no path uses the index", "the topology lacks that record"} {
		if !strings.Contains(got.stdout, want) {
			t.Errorf("got %+v, want %q", got, want)
		}
	}
}

func TestExportIsReadAsTheSameTopology(t *testing.T) {
	exported := run(t, ladder(t), "ted export --feed -").stdout
	if before, after := run(t, ladder(t), "ted -j --feed -"), run(t, exported, "ted -j --feed -"); before != after || before.status != 0 {
		t.Errorf("got %+v, want %+v", after, before)
	}
}

func TestCheckNamesWhatAnExporterLeavesOut(t *testing.T) {
	each := func(edit func(*bgpls.NLRI, *bgpls.Attribute)) func(*sim.Network) []*bgpls.Update {
		return func(n *sim.Network) []*bgpls.Update {
			updates := n.Updates()
			for _, update := range updates {
				edit(&update.Announced[0].NLRI, update.Attribute)
			}
			return updates
		}
	}
	prefixOf := func(router *sim.Router, prefix netip.Prefix) *bgpls.Update {
		update := router.Updates()[1]
		update.Announced[0].NLRI.Prefix, update.Attribute.PrefixSIDs = prefix, nil
		return update
	}
	withInterfaces := func(from int) func(*sim.Network) []*bgpls.Update {
		return func(n *sim.Network) []*bgpls.Update {
			updates := n.Updates()
			for _, link := range n.Links[from:] {
				updates = append(updates, prefixOf(link.From, netip.PrefixFrom(link.Address, 32)))
			}
			for _, update := range updates {
				update.Announced[0].NLRI.Protocol = bgpls.OSPFv2
			}
			return updates
		}
	}
	sharing := func(subnet string) func(*sim.Network) []*bgpls.Update {
		return func(n *sim.Network) []*bgpls.Update {
			updates := n.Updates()
			for _, router := range n.Routers[:3] {
				updates = append(updates, prefixOf(router, netip.MustParsePrefix(subnet)))
			}
			return updates
		}
	}
	for _, c := range []struct {
		export func(*sim.Network) []*bgpls.Update
		want   string
	}{
		{each(func(_ *bgpls.NLRI, a *bgpls.Attribute) { a.SRGB = bgpls.LabelBlock{} }), "5 routers have Prefix-SIDs but no SRGB"},
		{each(func(_ *bgpls.NLRI, a *bgpls.Attribute) { *a = bgpls.Attribute{} }), "no link has an IGP metric"},
		{each(func(_ *bgpls.NLRI, a *bgpls.Attribute) { a.PrefixSIDs, a.AdjacencySIDs = nil, nil }), "nothing can be steered"},
		{each(func(n *bgpls.NLRI, _ *bgpls.Attribute) { n.Link = bgpls.LinkDescriptor{} }), "12 links have neither addresses nor identifiers"},
		{func(n *sim.Network) []*bgpls.Update {
			n.Connect(n.Routers[1], n.Routers[1], sim.Metrics{})
			return n.Updates()
		}, "r1 it has a link to itself"},
		{withInterfaces(2), "r0 to r1 at 10.0.0.0 neither end advertises its address"},
		{withInterfaces(0), ""},
		{withInterfaces(12), ""},
		{sharing("10.0.0.0/24"), "3 routers are on this subnet (r0, r1, r2)"},
		{sharing("192.0.2.0/24"), ""},
	} {
		got := strings.Join(strings.Fields(run(t, capture(t, c.export(sim.Ladder(2))), "ted check --feed -").stdout), " ")
		if !strings.Contains(got, c.want) || strings.Contains(got, "exporter-gap") != (c.want != "") {
			t.Errorf("got %s, want %q", got, c.want)
		}
	}
}

func TestSRGBsComeFromTheConfiguration(t *testing.T) {
	updates := sim.Ladder(2).Updates()
	for _, update := range updates {
		update.Attribute.SRGB = bgpls.LabelBlock{}
	}
	for setting, want := range map[string]string{
		"16000-23999":                           "16003",
		"{Default: 16000-23999, R0: 900 - 999}": "903",
		"{r0: 900-999, R0: 900-999}":            "has an SRGB already",
		"16000":                                 `pce.yaml:1: srgb: "16000" is not an SRGB`,
		"0-99":                                  "is not an SRGB",
	} {
		file := filepath.Join(t.TempDir(), "pce.yaml")
		if err := os.WriteFile(file, []byte("srgb: "+setting), 0o600); err != nil {
			t.Fatal(err)
		}
		if got := run(t, capture(t, updates), "path r0 r2 --feed - --config "+file); !strings.Contains(got.stdout+got.stderr, want) {
			t.Errorf("%s: got %+v, want %q", setting, got, want)
		}
	}
}

func TestTEDShowsBandwidths(t *testing.T) {
	network := sim.Ladder(1)
	network.Links[0].Free = 10e9 / 8
	feed := capture(t, network.Updates())
	if got := run(t, feed, "ted --feed -").stdout; !strings.Contains(got, " 10G free ") {
		t.Errorf("got %s", got)
	}
	if got := compact(t, run(t, feed, "ted -j --feed -").stdout); !strings.Contains(got, `"available":10000000000`) || strings.Contains(got, `"type":1119`) {
		t.Errorf("got %s", got)
	}
}
