package integration

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/internal/frontend/apiconv"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
	"github.com/gobgp-pce/gobgp-pce/internal/state/store/storetest"
	"github.com/gobgp-pce/gobgp-pce/pcep"
)

// BenchmarkIngest compares the time to ready, and the memory with a full cache, with those of gobgpd alone.
func BenchmarkIngest(b *testing.B) {
	bare, _ := ingestAlone(b, carrier, false)
	baseline, baselineMiB := ingestAlone(b, carrier, true)
	l := newStress(b, carrier)
	took := l.serveAndIngest()
	l.rest()
	b.ReportMetric(baseline.Seconds(), "s-alone")
	b.ReportMetric(float64(took)/float64(baseline), "times-alone")
	b.ReportMetric(float64(took)/float64(bare), "times-alone-without-BMP")
	b.ReportMetric(l.pce.peakMiB(b)-baselineMiB, "MiB-more")
}

// BenchmarkRestart compares the time from a start to ready beside gobgpd v3 with that of loading the table at first.
func BenchmarkRestart(b *testing.B) {
	l := newStress(b, carrier)
	l.startGoBGPd(v3)
	loading := l.serveAndIngest()
	l.rest()
	for _, name := range []string{"exact", "with-missed-updates"} {
		if l.pce.stop(b, syscall.SIGKILL); name != "exact" {
			l.advertise(l.net.Links[0].SetDown(true)...)
		}
		start := time.Now()
		l.serve("--log-level", "warn")
		l.until("the table", l.isReady)
		b.ReportMetric(float64(time.Since(start))/float64(loading), name+"-times-loading")
		l.rest()
		b.ReportMetric(l.pce.peakMiB(b), name+"-MiB")
		if status := l.awaitLiveFeeds(1); status.GetDegraded() != (name != "exact") {
			b.Errorf("%s: the warnings are %s", name, status.GetWarnings())
		}
	}
	file, err := os.Stat(filepath.Join(l.stateDir, "feeds.checkpoint"))
	must(b, err)
	b.ReportMetric(float64(file.Size())/(1<<20), "MiB-on-disk")
}

// BenchmarkLatency gives the time from PCReq to PCRep, in textbook Dijkstras.
func BenchmarkLatency(b *testing.B) {
	l := newStress(b, carrier)
	unit := sim.Textbook(l.net)
	l.serveAndIngest()
	l.connectHeadends(50)
	ask := func(name string, count int) {
		var ratios []float64
		for i := range count {
			pcc, start := l.headends[i%len(l.headends)], time.Now()
			must(b, pcc.Session().Send(pcep.NewMessage(pcep.MsgRequest, &pcep.RP{RequestID: uint32(i + 1), SetupType: pcep.SetupSR},
				&pcep.Endpoints{Source: pcc.Address, Destination: l.net.Routers[l.IntN(len(l.net.Routers))].Address},
				&pcep.Metric{Type: []pcep.MetricType{pcep.MetricTE, pcep.MetricDelay}[l.IntN(2)]})))
			<-l.replies
			ratios = append(ratios, float64(time.Since(start))/float64(unit))
		}
		slices.Sort(ratios)
		b.ReportMetric(ratios[count/2], name+"-median")
		b.ReportMetric(ratios[count*99/100], name+"-p99")
	}
	ask("cold", 100)
	b.ReportMetric(l.rest().Seconds(), "s-to-warm")
	ask("warm", 2000)
	l.advertise(l.net.Links[l.IntN(len(l.net.Links))].SetDown(true)...)
	ask("changed", 100)
	b.ReportMetric(unit.Seconds()*1000, "ms/dijkstra")
}

// BenchmarkRepair gives the time to repair what a failed router breaks, as a share of 50 ms and a Dijkstra for each.
// Each iteration fails one more router, and the worst counts.
func BenchmarkRepair(b *testing.B) {
	l := newStress(b, carrier)
	unit := sim.Textbook(l.net)
	l.serveAndIngest()
	l.connectHeadends(100)
	l.install(5000)
	var worst float64
	for b.Loop() {
		l.rest()
		broken, took := l.failBusiestRouter()
		share := float64(took) / float64(50*time.Millisecond+time.Duration(broken)*unit)
		b.Logf("%d LSPs in %v: %.2f", broken, took.Round(time.Millisecond), share)
		if share > worst {
			worst = share
			b.ReportMetric(float64(broken), "broken")
			b.ReportMetric(took.Seconds()*1000, "ms")
		}
	}
	b.ReportMetric(worst, "of-allowance")
	b.ReportMetric(unit.Seconds()*1000, "ms/dijkstra")
}

// BenchmarkScale holds a network of areas with 40 sessions and 2,000 LSPs each, and then has it report 100 delays a second.
// Its Dijkstras are of 10,000 routers.
func BenchmarkScale(b *testing.B) {
	unit := sim.Textbook(carrier(rand.New(rand.NewPCG(1, 1))))
	for _, count := range []int{5, 50} {
		b.Run(fmt.Sprint(count, " areas"), func(b *testing.B) {
			alone, _ := ingestAlone(b, areas(count), true)
			l := newStress(b, areas(count))
			ready := l.serveAndIngest()
			b.ReportMetric(ready.Seconds(), "s-to-ready")
			b.ReportMetric(float64(ready)/float64(alone), "times-alone")
			l.connectHeadends(count * 40)
			installing := l.install(count * 2000)
			b.ReportMetric(installing.Seconds(), "s-to-install")
			b.ReportMetric(float64(installing)/float64(l.orders.Load())/float64(unit), "dijkstras/install")
			b.ReportMetric(float64(l.orders.Load()), "LSPs")
			b.ReportMetric(l.pce.peakMiB(b), "MiB-installed")
			l.endure(b, 100, unit)
			broken, took := l.failBusiestRouter()
			b.ReportMetric(float64(broken), "broken")
			b.ReportMetric(float64(took)/float64(broken)/float64(unit), "dijkstras/repair")
			b.ReportMetric(unit.Seconds()*1000, "ms/dijkstra")
			b.ReportMetric(l.pce.peakMiB(b), "MiB")
			l.expectNoLoss()
		})
	}
}

// BenchmarkCluster connects every head-end to three instances, and gives each one's share of the LSPs and of the processor time.
func BenchmarkCluster(b *testing.B) {
	l := newStress(b, func(random *rand.Rand) *sim.Network { return sim.Carrier(random, 2500) })
	e := l.startEtcdOf(1, nil)
	var instances []*instance
	for _, name := range []string{"a", "b", "c"} {
		instances = append(instances, l.instance(name, e).up())
	}
	l.api = instances[0].api
	for _, i := range l.Perm(len(l.net.Routers))[:120] {
		l.headends = append(l.headends, sim.NewPCC(l.net.Routers[i].Address, 10))
		for _, instance := range instances {
			instance.join(l.headends[len(l.headends)-1])
		}
	}
	const policies = 12_000
	var ticks []float64
	for _, i := range instances {
		l.pce = i.pce
		l.rest()
		ticks = append(ticks, i.pce.read(b, "stat", cpuTicks))
	}
	_, err := api.NewPceServiceClient(l.dial(l.api)).ApplyPolicies(b.Context(), l.policies(policies))
	must(b, err)
	l.until("the policies", func() bool {
		return !slices.ContainsFunc(l.headends, func(p *sim.PCC) bool { return p.Count() < policies/len(l.headends) })
	})
	for n, i := range instances {
		b.ReportMetric(100*float64(strings.Count(i.pce.log(), "sent PCInitiate"))/policies, "%-LSPs-"+i.name)
		b.ReportMetric((i.pce.read(b, "stat", cpuTicks)-ticks[n])/100, "cpu-s-"+i.name)
	}
}

// BenchmarkManyPolicies gives the time to apply 100,000 policies, and to start with them, in the file and in etcd.
func BenchmarkManyPolicies(b *testing.B) {
	request := new(api.ApplyPoliciesRequest)
	for _, p := range storetest.Many(100_000) {
		request.Policies = append(request.Policies, apiconv.Policy(&p))
	}
	file := &instance{rig: newRig(b)}
	for kind, i := range map[string]*instance{"file": file, "etcd": file.instance("a", file.startEtcdOf(1, nil))} {
		flags := slices.Concat(i.flags, []string{"--log-level", "warn"})
		i.serve(flags...)
		start := time.Now()
		_, err := api.NewPceServiceClient(i.dial(i.api)).ApplyPolicies(b.Context(), request)
		must(b, err)
		b.ReportMetric(time.Since(start).Seconds(), "s-to-apply-"+kind)
		i.pce.stop(b, syscall.SIGTERM)
		start = time.Now()
		i.serve(flags...)
		b.ReportMetric(time.Since(start).Seconds(), "s-to-load-"+kind)
		i.awaitOutput("100000 waiting", "status")
	}
}
