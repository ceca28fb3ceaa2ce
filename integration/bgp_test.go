package integration

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	api3 "github.com/osrg/gobgp/v3/api"
	"google.golang.org/grpc"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/base/testhex"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
	"github.com/gobgp-pce/gobgp-pce/internal/srpolicy"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/plugin"
	"github.com/gobgp-pce/gobgp-pce/plugin/gobgp3"
)

const routeFile = `policies:
  - {name: gold, headend: r0, endpoint: r5, color: 100, metric: te, install: bgp, binding-sid: 15001}
`

var reflectorAddress = netip.MustParseAddr("127.0.0.4")

// addReflector gives GoBGP a neighbour for SR Policy, and then any further lines.
func (r *rig) addReflector(as int, isGraceful bool, more string) {
	r.toml = r.file("gobgpd.toml", sim.GoBGPConfig(r.bgp, sim.Loopback)+sim.Neighbor(reflectorAddress, as)+sim.PolicyFamilies(isGraceful)+more)
}

func (r *rig) reflect(receiver *sim.Receiver) *sim.Speaker {
	r.Helper()
	ctx, cancel := context.WithTimeout(r.Context(), patience)
	defer cancel()
	session, err := receiver.Dial(ctx, reflectorAddress, r.bgp)
	must(r.TB, err)
	r.Cleanup(session.Close)
	return session
}

func (r *rig) awaitRoute(receiver *sim.Receiver, color uint32, want string) {
	r.Helper()
	eventually(r.TB, fmt.Sprint("r0's route of colour ", color), want, func() string { return fmt.Sprint(receiver.SIDs(r.r0.Address, color)) })
}

func awaitCounts(t testing.TB, receiver *sim.Receiver, routes, stale, changes int) {
	t.Helper()
	eventually(t, "routes, stale ones and changes", fmt.Sprint(routes, stale, changes), func() string { return fmt.Sprint(receiver.Counts()) })
}

func TestRoutesFollowTheNetworkOnEveryHost(t *testing.T) {
	t.Parallel()
	for name, startPCE := range hosts {
		t.Run(name, func(t *testing.T) {
			r, receiver := newRig(t), new(sim.Receiver)
			for _, router := range r.net.Routers {
				router.IPv6, router.SRv6 = true, sim.MicroSIDs()
			}
			r.r0.MSD = bgpls.Some[uint8](2)
			r.addReflector(sim.AS, false, "")
			startPCE(r)
			r.feed()
			r.apply(routeFile + "  - {name: six, headend: r0, endpoint: r5, color: 6, dataplane: srv6, install: bgp}")
			r.awaitOutput("no BGP neighbour with the family ipv6-srpolicy is up", "policy", "list")
			r.reflect(receiver)
			r.awaitRoute(receiver, 100, within2)
			r.awaitRoute(receiver, 6, "[fc00:0:6::]")
			r.awaitOutput("Policies 2 advertised", "status")
			r.awaitOutput("sent to BGP neighbour 127.0.0.4", "lsp", "show", "gold")
			if got := r.run("status"); strings.Contains(got, "would take down 2 policies") == (r.gobgpd != nil) || strings.Contains(got, "eBGP") {
				t.Errorf("the status is %s", got)
			}
			if _, metrics := r.get("/metrics"); !strings.Contains(metrics, `policies{state="advertised"} 2`) {
				t.Errorf("the metrics are %s", metrics)
			}
			r.awaitOutput("worse r0 gold", "what-if", "--fail-link", "d4--r5")
			r.setMSD(4)
			r.awaitRoute(receiver, 100, within4)
			r.run("policy", "delete", "gold", "six")
			awaitCounts(t, receiver, 0, 0, 5)
		})
	}
}

func TestTsharkReadsTheRoutes(t *testing.T) {
	t.Parallel()
	if _, err := exec.LookPath("tshark"); err != nil {
		missing(t, "tshark")
	}
	for _, version := range []string{v3, v4} {
		t.Run(version, func(t *testing.T) {
			r, updates := newRig(t), make(chan []byte, 10)
			r.r0.MSD = bgpls.Some[uint8](2)
			r.addReflector(sim.AS, false, "")
			r.startGoBGPd(version)
			r.serve("-f", r.file("pce.yaml", "bgp-headends: [{router: r0, bgp-id: 192.0.2.2, priority: 5, explicit-null: ipv6}]"))
			r.feed()
			r.reflect(&sim.Receiver{OnUpdate: func(update []byte) { updates <- update }})
			r.apply(routeFile)
			r.awaitOutput("Policies 1 advertised", "status")
			dissection, err := exec.CommandContext(t.Context(), "tshark", "-n", "-V", "-r", r.pcap(<-updates, 179, 16)).Output()
			must(t, err)
			got := strings.Join(strings.Fields(string(dissection)), " ")
			for _, want := range []string{
				"SR Policy (73)", "NLRI length: 96 Distinguisher: c524d7f0 Policy color: 00000064 Endpoint: 127.1.0.6", "(1 community) Route Target: 192.0.2.2:0",
				"Preference: 00000064", "Binding SID: 03a99000", "ENLP: Push IPv6, do not push IPv4", "Priority: 5", "Length: 6 Data: 000000000001",
				"MPLS Label: 0x03e8b", "MPLS Label: 0x03e86", "TTL: 255",
			} {
				if !strings.Contains(got, want) {
					t.Errorf("tshark does not read %q in %s", want, dissection)
				}
			}
		})
	}
}

func TestRestartsBesideGoBGPdKeepTheRoutes(t *testing.T) {
	t.Parallel()
	for _, version := range []string{v3, v4} {
		t.Run(version, func(t *testing.T) {
			r, receiver := newRig(t), new(sim.Receiver)
			r.r0.MSD = bgpls.Some[uint8](2)
			r.addReflector(sim.AS, false, "")
			r.startGoBGPd(version)
			r.serve()
			r.feed()
			r.reflect(receiver)
			r.apply(routeFile + "  - {name: doomed, headend: r0, endpoint: r5, color: 7, install: bgp}")
			awaitCounts(t, receiver, 2, 0, 2)

			r.awaitCheckpoint()

			// The deletion is stored, but does not reach gobgpd.
			must(t, r.gobgpd.cmd.Process.Signal(syscall.SIGSTOP))
			r.run("policy", "delete", "doomed")
			r.pce.stop(t, syscall.SIGKILL)
			must(t, r.gobgpd.cmd.Process.Signal(syscall.SIGCONT))
			r.serve()
			r.awaitOutput("Policies 1 advertised", "status")
			awaitCounts(t, receiver, 1, 0, 3)

			r.gobgpd.stop(t, syscall.SIGKILL)
			awaitCounts(t, receiver, 0, 0, 4)
			r.awaitOutput("cannot reach gobgpd", "policy", "list")
			r.startGoBGPd(version)
			r.reflect(receiver)
			r.awaitRoute(receiver, 100, within2)
		})
	}
}

func TestSelfContainedRestartsGracefully(t *testing.T) {
	r, receiver := newRig(t), &sim.Receiver{Graceful: true}
	r.r0.MSD = bgpls.Some[uint8](2)
	r.addReflector(sim.AS, true, "")
	r.serve()
	r.feed()
	r.reflect(receiver)
	r.apply(routeFile)
	r.awaitOutput("Policies 1 advertised", "status")
	r.awaitOutput("Nothing needs attention", "status")
	eventually(t, "files of routes", "1", func() string {
		files, _ := filepath.Glob(filepath.Join(r.stateDir, "routes-*.checkpoint"))
		return fmt.Sprint(len(files))
	})
	for _, signal := range []syscall.Signal{syscall.SIGKILL, syscall.SIGTERM} {
		r.pce.stop(t, signal)
		awaitCounts(t, receiver, 1, 1, 1)
		r.serve()
		r.reflect(receiver)
		awaitCounts(t, receiver, 1, 0, 1) // before there is a topology
		r.feed()
		r.awaitOutput("Policies 1 advertised", "status")
		awaitCounts(t, receiver, 1, 0, 1)
	}
	r.setMSD(3)
	r.awaitRoute(receiver, 100, within3)
}

func TestGoBGPsPoliciesAndAnExternalNeighbourAreNamed(t *testing.T) {
	t.Parallel()
	rejecting := func(direction string) string {
		return fmt.Sprintf(`
[[defined-sets.bgp-defined-sets.ext-community-sets]]
  ext-community-set-name = "r0"
  ext-community-list = ["rt:127.1.0.1:0"]
[[policy-definitions]]
  name = "no"
  [[policy-definitions.statements]]
    [policy-definitions.statements.conditions.bgp-conditions.match-ext-community-set]
      ext-community-set = "r0"
    [policy-definitions.statements.actions]
      route-disposition = "reject-route"
[global.apply-policy.config]
  %s-policy-list = ["no"]
`, direction)
	}
	for _, version := range []string{v3, v4} {
		for direction, want := range map[string]string{"import": "failed .* global import policy", "export": "waiting .* export policy"} {
			t.Run(version+" "+direction, func(t *testing.T) {
				r := newRig(t)
				r.addReflector(64999, false, rejecting(direction))
				r.startGoBGPd(version)
				r.serve()
				r.feed()
				r.reflect(&sim.Receiver{AS: 64999})
				r.apply(routeFile + "  - {name: silver, headend: r1, endpoint: r5, color: 100, install: bgp}")
				r.awaitOutput("sent over eBGP, to 127.0.0.4", "status")
				eventually(t, "gold is "+want, "true", func() string {
					return fmt.Sprint(regexp.MustCompile(want).MatchString(r.run("policy", "list", "gold")))
				})
			})
		}
	}
}

// A route with a binding SID of flags alone crashes GoBGP v3 when it is listed in any but its wire form.
func TestRoutesOfOthersAreLeftAloneOnV3(t *testing.T) {
	const fromAPeer = "ffffffffffffffffffffffffffffffff 0060 02 0000 0049 40010100 400200 40050400000064" +
		" 800e16 000149 04c0000201 00 60 c5000001 00000064 c633640b c01008 0102c00002020000 c01714 000f00100d020000800009000106000003e8b0ff"
	r, receiver := newRig(t), new(sim.Receiver)
	r.addReflector(sim.AS, false, "")
	r.startGoBGPd(v3)
	host, _ := gobgp3.Client(r.dial(r.gobgpAPI)).(plugin.PolicyAdvertiser)
	session := r.reflect(receiver)
	path := srpolicy.CandidatePath{Lists: []srpolicy.SegmentList{{Weight: 1, Segments: []srpolicy.Segment{{SID: pathcomp.LabelSID(99)}}}}}
	eventually(t, "a route of the operator's", "<nil>", func() string {
		return fmt.Sprint(host.AdvertisePolicies(t.Context(), []plugin.PolicyRoute{{Distinguisher: 1, Color: 1, Endpoint: r.r5.Address, Target: r.r0.Address, Tunnel: path.Tunnel()}}, nil))
	})
	must(t, session.SendBytes(testhex.Bytes(fromAPeer)))
	r.awaitLearned(1)
	r.serve()
	r.feed()
	r.apply(routeFile)
	r.awaitOutput("Policies 1 advertised", "status")
	r.run("policy", "delete", "gold")
	awaitCounts(t, receiver, 1, 0, 3)
	r.awaitRoute(receiver, 1, "[99]")
}

// awaitLearned waits until a gobgpd v3 has so many routes from the reflector.
func (r *rig) awaitLearned(count int) {
	client := api3.NewGobgpApiClient(r.dial(r.gobgpAPI))
	eventually(r.TB, "routes from the reflector", fmt.Sprint(count), func() string {
		table, _ := client.GetTable(r.Context(), &api3.GetTableRequest{
			TableType: api3.TableType_ADJ_IN, Name: reflectorAddress.String(), Family: &api3.Family{Afi: api3.Family_AFI_IP, Safi: api3.Family_SAFI_SR_POLICY},
		})
		return fmt.Sprint(table.GetNumPath())
	})
}

func TestReportsByBGPLSOnV4(t *testing.T) {
	r, receiver := newRig(t), new(sim.Receiver)
	r.addReflector(sim.AS, false, "")
	r.startGoBGPd(v4)
	r.serve()
	r.feed()
	r.reflect(receiver)
	r.apply(routeFile)
	awaitCounts(t, receiver, 1, 0, 1)
	routes, err := receiver.Routes()
	must(t, err)
	r.advertise(sim.ReportOn(routes[0], false))
	r.awaitOutput("Policies 1 down", "status")
	report := sim.ReportOn(routes[0], true)
	r.advertise(report)
	r.awaitOutput("Policies 1 up", "status")
	r.awaitCheckpoint()
	r.pce.stop(t, syscall.SIGKILL)
	r.serve()
	r.awaitOutput("Policies 1 up LSPs 1 up", "status")
	r.advertise(&bgpls.Update{Withdrawn: report.Announced})
	r.awaitOutput("Policies 1 advertised", "status")
}

func TestLosingAnInstanceLosesNoRoute(t *testing.T) {
	r := newRig(t)
	r.net = sim.Sketch("pe1 r1 1", "r1 r2 10", "r2 pe2 1", "pe3 r3 1", "r3 r4 1", "r4 pe4 1", "r1 r3 1", "r2 r4 1", "pe3 r5 1", "r5 r6 11", "r6 pe4 1")
	e, heard := r.startEtcd(nil), map[*instance]*sim.Receiver{}
	a, b := r.instance("a", e), r.instance("b", e)
	for _, i := range []*instance{a, b} {
		i.addReflector(sim.AS, false, "")
		i.startGoBGPd(v4)
		heard[i] = new(sim.Receiver)
		i.up().reflect(heard[i])
	}
	a.apply(`policies:
- {name: one, headend: pe1, endpoint: pe2, color: 1, disjoint: {group: g}, install: bgp}
- {name: two, headend: pe3, endpoint: pe4, color: 2, disjoint: {group: g}, install: bgp}
- {name: doomed, headend: pe3, endpoint: pe4, color: 3, install: bgp}`)
	// describe has the lists that an instance has sent, and its highest MED.
	describe := func(i *instance) (lists string, med uint32) {
		routes, err := heard[i].Routes()
		must(t, err)
		for _, route := range routes {
			med = max(med, route.MED)
		}
		return fmt.Sprint(len(routes), heard[i].SIDs(r.net.Router("pe1").Address, 1), heard[i].SIDs(r.net.Router("pe3").Address, 2)), med
	}
	leader, follower := a, b
	eventually(t, "the same three routes from both, and one preferred", "true", func() string {
		ofA, medOfA := describe(a)
		ofB, medOfB := describe(b)
		if leader, follower = a, b; medOfB < medOfA {
			leader, follower = b, a
		}
		return fmt.Sprint(ofA == ofB && ofA[0] == '3' && medOfA != medOfB)
	})
	follower.awaitOutput("Policies 3 advertised LSPs 3 advertised", "status")
	follower.awaitOutput("Nothing needs attention", "status")
	_, _, changes := heard[follower].Counts()

	leader.pce.stop(t, syscall.SIGKILL)
	eventually(t, "the survivor's routes beat those that the other's gobgpd keeps", "true", func() string {
		_, dead := describe(leader)
		_, alive := describe(follower)
		return fmt.Sprint(alive < dead)
	})
	awaitCounts(t, heard[follower], 3, 0, changes)
	follower.run("policy", "delete", "doomed")
	follower.setLink("r1", "r2", true)
	follower.awaitOutput("one pe1 pe2 1 igp bgp advertised 5", "policy", "list")
	follower.awaitOutput("two pe3 pe4 2 igp bgp advertised 13", "policy", "list")

	leader.setLink("r1", "r2", true)
	leader.serve(leader.flags...)
	want, _ := describe(follower)
	eventually(t, "the routes of the instance that was away", want, func() string {
		got, _ := describe(leader)
		return got
	})
}

// BenchmarkManyRoutes gives the time until a neighbour of gobgpd has the routes of so many policies, as a multiple of the time for each at 10,000.
func BenchmarkManyRoutes(b *testing.B) {
	for _, version := range []string{v3, v4} {
		var unit float64
		for _, count := range []int{10_000, 30_000, 100_000} {
			b.Run(fmt.Sprint(version, "/", count), func(b *testing.B) {
				l, receiver := newStress(b, func(random *rand.Rand) *sim.Network { return sim.Carrier(random, 500) }), new(sim.Receiver)
				l.addReflector(sim.AS, false, "")
				l.startGoBGPd(version)
				l.serveAndIngest()
				l.reflect(receiver)
				for _, router := range l.net.Routers[:200] {
					l.headends = append(l.headends, sim.NewPCC(router.Address, 0)) // none dials
				}
				request := l.policies(count)
				for _, p := range request.GetPolicies() {
					p.Install = api.Protocol_PROTOCOL_BGP
				}
				start := time.Now()
				_, err := api.NewPceServiceClient(l.dial(l.api)).ApplyPolicies(b.Context(), request, grpc.MaxCallRecvMsgSize(64<<20))
				must(b, err)
				l.until("the routes", func() bool { routes, _, _ := receiver.Counts(); return routes == count })
				took := time.Since(start).Seconds()
				unit = cmp.Or(unit, took/float64(count))
				b.ReportMetric(took, "s-to-advertise")
				b.ReportMetric(took/float64(count)/unit, "times-linear")
				l.until("their states", func() bool {
					time.Sleep(time.Second)
					return strings.Contains(l.run("status"), fmt.Sprint("Policies ", count, " advertised"))
				})
				b.ReportMetric(time.Since(start).Seconds(), "s-to-confirm")
				b.ReportMetric(l.pce.peakMiB(b), "MiB")
			})
		}
	}
}
