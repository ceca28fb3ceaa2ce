// Package metrics tells Prometheus of the PCE. No label holds anything from the network.
package metrics

import (
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/internal/controller"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/queue"
	"github.com/gobgp-pce/gobgp-pce/internal/frontend/apijson"
)

const prefix = "gobgp_pce_"

// Metrics is a [controller.Observer].
type Metrics struct {
	searches     prometheus.Histogram
	sent, errors *prometheus.CounterVec
}

// New starts every counter at 0.
func New() *Metrics {
	m := &Metrics{
		searches: prometheus.NewHistogram(prometheus.HistogramOpts{
			Name: prefix + "computation_seconds", Help: "Time to compute a path or a pair for a router.", Buckets: prometheus.ExponentialBuckets(0.0001, 4, 10),
		}),
		sent:   prometheus.NewCounterVec(prometheus.CounterOpts{Name: prefix + "sent_total", Help: "Operations and replies sent to routers."}, []string{"purpose"}),
		errors: prometheus.NewCounterVec(prometheus.CounterOpts{Name: prefix + "errors_total", Help: "Errors."}, []string{"cause"}),
	}
	for _, purpose := range controller.Purposes {
		m.sent.WithLabelValues(string(purpose))
	}
	for _, trouble := range controller.Troubles {
		m.errors.WithLabelValues(string(trouble))
	}
	return m
}

// Searched implements [controller.Observer].
func (m *Metrics) Searched(took time.Duration) { m.searches.Observe(took.Seconds()) }

// Sent implements [controller.Observer].
func (m *Metrics) Sent(purpose controller.Purpose) { m.sent.WithLabelValues(string(purpose)).Inc() }

// Failed implements [controller.Observer].
func (m *Metrics) Failed(trouble controller.Trouble) { m.errors.WithLabelValues(string(trouble)).Inc() }

// Handler asks for the summary and the loads at each scrape.
func (m *Metrics) Handler(summary func() *api.GetSummaryResponse, loads func() [queue.Classes]queue.Load) http.Handler {
	registry := prometheus.NewRegistry()
	registry.MustRegister(m.searches, m.sent, m.errors, collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}),
		prometheus.CollectorFunc(func(out chan<- prometheus.Metric) { collect(out, summary()) }),
		prometheus.CollectorFunc(func(out chan<- prometheus.Metric) { collectLoads(out, loads()) }))
	return promhttp.HandlerFor(registry, promhttp.HandlerOpts{MaxRequestsInFlight: 4})
}

func collectLoads(out chan<- prometheus.Metric, loads [queue.Classes]queue.Load) {
	length := prometheus.NewDesc(prefix+"queue_length", "LSPs or requests that wait for a core.", []string{"queue"}, nil)
	age := prometheus.NewDesc(prefix+"queue_age_seconds", "How long the oldest of them has waited.", []string{"queue"}, nil)
	for class := queue.Request; class < queue.Classes; class++ {
		var waited time.Duration
		if loads[class].Length > 0 {
			waited = time.Since(loads[class].Oldest)
		}
		out <- prometheus.MustNewConstMetric(length, prometheus.GaugeValue, float64(loads[class].Length), class.String())
		out <- prometheus.MustNewConstMetric(age, prometheus.GaugeValue, waited.Seconds(), class.String())
	}
}

func collect(out chan<- prometheus.Metric, s *api.GetSummaryResponse) {
	emit := func(kind prometheus.ValueType, name, help string, value float64, labels prometheus.Labels) {
		out <- prometheus.MustNewConstMetric(prometheus.NewDesc(prefix+name, help, nil, labels), kind, value)
	}
	gauge := func(name, help string, value uint32, labels prometheus.Labels) {
		emit(prometheus.GaugeValue, name, help, float64(value), labels)
	}
	flag := func(name, help string, isSet bool) { gauge(name, help, map[bool]uint32{true: 1}[isSet], nil) }
	status := s.GetStatus()
	gauge("build_info", "Always 1.", 1, prometheus.Labels{"version": s.GetVersion()})
	flag("attached", "Whether GoBGP's BMP stream is connected.", status.GetAttached())
	flag("ready", "Whether the topology has the whole table of a feed.", status.GetReady())
	flag("degraded", "Whether records may have lost TLVs, or be out of date.", status.GetDegraded())
	gauge("awaited_feeds", "Neighbours whose tables are loading or expected.", uint32(len(status.GetAwaitedFeeds())), nil)
	flag("dry_run", "Whether the PCE sends no path.", status.GetDryRun())
	gauge("warnings", "Warnings that the status command shows.", uint32(len(status.GetWarnings())), nil)
	gauge("held_updates", "Updates that the brake holds.", status.GetHeldUpdates(), nil)
	gauge("ted_routers", "Routers and LANs in the topology.", s.GetRouters(), nil)
	gauge("ted_links", "Links in the topology; each direction counts.", s.GetLinks(), nil)
	gauge("sessions", "PCEP sessions.", s.GetSessions(), nil)
	emit(prometheus.CounterValue, "unproven_searches_total", "Searches that reached their work limit.", float64(status.GetUnprovenSearches()), nil)
	if b := s.GetBooking(); b != nil {
		gauge("booked_links", "Directions of links that have bandwidth booked.", b.GetLinks(), nil)
		gauge("overbooked_links", "Those of them that have more booked than their capacity.", b.GetOverbookedLinks(), nil)
		emit(prometheus.GaugeValue, "booked_bytes_per_second", "Booked bandwidth, added up over the links.", float64(b.GetBookedBandwidth())/8, nil)
		emit(prometheus.GaugeValue, "booked_highest_ratio", "The greatest part of a link's capacity that is booked.", b.GetHighestUtilisation(), nil)
	}
	feeds, records, malformed := map[api.FeedState]uint32{}, map[api.FeedState]uint32{}, uint32(0)
	for _, feed := range status.GetFeeds() {
		feeds[feed.GetState()]++
		records[feed.GetState()], malformed = records[feed.GetState()]+feed.GetRecords(), malformed+feed.GetMalformedUpdates()
	}
	gauge("malformed_updates", "BGP-LS updates with a fault, in the BGP sessions that are up.", malformed, nil)
	for state := range api.FeedState(len(api.FeedState_name) - 1) {
		labels := prometheus.Labels{"state": apijson.Word(state + 1)}
		gauge("feeds", "BGP-LS feeds.", feeds[state+1], labels)
		gauge("feed_records", "Records of the feeds.", records[state+1], labels)
	}
	for state := range api.State(len(api.State_name) - 1) {
		word := apijson.Word(state + 1)
		gauge("policies", "Policies.", s.GetPolicies()[word], prometheus.Labels{"state": word})
		if state+1 >= api.State_STATE_DOWN && state+1 <= api.State_STATE_UP || state+1 == api.State_STATE_ADVERTISED {
			gauge("lsps", "LSPs, by the state that their PCCs report.", s.GetLsps()[word], prometheus.Labels{"state": word})
		}
	}
}
