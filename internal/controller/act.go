package controller

import (
	"cmp"
	"fmt"
	"time"

	"github.com/gobgp-pce/gobgp-pce/internal/controller/decision"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/queue"
	"github.com/gobgp-pce/gobgp-pce/internal/state/store"
)

// act carries out a decision, and shows what came of it.
func (a *agent) act(e *entry, in *decision.Input, d *decision.Decision, class queue.Class) {
	if in.LSP == nil && in.Wanted.Policy == nil && len(in.Wanted.Removals) == 0 && !in.MayAppear {
		a.detach(e, false)
		a.protocol.forget(e.heldLSP)
		delete(a.entries.byLSP, e.heldLSP)
		a.post(e)
		return
	}
	cause, revisit := "", d.Revisit
	if d.Action > lsp.Hold || !revisit.IsZero() || e.awaitsSearch && e.trigger.event == "" {
		cause = a.journal.cause(e.trigger, e.path, d.List.Path)
	}
	// Only the search that is to follow can tell whether an operation is still needed.
	if isOpen := d.Action == lsp.Keep && d.Reoptimise && (e.state == lsp.Failed || e.state == lsp.Planned); !isOpen && d.Action <= lsp.Hold {
		e.note(d.State, d.Reason)
	}
	// A new link may have drawn its traffic.
	if d.Action == lsp.Keep && class < queue.Improve && !e.awaitsSearch && e.path != nil && d.Path != nil && e.path.IsBetterThan(d.Path) {
		d.Memory.Outdate()
		d.Reoptimise = true
	}
	e.memory, e.path, e.own, e.separation, e.view = d.Memory, d.Path, d.Own, d.Separation, *cmp.Or(d.View, &e.view)
	e.interest = d.Interest
	a.c.tracker.Serve(d.Interest)
	if d.Reoptimise {
		a.backlog.Push(queue.Reoptimise, e)
	}
	if d.Action > lsp.Hold || !d.Reoptimise && (!e.awaitsSearch || cause != "") {
		e.trigger = trigger{seen: a.journal.count, event: cause}
	}
	if d.Refusal != nil && in.Wanted.Policy == nil && a.peer != nil {
		a.peer.RefuseGroup(ofSession(e.heldLSP), d.Refusal)
	}
	if e.atBrake && d.Action != lsp.Withdraw {
		e.atBrake = !in.LSP.HasList()
		a.c.brake.Leave(e, e.atBrake)
	}
	if d.Action > lsp.Hold {
		revisit = a.attempt(e, in, d, cause, class)
	}
	a.settleBooking(e, in, d)
	if delete(a.removed.names, e.Name); d.Removed && d.Action <= lsp.Hold {
		revisit = cmp.Or(a.removed.add(e), revisit)
	}
	e.wakeAt(revisit)
	a.post(e)
}

// attempt sends an operation, unless something stands in its way. It returns when to look at the entry again, or zero.
func (a *agent) attempt(e *entry, in *decision.Input, d *decision.Decision, cause string, class queue.Class) time.Time {
	why, name, purpose := d.Reason, a.protocol.nameOf(d.Operation), purposeOf(d, in.LSP)
	if cause != "" && purpose != Removal && purpose != "" {
		why = cause + ", and " + why
	}
	failure, retryAt := e.Backoff(d.Operation)
	switch {
	case d.Action == lsp.Adopt && (failure != "" || a.c.config.DryRun):
		e.note(lsp.Waiting, why)
		return retryAt
	case failure != "":
		e.note(lsp.Failed, failure)
		return retryAt
	case !a.reserve(e, in, d):
		return e.booking.retryAt
	case a.c.config.DryRun:
		if reason := fmt.Sprintf("dry run: would send %s %v: %s", name, d.List.Wire(), d.Reason); e.state != lsp.Planned || e.reason != reason {
			a.log.Info("would send "+name, "router", a.id.name(), "lsp", e.Name, "sids", fmt.Sprint(d.List.Wire()), "cause", why)
			e.note(lsp.Planned, reason)
		}
		e.planned = d.List.Path
	case d.Action == lsp.Withdraw && !a.mayWithdraw(e, class):
		e.note(lsp.Waiting, "the brake holds back the withdrawal of its segment list: "+why)
	case (d.Action == lsp.Install || d.Action == lsp.Probe) && !a.id.owns(): // the search may have taken long
		a.inbox.outdate()
		return time.Now()
	default:
		a.send(e, d.Operation, purpose, why)
	}
	return e.Due()
}

func (a *agent) mayWithdraw(e *entry, class queue.Class) bool {
	e.atBrake = true
	return a.c.brake.Allows(e, class == queue.Repair)
}

// send takes no purpose for an operation that changes no path.
func (a *agent) send(e *entry, o lsp.Operation, purpose Purpose, why string) {
	name, id := a.protocol.nameOf(o), a.protocol.send(e.heldLSP, o)
	e.memory.Sent(o.Action, time.Now())
	e.trigger.event = ""
	switch o.Action {
	case lsp.Adopt:
		e.note(lsp.Waiting, why)
		return
	case lsp.Return:
		e.note(0, why)
	default:
		e.note(lsp.Sent, name+" sent: "+why)
	}
	a.log.Info("sent "+name, "router", a.id.name(), "lsp", e.Name, "sids", fmt.Sprint(o.List.Wire()), "cause", why, id)
	if purpose != "" {
		a.c.config.Observer.Sent(purpose)
		e.history = withStep(e.history, Step{Time: time.Now(), Purpose: purpose, SIDs: o.List.Wire(), Cause: why})
		a.recordMove(e, e.history[len(e.history)-1])
	}
}

// removed has the names whose removals are done but still stored. They are dropped in one go, since each write waits for the disk.
type removed struct {
	names map[string]bool
	// err is why the last write failed.
	err     error
	retryAt time.Time
}

// add returns zero, or else when to try again.
func (r *removed) add(e *entry) time.Time {
	if time.Now().Before(r.retryAt) {
		if e.Record() == nil {
			e.note(lsp.Failed, "the removal of its earlier LSP cannot be recorded: "+r.err.Error())
		}
		return r.retryAt
	}
	if r.names == nil {
		r.names = map[string]bool{}
	}
	r.names[e.Name] = true
	return time.Time{}
}

func (a *agent) dropRemovals() {
	var done []store.Removal
	for name := range a.removed.names {
		done = append(done, a.view.Removals[name]...)
		a.enqueue(a.named(name))
	}
	a.removed.names = nil
	a.releaseTicket()
	if a.removed.err = a.protocol.drop(done); a.removed.err != nil {
		a.removed.retryAt = time.Now().Add(5 * time.Second)
		a.c.config.Observer.Failed(StoreFailure)
		a.log.Warn("cannot record that LSPs were removed", "router", a.id.name(), "cause", a.removed.err)
	}
	a.refresh()
}
