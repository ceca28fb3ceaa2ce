package cli_test

import (
	"strings"
	"testing"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
)

func TestCheckNamesEachFault(t *testing.T) {
	for want, spoil := range map[string]func(n *sim.Network, r1 *sim.Router){
		"":                                      func(*sim.Network, *sim.Router) {},
		"the other direction is not advertised": func(n *sim.Network, _ *sim.Router) { n.Links[0].Down = true },
		"no Prefix-SID of its own":              func(_ *sim.Network, r1 *sim.Router) { r1.NoNodeSID = true },
		"neither an SRGB nor an SRv6 SID":       func(_ *sim.Network, r1 *sim.Router) { r1.SRGB.Size = 0 },
		"no MSD for labels":                     func(_ *sim.Network, r1 *sim.Router) { r1.MSD.Present = false },
		"its SRGB has 3 labels":                 func(_ *sim.Network, r1 *sim.Router) { r1.SRGB.Size = 3 },
		"more than one router has this name":    func(_ *sim.Network, r1 *sim.Router) { r1.Name = "r0" },
		"r0 defines it otherwise than r1": func(n *sim.Network, r1 *sim.Router) {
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
