// Package controller joins the parts that keep each head-end's LSPs on their best paths.
//
// Every PCEP session has an agent, and so has every router that is sent BGP routes: one goroutine that
// hands each of its LSPs to [decision.Decide] when something concerns it, and carries out the answer. Agents
// share only the planner, the queue, the brake, the bookings and the disjoint groups, so a slow router delays no other.
//
// A [Controller] is safe for concurrent use.
package controller

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"net"
	"net/netip"
	"runtime"
	"slices"
	"sync"

	"github.com/gobgp-pce/gobgp-pce/internal/base/watch"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/advertiser"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/booking"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/brake"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/disjoint"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/impact"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/intent"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/queue"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/internal/state/events"
	"github.com/gobgp-pce/gobgp-pce/internal/state/store"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/pcep/session"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// Config is what a controller works with.
type Config struct {
	Topology *watch.Value[*ted.Snapshot]
	Store    store.Store
	Stored   *store.Contents
	Settings
	Limits Limits
	// CacheBytes is the planner's.
	CacheBytes int
	// DryRun sends no path, and removes none.
	DryRun bool
	// Booking books the bandwidth of paths on their links.
	Booking bool
	// Routes, Cluster and Observer may be nil. The caller runs the first.
	Routes   *advertiser.Table
	Cluster  Cluster
	Observer Observer
	Log      *slog.Logger
	// Events may be nil, and must else be run by its owner.
	Events *events.Log
}

// Limits have 0 for none. LSPs and Requests are those of one session.
type Limits struct{ Sessions, Handshakes, LSPs, Requests int }

// Controller keeps the LSPs of all head-ends on their best paths.
type Controller struct {
	config     Config
	settings   watch.Value[*Settings]
	server     *session.Server
	gate       *gate
	agents     registry
	bgp        bgpHeadends
	successors successors
	intents    *intent.Set
	queue      *queue.Queue
	tracker    *impact.Tracker
	recorder   *topologyRecorder
	groups     disjoint.Groups
	brake      *brake.Brake
	// ledger is nil without booking.
	ledger   *booking.Ledger
	arrivals arrivals
	// checkpointPlanner is for the restored snapshot alone.
	planner, checkpointPlanner pathcomp.Planner
	// changed fires when the status of an LSP does.
	changed watch.Signal
}

// New returns a controller that holds the stored policies.
func New(config Config) *Controller {
	if config.Observer == nil {
		config.Observer = nobody{}
	}
	c := &Controller{
		config: config, gate: newGate(config), intents: intent.New(config.Store, config.Stored, config.Log), queue: queue.New(runtime.GOMAXPROCS(0)),
		tracker: impact.NewTracker(config.Topology),
		planner: pathcomp.Planner{CacheBytes: config.CacheBytes}, checkpointPlanner: pathcomp.Planner{CacheBytes: 8 << 20},
	}
	c.intents.Events = config.Events
	c.settings.Set(&config.Settings)
	c.bgp.table, c.bgp.outdated = config.Routes, make(chan struct{}, 1)
	c.brake = brake.New(func() brake.Limit { return c.settings.Get().Brake }, config.Log)
	c.groups.Cluster, c.groups.Log = config.Cluster, config.Log
	c.groups.GroupOf = func(name string) string { return cmp.Or(c.intents.Policy(name), new(policy.Policy)).Disjoint.Group }
	if config.Booking {
		c.ledger = booking.New(config.Cluster)
		c.ledger.SetMissing(notReady)
	}
	c.server = &session.Server{Admit: c.admit, Handle: c.handle, MostSessions: config.Limits.Sessions, MostOpening: config.Limits.Handshakes, Logger: config.Log}
	c.server.Refused = func(netip.Addr, error) { config.Observer.Failed(NoSession) }
	return c
}

// Serve takes PCEP sessions until the context is cancelled. It removes no path when it ends.
func (c *Controller) Serve(ctx context.Context, listener net.Listener) error {
	var background sync.WaitGroup
	defer background.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	background.Go(func() { c.keepWarm(ctx) })
	c.recorder = newTopologyRecorder(c)
	background.Go(func() { c.recorder.run(ctx) })
	background.Go(func() { c.brake.Run(ctx, &c.tracker.Routing) })
	background.Go(func() { c.tracker.Run(ctx, func(work func()) { _ = c.queue.Do(ctx, queue.Check, work) }) })
	background.Go(func() { c.intents.Follow(ctx, func() { c.config.Observer.Failed(StoreFailure) }) })
	if c.ledger != nil {
		background.Go(func() { c.ledger.Run(ctx) })
		background.Go(func() { c.awaitHeadends(ctx) })
	}
	if c.bgp.table != nil {
		background.Go(func() { c.superviseBGP(ctx) })
	}
	return c.server.Serve(ctx, listener)
}

// Apply is [intent.Set.Apply] on the present topology.
func (c *Controller) Apply(policies []policy.Policy, options intent.ApplyOptions) ([]intent.Applied, error) {
	if i := slices.IndexFunc(policies, func(p policy.Policy) bool { return p.Install == policy.BGP }); i >= 0 && c.bgp.table == nil {
		return nil, &policy.Fault{Index: i, Key: "install", Err: errNoAdvertiser}
	}
	applied, err := c.intents.Apply(c.config.Topology.Get(), c.settings.Get().Groups, policies, options)
	return applied, c.counted(err)
}

// Delete is [intent.Set.Delete].
func (c *Controller) Delete(names []string, by string) error {
	return c.counted(c.intents.Delete(names, by))
}

func (c *Controller) counted(err error) error {
	if errors.Is(err, store.ErrUnavailable) {
		c.config.Observer.Failed(StoreFailure)
	}
	return err
}

// Held returns how many withdrawals the brake holds.
func (c *Controller) Held() int { return c.brake.Held() }

// ReleaseBrake lets those go, and returns how many.
func (c *Controller) ReleaseBrake(by string) int { return c.brake.Release(by) }
