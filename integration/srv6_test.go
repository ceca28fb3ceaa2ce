package integration

import (
	"net"
	"net/netip"
	"strings"
	"testing"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
)

func (r *rig) makeDual() {
	for _, router := range r.net.Routers {
		router.IPv6, router.SRv6, router.Algorithms = true, sim.MicroSIDs(), []bgpls.Algorithm{128}
	}
	r.r0.Definitions = []bgpls.Definition{{Algorithm: 128, Metric: bgpls.MinDelayMetric}}
	r.r0.SRv6.MSDs = bgpls.MSDs{{Type: bgpls.MaxEncaps, Value: 2}}
}

const flexFile = `policies:
  - {name: flex, headend: r0, endpoint: r5, color: 200, algorithm: 128}
`

func TestSRv6AndFlexAlgoOnEveryHost(t *testing.T) {
	t.Parallel()
	for name, startPCE := range hosts {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			r.makeDual()
			startPCE(r)
			r.feed()
			pcc := sim.NewPCC(r.r0.Address, 3)
			pcc.EnableSRv6(r.r0.Address6(), 6)
			pcc.Configure(sim.LSP{Name: "own", Endpoint: r.r5.Address})
			r.connect(pcc)
			r.apply(flexFile + "  - {name: six, headend: r0, endpoint: r5, color: 100, metric: te, dataplane: srv6}\n")
			r.awaitLabels(pcc, "six", "[fc00:0:b:: fc00:0:6::]")
			r.awaitLabels(pcc, "flex", "[18006]")
			r.awaitOutput("128 isis-l2 min-delay r0, priority 0 r0 r1", "ted", "algorithms")
		})
	}
}

func TestSessionOverIPv6(t *testing.T) {
	r := newRig(t)
	r.pcep = netip.AddrPortFrom(netip.IPv6Loopback(), r.pcep.Port())
	probe, err := new(net.ListenConfig).Listen(t.Context(), "tcp", r.pcep.String())
	if err != nil {
		missing(t, "IPv6 on loopback")
	}
	must(t, probe.Close())
	r.makeDual()
	r.serve("-f", r.file("pce.yaml", "peers: [{address: '::1', router: r0, packing: pce}]"))
	r.feed()
	pcc := sim.NewPCC(r.r0.Address, 3)
	pcc.EnableSRv6(r.r0.Address6(), 6)
	conn, err := sim.Dial(t.Context(), netip.IPv6Loopback(), r.pcep)
	must(t, err)
	must(t, pcc.Connect(t.Context(), conn))
	defer pcc.Disconnect()
	r.apply(strings.Replace(goldFile, "}", ", dataplane: srv6}", 1))
	r.awaitLabels(pcc, "gold", "[fc00:0:7:8:9:a:b:6]")
}

// METRIC 22 and IPv6 endpoints kill pathd, and the A flag makes it drop the path.
func TestFRRGetsAFlexAlgoPathAsPlainLabels(t *testing.T) {
	r := newRig(t)
	r.makeDual()
	r.serve()
	frr := r.startPathd(3, "")
	r.feed()
	r.apply(flexFile + "  - {name: six, headend: r0, endpoint: r5, color: 1, dataplane: srv6}\n  - {name: v6, headend: r0, endpoint: '2001:db8::6', color: 2}\n")
	frr.awaitLabels(200, "[18006]")
	r.awaitOutput("does not support an IPv6 endpoint", "policy", "list")
	r.apply(strings.Replace(flexFile, "}", ", metric: hops, filter-sids: true, max-sids: 2}", 1))
	frr.awaitLabels(200, "[24000 18006]")
	frr.awaitPolicies(1)
}
