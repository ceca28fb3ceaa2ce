package headend

import (
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"

	"golang.org/x/time/rate"

	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
	"github.com/gobgp-pce/gobgp-pce/internal/srpolicy"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/pcep"
	"github.com/gobgp-pce/gobgp-pce/pcep/session"
)

// Peer is a router at the other end of a session. It is not safe for concurrent use.
type Peer struct {
	Profile
	Abilities lsp.Abilities
	Requests  RequestCounts
	// MostLSPs is 0 for no limit.
	MostLSPs int
	// IsOwnRoute is nil, or knows the distinguishers of the PCE's BGP routes.
	IsOwnRoute func(distinguisher uint32) bool
	// Synchronised says that the router has reported all its LSPs. Until CompleteAt it may still report more.
	Synchronised bool
	CompleteAt   time.Time

	settings Settings
	session  *session.Session
	listener Listener
	log      *slog.Logger
	logs     *rate.Limiter
	lastSRP  uint32
	byID     map[uint32]*LSP
	byName   map[string]*LSP
	// bySRP has the operations that have had no answer. outstanding counts those that are still within their time.
	bySRP       map[uint32]*operation
	outstanding int
	// blocked has those whose initiation each LSP is in the way of.
	blocked map[*LSP][]*LSP
	// answered has the endpoints of the requests that got a path, where that helps to tell an LSP's origin.
	answered        map[netip.Addr]bool
	expectsHandover bool
}

// Listener hears what a router says.
type Listener interface {
	OnRequest(*Request)
	OnCancel(requestID uint32)
	// OnSender gives the address that a report has for the router.
	OnSender(netip.Addr)
	// OnChange says that an LSP was reported, or has changed its phase.
	OnChange(*LSP, lsp.Outcome)
	// OnRoute takes the place of OnChange for a path that the router has from the PCE by BGP. The report is nil once that has gone.
	OnRoute(plspID uint32, report *srpolicy.Report)
	// OnPeerChange says that the peer's Synchronised, CompleteAt or Abilities have changed.
	OnPeerChange()
	// OnRefusal is called for each PCErr that is sent.
	OnRefusal()
}

// NewPeer takes over an established session.
func NewPeer(s *session.Session, settings Settings, listener Listener, log *slog.Logger) *Peer {
	const logsAtOnce = 50
	p := &Peer{
		Profile: settings.profileOf(s.PeerOpen()), settings: settings, session: s, listener: listener, log: log, logs: rate.NewLimiter(1, logsAtOnce),
		byID: map[uint32]*LSP{}, byName: map[string]*LSP{}, bySRP: map[uint32]*operation{}, blocked: map[*LSP][]*LSP{}, answered: map[netip.Addr]bool{},
		lastSRP: rand.Uint32N(1 << 30), // since FRR repeats the SRP-IDs of an earlier session
	}
	d := p.Dialect
	p.Abilities = lsp.Abilities{
		Updates: p.Updates, Initiates: p.Initiates, IPv4Only: d.IPv4Only, OneCandidate: d.OneCandidate, FixedBinding: d.FixedBinding,
		FixedSetupType: d.earliest, Redelegates: d.Handover == 0, Indexes: p.takesIndexes(), Unswapped: d.unswapped, PrefixSIDsOnly: d.prefixSIDsOnly,
	}
	p.Abilities.Color, p.Abilities.Preference = p.deliveries()
	for dataplane, capability := range p.Planes {
		p.Abilities.Dataplanes[dataplane], p.Abilities.Depths[dataplane].Open = capability.Agreed, capability.MSD
	}
	p.Abilities.Depths[pathcomp.MPLS].Platform = d.MostLabels
	for _, fault := range p.Tolerated {
		log.Warn("accepted a PCEP Open with a tolerated error", "fault", fault)
	}
	return p
}

// Receive takes in what a message says, and answers what is wrong in it with a PCErr.
func (p *Peer) Receive(message pcep.Message) {
	switch message.Type {
	case pcep.MsgRequest:
		p.receiveRequests(message.Entries())
	case pcep.MsgReport:
		for _, entry := range message.Entries() {
			p.refuseIf(p.receiveReport(entry), entry)
		}
	case pcep.MsgError:
		p.receiveError(message.Objects)
	case pcep.MsgNotification:
		if n := pcep.First[*pcep.Notification](message.Objects); n != nil && n.CancelsRequests() {
			for rp := range pcep.All[*pcep.RP](message.Objects) {
				p.listener.OnCancel(rp.RequestID)
			}
		}
	default:
		p.refuseIf(fmt.Errorf("a PCE does not accept a %s: %w", message.Type, pcep.ErrCapability), nil)
	}
}

// Expect says that the router may report further LSPs for so long.
func (p *Peer) Expect(wait time.Duration) {
	if until := time.Now().Add(wait); until.After(p.CompleteAt) {
		p.CompleteAt = until
	}
}

// ExpectHandover is for a router that tells a PCE of another's LSPs only once it has given that one up.
func (p *Peer) ExpectHandover() {
	p.expectsHandover = p.Dialect.Handover > 0
	p.Expect(p.Dialect.Handover)
}

func (p *Peer) endSynchronisation() {
	if p.Synchronised && !p.expectsHandover {
		return
	}
	if p.expectsHandover {
		p.CompleteAt = time.Time{}
	}
	p.log.Info("LSP state synchronisation is complete", "lsps", len(p.byID))
	p.Synchronised, p.expectsHandover = true, false
	p.Expect(p.Dialect.Settle)
	for _, l := range p.byID {
		p.removeIfSurplus(l)
	}
	p.listener.OnPeerChange()
}

func (p *Peer) refuseIf(fault error, entry pcep.Objects) {
	code, ok := errors.AsType[pcep.ErrorCode](fault)
	if !ok {
		return
	}
	p.listener.OnRefusal()
	p.Warn("refused a PCEP message", "cause", fault)
	refusal := pcep.NewMessage(pcep.MsgError, &pcep.Error{Code: code})
	if rp := pcep.First[*pcep.RP](entry); rp != nil {
		refusal = pcep.NewMessage(pcep.MsgError, &pcep.RP{Flags: rp.Flags, RequestID: rp.RequestID, SetupType: rp.SetupType}, &pcep.Error{Code: code})
	}
	if object := pcep.First[*pcep.LSP](entry); object != nil && pcep.First[*pcep.RP](entry) == nil {
		refusal.Objects = append(refusal.Objects, optional(&pcep.LSP{ID: object.ID})...)
	}
	p.send(refusal)
	// RFC 8408 §5, RFC 8231 §5.4 and §5.6, RFC 9862 §5.1
	if slices.Contains([]pcep.ErrorCode{pcep.ErrUnsupportedSetupType, pcep.ErrMismatchedSetupType, pcep.ErrNotStateful, errSynchronisation, pcep.ErrMissingPolicyCap}, code) {
		p.session.Close()
	}
}

// Warn logs what the router has caused, unless it floods.
func (p *Peer) Warn(message string, attributes ...any) {
	if p.logs.Allow() {
		p.log.Warn(message, attributes...)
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
func (p *Peer) receiveError(objects pcep.Objects) {
	var waiting []uint32
	var last *pcep.Error
	for _, object := range objects {
		switch body := object.Body.(type) {
		case *pcep.SRP:
			waiting = append(waiting, body.ID)
		case *pcep.Error:
			for _, id := range waiting {
				p.takeError(id, body.Code)
			}
			last, waiting = body, nil
		}
	}
	if pcep.First[*pcep.SRP](objects) == nil {
		waiting = []uint32{0}
	}
	for _, id := range waiting {
		if last != nil {
			p.takeError(id, last.Code)
		}
	}
}
