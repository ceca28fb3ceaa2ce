package controller

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/gobgp-pce/gobgp-pce/internal/controller/headend"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/pcep"
)

// OnSynchronised implements [headend.Listener].
func (a *agent) OnSynchronised() {
	if a.awaitsHandover {
		a.awaitsHandover = false
		a.holdFor(a.peer.Dialect.Settle)
	}
	if !a.status.Synchronised {
		a.log.Info("the router has reported all its LSPs", "router", a.status.Router, "lsps", len(a.byID))
		if a.status.Synchronised = true; a.settling == nil {
			a.holdFor(a.peer.Dialect.Settle)
		}
		a.refresh()
		a.reviewAll()
	}
}

// holdFor puts off whatever rests on the router's lacking an LSP.
func (a *agent) holdFor(wait time.Duration) {
	if wait > 0 {
		a.settling = time.After(wait)
	}
}

// OnReport implements [headend.Listener].
func (a *agent) OnReport(report *headend.Report) {
	a.hearSender(report.Sender)
	t := a.byID[report.ID]
	// FRR answers a PCInitiate for a colour and endpoint in use with the LSP that has them.
	if asked := a.bySRP[report.SRPID]; asked != nil && asked.order.kind == initiate {
		if name := cmp.Or(report.Name, asked.name); name != asked.name || t != nil && t != asked {
			a.fail(asked, a.close(asked), fmt.Sprintf("the router has LSP %q for this colour and endpoint already", report.Name))
		} else {
			report.Name = name
		}
	}
	if t == nil && report.Removed && a.bySRP[report.SRPID] == nil {
		return
	}
	if most := a.controller.config.Limits.LSPs; t == nil && most > 0 && len(a.byID) >= most {
		if a.session.Err() == nil {
			a.log.Error("the router has too many LSPs, so its session is closed; raise the limit \"lsps\"", "limit", most)
			a.peer.RefuseMore()
		}
		return
	}
	if t == nil {
		t = a.tunnelFor(report)
	}
	a.record(t, report)
	if o := t.order; o != nil && (o.srpID == report.SRPID || report.Removed || o.kind == initiate) {
		a.judgeAnswer(t, report)
	}
	if report.Removed {
		a.vacate(t)
	}
	a.reviews.push(t)
	a.post(t)
}

// hearSender keeps the first address that the peer gives, so that it cannot move from router to router.
func (a *agent) hearSender(sender netip.Addr) {
	if !a.sender.IsValid() && sender.IsValid() && !sender.IsUnspecified() {
		a.sender = sender
		a.refresh()
	}
}

func (a *agent) tunnelFor(report *headend.Report) *tunnel {
	t := a.byName[report.Name]
	if t == nil || t.lsp != nil {
		t = a.addTunnel(report.Name)
	}
	t.destination = cmp.Or(t.destination, report.Endpoint)
	t.preference = cmp.Or(t.preference, report.Preference)
	a.byID[report.ID] = t
	return t
}

// record fills in what only a first report must have.
func (a *agent) record(t *tunnel, report *headend.Report) {
	if old := t.lsp; old != nil {
		report.Endpoint = cmp.Or(report.Endpoint, old.Endpoint)
		report.Association, report.Created = cmp.Or(report.Association, old.Association), report.Created || old.Created
		if old.RSVP != report.RSVP || old.Request.Dataplane != report.Request.Dataplane {
			a.log.Info("an LSP has changed its setup type", "router", a.status.Router, "lsp", t.name, "rsvp", report.RSVP, "dataplane", report.Request.Dataplane)
		}
		if !slices.Equal(old.Route, report.Route) {
			t.path, t.view, t.bestIn = nil, view{}, 0
		}
	}
	if !report.Removed && t.failure != nil && t.failure.kind != remove && t.failure.kind != adoption && t.failure.list.IsReportedAs(report.Route) && report.ErrorCode == 0 {
		a.forgive(t) // the router got there after all
	}
	t.lsp = report
}

func (a *agent) judgeAnswer(t *tunnel, report *headend.Report) {
	if t.order.kind == adoption {
		if o := a.close(t); report.Delegated {
			a.forgive(t)
		} else {
			a.fail(t, o, "the router did not delegate it")
		}
		return
	}
	if t.order.kind == remove && !report.Removed {
		return // it is going down, and will be reported again
	}
	switch o := a.close(t); {
	case o.kind == remove:
		a.forgive(t)
	case report.Removed:
		a.fail(t, o, "the router removed the LSP")
	case report.ErrorCode != 0:
		a.fail(t, o, fmt.Sprintf("the router reports LSP error code %d", report.ErrorCode))
	case o.route != nil && !report.RSVP, o.list.Path != nil && (report.RSVP || report.Request.Dataplane != o.list.Dataplane):
		a.fail(t, o, "the router reports another setup type than it was sent")
		a.peer.RefuseSetupType()
	case o.route == nil && !o.list.IsReportedAs(report.Route):
		a.fail(t, o, fmt.Sprintf("the router was sent %v but reports %v", o.list.Wire(), report.Route))
	default:
		a.forgive(t)
		t.path, t.bestIn = o.list.Path, o.bestIn
		if t.note(0, ""); o.outcome != nil {
			o.outcome <- nil
		}
	}
}

// OnError implements [headend.Listener].
func (a *agent) OnError(srpID uint32, code pcep.ErrorCode) {
	dataplane := pathcomp.MPLS
	if code == pcep.ErrTooManySRv6SIDs {
		dataplane = pathcomp.SRv6
	}
	if t := a.bySRP[srpID]; t != nil {
		// The draft of SRv6 had no error of its own.
		if path := t.order.list.Path; path != nil {
			dataplane = path.Dataplane
		}
		a.fail(t, a.close(t), "the router answered "+code.Error())
	} else {
		a.peer.Warn("the router reports an error", "error", code)
	}
	tooDeep := code == pcep.ErrTooManySIDs || code == pcep.ErrTooManySRv6SIDs
	if depth := &a.status.depths[dataplane]; tooDeep && depth.Open.Present && !depth.LowerOfBoth {
		a.log.Warn("the router refused a list within its learned MSD: its Open's MSD counts for the rest of this session", "dataplane", dataplane, "msd", depth.Open.Value)
		depth.LowerOfBoth, a.status.FellBack[dataplane] = true, true
		a.board.postSession(a.status)
		a.reviewAll()
	}
}
