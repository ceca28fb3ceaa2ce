package headend

import (
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"slices"

	"golang.org/x/time/rate"

	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/pcep"
	"github.com/gobgp-pce/gobgp-pce/pcep/session"
)

// Peer is a router at the other end of a session. It is not safe for concurrent use.
type Peer struct {
	Profile
	Requests RequestCounts
	// OnRefusal is called for each PCErr that is sent.
	OnRefusal func()
	settings  Settings
	session   *session.Session
	log       *slog.Logger
	logs      *rate.Limiter
	lastSRP   uint32
	memories  map[uint32]memory
}

// A memory is what later reports of an LSP may no longer say.
type memory struct {
	setupType pcep.SetupType
	// told is the metric of a definition, which the router echoes in place of its own. A fallback needs that.
	told, own pathcomp.Metric
	disjoint  *Disjoint
}

// NewPeer takes over an established session.
func NewPeer(s *session.Session, settings Settings, log *slog.Logger) *Peer {
	const logsAtOnce = 50
	// FRR repeats the SRP-IDs of an earlier session, so ours start anywhere.
	p := &Peer{Profile: settings.profileOf(s.PeerOpen()), settings: settings, session: s, log: log, logs: rate.NewLimiter(1, logsAtOnce), memories: map[uint32]memory{}, lastSRP: rand.Uint32N(1 << 30)}
	for _, fault := range p.Tolerated {
		log.Warn("accepted a faulty Open", "fault", fault)
	}
	return p
}

// Listener hears what a router says.
type Listener interface {
	OnRequest(*Request)
	OnCancel(requestID uint32)
	OnReport(*Report)
	OnSynchronised()
	// OnError has SRP-ID 0 for an error that names no order.
	OnError(srpID uint32, code pcep.ErrorCode)
}

// Receive passes on what a message says, and answers what is wrong in it with a PCErr.
func (p *Peer) Receive(message pcep.Message, listener Listener) {
	switch message.Type {
	case pcep.MsgRequest:
		p.receiveRequests(message.Entries(), listener)
	case pcep.MsgReport:
		for _, entry := range message.Entries() {
			p.refuseIf(p.receiveReport(entry, listener), entry)
		}
	case pcep.MsgError:
		receiveError(message.Objects, listener)
	case pcep.MsgNotification:
		if n := pcep.First[*pcep.Notification](message.Objects); n != nil && n.CancelsRequests() {
			for rp := range pcep.All[*pcep.RP](message.Objects) {
				listener.OnCancel(rp.RequestID)
			}
		}
	default:
		p.refuseIf(fmt.Errorf("a PCE takes no %s: %w", message.Type, pcep.ErrCapability), nil)
	}
}

func (p *Peer) refuseIf(fault error, entry pcep.Objects) {
	code, ok := errors.AsType[pcep.ErrorCode](fault)
	if !ok {
		return
	}
	p.OnRefusal()
	p.Warn("refused a PCEP message", "cause", fault)
	refusal := pcep.NewMessage(pcep.MsgError, &pcep.Error{Code: code})
	if rp := pcep.First[*pcep.RP](entry); rp != nil {
		refusal = pcep.NewMessage(pcep.MsgError, &pcep.RP{Flags: rp.Flags, RequestID: rp.RequestID, SetupType: rp.SetupType}, &pcep.Error{Code: code})
	}
	p.send(refusal)
	// RFC 8408 §5, RFC 8231 §5.4, RFC 9862 §5.1
	if slices.Contains([]pcep.ErrorCode{pcep.ErrUnsupportedSetupType, pcep.ErrMismatchedSetupType, pcep.ErrNotStateful, pcep.ErrMissingPolicyCap}, code) {
		p.session.Close()
	}
}

// Warn logs what the router has caused, unless it floods.
func (p *Peer) Warn(message string, attributes ...any) {
	if p.logs.Allow() {
		p.log.Warn(message, attributes...)
	}
}

// RefuseMore ends a session that has too many LSPs (RFC 8231 §6.1).
func (p *Peer) RefuseMore() {
	const limitExceeded, entering = 4, 1
	p.send(pcep.NewMessage(pcep.MsgNotification, &pcep.Notification{Type: limitExceeded, Value: entering}))
	p.session.Close()
}

// RefuseSetupType is for an answer that has another setup type than its order.
// Only a strict PCE ends the session for it, as RFC 8408 §5 wants.
func (p *Peer) RefuseSetupType() {
	if p.settings.Strict {
		p.refuseIf(pcep.ErrMismatchedSetupType, nil)
	}
}

// send leaves a failure to the session, whose end the controller sees.
func (p *Peer) send(message pcep.Message) {
	if err := p.session.Send(message); err != nil && p.session.Err() == nil {
		p.log.Error("cannot encode a PCEP message", "cause", err)
	}
}

// receiveError gives each SRP the error after it, as the RFC orders them, or
// else the one before it, as FRR does.
func receiveError(objects pcep.Objects, listener Listener) {
	var waiting []uint32
	var last *pcep.Error
	for _, object := range objects {
		switch body := object.Body.(type) {
		case *pcep.SRP:
			waiting = append(waiting, body.ID)
		case *pcep.Error:
			for _, id := range waiting {
				listener.OnError(id, body.Code)
			}
			last, waiting = body, nil
		}
	}
	if pcep.First[*pcep.SRP](objects) == nil {
		waiting = []uint32{0}
	}
	for _, id := range waiting {
		if last != nil {
			listener.OnError(id, last.Code)
		}
	}
}
