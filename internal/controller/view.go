package controller

import (
	"github.com/gobgp-pce/gobgp-pce/internal/controller/decision"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/impact"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/queue"
)

// A view is what all of an agent's decisions rest on, as it last read that.
type view struct {
	topology decision.Topology
	settings *Settings
	headend  decision.Headend
	// hasLeader says that the router prefers the routes of another instance.
	hasLeader bool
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
	a.takeDrains(before.topology.Drains)
	a.protocol.identify()
	v.wanted = wantedOf(a.c.intents, snapshot, a.protocol.share(), v.headend.OneCandidate)
	a.takeEdits(&before.wanted)
	a.protocol.attend(nil)
	a.bookAll()
	was, is := &before.headend, &v.headend
	switch {
	case before.settings == nil:
	case is.FellBack != was.FellBack:
		a.enqueueAll("the router rejected a segment list as exceeding its MSD")
	case v.settings != before.settings || is.Abilities != was.Abilities:
		a.enqueueAll("the settings were reloaded")
	case v.hasLeader != before.hasLeader:
		a.enqueueAll("another instance leads")
	case is.Obstacle != was.Obstacle || a.id.claim != claimBefore || is.Ref != was.Ref || !is.InitiatorSince.Equal(was.InitiatorSince) || is.CompleteAt.Before(was.CompleteAt):
		a.enqueueAll("the PCE began to serve the router")
	case intentsChanged != before.intentsChanged:
		for _, e := range a.entries.all() {
			if e.place.IsTaken() || e.state == lsp.Waiting && v.Policies[e.Name] == nil { // these depend on the policies of other head-ends
				a.backlog.Push(queue.Check, e)
			}
		}
	}
}

func (a *agent) takeEdits(before *wanted) {
	for _, name := range a.view.changedSince(before) {
		e := a.entryOf(name, a.protocol.named(name))
		switch was, is := before.Policies[name], a.view.Policies[name]; {
		case was != nil && is != nil && !was.AsksTheSameAs(is):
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
