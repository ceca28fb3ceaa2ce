package headend

import (
	"slices"
	"time"

	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
	"github.com/gobgp-pce/gobgp-pce/pcep"
)

// LSP is one that the router has, or a name under which it is to have one.
type LSP struct {
	Name string
	// ID is the PLSP-ID, and 0 while the router has no such LSP.
	ID uint32
	// last is nil while ID is 0. Its route is that of the newest of the instances, which come oldest first.
	last      *report
	instances []*report
	// pending is the operation under way. unanswered also has those before it whose time has run out.
	pending    *operation
	unanswered []*operation
	failure    *failure
	// awaitedUntil is for the phase Rerouting.
	awaitedUntil time.Time
	// isSurplus marks one that the PCE has no use for, and removes without telling the listener.
	isSurplus bool
	// isRoute marks the report on a BGP route of this PCE's. It has no name here.
	isRoute      bool
	groupRefusal pcep.ErrorCode
}

// Phase follows from what the router has reported, and what it has yet to answer.
func (l *LSP) Phase() lsp.Phase {
	switch {
	case l.last == nil && l.pending == nil:
		return lsp.Absent
	case l.pending != nil && l.pending.creates():
		return lsp.Initiating
	case len(l.instances) == 0:
		return lsp.Rerouting
	case l.pending == nil:
		return lsp.Reported
	case l.pending.removes:
		return lsp.Removing
	}
	return lsp.Updating
}

// Number is the PLSP-ID.
func (l *LSP) Number() uint32 { return l.ID }

// Record is nil while the router has no such LSP.
func (l *LSP) Record() *lsp.Record {
	if l.last == nil {
		return nil
	}
	record := l.last.Record
	record.Unconfirmed = slices.ContainsFunc(l.unanswered, func(o *operation) bool { return o != l.pending && o.changesRoute() })
	return &record
}

// MayAppear reports whether the router has yet to answer an initiation. PCEP puts no time limit on that.
func (l *LSP) MayAppear() bool { return slices.ContainsFunc(l.unanswered, (*operation).creates) }

// Named returns the LSP that has a name, or else a new one in the phase Absent.
func (p *Peer) Named(name string) *LSP {
	if p.byName[name] == nil {
		p.byName[name] = &LSP{Name: name}
	}
	return p.byName[name]
}

// Find returns nil for a name that no LSP has. Of several that have it, it returns the first.
func (p *Peer) Find(name string) *LSP { return p.byName[name] }

// Forget is for an absent LSP that is no longer wanted.
func (p *Peer) Forget(l *LSP) {
	if p.byName[l.Name] == l {
		delete(p.byName, l.Name)
	}
}

func (p *Peer) takeReport(r *report) {
	p.listener.OnSender(r.sender)
	l, o := p.byID[r.id], p.bySRP[r.srpID]
	if l == nil && r.removed {
		if o != nil && o.creates() {
			p.listener.OnChange(o.of, p.conclude(o, errRemoved))
		}
		return
	}
	if l == nil {
		if l = p.admit(r, o); l == nil {
			return
		}
	}
	var outcome lsp.Outcome
	if r.removed {
		outcome = p.takeRemoval(l, r)
	} else {
		l.takeInstance(r)
		outcome = p.takeAnswer(l, r)
	}
	p.removeIfSurplus(l)
	p.tell(l, outcome)
	// FRR answers a PCInitiate for a colour and endpoint in use with the LSP that has them.
	if o != nil && o.creates() && o.of != l && !l.isSurplus && !r.removed {
		p.collide(o, l)
	}
}

func (p *Peer) tell(l *LSP, outcome lsp.Outcome) {
	switch {
	case l.isRoute && l.last != nil:
		p.listener.OnRoute(l.ID, l.last.onRoute())
	case !l.isSurplus && !l.isRoute:
		p.listener.OnChange(l, outcome)
	}
}

// admit returns the LSP for a PLSP-ID that is new, or nil if there are too many (RFC 8231 §6.1).
func (p *Peer) admit(r *report, answered *operation) *LSP {
	if p.MostLSPs > 0 && len(p.byID) >= p.MostLSPs {
		if p.session.Err() == nil {
			const limitExceeded, entering = 4, 1
			p.log.Error("the router has too many LSPs, so its session is closed; raise the limit \"lsps\"", "limit", p.MostLSPs)
			p.send(pcep.NewMessage(pcep.MsgNotification, &pcep.Notification{Type: limitExceeded, Value: entering}))
			p.session.Close()
		}
		return nil
	}
	isAnswer := answered != nil && answered.creates() && (r.name == "" || r.name == answered.of.Name)
	if isAnswer {
		r.name = answered.of.Name
	}
	l := &LSP{Name: r.name, isSurplus: isFlush(r), isRoute: p.isOnOwnRoute(r)}
	switch {
	case l.isSurplus, l.isRoute:
	case p.Named(r.name).last == nil:
		l = p.Named(r.name)
	case isAnswer: // a slow router has carried out both a PCInitiate and its repetition
		l.isSurplus = true
		p.tell(answered.of, p.conclude(answered, nil))
	}
	l.ID, p.byID[r.id] = r.id, l
	return l
}

func (p *Peer) removeIfSurplus(l *LSP) {
	if l.isSurplus && l.Phase() == lsp.Reported && p.Synchronised {
		p.Send(l, lsp.Operation{Action: lsp.Remove})
	}
}

// takeInstance goes by the newest instance, since that has the list that was sent last.
func (l *LSP) takeInstance(r *report) {
	const mostInstances = 8
	// LSP-ID 0 stands for an LSP that has no instance yet.
	l.instances = slices.DeleteFunc(l.instances, func(old *report) bool { return old.instance == 0 && r.instance != 0 })
	if i := slices.IndexFunc(l.instances, func(old *report) bool { return old.instance == r.instance }); i >= 0 {
		l.instances[i] = r
	} else {
		l.instances = append(l.instances[max(0, len(l.instances)+1-mostInstances):], r)
	}
	l.follow(r)
}

// follow takes what holds for the whole LSP from a report, and the rest from the newest instance.
func (l *LSP) follow(r *report) {
	newest := l.instances[len(l.instances)-1]
	if l.last = r; newest != r {
		l.last = new(*r)
		l.last.instance, l.last.State, l.last.Route, l.last.Recorded, l.last.ero = newest.instance, newest.State, newest.Route, newest.Recorded, newest.ero
		l.last.Constraints, l.last.attributes, l.last.setupType, l.last.Refused = newest.Constraints, newest.attributes, newest.setupType, newest.Refused
	}
}

// takeRemoval removes one instance. The LSP goes with the last, unless the router may be about to report the next.
func (p *Peer) takeRemoval(l *LSP, r *report) (outcome lsp.Outcome) {
	const reroutePause = time.Second
	l.instances = slices.DeleteFunc(l.instances, func(old *report) bool { return old.instance == r.instance })
	o := p.bySRP[r.srpID]
	if o != nil && o.of == l && r.errorCode != 0 && !o.removes {
		outcome = p.conclude(o, codeError(r))
	}
	switch {
	case r.ofAll, o != nil && o.of == l && o.removes:
		return p.vacate(l, outcome)
	case len(l.instances) > 0:
		l.follow(l.last)
	case r.instance == 0, slices.ContainsFunc(l.unanswered, func(o *operation) bool { return o.removes }):
		return p.vacate(l, outcome)
	case l.isRoute:
		return p.vacate(l, outcome)
	case len(l.unanswered) > 0:
		l.awaitedUntil = time.Now().Add(answerWait)
	default:
		l.last.State, l.awaitedUntil = lsp.Down, time.Now().Add(reroutePause)
	}
	return outcome
}

// vacate records that the router no longer has the LSP, which ends what is under way for it.
func (p *Peer) vacate(l *LSP, outcome lsp.Outcome) lsp.Outcome {
	for _, o := range slices.Clone(l.unanswered) {
		switch {
		case o.removes:
			outcome = p.conclude(o, nil)
		case !o.creates():
			outcome = p.conclude(o, errRemoved)
		}
	}
	if delete(p.byID, l.ID); l.isRoute {
		p.listener.OnRoute(l.ID, nil)
	}
	l.ID, l.last, l.instances, l.groupRefusal = 0, nil, nil, 0
	for _, other := range p.blocked[l] {
		other.failure = nil
		p.tell(other, lsp.Outcome{})
	}
	delete(p.blocked, l)
	return outcome
}
