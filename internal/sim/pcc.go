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

	mu                  sync.Mutex
	habits              Habits
	toIgnore, toConceal int
	lsps                map[uint32]*LSP
	lastID              uint32
	// session is the latest of sessions.
	session  *session.Session
	sessions []*session.Session
	serving  sync.WaitGroup
}

// LSP is a path on a simulated router.
type LSP struct {
	ID                 uint32
	Name               string
	Endpoint           netip.Addr
	Color              uint32
	Delegated, Created bool
	// SetupType is SR-MPLS when 0, unless RSVP is set.
	SetupType pcep.SetupType
	RSVP      bool
	Recorded  []pcep.Hop
	Bindings  []pcep.Binding
	// Hops are what the router forwards on.
	Hops        []pcep.Hop
	Association *pcep.Association
	// Attributes are reported after the ERO.
	Attributes pcep.Objects
	// Updates counts the PCUpds that it has had.
	Updates int

	// holder is the session that it is delegated to. While that has ended, it is an orphan.
	holder *session.Session
	// instance is the LSP-ID, and newBindings those that have changed since the last report.
	instance    uint16
	newBindings []pcep.Binding
	// isEmptied says that an empty ERO has yet to take effect.
	isEmptied bool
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

// Connect is Join for a router with one PCE.
func (p *PCC) Connect(ctx context.Context, conn net.Conn) error {
	_, err := p.Join(ctx, conn)
	return err
}

// Join opens one more session, and reports the router's LSPs.
func (p *PCC) Join(ctx context.Context, conn net.Conn) (*session.Session, error) {
	s, err := session.Establish(ctx, conn, session.Config{Open: p.Open, StartTLS: p.StartTLS})
	if err != nil {
		return nil, err
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.session, p.sessions = s, append(slices.DeleteFunc(p.sessions, hasEnded), s)
	p.serving.Go(func() {
		for message := range s.Messages() {
			if p.Intercept != nil && p.Intercept(message) {
				continue
			}
			if delay := p.Habits().Delay; delay > 0 {
				select {
				case <-time.After(delay):
				case <-s.Done():
				}
			}
			p.obey(s, message)
		}
		p.orphan(s)
	})
	if p.Open.Stateful == nil {
		return s, nil
	}
	return s, p.synchronise(s)
}

func hasEnded(s *session.Session) bool { return s == nil || s.Err() != nil }

// orphan gives the router's own LSPs to another PCE. Initiated ones wait to be asked for (RFC 8281 §6).
func (p *PCC) orphan(ended *session.Session) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.sessions = slices.DeleteFunc(p.sessions, hasEnded)
	for _, lsp := range p.lsps {
		if lsp.holder == ended && !lsp.Created && len(p.sessions) > 0 {
			lsp.holder = p.sessions[0]
			_ = lsp.holder.Send(p.reportOf(lsp.holder, lsp, pcep.SRP{}, false))
		}
	}
}

// Session returns the latest session, or nil.
func (p *PCC) Session() *session.Session {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.session
}

// Disconnect closes the sessions.
func (p *PCC) Disconnect() {
	p.mu.Lock()
	sessions := append(slices.Clone(p.sessions), p.session)
	p.mu.Unlock()
	for _, s := range sessions {
		if s != nil {
			s.Close()
		}
	}
	p.serving.Wait()
}

// Configure adds an LSP, or replaces the one of the same ID.
func (p *PCC) Configure(lsp LSP) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if len(p.sessions) > 0 {
		lsp.holder = p.sessions[0]
	}
	stored := p.store(lsp)
	if p.lacksPath(stored) && stored.holder != nil {
		p.ask(stored.holder, stored)
	} else {
		p.report(stored, pcep.SRP{}, true)
	}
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
	if old := p.lsps[lsp.ID]; old != nil {
		lsp.instance = old.instance
	} else if p.habits.Reroute != InPlace {
		lsp.instance = 1
	}
	p.lsps[lsp.ID] = &lsp
	return &lsp
}

func (p *PCC) sorted() []*LSP {
	return slices.SortedFunc(maps.Values(p.lsps), func(a, b *LSP) int { return cmp.Compare(a.ID, b.ID) })
}
