package controller

import (
	"time"

	"github.com/gobgp-pce/gobgp-pce/internal/controller/decision"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/impact"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/queue"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// A view is what all of an agent's decisions rest on, as it last read that.
type view struct {
	topology decision.Topology
	settings *Settings
	headend  decision.Headend
	wanted
	position       impact.Position
	intentsChanged <-chan struct{}
}

func isClosed(c <-chan struct{}) bool {
	select {
	case <-c:
		return true
	default:
		return false
	}
}

// follow reads the topology alone, unless routing has changed, which may give names and sessions other routers.
func (a *agent) follow() {
	v := &a.view
	if position, events := a.c.tracker.Since(v.position); position.Routing == v.position.Routing {
		v.position, v.topology.Snapshot, v.snapshot = position, position.Snapshot, position.Snapshot
		a.triage(events)
	} else {
		a.refresh()
	}
}

// refresh reads the topology, the policies and the settings, and queues the entries that their changes concern.
func (a *agent) refresh() {
	before, claimBefore, v := a.view, a.id.claim, &a.view
	intentsChanged := a.c.intents.Changed()
	a.c.tracker.CatchUpRoughly()
	position, events := a.c.tracker.Since(v.position)
	snapshot := position.Snapshot
	v.topology, v.position, v.intentsChanged, v.settings = a.c.topology(snapshot), position, intentsChanged, a.c.settings.Get()
	a.triage(events)
	a.identify()
	v.wanted = wantedOf(a.c.intents, snapshot, a.id.router, v.headend.OneCandidate)
	a.takeEdits(&before.wanted)
	was, is := &before.headend, &v.headend
	switch {
	case before.settings == nil:
	case v.settings != before.settings:
		a.enqueueAll("the settings were reloaded")
	case is.Abilities != was.Abilities:
		a.enqueueAll("the router refused a list as too deep")
	case is.Obstacle != was.Obstacle || a.id.claim != claimBefore || is.Ref != was.Ref || !is.InitiatorSince.Equal(was.InitiatorSince) || is.CompleteAt.Before(was.CompleteAt):
		a.enqueueAll("the PCE began to serve the router")
	case intentsChanged != before.intentsChanged:
		for _, e := range a.entries.all() {
			if e.place.IsTaken() || e.state == lsp.Waiting && v.Policies[e.Name] == nil { // these depend on the policies of other head-ends
				a.backlog.Push(queue.Check, e)
			}
		}
	}
	if a.inbox.instancesChanged.Swap(false) {
		a.peer.RetryAdoptions()
	}
}

func (a *agent) identify() {
	id, h, snapshot := &a.id, &a.view.headend, a.view.topology.Snapshot
	id.resolve(func(ref ted.Ref) *ted.Router { return a.c.intents.Find(snapshot, ref) })
	id.isFirst = a.c.agents.claim(a, id.claim)
	id.apply(a.peer.Synchronised && a.peer.Initiates && snapshot.Ready() && !a.c.config.DryRun)
	if !id.owns() {
		h.InitiatorSince = time.Time{}
	} else if h.InitiatorSince.IsZero() {
		if h.InitiatorSince = time.Now(); id.tookOver() {
			a.peer.ExpectHandover()
		}
	}
	h.Abilities, h.Ref, h.Obstacle, h.CompleteAt = a.peer.Abilities, a.c.intents.Resolve(snapshot, id.ref), id.obstacle(snapshot, a.peer), a.peer.CompleteAt
	h.Hides = id.cluster != nil && a.peer.Dialect.Handover > 0
	a.postSession()
}

func (a *agent) takeEdits(before *wanted) {
	for _, name := range a.view.changedSince(before) {
		e := a.entryOf(a.peer.Named(name))
		switch was, is := before.Policies[name], a.view.Policies[name]; {
		case was != nil && is != nil && was != is:
			e.memory.Edit()
			e.ForgetFailure()
			e.trigger.event = "its policy was edited"
		case was == nil && is != nil:
			e.trigger.event = "its policy was applied"
		}
		delete(a.removed.names, name)
		a.enqueue(e)
		for _, sibling := range append(before.siblings(name), a.view.siblings(name)...) {
			a.enqueue(a.named(sibling))
		}
	}
}

func (a *agent) enqueueAll(event string) {
	for _, e := range a.entries.all() {
		e.memory.Outdate()
		e.trigger.event = event
		a.enqueue(e)
	}
}
