package controller

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/gobgp-pce/gobgp-pce/internal/state/store"
)

// Cluster is how a controller works with those of other instances. No method blocks.
type Cluster interface {
	// Want counts one more, or one fewer, session that could initiate on a router.
	Want(router string, more int)
	// Owns is true at one instance at most.
	Owns(router string) bool
	// Note takes nil to take a note back. Notes returns those of the other instances.
	Note(topic, key string, value []byte)
	Notes(topic string) map[string][]byte
}

// OwnerChanged is to be called with the key of a router, or with none if any may have changed.
func (c *Controller) OwnerChanged(router string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	agents := c.claimants[router]
	if router == "" {
		agents = slices.Collect(maps.Keys(c.agents))
		c.reshuffles.Add(1)
	}
	for _, a := range agents {
		a.nudge()
	}
}

// owns is asked again just before each initiation, since a lease runs out without a word.
func (a *agent) owns() bool {
	cluster := a.controller.config.Cluster
	return a.isFirst && (cluster == nil || cluster.Owns(a.router.Key))
}

// applyForRouter asks for the router while the session could initiate on it, and else leaves it to others.
func (a *agent) applyForRouter(isUp bool) {
	cluster, wanted := a.controller.config.Cluster, ""
	if isUp && a.isFirst && a.status.Synchronised && a.peer.Initiates && a.snapshot.Ready() && !a.controller.config.DryRun {
		wanted = a.router.Key
	}
	if cluster == nil || wanted == a.wanted {
		return
	}
	if a.wanted != "" {
		cluster.Want(a.wanted, -1)
	}
	if a.wanted, a.wantedAt = wanted, time.Now(); wanted != "" {
		cluster.Want(wanted, 1)
	}
}

// awaitHandover is for a router that tells a PCE of another's LSPs only once it has given that one up.
func (a *agent) awaitHandover() {
	const freshView = 2 * time.Second
	if wait := a.peer.Dialect.Handover; wait > 0 && a.initiates && a.wanted != "" && time.Since(a.wantedAt) > freshView {
		a.awaitsHandover = true
		a.holdFor(wait)
	}
}

// askFor takes up an initiated LSP that is not delegated here, in case it is an orphan (RFC 8281 §6).
func (a *agent) askFor(t *tunnel, why string) {
	if a.controller.config.Cluster != nil && a.initiates && a.peer.Dialect.Handover == 0 {
		a.issue(t, order{kind: adoption}, "it may be an orphan")
	}
	if t.order == nil {
		t.note(Waiting, why)
	}
}

// retryAdoptions is for when an instance has come or gone.
func (a *agent) retryAdoptions() {
	reshuffles := a.controller.reshuffles.Load()
	for t := range a.waiting {
		if reshuffles != a.reshuffles && t.failure != nil && t.failure.kind == adoption {
			a.forgive(t)
			a.reviews.push(t)
		}
	}
	a.reshuffles = reshuffles
}

// followStore takes in what other instances change.
func (c *Controller) followStore(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-c.config.Store.Changed():
			if err := c.intents.edit(func() (store.Change, error) { return store.Change{}, nil }); err != nil && ctx.Err() == nil {
				c.config.Observer.Failed(StoreFailure)
				c.config.Log.Warn("cannot read the other instances' changes; the policies stay as they are", "cause", err)
			}
		}
	}
}
