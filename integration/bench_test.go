package integration

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"net/http"
	"net/netip"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/internal/frontend/apiconv"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
	"github.com/gobgp-pce/gobgp-pce/internal/state/store/storetest"
	"github.com/gobgp-pce/gobgp-pce/pcep"
	"github.com/gobgp-pce/gobgp-pce/plugin/gobgp4"
)

// A stress is a rig on a large network, with many head-ends.
type stress struct {
	*rig
	*rand.Rand
	headends []*sim.PCC
	// orders counts what the head-ends were sent, and lastOrder is when, in Unix nanoseconds.
	orders, lastOrder atomic.Int64
	replies           chan pcep.Message
}

func newStress(b *testing.B, network func(*rand.Rand) *sim.Network) *stress {
	l := &stress{rig: newRig(b), Rand: rand.New(rand.NewPCG(1, 1)), replies: make(chan pcep.Message, 1)}
	l.net = network(l.Rand)
	return l
}

func carrier(random *rand.Rand) *sim.Network { return sim.Carrier(random, 10_000) }

// until waits far longer than eventually does, and returns how long.
func (l *stress) until(what string, done func() bool) time.Duration {
	l.Helper()
	start := time.Now()
	for !done() {
		if time.Sleep(min(time.Since(start)/50+time.Millisecond, time.Second)); time.Since(start) > 40*time.Minute {
			l.Fatalf("waited in vain for %s", what)
		}
	}
	return time.Since(start)
}

// ingest returns the time from the first update until done.
func (l *stress) ingest(done func() bool) time.Duration {
	updates := append(l.net.Updates(), sim.EndOfRIB)
	var err error
	l.speaker, err = sim.DialBGP(l.Context(), sim.Loopback, l.bgp)
	must(l.TB, err)
	l.Cleanup(l.speaker.Close)
	start := time.Now()
	l.advertise(updates...)
	l.until("the table", done)
	return time.Since(start)
}

func (l *stress) serveAndIngest() time.Duration {
	l.serve("--log-level", "warn")
	return l.ingest(l.isReady)
}

func (l *stress) isReady() bool {
	status, _ := l.get("/readyz")
	return status == http.StatusOK
}

var (
	peakMemory = regexp.MustCompile(`VmHWM:\s*(\d+)`)
	cpuTicks   = regexp.MustCompile(`\) (?:\S+ ){11}(\d+) (\d+)`)
)

func (p *process) read(b testing.TB, file string, pattern *regexp.Regexp) (sum float64) {
	content, err := os.ReadFile(fmt.Sprintf("/proc/%d/%s", p.cmd.Process.Pid, file))
	must(b, err)
	for _, digits := range pattern.FindSubmatch(content)[1:] {
		number, _ := strconv.ParseFloat(string(digits), 64)
		sum += number
	}
	return sum
}

func (p *process) peakMiB(b testing.TB) float64 { return p.read(b, "status", peakMemory) / 1024 }

// rest waits for the work in the background to end.
func (l *stress) rest() time.Duration {
	const quiet = 500 * time.Millisecond
	return l.until("the PCE to rest", func() bool {
		before := l.pce.read(l.TB, "stat", cpuTicks)
		time.Sleep(quiet)
		return l.pce.read(l.TB, "stat", cpuTicks)-before < 10
	}) - quiet
}

func (l *stress) connectHeadends(count int) {
	for _, i := range l.Perm(len(l.net.Routers))[:count] {
		pcc := sim.NewPCC(l.net.Routers[i].Address, 10)
		pcc.Intercept = func(m pcep.Message) bool {
			if m.Type == pcep.MsgReply {
				l.replies <- m
			} else {
				l.lastOrder.Store(time.Now().UnixNano())
				l.orders.Add(1)
			}
			return false
		}
		conn, err := sim.Dial(l.Context(), pcc.Address, l.pcep)
		must(l.TB, err)
		must(l.TB, pcc.Connect(l.Context(), conn))
		l.headends = append(l.headends, pcc)
		l.Cleanup(pcc.Disconnect)
	}
}

// policies are by TE metric and delay in turn, to any other router.
func (l *stress) policies(count int) *api.ApplyPoliciesRequest {
	request := new(api.ApplyPoliciesRequest)
	for len(request.GetPolicies()) < count {
		i := len(request.GetPolicies())
		if from, to := l.headends[i%len(l.headends)].Address, l.net.Routers[l.IntN(len(l.net.Routers))].Address; from != to {
			request.Policies = append(request.Policies, &api.Policy{
				Name: fmt.Sprint("p", i), Headend: from.String(), Endpoint: to.String(), Color: uint32(i + 1),
				Constraints: &api.Constraints{Metric: api.Metric_METRIC_TE + api.Metric(i/len(l.headends)%2)},
			})
		}
	}
	return request
}

// install returns the time from the call until the last policy was sent.
func (l *stress) install(count int) time.Duration {
	start := time.Now()
	_, err := api.NewPceServiceClient(l.dial(l.api)).ApplyPolicies(l.Context(), l.policies(count))
	must(l.TB, err)
	l.rest()
	return time.Unix(0, l.lastOrder.Load()).Sub(start)
}

// failBusiestRouter takes down the router whose Prefix-SID the most lists have.
// It returns how many lists had to go, and the time until the last of them had.
func (l *stress) failBusiestRouter() (broken int, took time.Duration) {
	type held struct {
		pcc  *sim.PCC
		name string
	}
	users, busiest := map[string][]held{}, ""
	for _, pcc := range l.headends {
		for name, lsp := range pcc.LSPs() {
			for _, sid := range slices.Compact(slices.Sorted(slices.Values(lsp.SIDs()))) {
				if users[sid] = append(users[sid], held{pcc, name}); len(sid) == 6 && len(users[sid]) > len(users[busiest]) {
					busiest = sid
				}
			}
		}
	}
	label, _ := strconv.Atoi(busiest)
	updates := l.net.Routers[label-int(l.net.Routers[0].SRGB.First)-1].SetDown(true)
	start, waiting := time.Now(), users[busiest]
	l.advertise(updates...)
	l.until("the repairs", func() bool {
		for len(waiting) > 0 && !slices.Contains(waiting[0].pcc.LSPs()[waiting[0].name].SIDs(), busiest) {
			waiting = waiting[1:]
		}
		return len(waiting) == 0
	})
	return len(users[busiest]), time.Since(start)
}

// ingestAlone returns the time and memory that gobgpd needs for the table, with or without a BMP station that throws it away.
func ingestAlone(b *testing.B, network func(*rand.Rand) *sim.Network, withStation bool) (time.Duration, float64) {
	l := newStress(b, network)
	l.startGoBGPd(v4)
	defer func() { must(b, l.gobgpd.cmd.Process.Kill()) }()
	host := gobgp4.Client(l.dial(l.gobgpAPI))
	done := func() bool {
		neighbor, err := host.Neighbor(b.Context(), sim.Loopback)
		return err == nil && neighbor.EndOfRIB
	}
	if withStation {
		station, err := net.ListenTCP("tcp", net.TCPAddrFromAddrPort(netip.AddrPortFrom(sim.Loopback, 0)))
		must(b, err)
		defer func() { _ = station.Close() }()
		l.until("gobgpd", func() bool {
			_, err := host.AddStation(b.Context(), netip.MustParseAddrPort(station.Addr().String()), "baseline")
			return err == nil
		})
		conn, err := station.Accept()
		must(b, err)
		left := new(atomic.Int64)
		left.Store(int64(len(l.net.Updates())))
		go discardBMP(conn, left)
		done = func() bool { return left.Load() <= 0 }
	}
	return l.ingest(done), l.gobgpd.peakMiB(b)
}

// discardBMP counts down at each Route Monitoring message (RFC 7854 §4.1).
func discardBMP(conn net.Conn, left *atomic.Int64) {
	defer func() { _ = conn.Close() }()
	var header [6]byte
	for stream := bufio.NewReader(conn); ; {
		if _, err := io.ReadFull(stream, header[:]); err != nil {
			return
		}
		if _, _ = stream.Discard(int(binary.BigEndian.Uint32(header[1:])) - len(header)); header[5] == 0 {
			left.Add(-1)
		}
	}
}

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

// BenchmarkRepair gives the time to repair what a failed router breaks, as a share of 50 ms and 2 Dijkstras for each.
func BenchmarkRepair(b *testing.B) {
	l := newStress(b, carrier)
	unit := sim.Textbook(l.net)
	l.serveAndIngest()
	l.connectHeadends(100)
	l.install(5000)
	broken, took := l.failBusiestRouter()
	b.ReportMetric(float64(broken), "broken")
	b.ReportMetric(float64(took)/float64(50*time.Millisecond+2*time.Duration(broken)*unit), "of-allowance")
}

// BenchmarkScale holds a network of areas with 1,000 routers, 10,000 links, 40 sessions and 2,000 LSPs each.
// Its Dijkstras are of 10,000 routers.
func BenchmarkScale(b *testing.B) {
	unit := sim.Textbook(carrier(rand.New(rand.NewPCG(1, 1))))
	for _, areas := range []int{5, 50} {
		b.Run(fmt.Sprint(areas, " areas"), func(b *testing.B) {
			generate := func(random *rand.Rand) *sim.Network {
				network := sim.Areas(random, areas, 1000)
				network.Densify(random, areas*10_000)
				return network
			}
			alone, _ := ingestAlone(b, generate, true)
			l := newStress(b, generate)
			ready := l.serveAndIngest()
			b.ReportMetric(ready.Seconds(), "s-to-ready")
			b.ReportMetric(float64(ready)/float64(alone), "times-alone")
			l.connectHeadends(areas * 40)
			installing := l.install(areas * 2000)
			b.ReportMetric(installing.Seconds(), "s-to-install")
			b.ReportMetric(float64(installing)/float64(l.orders.Load())/float64(unit), "dijkstras/install")
			b.ReportMetric(float64(l.orders.Load()), "LSPs")
			broken, took := l.failBusiestRouter()
			b.ReportMetric(float64(broken), "broken")
			b.ReportMetric(float64(took)/float64(broken)/float64(unit), "dijkstras/repair")
			b.ReportMetric(unit.Seconds()*1000, "ms/dijkstra")
			b.ReportMetric(l.pce.peakMiB(b), "MiB")
			if lost := slices.IndexFunc(l.headends, func(pcc *sim.PCC) bool { return pcc.Session().Err() != nil }); lost >= 0 || strings.Contains(l.pce.log(), "failed") {
				b.Errorf("a session was lost, or an order failed: %d", lost)
			}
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
