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
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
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

// areas have 1,000 routers and 10,000 links each.
func areas(count int) func(*rand.Rand) *sim.Network {
	return func(random *rand.Rand) *sim.Network {
		network := sim.Areas(random, count, 1000)
		network.Densify(random, count*10_000)
		return network
	}
}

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

func (p *process) busy(b testing.TB) time.Duration {
	return time.Duration(p.read(b, "stat", cpuTicks)) * 10 * time.Millisecond
}

// rest waits for the work in the background to end.
func (l *stress) rest() time.Duration {
	const quiet = 500 * time.Millisecond
	return l.until("the PCE to rest", func() bool {
		before := l.pce.busy(l.TB)
		time.Sleep(quiet)
		return l.pce.busy(l.TB)-before < quiet/5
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

func (l *stress) expectNoLoss() {
	l.Helper()
	if lost := slices.IndexFunc(l.headends, func(pcc *sim.PCC) bool { return pcc.Session().Err() != nil }); lost >= 0 || strings.Contains(l.pce.log(), "failed") {
		l.Errorf("a session was lost, or an order failed: %d", lost)
	}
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
