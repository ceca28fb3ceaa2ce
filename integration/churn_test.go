package integration

import (
	"fmt"
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
)

// jitter moves the delay of some link by up to a tenth.
func (l *stress) jitter() *bgpls.Update {
	link := l.net.Links[l.IntN(len(l.net.Links))]
	link.Delay = max(10, link.Delay*(90+l.Uint32N(21))/100)
	return link.Update()
}

// plainPrefix has no SID.
func (l *stress) plainPrefix() *bgpls.Update {
	update := l.net.Routers[l.IntN(len(l.net.Routers))].Updates()[1]
	update.Announced[0].NLRI.Prefix, update.Attribute.PrefixSIDs = netip.PrefixFrom(netip.AddrFrom4([4]byte{198, 18, byte(l.Uint32()), 0}), 24), nil
	return update
}

// price returns the processor time for one change in a network at rest.
func (l *stress) price(change func() *bgpls.Update) time.Duration {
	const samples, gathering = 5, 2 * time.Second
	before := l.pce.busy(l.TB)
	for range samples {
		l.advertise(change())
		time.Sleep(gathering)
		l.rest()
	}
	return (l.pce.busy(l.TB) - before) / samples
}

// stream sends so many delays a second until it is stopped, or for the given time.
func (l *stress) stream(rate int, longest time.Duration) (stop func()) {
	updates := make([]*bgpls.Update, rate*int(longest.Seconds()))
	for i := range updates {
		updates[i] = l.jitter()
	}
	var sending sync.WaitGroup
	stopped, start := make(chan struct{}), time.Now()
	sending.Go(func() {
		for i, update := range updates {
			select {
			case <-stopped:
				return
			case <-time.After(time.Until(start.Add(time.Duration(i) * time.Second / time.Duration(rate)))):
			}
			if err := l.speaker.Send(update); err != nil {
				l.Error(err)
				return
			}
		}
	})
	return sync.OnceFunc(func() {
		close(stopped)
		sending.Wait()
	})
}

var queueGauge = regexp.MustCompile(`(?m)^gobgp_pce_queue_(length|age_seconds)\{.*\} (\S+)$`)

// queues returns the length of all together, and the longest wait in seconds.
func (l *stress) queues() (length, age float64) {
	_, page := l.get("/metrics")
	gauges := queueGauge.FindAllStringSubmatch(page, -1)
	if len(gauges) == 0 {
		l.Fatalf("the metrics show no queue: %s", page)
	}
	for _, gauge := range gauges {
		value, err := strconv.ParseFloat(gauge[2], 64)
		if must(l.TB, err); gauge[1] == "length" {
			length += value
		} else {
			age = max(age, value)
		}
	}
	return length, age
}

// endure gives the cost of each update of a stream, and the worst state of the queues in each half of it. One that grows has the longer wait in the second.
func (l *stress) endure(b *testing.B, rate int, unit time.Duration) {
	const half = 30 * time.Second
	defer l.stream(rate, 2*half)()
	before := l.pce.busy(b)
	for _, name := range []string{"early", "late"} {
		var longest, oldest float64
		// The period is out of step with the PCE's, which gathers for a second, and long, since a scrape reads every LSP.
		for start := time.Now(); time.Since(start) < half; time.Sleep(4300 * time.Millisecond) {
			length, age := l.queues()
			longest, oldest = max(longest, length), max(oldest, age)
		}
		b.ReportMetric(longest, "queued-"+name)
		b.ReportMetric(oldest, "s-waited-"+name)
	}
	b.ReportMetric(float64(l.pce.busy(b)-before)/float64(unit)/(2*half.Seconds()*float64(rate)), "dijkstras/update")
}

// BenchmarkChurn gives in Dijkstras what a change costs with 5,000 LSPs, and how long other work takes during 20 delay updates a second.
func BenchmarkChurn(b *testing.B) {
	l := newStress(b, carrier)
	unit := sim.Textbook(l.net)
	report := func(name string, took time.Duration) { b.ReportMetric(float64(took)/float64(unit), "dijkstras/"+name) }
	l.serveAndIngest()
	l.connectHeadends(100)
	l.install(5000)
	report("prefix", l.price(l.plainPrefix))
	report("delay", l.price(l.jitter))
	l.endure(b, 20, unit)

	defer l.stream(20, time.Minute)()
	pcc, target := l.headends[0], l.net.Routers[l.IntN(len(l.net.Routers))]
	holds := func() []string { return pcc.LSPs()["new"].SIDs() }
	start := time.Now()
	_, err := api.NewPceServiceClient(l.dial(l.api)).ApplyPolicies(b.Context(), &api.ApplyPoliciesRequest{Policies: []*api.Policy{{
		Name: "new", Headend: pcc.Address.String(), Endpoint: target.Address.String(), Color: 1 << 20, Constraints: &api.Constraints{Metric: api.Metric_METRIC_DELAY},
	}}})
	must(b, err)
	l.until("the new policy", func() bool { return len(holds()) > 0 })
	report("policy", time.Since(start))

	head := l.net.Routers[slices.IndexFunc(l.net.Routers, func(r *sim.Router) bool { return r.Address == pcc.Address })]
	shortcut := l.net.Connect(head, target, sim.Metrics{IGP: 60_000, TE: 100, Delay: 10})
	l.advertise(shortcut.SetDown(false)...)
	report("better-path", l.until("the shortcut", func() bool { return slices.Equal(holds(), []string{fmt.Sprint(shortcut.AdjSID)}) }))
	b.ReportMetric(unit.Seconds()*1000, "ms/dijkstra")
	l.expectNoLoss()
}
