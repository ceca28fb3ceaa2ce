package lab

import (
	_ "embed"
	"net/netip"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
	"github.com/gobgp-pce/gobgp-pce/pcep"
)

// Policies is the policy file that the lab starts with.
//
//go:embed policies.yaml
var Policies []byte

// Suggestions are commands that show the lab off.
var Suggestions = [][2]string{
	{"lsp show low-delay", "why this path, and what a higher MSD would gain"},
	{"lab msd lisbon 6", "a higher MSD gives low-delay a faster path"},
	{"what-if --each-link", "what each link's failure would do"},
	{"lab fail madrid paris", "every path over that link moves"},
}

// routers gives the MSD of each router's Open, and the one in its IGP; 0 is none.
var routers = []struct {
	name             string
	open, advertised uint8
}{
	{"lisbon", 10, 3},
	{"madrid", 8, 8},
	{"paris", 10, 10},
	{"london", 10, 10},
	{"amsterdam", 10, 10},
	{"frankfurt", 10, 10},
	{"zurich", 6, 6},
	{"milan", 6, 6},
	{"vienna", 8, 8},
	{"prague", 5, 0},
	{"warsaw", 5, 5},
	{"stockholm", 4, 6},
}

const (
	// subsea is the admin group of links under the sea.
	subsea = 0x1
	// lowDelay is the Flexible Algorithm that all routers but one take part in.
	lowDelay = 128
	// How many SRv6 SIDs a router can encapsulate.
	openEncaps, advertisedEncaps = 4, 2
	// The capacities of links, in bytes a second: 100G and 40G.
	overlandCapacity, subseaCapacity = 100e9 / 8, 40e9 / 8
)

// links have IGP metrics that prefer few, long hops, while the short ones have less delay.
var links = []struct {
	a, b string
	sim.Metrics
}{
	{"lisbon", "madrid", sim.Metrics{IGP: 10, TE: 10, Delay: 3100}},
	{"lisbon", "london", sim.Metrics{IGP: 10, TE: 40, Delay: 13500, Groups: subsea}},
	{"madrid", "paris", sim.Metrics{IGP: 20, TE: 10, Delay: 6300}},
	{"madrid", "milan", sim.Metrics{IGP: 10, TE: 30, Delay: 11800, Groups: subsea}},
	{"paris", "london", sim.Metrics{IGP: 10, TE: 20, Delay: 2600, Groups: subsea}},
	{"paris", "amsterdam", sim.Metrics{IGP: 10, TE: 10, Delay: 2900}},
	{"paris", "frankfurt", sim.Metrics{IGP: 30, TE: 10, Delay: 2900}},
	{"paris", "zurich", sim.Metrics{IGP: 10, TE: 20, Delay: 3600}},
	{"london", "amsterdam", sim.Metrics{IGP: 10, TE: 20, Delay: 2400, Groups: subsea}},
	{"amsterdam", "frankfurt", sim.Metrics{IGP: 10, TE: 10, Delay: 2300}},
	{"amsterdam", "stockholm", sim.Metrics{IGP: 10, TE: 30, Delay: 8200, Groups: subsea}},
	{"frankfurt", "zurich", sim.Metrics{IGP: 10, TE: 10, Delay: 2000}},
	{"frankfurt", "prague", sim.Metrics{IGP: 30, TE: 10, Delay: 2500}},
	{"frankfurt", "vienna", sim.Metrics{IGP: 10, TE: 20, Delay: 4200}},
	{"zurich", "milan", sim.Metrics{IGP: 10, TE: 10, Delay: 1500}},
	{"milan", "vienna", sim.Metrics{IGP: 10, TE: 20, Delay: 4400}},
	{"vienna", "prague", sim.Metrics{IGP: 10, TE: 10, Delay: 1700}},
	{"vienna", "warsaw", sim.Metrics{IGP: 10, TE: 20, Delay: 3900}},
	{"prague", "warsaw", sim.Metrics{IGP: 30, TE: 10, Delay: 3200}},
	{"warsaw", "stockholm", sim.Metrics{IGP: 10, TE: 30, Delay: 5600, Groups: subsea}},
}

// newNetwork gives every router one delegated LSP of its own. They all dial
// from one address, so the sender of that LSP is how the PCE tells them apart.
func newNetwork() (*sim.Network, []*sim.PCC) {
	network := new(sim.Network)
	for _, r := range routers {
		router := network.AddRouter(r.name)
		router.Address = netip.AddrFrom4([4]byte{198, 51, 100, byte(router.Index)})
		router.MSD = bgpls.Optional[uint8]{Value: r.advertised, Present: r.advertised > 0}
		router.IPv6, router.SRv6 = true, sim.MicroSIDs(
			bgpls.MSD{Type: bgpls.MaxSegmentsLeft, Value: 6}, bgpls.MSD{Type: bgpls.MaxEncaps, Value: advertisedEncaps})
		if r.name != "zurich" {
			router.Algorithms = []bgpls.Algorithm{lowDelay}
		}
	}
	network.Router("frankfurt").Definitions = []bgpls.Definition{{Algorithm: lowDelay, Metric: bgpls.MinDelayMetric, Priority: 200}}
	for _, l := range links {
		l.MinDelay, l.Capacity = l.Delay*9/10, overlandCapacity
		if l.Groups&subsea != 0 {
			l.Capacity = subseaCapacity
		}
		network.Connect(network.Router(l.a), network.Router(l.b), l.Metrics)
	}
	pccs := make([]*sim.PCC, len(routers))
	for i, router := range network.Routers {
		hub := network.Router("frankfurt")
		if router == hub {
			hub = network.Router("london")
		}
		pccs[i] = sim.NewPCC(router.Address, routers[i].open)
		encaps := uint8(advertisedEncaps)
		if router.Name == "lisbon" { // one is enough to show which MSD counts
			encaps = openEncaps
		}
		pccs[i].EnableSRv6(router.Address6(), encaps)
		pccs[i].Configure(sim.LSP{
			Name: "to-" + hub.Name, Endpoint: hub.Address, Delegated: true,
			Attributes: pcep.Objects{{Body: &pcep.Metric{Type: pcep.MetricTE}}},
		})
	}
	return network, pccs
}
