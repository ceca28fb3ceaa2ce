package headend

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"

	"github.com/gobgp-pce/gobgp-pce/internal/printable"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/pcep"
	"github.com/gobgp-pce/gobgp-pce/pcep/session"
)

// Peer is a router at the other end of a session. It is not safe for concurrent use.
type Peer struct {
	Profile
	settings Settings
	session  *session.Session
	log      *slog.Logger
	lastSRP  uint32
	memories map[uint32]memory
}

// A memory is what later reports of an LSP may no longer say.
type memory struct {
	setupType pcep.SetupType
	// told is the metric of a definition, which the router echoes in place of its own. A fallback needs that.
	told, own pathcomp.Metric
}

// NewPeer takes over an established session.
func NewPeer(s *session.Session, settings Settings, log *slog.Logger) *Peer {
	// FRR repeats the SRP-IDs of an earlier session, so ours start anywhere.
	p := &Peer{Profile: settings.profileOf(s.PeerOpen()), settings: settings, session: s, log: log, memories: map[uint32]memory{}, lastSRP: rand.Uint32N(1 << 30)}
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

// Request is one request of a PCReq.
type Request struct {
	ID                  uint32
	Source, Destination netip.Addr
	Constraints
	objects pcep.Objects
}

// Report is what a router says of one LSP.
type Report struct {
	SRPID uint32
	ID    uint32
	// Name is printable. It and the addresses may be missing from all but the first report.
	Name                        string
	Sender, Endpoint            netip.Addr
	Delegated, Created, Removed bool
	State                       pcep.LSPState
	ErrorCode                   uint32
	// Hops counts the ERO's subobjects; SIDs is nil unless each of them has one.
	Hops int
	SIDs []pathcomp.SID
	// Association is that of its SR Policy, or nil.
	Association *pcep.Association
	Constraints
	setupType  pcep.SetupType
	adminUp    bool
	attributes pcep.Objects
}

// Receive passes on what a message says, and answers what is wrong in it with a PCErr.
func (p *Peer) Receive(message pcep.Message, listener Listener) {
	switch message.Type {
	case pcep.MsgRequest:
		entries := message.Entries()
		// Objects before the first RP apply to all the requests.
		var common pcep.Objects
		if len(entries) > 1 && pcep.First[*pcep.RP](entries[0]) == nil && pcep.First[*pcep.Endpoints](entries[0]) == nil {
			common, entries = entries[0], entries[1:]
		}
		for _, entry := range entries {
			p.refuseIf(p.receiveRequest(slices.Concat(entry, common), listener), entry)
		}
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
	p.log.Warn("refused a PCEP message", "cause", fault)
	refusal := pcep.NewMessage(pcep.MsgError, &pcep.Error{Code: code})
	if rp := pcep.First[*pcep.RP](entry); rp != nil {
		refusal = pcep.NewMessage(pcep.MsgError, &pcep.RP{Flags: rp.Flags, RequestID: rp.RequestID, SetupType: rp.SetupType}, &pcep.Error{Code: code})
	}
	p.send(refusal)
	if code == pcep.ErrUnsupportedSetupType || code == pcep.ErrNotStateful { // RFC 8408 §5, RFC 8231 §5.4
		p.session.Close()
	}
}

// send leaves a failure to the session, whose end the controller sees.
func (p *Peer) send(message pcep.Message) {
	if err := p.session.Send(message); err != nil && p.session.Err() == nil {
		p.log.Error("cannot encode a PCEP message", "cause", err)
	}
}

func (p *Peer) receiveRequest(entry pcep.Objects, listener Listener) error {
	rp, ends := pcep.First[*pcep.RP](entry), pcep.First[*pcep.Endpoints](entry)
	if invalid := pcep.First[*pcep.Invalid](entry); invalid != nil {
		return invalid.Err
	}
	if rp == nil {
		return pcep.ErrMissingRP
	}
	c, err := p.constraintsOf(rp.SetupType, entry)
	switch msd := p.Planes[pathcomp.MPLS].MSD; {
	case err != nil:
		return err
	case c.Unsupported != nil:
		return c.Unsupported
	case ends == nil:
		return pcep.ErrMissingEndpoints
	case c.Request.Dataplane == pathcomp.MPLS && msd.Present && c.Request.Depth.Requested.Value > msd.Value:
		return pcep.ErrMSDExceeded // RFC 8664 §4.5
	}
	listener.OnRequest(&Request{ID: rp.RequestID, Source: ends.Source, Destination: ends.Destination, Constraints: c, objects: entry})
	return nil
}

func (p *Peer) receiveReport(entry pcep.Objects, listener Listener) error {
	lsp, ero := pcep.First[*pcep.LSP](entry), pcep.First[*pcep.ERO](entry)
	switch invalid := pcep.First[*pcep.Invalid](entry); {
	case !p.Stateful:
		return pcep.ErrNotStateful
	case invalid != nil:
		return invalid.Err
	case lsp == nil:
		return pcep.ErrMissingLSP
	case lsp.ID == 0:
		if !lsp.Sync {
			listener.OnSynchronised()
		}
		return nil
	case ero == nil && !lsp.Remove:
		return pcep.ErrMissingERO
	}
	report := newReport(lsp, entry)
	if err := p.readPath(report, cmp.Or(ero, new(pcep.ERO)), entry); err != nil {
		return err
	}
	p.remember(report)
	listener.OnReport(report)
	// The LSP is listed all the same, but RFC 9933 §5 wants these answered.
	if why := report.Unsupported; !lsp.Remove && (errors.Is(why, pcep.ErrAlgorithmNotAgreed) || errors.Is(why, pcep.ErrUnsupportedConstraints)) {
		return why
	}
	return nil
}

func (p *Peer) remember(r *Report) {
	m := p.memories[r.ID]
	if r.Request.Metric == m.told {
		r.Request.Metric = m.own
	} else {
		m = memory{}
	}
	m.setupType = r.setupType
	if p.memories[r.ID] = m; r.Removed {
		delete(p.memories, r.ID)
	}
}

func newReport(lsp *pcep.LSP, entry pcep.Objects) *Report {
	r := &Report{
		ID: lsp.ID, Name: printable.Text(strings.TrimRight(lsp.Name, "\x00")),
		Delegated: lsp.Delegate, Created: lsp.Create, Removed: lsp.Remove, adminUp: lsp.AdminUp,
		State: lsp.State, ErrorCode: lsp.ErrorCode, attributes: intendedAttributes(entry),
	}
	for association := range pcep.All[*pcep.Association](entry) {
		if association.Policy != nil && !association.Remove && r.Association == nil {
			r.Association, r.Sender, r.Endpoint = association, association.Source, association.Policy.Endpoint
		}
	}
	if ids := lsp.Identifiers; ids != nil && !ids.Endpoint.IsUnspecified() {
		r.Sender, r.Endpoint = ids.Sender, ids.Endpoint
	}
	return r
}

func (p *Peer) readPath(r *Report, ero *pcep.ERO, entry pcep.Objects) (err error) {
	r.setupType, r.Hops = p.memories[r.ID].setupType, len(ero.Hops)
	if srp := pcep.First[*pcep.SRP](entry); srp != nil {
		r.SRPID, r.setupType = srp.ID, srp.SetupType
	}
	if len(ero.Hops) > 0 && r.setupType == pcep.SetupRSVP {
		if _, isSR := ero.Hops[0].(*pcep.SRHop); isSR {
			r.setupType = pcep.SetupSR // the earliest draft had no setup type
		}
	}
	if r.Constraints, err = p.constraintsOf(r.setupType, r.attributes); err != nil {
		return err
	}
	if rro := pcep.First[*pcep.RRO](entry); rro != nil {
		if _, err := p.readHops(rro.Hops, r.Constraints); err != nil {
			return err
		}
	}
	r.SIDs, err = p.readHops(ero.Hops, r.Constraints)
	return err
}

// intendedAttributes leaves out the metrics and bandwidth before an RRO, which
// describe the path in use (RFC 8231 §6.1).
func intendedAttributes(entry pcep.Objects) (attributes pcep.Objects) {
	rro := slices.IndexFunc(entry, func(o pcep.Object) bool { return o.Class() == pcep.ClassRRO })
	for i, object := range entry {
		switch object.Body.(type) {
		case *pcep.Metric, *pcep.Bandwidth:
			if i > rro {
				attributes = append(attributes, object)
			}
		case *pcep.LSPA, *pcep.Objective, *pcep.Unknown:
			attributes = append(attributes, object)
		}
	}
	return attributes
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
