package controller

import (
	"log/slog"
	"net/netip"
	"time"

	"github.com/gobgp-pce/gobgp-pce/internal/controller/brake"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/headend"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/queue"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/pcep"
	"github.com/gobgp-pce/gobgp-pce/pcep/session"
)

// An agent serves one router by one protocol. Other goroutines use only its session, its inbox and its table.
type agent struct {
	c        *Controller
	by       policy.Protocol
	protocol protocol
	inbox    *inbox
	table    table
	log      *slog.Logger

	// session, address, peer and requests are of PCEP alone.
	session  *session.Session
	address  netip.AddrPort
	peer     *headend.Peer
	requests []*headend.Request

	id      identity
	view    view
	journal journal
	entries entries

	backlog queue.Backlog[*entry]
	removed removed
	// turns are in order. nextTurn is nil if there are none.
	turns    []turn
	nextTurn <-chan time.Time
	// ticket is the one that is asked for or held, or nil.
	ticket *queue.Ticket
	// bookedAs is the part that it had when it last booked all its LSPs.
	bookedAs bookingRole
	// progress belongs to the brake.
	progress brake.Progress
}

func newAgent(c *Controller, by policy.Protocol, log *slog.Logger) *agent {
	a := &agent{c: c, by: by, inbox: newInbox(), log: log}
	a.view.headend.Since = time.Now()
	return a
}

// run returns when either channel is closed. One may be nil.
func (a *agent) run(messages <-chan pcep.Message, quit <-chan struct{}) {
	defer a.stop()
	for a.refresh(); ; {
		a.reportProgress()
		var granted, rung <-chan struct{}
		// What the router has said already goes before any work on what it said earlier, and before any time-out.
		if len(messages) == 0 {
			granted, rung = a.askForTicket(), a.inbox.rung
		}
		select {
		case <-quit:
			return
		case message, open := <-messages:
			if a.releaseTicket(); !open {
				return
			}
			a.peer.Receive(message)
		case <-a.view.position.Outdated():
			a.follow()
		case <-a.nextTurn:
			a.takeTurns()
		case <-a.view.intentsChanged:
			a.refresh()
		case <-a.inbox.outdated:
			a.refresh()
		case <-rung:
			a.releaseTicket()
			woken := a.inbox.takeWoken()
			a.protocol.attend(woken)
			for _, e := range woken {
				a.enqueueWoken(e)
			}
		case m := <-a.inbox.moves:
			a.releaseTicket()
			a.move(m)
		case <-granted:
			a.step()
			a.releaseTicket()
		}
	}
}

func (a *agent) stop() {
	a.releaseTicket()
	a.id.apply(false)
	for _, e := range a.entries.all() {
		a.detach(e, true)
	}
	a.c.brake.Report(&a.progress, brake.Progress{})
	close(a.inbox.gone)
}

func (a *agent) reportProgress() {
	var loads [queue.Classes]queue.Load
	for class := range loads {
		loads[class] = a.backlog.Load(queue.Class(class))
	}
	if len(a.requests) > 0 && a.view.topology.Ready() {
		loads[queue.Request] = queue.Load{Length: len(a.requests), Oldest: a.requests[0].ReceivedAt}
	}
	a.table.setLoads(loads)
	now := brake.Progress{Routing: a.view.position.Routing, Suspects: loads[queue.Repair].Length, Unchecked: loads[queue.Check].Length}
	if a.id.router != nil {
		now.Lists = a.table.lists
	}
	a.c.brake.Report(&a.progress, now)
}

// nextWork returns how urgent it is, if there is any that can be done.
func (a *agent) nextWork() (queue.Class, bool) {
	switch class, hasWork := a.backlog.Urgency(); {
	case len(a.requests) > 0 && a.view.topology.Ready():
		return queue.Request, true
	case len(a.removed.names) > 0:
		return queue.Repair, true
	default:
		return class, hasWork && a.protocol.room() > 0
	}
}

// askForTicket keeps its place in the queue, unless other work has come up. It returns nil if there is none.
func (a *agent) askForTicket() <-chan struct{} {
	class, hasWork := a.nextWork()
	if a.ticket != nil && (!hasWork || a.ticket.Class != class) {
		a.releaseTicket()
	}
	if !hasWork {
		if a.protocol.isIdle() {
			a.journal.recent = nil
		}
		return nil
	}
	if a.ticket == nil {
		a.ticket = a.c.queue.Ask(class)
	}
	return a.ticket.Granted
}

// releaseTicket comes before anything that may wait for the router or the disk.
func (a *agent) releaseTicket() {
	if a.ticket != nil {
		class, hasWork := a.nextWork()
		a.c.queue.Release(a.ticket, hasWork && class == a.ticket.Class)
		a.ticket = nil
	}
}

// step does one piece of work, on the latest topology and policies.
func (a *agent) step() {
	if a.ticket.Class == queue.Request {
		a.c.tracker.CatchUp()
	}
	if isClosed(a.view.intentsChanged) || a.id.owns() == a.view.headend.InitiatorSince.IsZero() {
		a.refresh()
	} else if isClosed(a.view.position.Outdated()) {
		a.follow()
	}
	switch class, hasWork := a.nextWork(); {
	case !hasWork || class != a.ticket.Class:
	case class == queue.Request:
		request := a.requests[0]
		a.requests = a.requests[1:]
		a.answer(request)
	case len(a.removed.names) > 0 && (a.backlog.Load(queue.Repair).Length == 0 || a.protocol.room() == 0):
		a.dropRemovals()
	default:
		a.decideNext()
	}
}

// entryOf makes one if need be.
func (a *agent) entryOf(name string, l heldLSP) *entry {
	if e := a.entries.byLSP[l]; e != nil {
		return e
	}
	e := &entry{heldLSP: l, Name: name, trigger: trigger{seen: a.journal.count}}
	e.place.Wake, e.place.Peer = func() { a.inbox.wake(e) }, a.address
	e.leader.Wake, e.booking.Wake = e.place.Wake, e.outdateBooking
	a.entries.add(e)
	return e
}

// named returns nil for a name that has no entry.
func (a *agent) named(name string) *entry { return a.entries.byLSP[a.protocol.find(name)] }

// enqueue puts off a policy that has no LSP yet, since it carries no traffic.
func (a *agent) enqueue(e *entry) {
	switch {
	case e == nil:
	case e.Phase() == lsp.Absent && a.view.Policies[e.Name] != nil:
		a.backlog.Push(queue.Check, e)
	default:
		a.backlog.Push(queue.Repair, e)
	}
}

// enqueueWoken keeps the searches for room, of which there may be many, out of the way of repairs.
func (a *agent) enqueueWoken(e *entry) {
	if e.state == lsp.NoPath && e.booking.isOutdated.Load() {
		a.backlog.Push(queue.Improve, e)
	} else {
		a.enqueue(e)
	}
}

// detach ends an entry's part in what agents share. mayRemain says that the router may keep the LSP.
func (a *agent) detach(e *entry, mayRemain bool) {
	e.wakeAt(time.Time{})
	a.c.groups.Leave(&e.place, mayRemain)
	a.c.groups.Leave(&e.leader, false)
	a.c.successors.forget(e)
	a.releaseBooking(e, mayRemain)
	if e.atBrake {
		a.c.brake.Leave(e, false)
	}
}
