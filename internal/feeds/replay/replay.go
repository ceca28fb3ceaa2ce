// Package replay builds the topology that a capture ends with.
package replay

import (
	"errors"
	"fmt"
	"io"
	"net/netip"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/bgpls/feed"
	"github.com/gobgp-pce/gobgp-pce/internal/base/streams"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// Result is a topology, and what was left out of it.
type Result struct {
	Snapshot *ted.Snapshot
	// Faults begin with the name of the capture and the place in it.
	Faults []string
}

const mostFaults = 100_000

type player struct {
	db       *ted.DB
	sessions map[netip.Addr]*session
	lost     map[netip.Addr][]*ted.Feed
}

type session struct {
	*ted.Feed
	// withdrawals wait for what follows them: before a Peer Down, they are GoBGP v4's invention.
	withdrawals []*bgpls.Update
	endOfRIB    bool
}

// Load gives each peer a feed of its own. One that goes down stays in force, as a lost feed does.
func Load(name string, capture io.Reader, mostMiB uint32, srgbs ted.SRGBs) (*Result, error) {
	p, result, updates := &player{db: ted.NewDB(), sessions: map[netip.Addr]*session{}, lost: map[netip.Addr][]*ted.Feed{}}, new(Result), 0
	p.db.AssumeSRGBs(srgbs)
	reader := feed.NewCaptureReader(capture)
	reader.MostBytes = int64(mostMiB) << 20
	err := streams.Drain(reader.Next, func(event feed.Event) {
		faults := []error{event.Err}
		switch event.Kind {
		case feed.PeerUp, feed.PeerDown:
			p.end(event.Peer, event.Kind == feed.PeerDown && !event.Time.IsZero())
		case feed.Update:
			p.apply(event.Peer, event.Update)
			faults, updates = event.Update.Faults, updates+1
		case feed.Malformed:
		}
		for _, fault := range faults {
			if fault != nil && len(result.Faults) < mostFaults {
				result.Faults = append(result.Faults, fmt.Sprintf("%s:%d: %v", name, event.Place, fault))
			}
		}
	})
	switch {
	case errors.Is(err, feed.ErrTooLarge):
		return nil, fmt.Errorf("%s: %w of %d MiB, once unpacked; raise it with --limit capture-mib=N", name, err, mostMiB)
	case err != nil:
		return nil, fmt.Errorf("%s: %w", name, err)
	case updates == 0 && len(result.Faults) > 0:
		return nil, fmt.Errorf("%s holds no BGP-LS update that can be read: %w", name, errors.New(result.Faults[0]))
	case updates == 0:
		return nil, fmt.Errorf("%s holds no BGP-LS update: capture a link-state session from its start, or write a file with 'ted export'", name)
	}
	for peer, s := range p.sessions {
		s.flush()
		p.complete(peer)
	}
	result.Snapshot = p.db.Snapshot()
	return result, nil
}

func (p *player) apply(peer netip.Addr, update *bgpls.Update) {
	if p.sessions[peer] == nil {
		p.sessions[peer] = &session{Feed: p.db.AddFeed(peer)}
	}
	s := p.sessions[peer]
	s.endOfRIB = s.endOfRIB || update.EndOfRIB
	if s.withdrawals = append(s.withdrawals, update); len(update.Announced) > 0 {
		s.flush()
	}
}

func (s *session) flush() {
	for _, update := range s.withdrawals {
		s.Apply(update)
	}
	s.withdrawals = nil
}

// end takes a monitored session to be one whose last withdrawals may be made up.
func (p *player) end(peer netip.Addr, monitored bool) {
	s := p.sessions[peer]
	if s == nil {
		return
	}
	if monitored {
		s.applyReal()
	} else {
		s.flush()
	}
	p.complete(peer)
	s.Lose()
	delete(p.sessions, peer)
	p.lost[peer] = append(p.lost[peer], s.Feed)
}

// complete ends what is stale from a peer that is back with its End-of-RIB (RFC 4724 §4.2).
func (p *player) complete(peer netip.Addr) {
	s := p.sessions[peer]
	if s.Complete(); s.endOfRIB && s.Status().Records > 0 {
		for _, earlier := range p.lost[peer] {
			earlier.Drop()
		}
		delete(p.lost, peer)
	}
}

// applyReal drops the waiting withdrawals if they would take every record.
func (s *session) applyReal() {
	withdrawn := 0
	for _, update := range s.withdrawals {
		withdrawn += len(update.Withdrawn)
	}
	if withdrawn < s.Status().Records {
		s.flush()
	}
}
