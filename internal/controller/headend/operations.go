package headend

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/pcep"
)

const (
	answerWait = 15 * time.Second
	// mostOutstanding keeps a router from falling so far behind that operations time out in its queue.
	mostOutstanding = 256
)

// An operation is a PCInitiate or PCUpd that has had no answer.
type operation struct {
	lsp.Operation
	of    *LSP
	srpID uint32
	// removes is true too of a withdrawal that this kind of router takes only as a removal.
	removes bool
	// flushAt is zero, or when to make the router apply an empty ERO.
	deadline, flushAt time.Time
}

func (o *operation) creates() bool { return o.Action == lsp.Install || o.Action == lsp.Probe }

func (o *operation) changesRoute() bool {
	return (o.Action == lsp.Update || o.Action == lsp.Withdraw) && !o.removes
}

// ErrUnanswered is the cause when an operation's time has run out. Its answer counts if it comes later.
var ErrUnanswered = fmt.Errorf("the router did not answer in %s", answerWait)

var errRemoved = errors.New("the router removed the LSP")

// Room is how many more operations may be sent now.
func (p *Peer) Room() int { return max(0, mostOutstanding-p.outstanding) }

// IsIdle reports whether no operation is under way.
func (p *Peer) IsIdle() bool { return p.outstanding == 0 }

// IsWithdrawing reports whether the operation under way takes the list away.
func (l *LSP) IsWithdrawing() bool { return l.pending != nil && l.pending.Action == lsp.Withdraw }

// NameOf returns what an operation goes to this router as.
func (p *Peer) NameOf(o lsp.Operation) string {
	switch {
	case p.removes(o):
		return "removal"
	case o.Action == lsp.Adopt:
		return "delegation request"
	case o.Action == lsp.Return:
		return "delegation return"
	case o.Action == lsp.Install || o.Action == lsp.Probe:
		return "PCInitiate"
	}
	return "PCUpd"
}

func (p *Peer) removes(o lsp.Operation) bool {
	return o.Action == lsp.Remove || o.Action == lsp.Withdraw && o.Candidate != nil && p.Dialect.defersEmpty
}

// Send is for an LSP in a stable phase, and returns the SRP-ID. The listener hears of the outcome, but for a Return.
func (p *Peer) Send(l *LSP, wanted lsp.Operation) uint32 {
	const flushPause, mostUnanswered = 250 * time.Millisecond, 8
	o := &operation{Operation: wanted, of: l, removes: p.removes(wanted)}
	o.srpID, o.deadline = p.transmit(l, o), time.Now().Add(answerWait)
	if o.Action == lsp.Return {
		l.last.Returned = true
		return o.srpID
	}
	if o.Action == lsp.Withdraw && !o.removes && p.Dialect.defersEmpty {
		o.flushAt = time.Now().Add(flushPause)
	}
	if len(l.unanswered) == mostUnanswered {
		p.drop(l.unanswered[0])
	}
	l.pending, l.unanswered, p.bySRP[o.srpID] = o, append(l.unanswered, o), o
	p.outstanding++
	return o.srpID
}

// Due is zero, or when to call Expire.
func (l *LSP) Due() time.Time {
	switch o := l.pending; {
	case o != nil && !o.flushAt.IsZero():
		return o.flushAt
	case o != nil:
		return o.deadline
	case l.Phase() == lsp.Rerouting:
		return l.awaitedUntil
	}
	return time.Time{}
}

// Expire does what is due.
func (p *Peer) Expire(l *LSP) {
	if due := l.Due(); due.IsZero() || time.Now().Before(due) {
		return
	}
	var outcome lsp.Outcome
	switch o := l.pending; {
	case o != nil && !o.flushAt.IsZero():
		o.flushAt = time.Time{}
		p.flush(l)
		return
	case l.Phase() == lsp.Rerouting:
		outcome = p.vacate(l, outcome)
	default:
		outcome = p.end(o, ErrUnanswered)
	}
	p.tell(l, outcome)
}

const flushName = "gobgp-pce-flush"

func isFlush(r *report) bool {
	return r.name == flushName && len(r.Route) == 1 && r.Route[0].SID == bgpls.Some(pathcomp.LabelSID(unusableLabel))
}

// flush makes pathd apply an empty ERO, which takes a change to another LSP. It sends one
// the list that it has, or else creates one that carries nothing and is removed at its report.
func (p *Peer) flush(emptied *LSP) {
	var steady *LSP
	for _, l := range p.byID {
		if r := l.Record(); l.Phase() == lsp.Reported && r.Delegated && r.HasList() && !r.Unconfirmed && r.Refused == nil && (steady == nil || l.ID < steady.ID) {
			steady = l
		}
	}
	if held := emptied.last; steady != nil {
		p.request(pcep.MsgUpdate, &pcep.SRP{SetupType: steady.last.setupType}, optional(&pcep.LSP{ID: steady.ID, Delegate: true, AdminUp: steady.last.adminUp}, steady.last.ero))
	} else if p.Initiates && held.sender.Is4() && held.Endpoint.Is4() {
		p.probe(&lsp.Candidate{Policy: &policy.Policy{Name: flushName, Color: math.MaxUint32, Preference: 1}, Source: held.sender, Destination: held.Endpoint})
	}
}

// takeAnswer finds the operation that a report answers: by its SRP-ID, or else by its having what was asked for.
func (p *Peer) takeAnswer(l *LSP, r *report) lsp.Outcome {
	o := p.bySRP[r.srpID]
	if next := l.pending; o == nil && next != nil && (next.creates() || next.changesRoute() && next.RSVP == nil && r.Refused == nil && next.List.IsReportedAs(r.Route)) {
		o = next
	}
	if f := l.failure; f != nil && f.changesRoute() && f.List.IsReportedAs(r.Route) && r.errorCode == 0 && r.Refused == nil && o == nil {
		return p.conclude(f.operation, nil) // the router got there after all
	}
	if o == nil || o.of != l || o.removes { // one that is going down will be reported again
		return lsp.Outcome{}
	}
	held := l.last
	if c := o.Candidate; c != nil {
		held.Asked, held.Preference = c.Binding, bgpls.Some(c.Preference)
		if o.creates() && (r.srpID == o.srpID || held.Origin != lsp.Configured) {
			held.isOurs, held.Origin, held.Endpoint, held.Color = true, lsp.Initiated, c.Destination, bgpls.Some(c.Color)
		}
	}
	if o.Action != lsp.Adopt {
		held.Met = bgpls.Some(o.List.Met)
	}
	return p.conclude(o, p.judgeAnswer(o, r))
}

func (p *Peer) judgeAnswer(o *operation, r *report) error {
	switch {
	case o.Action == lsp.Adopt && !r.Delegated:
		return errors.New("the router did not delegate it")
	case o.Action == lsp.Adopt, o.Action == lsp.Probe:
		return nil
	case r.Refused != nil:
		return fmt.Errorf("its PCRpt was rejected: %w", r.Refused)
	case r.errorCode != 0:
		return codeError(r)
	case o.RSVP != nil && !r.RSVP, o.List.Path != nil && (r.RSVP || r.Request.Dataplane != o.List.Dataplane):
		if p.settings.Strict { // only then does the session end, as RFC 8408 §5 wants
			p.refuseIf(pcep.ErrMismatchedSetupType, nil)
		}
		return errors.New("the router reports a path setup type other than the one it was sent")
	case o.RSVP == nil && !o.List.IsReportedAs(r.Route):
		return fmt.Errorf("the router was sent %v but reports %v", o.List.Wire(), r.Route)
	}
	return nil
}

func codeError(r *report) error {
	return fmt.Errorf("the router reports LSP error code %d", r.errorCode)
}

// takeError has SRP-ID 0 for an error that names no operation.
func (p *Peer) takeError(srpID uint32, code pcep.ErrorCode) {
	dataplane := pathcomp.MPLS
	if code == pcep.ErrTooManySRv6SIDs {
		dataplane = pathcomp.SRv6
	}
	if o := p.bySRP[srpID]; o != nil {
		if o.List.Path != nil { // the draft of SRv6 had no error of its own
			dataplane = o.List.Dataplane
		}
		p.takeRefusal(o, code)
	} else {
		p.Warn("the router reports an error", "error", code)
	}
	tooDeep := code == pcep.ErrTooManySIDs || code == pcep.ErrTooManySRv6SIDs
	if depth := &p.Abilities.Depths[dataplane]; tooDeep && depth.Open.Present && !depth.LowerOfBoth {
		p.log.Warn("the router rejected a segment list within its MSD from BGP-LS: the MSD in its PCEP Open applies for the rest of this session", "dataplane", dataplane, "msd", depth.Open.Value)
		depth.LowerOfBoth, p.Abilities.FellBack[dataplane] = true, true
		p.listener.OnPeerChange()
	}
}

func (p *Peer) takeRefusal(o *operation, code pcep.ErrorCode) {
	l, err := o.of, fmt.Errorf("the router answered %w", code)
	switch {
	case o.creates() && l.last != nil: // it has carried out the one that this repeated
		p.conclude(o, nil)
		p.tell(l, lsp.Outcome{})
	case code == errUnknownPLSPID && l.last != nil:
		p.tell(l, p.vacate(l, lsp.Outcome{}))
	default:
		// Those before it may still have taken effect.
		outcome := p.end(o, err)
		p.drop(o)
		p.tell(l, outcome)
	}
}

// conclude is end for an operation that has its answer. A router answers in order, so it will not answer those before.
func (p *Peer) conclude(o *operation, err error) lsp.Outcome {
	outcome, l := p.end(o, err), o.of
	for i := slices.Index(l.unanswered, o); i >= 0; i-- {
		p.drop(l.unanswered[i])
	}
	if err == nil && l.pending == nil {
		l.failure = nil
	}
	return outcome
}

// end returns the zero value unless the operation was the one under way.
func (p *Peer) end(o *operation, err error) lsp.Outcome {
	l := o.of
	if l.pending != o {
		return lsp.Outcome{}
	}
	l.pending = nil
	p.outstanding--
	if err != nil {
		l.failure = p.failureOf(o, err)
	}
	return lsp.Outcome{Operation: o.Operation, Err: err}
}

func (p *Peer) drop(o *operation) {
	delete(p.bySRP, o.srpID)
	o.of.unanswered = slices.DeleteFunc(o.of.unanswered, func(other *operation) bool { return other == o })
}
