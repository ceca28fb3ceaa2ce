package controller

import (
	"cmp"
	"errors"
	"slices"
	"sync/atomic"
	"time"

	"github.com/gobgp-pce/gobgp-pce/internal/controller/booking"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/decision"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// An entryBooking is an entry's part in the ledger.
type entryBooking struct {
	booking.Holder
	// isOutdated says that room has appeared, or that it must give way. isReplanned is that, until it has had its search.
	isOutdated  atomic.Bool
	isReplanned bool
	// planner is that of the decision under way, and nil if that books nothing.
	planner *booking.Planner
	// isReserved says that the decision has a reservation. isUnconfirmed says that one waits for the other instances.
	isReserved, isUnconfirmed bool
	// refusals counts the reservations in a row for which the room had gone since the search. retryAt may be zero.
	refusals int
	retryAt  time.Time
}

// outdateBooking may be called by any goroutine.
func (e *entry) outdateBooking() {
	e.booking.isOutdated.Store(true)
	e.Wake()
}

func (a *agent) demandOf(e *entry, c lsp.Constraints) *booking.Demand {
	steers := e.Record() == nil && a.id.isFirst || e.Record() != nil && e.Record().Delegated
	return &booking.Demand{Key: booking.Key{Router: a.id.claim.router, Name: e.Name}, Constraints: c, IsShared: steers && !a.view.hasLeader && !a.c.config.DryRun}
}

// bookedBy returns the constraints that an entry's LSP is booked by. They are zero for one that is neither of a policy nor delegated.
func (a *agent) bookedBy(e *entry) lsp.Constraints {
	h, held := &a.view.headend, e.Record()
	switch p := a.view.Policies[e.Name]; {
	case p != nil:
		return h.ConstraintsOf(a.candidate(cmp.Or(e.memory.Choice.Carried, p)))
	case held != nil && held.Delegated && !held.RSVP:
		return h.ConstraintsOfOwn(held, held.Constraints)
	}
	return lsp.Constraints{}
}

// observe books what the router holds. An LSP that is to be removed keeps its booking until it is.
func (a *agent) observe(e *entry, d *booking.Demand) {
	switch held := cmp.Or(e.Record(), new(lsp.Record)); {
	case held.HasList() && len(a.view.Removals[e.Name]) > 0:
	case d.Rate() == 0:
		a.c.ledger.Release(&e.booking.Holder, false)
	default:
		request := d.Request
		if a.view.topology.Find(request.Endpoint) == nil {
			request.Endpoint = ted.AddressRef(held.Endpoint)
		}
		a.c.ledger.Observe(&e.booking.Holder, d, a.view.topology.Snapshot, held.Route, a.view.topology.Forwarding(request, held.Route))
	}
}

// prepareBooking makes the decision's searches heed the ledger.
func (a *agent) prepareBooking(e *entry, in *decision.Input) {
	ledger, b := a.c.ledger, &e.booking
	if b.planner, b.isReserved = nil, false; ledger == nil {
		return
	}
	if b.isReplanned = b.isOutdated.Swap(false) || b.isReplanned || b.refusals > 0; b.isReplanned {
		in.Memory.Outdate()
	}
	switch d := a.demandOf(e, a.bookedBy(e)); {
	case in.Headend.Obstacle != "" || a.named(e.Name) != e:
		in.Topology.Planner = booking.Unlimited(in.Topology.Planner)
	case a.view.hasLeader: // the leader books, and its lists are copied
		in.Topology.Planner = booking.Unlimited(in.Topology.Planner)
		if p := in.Wanted.Policy; p != nil && d.Rate() > 0 {
			p.Mirror = cmp.Or(p.Mirror, ledger.Mirror(&b.Holder, d))
		} else {
			ledger.Release(&b.Holder, false)
		}
	default:
		a.observe(e, d)
		b.planner = ledger.Planner(in.Topology.Planner, d)
		in.Topology.Planner = b.planner
	}
}

// reserve reports whether a decision's list may be sent. If not, the entry is decided on again as if nothing had been.
func (a *agent) reserve(e *entry, in *decision.Input, d *decision.Decision) bool {
	b, c := &e.booking, d.Own
	if d.Candidate != nil {
		c = &d.Candidate.Asked
	}
	if b.planner == nil || c == nil || d.List.Path == nil {
		return true
	}
	demand := a.demandOf(e, *c)
	if isWaived := d.List.FellBack && c.Musts != nil && c.Musts.Bandwidth.BytesPerSecond == 0; isWaived || demand.Rate() == 0 {
		return true
	}
	err := a.c.ledger.Reserve(&b.Holder, demand, in.Topology.Snapshot, d.List.Path, d.IsRepair && in.LSP.HasList())
	b.isUnconfirmed, b.retryAt = errors.Is(err, booking.ErrUnconfirmed), time.Time{}
	b.isReserved = err == nil || b.isUnconfirmed
	if b.isUnconfirmed { // etcd may be gone, and a repair goes ahead once the lease says so
		b.retryAt = time.Now().Add(time.Second)
	} else if booking.IsShortage(err) {
		b.refusals = min(b.refusals+1, 100)
		b.retryAt = time.Now().Add(time.Duration(b.refusals*b.refusals) * time.Millisecond / 2)
	}
	if err == nil {
		return true
	}
	e.memory = in.Memory
	if e.note(lsp.Waiting, err.Error()); in.LSP.HasList() && !d.IsRepair { // its list is still valid
		e.note(0, "")
	}
	return false
}

// settleBooking gives up a reservation whose list is not on its way, and has the entry woken when it may find more room.
func (a *agent) settleBooking(e *entry, in *decision.Input, d *decision.Decision) {
	b := &e.booking
	if b.planner == nil {
		return
	}
	if b.isReserved || d.Action <= lsp.Hold && !d.Reoptimise {
		b.refusals = 0
	}
	b.isReplanned = b.isReplanned && d.Reoptimise
	isOnItsWay := in.MayAppear || in.LSP != nil && in.LSP.Unconfirmed
	if !b.isReserved && !isOnItsWay && (!d.Reoptimise || !b.isUnconfirmed && e.state != lsp.Planned) {
		b.isUnconfirmed = false
		a.c.ledger.Cancel(&b.Holder)
	}
	b.planner.Await(&b.Holder)
	b.planner = nil
}

func (a *agent) releaseBooking(e *entry, mayRemain bool) {
	if a.c.ledger != nil {
		a.c.ledger.Release(&e.booking.Holder, mayRemain)
	}
}

// A bookingRole is zero while an agent cannot tell what its router holds.
type bookingRole struct {
	router             string
	isFirst, hasLeader bool
}

// bookAll books all that a router holds as soon as that is known, and so before anything new is placed.
func (a *agent) bookAll() {
	var role bookingRole
	if a.view.headend.Obstacle == "" {
		role = bookingRole{a.id.claim.router, a.id.isFirst, a.view.hasLeader}
	}
	if a.c.ledger == nil || role == a.bookedAs {
		return
	}
	a.bookedAs = role
	for _, e := range a.entries.all() {
		if role.router == "" {
			a.releaseBooking(e, true)
		} else if !role.hasLeader && a.named(e.Name) == e {
			a.observe(e, a.demandOf(e, a.bookedBy(e)))
		}
	}
	if role.isFirst {
		by, gone := a.by, a.inbox.gone
		time.AfterFunc(time.Until(a.view.headend.CompleteAt), func() {
			if !isClosed(gone) {
				a.c.ledger.Prune(role.router)
				a.c.arrivals.add(arrival{role.router, by})
			}
		})
	}
}

// topologyFor is for a search outside a decision, which books nothing. It takes the PLSP-ID of the LSP that the list is for, or 0.
func (a *agent) topologyFor(plspID uint32, c lsp.Constraints) decision.Topology {
	d := &booking.Demand{Constraints: c}
	if a.c.ledger != nil && plspID != 0 && d.Rate() > 0 {
		all := a.entries.all()
		if i := slices.IndexFunc(all, func(e *entry) bool { return e.Number() == plspID }); i >= 0 {
			d = a.demandOf(all[i], c)
		}
	}
	return a.c.ledger.On(a.view.topology, d)
}
