// Package controller decides what each head-end should hold, and makes it so.
//
// Every PCEP session has an agent: one goroutine that owns the session's LSPs
// and compares them with the policies and the latest topology. Agents share
// nothing but the planner, the turns at work that can wait, what each change
// took away and the plans of disjoint pairs, so a slow router delays no other.
//
// A [Controller] is safe for concurrent use.
package controller

import (
	"cmp"
	"context"
	"log/slog"
	"net"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/gobgp-pce/gobgp-pce/internal/base/watch"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/headend"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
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
	// Cluster and Observer may be nil.
	Cluster  Cluster
	Observer Observer
	Log      *slog.Logger
}

// Limits have 0 for none. LSPs and Requests are those of one session.
type Limits struct{ Sessions, Handshakes, LSPs, Requests int }

// Controller keeps the LSPs of all head-ends on their best paths.
type Controller struct {
	config   Config
	settings watch.Value[*Settings]
	server   *session.Server
	brake    *brake
	planner  pathcomp.Planner
	// restoredPlanner checks lists against the checkpoint, which would displace a snapshot from the other.
	restoredPlanner pathcomp.Planner
	intents         *intents
	gate            *gate
	pairings        pairings
	turns           *turns
	losses          losses
	// reshuffles counts the changes among the instances.
	reshuffles atomic.Uint64
	// changed fires when the status of an LSP does.
	changed watch.Signal

	mu     sync.Mutex
	agents map[*agent]claim
	// claimants holds the agents of each router by its key, the strongest claim first.
	claimants map[string][]*agent
}

// A claim is an agent's reason to speak for a router.
type claim struct {
	router string
	basis  basis
}

// A basis is how a session's router was found. The lower is the stronger.
type basis uint8

const (
	byConfig basis = iota
	bySourceAddress
	byOwnWord
)

// New returns a controller that holds the stored policies.
func New(config Config) *Controller {
	if config.Observer == nil {
		config.Observer = nobody{}
	}
	c := &Controller{
		brake:  newBrake(),
		config: config, intents: newIntents(config.Store, config.Stored), gate: newGate(config),
		planner: pathcomp.Planner{CacheBytes: config.CacheBytes}, restoredPlanner: pathcomp.Planner{CacheBytes: 8 << 20}, turns: newTurns(),
		agents: map[*agent]claim{}, claimants: map[string][]*agent{}, pairings: pairings{groups: map[headend.GroupID]*pairing{}},
	}
	c.settings.Set(&config.Settings)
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
	background.Go(func() { c.runBrake(ctx) })
	background.Go(func() { c.followStore(ctx) })
	return c.server.Serve(ctx, listener)
}

func (c *Controller) handle(ctx context.Context, s *session.Session) {
	defer context.AfterFunc(ctx, s.Close)()
	a := newAgent(c, s)
	c.claim(a, claim{})
	defer c.leave(a)
	c.changed.Notify()
	a.log.Info("PCEP session is up", "dialect", a.peer.Dialect.Name)
	a.run()
	a.log.Info("PCEP session ended", "cause", s.Err())
}

// claim records which router an agent speaks for, and reports whether it is the one to initiate there.
func (c *Controller) claim(a *agent, fresh claim) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	if old, known := c.agents[a]; !known || old != fresh {
		c.withdraw(a)
		c.agents[a] = fresh
		if fresh.router != "" {
			rivals := slices.Concat(c.claimants[fresh.router], []*agent{a})
			slices.SortStableFunc(rivals, func(x, y *agent) int { return cmp.Compare(c.agents[x].basis, c.agents[y].basis) })
			c.seat(fresh.router, rivals)
		}
	}
	return fresh.router != "" && c.claimants[fresh.router][0] == a
}

func (c *Controller) leave(a *agent) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.withdraw(a)
	delete(c.agents, a)
	c.changed.Notify()
}

func (c *Controller) withdraw(a *agent) {
	router := c.agents[a].router
	c.seat(router, slices.DeleteFunc(c.claimants[router], func(other *agent) bool { return other == a }))
}

func (c *Controller) seat(router string, agents []*agent) {
	if c.claimants[router] = agents; len(agents) == 0 {
		delete(c.claimants, router)
	}
	for _, a := range agents {
		a.nudge()
	}
}

// agentOf returns the agent that initiates on a router, or nil.
func (c *Controller) agentOf(router *ted.Router) *agent {
	c.mu.Lock()
	defer c.mu.Unlock()
	if router == nil || len(c.claimants[router.Key]) == 0 {
		return nil
	}
	return c.claimants[router.Key][0]
}

// Complete returns what a policy asks for, with the MSD and settings of its head-end's session.
func (c *Controller) Complete(snapshot *ted.Snapshot, p *policy.Policy) (pathcomp.Request, error) {
	request, err := c.settings.Get().Groups.Complete(snapshot, p)
	if a := c.agentOf(snapshot.Find(p.Headend)); a != nil {
		request = a.board.session().complete(request, p.Packing)
	}
	return request, err
}

// Planner returns the planner that the agents use, whose cache is warm.
func (c *Controller) Planner() *pathcomp.Planner { return &c.planner }
