package sim

import (
	"cmp"
	"context"
	"crypto/tls"
	"maps"
	"net"
	"net/netip"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/pcep"
	"github.com/gobgp-pce/gobgp-pce/pcep/session"
)

// PCC is the PCEP side of a router. It installs and reports whatever it is
// sent, and keeps its LSPs from one session to the next. Set its fields before
// it connects; its methods are safe for concurrent use.
type PCC struct {
	// Address6 is the sender of LSPs to IPv6 endpoints.
	Address, Address6 netip.Addr
	Open              pcep.Open
	StartTLS          func(net.Conn) *tls.Conn
	// Intercept, if set, sees each message first, and returns true to keep it from the router.
	Intercept func(pcep.Message) bool

	mu      sync.Mutex
	lsps    map[uint32]*LSP
	lastID  uint32
	session *session.Session
	serving sync.WaitGroup
}

// LSP is a path on a simulated router.
type LSP struct {
	ID                 uint32
	Name               string
	Endpoint           netip.Addr
	Delegated, Created bool
	// SetupType is SR-MPLS when 0, unless RSVP is set.
	SetupType   pcep.SetupType
	RSVP        bool
	Recorded    []pcep.Hop
	Bindings    []pcep.Binding
	Hops        []pcep.Hop
	Association *pcep.Association
	// Attributes are reported after the ERO.
	Attributes pcep.Objects
	// Updates counts the PCUpds that it has had.
	Updates int
}

// SIDs returns the LSP's list.
func (l LSP) SIDs() []string { return SIDs(l.Hops) }

// SIDs returns the label or address of each hop.
func SIDs(hops []pcep.Hop) (sids []string) {
	for _, hop := range hops {
		switch hop := hop.(type) {
		case *pcep.SRHop:
			sids = append(sids, strconv.Itoa(int(hop.SID)))
		case *pcep.IPv4Hop:
			sids = append(sids, hop.Prefix.Addr().String())
		case *pcep.SRv6Hop:
			sids = append(sids, hop.SID.String())
		case *pcep.DraftSRv6Hop:
			sids = append(sids, hop.SID.String())
		}
	}
	return sids
}

// NewPCC returns a router that follows the RFCs, and has that MSD in its Open.
func NewPCC(address netip.Addr, msd uint8) *PCC {
	return &PCC{Address: address, lsps: map[uint32]*LSP{}, Open: pcep.Open{
		Keepalive: 30 * time.Second, DeadTimer: 120 * time.Second,
		Stateful:         &pcep.StatefulCapability{Update: true, Initiate: true},
		SetupTypes:       &pcep.SetupTypeCapability{Types: []pcep.SetupType{pcep.SetupSR}, SR: &pcep.SRCapability{MSD: msd}},
		AssociationTypes: []pcep.AssociationType{pcep.SRPolicyAssociation},
		SRPolicy:         &pcep.SRPolicyCapability{},
	}}
}

// EnableSRv6 adds SRv6, with that many SIDs to encapsulate, and algorithms for both data planes.
func (p *PCC) EnableSRv6(address netip.Addr, encaps uint8) {
	types := p.Open.SetupTypes
	p.Address6, types.Types, types.SR.Algorithms = address, append(types.Types, pcep.SetupSRv6), true
	types.SRv6 = &pcep.SRv6Capability{Algorithms: true, MSDs: []pcep.MSD{{Type: uint8(bgpls.MaxEncaps), Value: encaps}}}
}

// Connect opens a session and reports the router's LSPs.
func (p *PCC) Connect(ctx context.Context, conn net.Conn) error {
	s, err := session.Establish(ctx, conn, session.Config{Open: p.Open, StartTLS: p.StartTLS})
	if err != nil {
		return err
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.session = s
	p.serving.Go(func() {
		for message := range s.Messages() {
			if p.Intercept == nil || !p.Intercept(message) {
				p.obey(message)
			}
		}
	})
	if p.Open.Stateful == nil {
		return nil
	}
	for _, id := range slices.Sorted(maps.Keys(p.lsps)) {
		p.report(p.lsps[id], pcep.SRP{}, true)
	}
	return s.Send(pcep.NewMessage(pcep.MsgReport, new(pcep.LSP), new(pcep.ERO)))
}

// Session returns the latest session, or nil.
func (p *PCC) Session() *session.Session {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.session
}

// Disconnect closes the session, if there is one.
func (p *PCC) Disconnect() {
	if s := p.Session(); s != nil {
		s.Close()
	}
	p.serving.Wait()
}

// Configure adds an LSP, or replaces the one of the same ID.
func (p *PCC) Configure(lsp LSP) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.report(p.store(lsp), pcep.SRP{}, false)
}

// Unconfigure removes an LSP.
func (p *PCC) Unconfigure(id uint32) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.report(p.lsps[id], pcep.SRP{Remove: true}, false)
	delete(p.lsps, id)
}

// LSPs returns the router's LSPs by name.
func (p *PCC) LSPs() map[string]LSP {
	p.mu.Lock()
	defer p.mu.Unlock()
	lsps := map[string]LSP{}
	for _, lsp := range p.lsps {
		lsps[lsp.Name] = *lsp
	}
	return lsps
}

// Count returns how many LSPs the router has, whatever their names.
func (p *PCC) Count() int {
	p.mu.Lock()
	defer p.mu.Unlock()
	return len(p.lsps)
}

func (p *PCC) store(lsp LSP) *LSP {
	if lsp.ID == 0 {
		p.lastID++
		lsp.ID = p.lastID
	}
	p.lsps[lsp.ID] = &lsp
	return &lsp
}

func (p *PCC) obey(message pcep.Message) {
	if message.Type != pcep.MsgUpdate && message.Type != pcep.MsgInitiate {
		return
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, order := range message.Entries() {
		srp, object := pcep.First[*pcep.SRP](order), pcep.First[*pcep.LSP](order)
		lsp := p.lsps[object.ID]
		switch {
		case object.ID == 0:
			lsp = p.store(LSP{Name: object.Name, Endpoint: pcep.First[*pcep.Endpoints](order).Destination, Delegated: true, Created: true})
		case lsp == nil:
			const unknownPLSPID = 19<<8 | 3
			_ = p.session.Send(pcep.NewMessage(pcep.MsgError, srp, &pcep.Error{Code: unknownPLSPID}))
			continue
		case srp.Remove:
			delete(p.lsps, lsp.ID)
		default:
			lsp.Updates++
		}
		lsp.take(order)
		p.report(lsp, *srp, false)
	}
}

// take replaces the attributes too, as RFC 8231 §6.2 has it.
func (l *LSP) take(order pcep.Objects) {
	ero := pcep.First[*pcep.ERO](order)
	if ero == nil {
		return
	}
	l.SetupType = pcep.First[*pcep.SRP](order).SetupType
	l.RSVP = l.SetupType == pcep.SetupRSVP
	for _, binding := range pcep.First[*pcep.LSP](order).Bindings {
		l.Bindings = slices.DeleteFunc(slices.Clone(l.Bindings), func(held pcep.Binding) bool { return held.Label == binding.Label && held.SID == binding.SID })
		if !binding.Remove {
			l.Bindings = append(l.Bindings, binding)
		}
	}
	l.Hops, l.Association = ero.Hops, pcep.First[*pcep.Association](order)
	l.Attributes = slices.DeleteFunc(slices.Clone(order), func(o pcep.Object) bool {
		return o.Class() != pcep.ClassLSPA && o.Class() != pcep.ClassMetric && o.Class() != pcep.ClassBandwidth
	})
}

// report is lost, as on a real router, while there is no session.
func (p *PCC) report(lsp *LSP, srp pcep.SRP, syncing bool) {
	if p.session == nil {
		return
	}
	if !lsp.RSVP {
		srp.SetupType = cmp.Or(lsp.SetupType, pcep.SetupSR)
	}
	sender := p.Address
	if lsp.Endpoint.Is6() {
		sender = p.Address6
	}
	object := &pcep.LSP{
		ID: lsp.ID, Name: lsp.Name, Delegate: lsp.Delegated, Create: lsp.Created, AdminUp: true, Sync: syncing, Remove: srp.Remove,
		Identifiers: &pcep.LSPIdentifiers{Sender: sender, ExtendedTunnelID: sender, Endpoint: lsp.Endpoint}, Bindings: lsp.Bindings,
	}
	if len(lsp.Hops) > 0 && !srp.Remove {
		object.State = pcep.LSPUp
	}
	bodies := []pcep.Body{&srp, object}
	if lsp.Association != nil {
		bodies = append(bodies, lsp.Association)
	}
	message := pcep.NewMessage(pcep.MsgReport, append(bodies, &pcep.ERO{Hops: lsp.Hops})...)
	if lsp.Recorded != nil {
		message.Objects = append(message.Objects, pcep.Object{Body: &pcep.RRO{Hops: lsp.Recorded}})
	}
	message.Objects = append(message.Objects, lsp.Attributes...)
	_ = p.session.Send(message)
}
