package integration

import (
	"fmt"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
)

// threeWays has ways of 10G from r0 to r5 by a, b and c, and r1 and r2 behind r0.
func threeWays() *sim.Network {
	net := sim.Sketch("r0 a 10", "a r5 10", "r0 b 20", "b r5 20", "r0 c 30", "c r5 30", "r1 r0 1", "r2 r0 1")
	for i, link := range net.Links {
		if link.Capacity = 10e9 / 8; i >= 12 {
			link.Capacity *= 10
		}
	}
	return net
}

// ways counts the lists that take each way, by the first label that names one. Any other follows the IGP, through a.
func ways(net *sim.Network, headends ...*sim.PCC) map[string]int {
	counts := map[string]int{}
	for _, pcc := range headends {
		for _, held := range pcc.LSPs() {
			way := "a"
			for _, name := range []string{"b", "c"} {
				if slices.Contains(held.SIDs(), fmt.Sprint(sim.FirstPrefixLabel+net.Router(name).Index)) {
					way = name
				}
			}
			if len(held.Hops) > 0 {
				counts[way]++
			}
		}
	}
	return counts
}

func policiesOf4G(count int, more string) string {
	text := "policies:\n"
	for i := range count {
		text += fmt.Sprintf("- {name: p%d, headend: r%d, endpoint: r5, color: %d, bandwidth: 4G, %s}\n", i, 1+i%2, i+1, more)
	}
	return text
}

func TestTwoInstancesNeverOverbook(t *testing.T) {
	r := newRig(t)
	r.net = threeWays()
	e, r1, r2 := r.startEtcdOf(1, nil), sim.NewPCC(r.net.Router("r1").Address, 4), sim.NewPCC(r.net.Router("r2").Address, 4)
	a, b := r.instance("a", e), r.instance("b", e)
	a.flags, b.flags = append(a.flags, "--booking"), append(b.flags, "--booking")
	a.up(r1)
	b.up(r2)
	awaitFull := func() {
		t.Helper()
		eventually(t, "lists on each way", "map[a:2 b:2 c:2]", func() string {
			got := ways(r.net, r1, r2)
			if slices.Max([]int{got["a"], got["b"], got["c"]}) > 2 && fmt.Sprint(got) == fmt.Sprint(ways(r.net, r1, r2)) {
				t.Fatalf("a way of 10G has three lists of 4G: %v", got)
			}
			return fmt.Sprint(got)
		})
	}
	for range 3 {
		a.apply(policiesOf4G(12, ""))
		awaitFull()
		b.awaitOutput("Policies 6 no-path, 6 up", "status")
		a.awaitOutput("Booked at most 80%", "status")
		a.run("policy", "apply", "--prune", "-f", a.file("one.yaml", "policies: [{name: free, headend: r0, endpoint: r5, color: 1}]"))
		b.awaitOutput("Booked nothing", "status")
	}

	// The router of an instance that dies keeps its paths, and they keep their room.
	a.apply(policiesOf4G(12, ""))
	awaitFull()
	b.awaitOutput("6 up", "status")
	a.pce.stop(t, syscall.SIGKILL)
	b.awaitOutput("Cluster b ", "status")
	before := fmt.Sprint(r1.LSPs()["p0"].SIDs(), r2.LSPs()["p1"].SIDs())
	b.join(r1)
	b.awaitOutput("6 no-path, 6 up", "status")
	awaitFull()
	if after := fmt.Sprint(r1.LSPs()["p0"].SIDs(), r2.LSPs()["p1"].SIDs()); after != before {
		t.Errorf("the takeover moved %s to %s", before, after)
	}
}

func TestBookedPathIsRepairedWithoutEtcd(t *testing.T) {
	r := newRig(t)
	r.net = threeWays()
	e, r1 := r.startEtcdOf(1, nil), sim.NewPCC(r.net.Router("r1").Address, 4)
	a := r.instance("a", e)
	a.flags = append(a.flags, "--booking")
	a.up(r1).apply(policiesOf4G(1, "avoid-routers: [a]"))
	eventually(t, "the way", "map[b:1]", func() string { return fmt.Sprint(ways(r.net, r1)) })
	e.kill()
	a.setLink("b", "r5", true)
	eventually(t, "the way", "map[c:1]", func() string { return fmt.Sprint(ways(r.net, r1)) })
}

func TestBookingsAreShown(t *testing.T) {
	r := newRig(t)
	r.net = threeWays()
	r.serve("--booking")
	r.feed()
	(&instance{rig: r}).join(sim.NewPCC(r.net.Router("r1").Address, 4), sim.NewPCC(r.net.Router("r2").Address, 4))
	policies := policiesOf4G(3, "setup-priority: 5, hold-priority: 4")
	r.apply(policies)
	r.awaitOutput("Policies 3 up", "status")
	r.expectOutput("10G, 10G free 8G", "ted")
	r.expectOutput("setup-priority 5, hold-priority 4", "policy", "show", "p0")
	r.expectOutput("hold-priority: 4", "policy", "export")
	r.expectOutput("b>r5 10G 4G 8G c>r5 10G 0 4G", "what-if", "--fail-link", "a--r5")
	r.expectFailure("is short of bandwidth by", "path", "r1", "r5", "--bandwidth", "11G")
	r.expectFailure("hold-priority: 6 is lower than the setup priority", "policy", "apply", "-f", r.file("bad.yaml", policiesOf4G(1, "setup-priority: 5, hold-priority: 6")))
	if _, metrics := r.get("/metrics"); !strings.Contains(metrics, "gobgp_pce_booked_highest_ratio 0.8\n") || !strings.Contains(metrics, "gobgp_pce_overbooked_links 0\n") {
		t.Errorf("the metrics are %s", metrics)
	}

	var capture strings.Builder
	for _, update := range r.net.Updates() {
		wire, err := update.AppendBinary(nil)
		must(t, err)
		fmt.Fprintf(&capture, "%x\n", wire)
	}
	r.expectOutput("b>r5 10G 4G 8G c>r5 10G 0 4G", "what-if", "--fail-link", "a--r5", "--booking", "--feed", r.file("feed.hex", capture.String()), "-f", r.file("p.yaml", policies))
}

func TestInstancesAdvertiseTheSameBookedRoutes(t *testing.T) {
	r := newRig(t)
	r.net = threeWays()
	e, heard := r.startEtcdOf(1, nil), []*sim.Receiver{{}, {}}
	instances := []*instance{r.instance("a", e), r.instance("b", e)}
	for n, i := range instances {
		i.flags = append(i.flags, "--booking")
		i.addReflector(sim.AS, false, "")
		i.up().reflect(heard[n])
	}
	// lists has those of each policy in turn, and how many there are.
	lists := func(receiver *sim.Receiver) (text string, count int) {
		for i := range uint32(8) {
			sids := receiver.SIDs(r.net.Router(fmt.Sprint("r", 1+i%2)).Address, i+1)
			text, count = text+fmt.Sprint(sids), count+min(1, len(sids))
		}
		return text, count
	}
	awaitSame := func(want int) {
		t.Helper()
		eventually(t, "the same routes from both, and how many", fmt.Sprint(true, want), func() string {
			ofA, count := lists(heard[0])
			ofB, _ := lists(heard[1])
			return fmt.Sprint(ofA == ofB, count)
		})
	}
	instances[0].apply(policiesOf4G(8, "install: bgp"))
	awaitSame(6)
	updates := r.net.Router("b").LinksTo(r.net.Router("r5"))[0].SetDown(true)
	for _, i := range instances {
		i.advertise(updates...)
	}
	awaitSame(4)
	for _, i := range instances {
		i.awaitOutput("Policies 4 advertised, 4 no-path", "status")
		i.awaitOutput("Booked at most 80%", "status")
	}
}

// BenchmarkBooking gives the PCE's CPU time to place 5,000 policies on links of 10G, as a multiple of that without booking.
func BenchmarkBooking(b *testing.B) {
	place := func(rate uint64, flags ...string) (cpu time.Duration, placed int) {
		l := newStress(b, carrier)
		for _, link := range l.net.Links {
			link.Capacity = 10e9 / 8
		}
		l.serve(append(flags, "--log-level", "warn")...)
		l.ingest(l.isReady)
		l.connectHeadends(100)
		l.rest()
		request, before := l.policies(5000), l.pce.busy(b)
		for _, p := range request.GetPolicies() {
			p.Constraints.Bandwidth = rate
		}
		_, err := api.NewPceServiceClient(l.dial(l.api)).ApplyPolicies(b.Context(), request)
		must(b, err)
		l.rest()
		for _, pcc := range l.headends {
			placed += pcc.Count()
		}
		defer l.pce.stop(b, syscall.SIGTERM)
		return l.pce.busy(b) - before, placed
	}
	baseline, _ := place(10e6)
	b.ReportMetric(baseline.Seconds(), "cpu-s-without")
	for name, rate := range map[string]uint64{"300M": 300e6, "2G": 2e9} {
		cpu, placed := place(rate, "--booking")
		b.ReportMetric(float64(cpu)/float64(baseline), "times-at-"+name)
		b.ReportMetric(float64(placed), "placed-at-"+name)
	}
}
