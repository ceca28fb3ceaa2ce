package controller

import (
	"errors"
	"net/netip"
	"reflect"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/internal/controller/decision"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/headend"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
)

// A listener is an agent as a [headend.Listener].
type listener struct{ *agent }

// OnSender keeps the first address that the peer gives, so that it cannot move from router to router.
func (a listener) OnSender(sender netip.Addr) {
	if !a.id.sender.IsValid() && sender.IsValid() && !sender.IsUnspecified() {
		a.id.sender = sender
		a.refresh()
	}
}

func (a listener) OnPeerChange() { a.refresh() }

func (a listener) OnRefusal() { a.c.config.Observer.Failed(BadMessage) }

func (a listener) OnChange(l *headend.LSP, outcome headend.Outcome) {
	e := a.entryOf(l)
	if shown, held := a.table.of(e), l.Record(); shown == nil || held == nil || !slices.Equal(shown.Route, held.Route) {
		e.path, e.view = nil, decision.View{}
	}
	if held := l.Record(); e.own != nil && held != nil && !reflect.DeepEqual(*e.own, a.view.headend.ConstraintsOfOwn(held, held.Constraints)) {
		e.memory.Outdate()
	}
	if outcome.Action == lsp.Keep && e.trigger.event == "" {
		e.trigger.event = "the router reported a change"
	}
	if outcome.Action != lsp.Keep {
		a.conclude(e, outcome)
	}
	e.wakeAt(l.Due())
	a.enqueue(e)
	a.post(e)
}

func (a listener) conclude(e *entry, outcome headend.Outcome) {
	switch {
	case outcome.Action == lsp.Adopt: // it is no error that another instance has the LSP
	case outcome.Err == nil:
		e.note(0, "")
		e.path = outcome.List.Path
	default:
		trouble := OperationRefused
		if errors.Is(outcome.Err, headend.ErrUnanswered) {
			trouble = OperationIgnored
		}
		a.c.config.Observer.Failed(trouble)
		reason, _ := e.Backoff(outcome.Operation)
		e.note(lsp.Failed, reason)
		a.log.Warn(a.peer.NameOf(outcome.Operation)+" failed", "router", a.id.name(), "lsp", e.Name, "cause", outcome.Err)
	}
	if e.mover != nil {
		e.mover <- outcome.Err
		e.mover = nil
	}
}
