package controller

import (
	"errors"
	"reflect"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/internal/controller/decision"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/headend"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
)

// takeChange is for an LSP that was reported, or has changed its phase.
func (a *agent) takeChange(e *entry, outcome lsp.Outcome) {
	if shown, held := a.table.of(e), e.Record(); shown == nil || held == nil || !slices.Equal(shown.Route, held.Route) {
		e.path, e.view = nil, decision.View{}
	}
	if held := e.Record(); e.own != nil && held != nil && !reflect.DeepEqual(*e.own, a.view.headend.ConstraintsOfOwn(held, held.Constraints)) {
		e.memory.Outdate()
	}
	if outcome.Action == lsp.Keep && e.trigger.event == "" && a.by == policy.PCEP {
		e.trigger.event = "the router reported a change"
	}
	if outcome.Action != lsp.Keep {
		a.conclude(e, outcome)
	}
	e.wakeAt(e.Due())
	a.enqueue(e)
	a.post(e)
}

func (a *agent) conclude(e *entry, outcome lsp.Outcome) {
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
		a.log.Warn(a.protocol.nameOf(outcome.Operation)+" failed", "router", a.id.name(), "lsp", e.Name, "cause", outcome.Err)
		a.recordFailure(e, outcome.Err)
	}
	if e.mover != nil {
		e.mover <- outcome.Err
		e.mover = nil
	}
}
