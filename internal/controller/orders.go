package controller

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/headend"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/pcep"
)

// An order is a PCInitiate or PCUpd. A tunnel has one under way at most.
type order struct {
	kind orderKind
	list headend.List
	// placement is the zero value for an LSP that has no policy.
	placement headend.Placement
	// route is set for a move to RSVP-TE, and outcome for any move that a person waits for.
	route   []netip.Addr
	outcome chan<- error
	// bestIn is as in a tunnel.
	bestIn   int
	srpID    uint32
	deadline time.Time
}

type orderKind string

const (
	initiate orderKind = "PCInitiate"
	update   orderKind = "PCUpd"
	remove   orderKind = "removal"
	adoption orderKind = "request for the delegation"
)

// A failure holds an order back for a while. Any other order goes at once.
type failure struct {
	order
	reason  string
	wait    time.Duration
	retryAt time.Time
}

const (
	answerWait   = 15 * time.Second
	firstRetry   = 5 * time.Second
	longestRetry = 5 * time.Minute
)

// issue sends an order, unless it has just failed.
func (a *agent) issue(t *tunnel, o order, cause string) {
	if o.outcome == nil && a.holdsBack(t, o) {
		return
	}
	if a.controller.config.DryRun {
		a.pretend(t, o, cause)
		return
	}
	if o.kind == update && o.list.Path == nil && o.route == nil && len(t.lsp.Route) > 0 && !a.mayEmpty(t) {
		t.note(Waiting, "the brake holds back the update that empties its list: "+cause)
		return
	}
	if a.endTurn(); o.kind == initiate && !a.owns() { // the search may have taken long
		t.note(Waiting, otherSession)
		return
	}
	if o.kind == adoption {
		o.srpID, o.deadline = a.peer.Adopt(t.lsp), time.Now().Add(answerWait)
		t.order, a.bySRP[o.srpID] = &o, t
		return
	}
	a.noteOrder(t, o, cause)
	switch {
	case o.kind == initiate:
		o.srpID, t.destination = a.peer.Initiate(o.placement, o.list), o.placement.Destination
	case o.kind == remove:
		o.srpID = a.peer.Remove(t.lsp)
	case o.route != nil:
		o.srpID = a.peer.MoveToRSVP(t.lsp, o.route)
	case o.placement.Policy != nil:
		o.srpID = a.peer.UpdatePolicy(t.lsp, o.placement, o.list, t.bindingsReplacedBy(o.placement.Binding))
	default:
		o.srpID = a.peer.Update(t.lsp, o.list)
	}
	if o.placement.Policy != nil {
		t.preference, t.binding = &o.placement.Preference, o.placement.Binding
	}
	t.evidence.isKnown, t.movedAt, t.told = true, time.Now(), bgpls.Some(o.list.Met)
	a.log.Info("sent "+string(o.kind), "router", a.status.Router, "lsp", t.name, "sids", fmt.Sprint(o.list.Wire()), "cause", cause, "srp", o.srpID)

	if o.kind == update && o.list.Path == nil && o.route == nil && a.peer.Dialect.SilentWhenEmptied {
		t.lsp.Route, t.lsp.State = nil, pcep.LSPDown
		t.note(NoPath, cause)
		t.asksBrake = false
		return
	}
	o.deadline = time.Now().Add(answerWait)
	t.order, a.bySRP[o.srpID] = &o, t
	t.note(Sent, fmt.Sprintf("%s sent: %s", o.kind, cause))
}

var errDryRun = errors.New("this is a dry run")

func (a *agent) pretend(t *tunnel, o order, cause string) {
	if o.outcome != nil {
		o.outcome <- errDryRun
		return
	}
	reason := fmt.Sprintf("dry run: would send %s %v: %s", o.kind, o.list.Wire(), cause)
	if t.state != Planned || t.reason != reason {
		a.log.Info("would send "+string(o.kind), "router", a.status.Router, "lsp", t.name, "sids", fmt.Sprint(o.list.Wire()), "cause", cause)
	}
	t.planned = o.list.Path
	t.note(Planned, reason)
}

func (a *agent) holdsBack(t *tunnel, o order) bool {
	f := t.failure
	if f == nil || f.kind != o.kind || !slices.Equal(f.list.Wire(), o.list.Wire()) || !time.Now().Before(f.retryAt) {
		return false
	}
	t.note(Failed, f.reason)
	return true
}

// close ends the order under way, and returns it.
func (a *agent) close(t *tunnel) order {
	o := *t.order
	delete(a.bySRP, o.srpID)
	t.order = nil
	a.reviews.push(t)
	return o
}

func (a *agent) fail(t *tunnel, o order, cause string) { a.failBy(OrderRefused, t, o, cause) }

func (a *agent) failBy(trouble Trouble, t *tunnel, o order, cause string) {
	if o.kind == adoption { // it is no error that another instance has the LSP
		const firstAsk, longestAsk = 500 * time.Millisecond, 30 * time.Second
		wait := min(2*cmp.Or(t.failure, &failure{wait: firstAsk}).wait, longestAsk)
		t.failure, a.waiting[t] = &failure{order: o, wait: wait, retryAt: time.Now().Add(wait)}, struct{}{}
		return
	}
	a.controller.config.Observer.Failed(trouble)
	if o.outcome != nil { // it is for the person to try again
		o.outcome <- errors.New(cause)
		return
	}
	if o.placement.Policy != nil && !a.peer.Dialect.FixedBinding {
		t.binding = policy.Binding{}
	}
	wait := firstRetry
	if t.failure != nil {
		wait = min(2*t.failure.wait, longestRetry)
	}
	reason := fmt.Sprintf("%s failed: %s; the next try is %s later", o.kind, cause, wait)
	t.failure, a.waiting[t] = &failure{order: o, reason: reason, wait: wait, retryAt: time.Now().Add(wait)}, struct{}{}
	a.log.Warn(string(o.kind)+" failed", "router", a.status.Router, "lsp", t.name, "cause", cause, "retry", wait)
	t.note(Failed, reason)
	a.post(t)
}

func (a *agent) forgive(t *tunnel) {
	t.failure = nil
	delete(a.waiting, t)
}

// expire gives up on silence, and tries again what has waited long enough.
func (a *agent) expire() {
	now := time.Now()
	for _, t := range a.bySRP {
		if !now.Before(t.order.deadline) {
			a.failBy(OrderIgnored, t, a.close(t), fmt.Sprintf("the router did not answer in %s", answerWait))
		}
	}
	for t := range a.waiting {
		if t.failure == nil || !now.Before(t.failure.retryAt) {
			delete(a.waiting, t)
			a.reviews.push(t)
		}
	}
}
