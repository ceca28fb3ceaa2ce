package session

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"net"
	"net/netip"
	"runtime/debug"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/gobgp-pce/gobgp-pce/pcep"
)

// Server accepts sessions. Each address may hold one, except the server's own,
// which all the programs on its host share.
type Server struct {
	// Admit decides on a new connection, before anything is sent on it.
	Admit func(peer netip.Addr) (Config, error)
	// Handle serves a session in a goroutine of its own, and should return when
	// the context is cancelled. Its return closes the session; so does its panic.
	Handle func(context.Context, *Session)
	// MostSessions includes those that are opening. For both, 0 means no limit.
	MostSessions, MostOpening int
	// Logger hears of connections that come to no session, though not of each in a flood. Nil means slog's default.
	Logger *slog.Logger
	// Refused, if set, hears of each.
	Refused func(peer netip.Addr, cause error)

	mu                 sync.Mutex
	holders            map[netip.Addr]*slot
	opening            map[*slot]struct{}
	sessions, refusals int
	sessionID          uint8
}

// A slot is a connection that counts against the limits.
type slot struct {
	peer netip.Addr
	conn net.Conn
	// session is nil while it opens.
	session *Session
}

// ErrFull is the cause when a connection is over one of a [Server]'s limits.
var ErrFull = errors.New("over the limit")

// Serve runs until the context is cancelled, then closes the listener and waits for the sessions to end.
func (s *Server) Serve(ctx context.Context, listener net.Listener) error {
	const retryAccept, logsASecond, logsAtOnce = 100 * time.Millisecond, 10, 100
	log, logs := cmp.Or(s.Logger, slog.Default()), rate.NewLimiter(logsASecond, logsAtOnce)
	ctx, cancel := context.WithCancel(ctx)
	var connections sync.WaitGroup
	defer connections.Wait()
	defer cancel()
	context.AfterFunc(ctx, func() { _ = listener.Close() })
	for {
		conn, err := listener.Accept()
		switch {
		case err == nil:
			connections.Go(func() {
				err := s.serveConn(ctx, conn)
				if err != nil && ctx.Err() == nil && logs.Allow() {
					log.Warn("no PCEP session", "peer", conn.RemoteAddr().String(), "cause", err)
				}
				if err != nil && s.Refused != nil {
					s.Refused(addressOf(conn.RemoteAddr()).Addr(), err)
				}
			})
		case ctx.Err() != nil:
			return nil
		case errors.Is(err, net.ErrClosed):
			return err
		default:
			log.Warn("cannot accept a PCEP connection", "cause", err)
			time.Sleep(retryAccept)
		}
	}
}

// DropOpening closes the connections that have no session yet, for when Admit would now decide otherwise.
func (s *Server) DropOpening() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for opening := range s.opening {
		_ = opening.conn.Close()
	}
}

func (s *Server) serveConn(ctx context.Context, conn net.Conn) (err error) {
	defer func() {
		err = cmp.Or(errorOf(recover()), err)
		_ = conn.Close()
	}()
	place := &slot{peer: addressOf(conn.RemoteAddr()).Addr(), conn: conn}
	config, err := s.Admit(place.peer)
	if err != nil {
		return err
	}
	if config.Shared || place.peer == addressOf(conn.LocalAddr()).Addr() {
		place.peer = netip.Addr{}
	}
	if config.Open.SessionID, err = s.reserve(place); err != nil {
		s.turnAway(conn, err)
		return err
	}
	release := sync.OnceFunc(func() { s.release(place) })
	defer release()
	session, err := Establish(ctx, conn, config)
	if err != nil {
		return err
	}
	defer session.Close()
	defer release() // before the wait in Close, so that the peer can dial again at once
	s.hold(place, session)
	s.Handle(ctx, session)
	return nil
}

// errorOf takes what recover returns.
func errorOf(panicked any) error {
	if panicked == nil {
		return nil
	}
	return fmt.Errorf("internal error: %v\n%s", panicked, debug.Stack())
}

// turnAway says why, unless many are being told already: that takes up to a second each.
func (s *Server) turnAway(conn net.Conn, cause error) {
	const mostRefusals = 64
	count := func(step int) int {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.refusals += step
		return s.refusals
	}
	defer count(-1)
	if code, _ := errors.AsType[pcep.ErrorCode](cause); count(1) <= mostRefusals {
		refuse(conn, code)
	}
}

// reserve takes the zero address for one that any number may share.
func (s *Server) reserve(place *slot) (sessionID uint8, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch holder := s.holders[place.peer]; {
	case holder != nil && place.peer.IsValid():
		if holder.session != nil {
			// A router that rebooted gets in on its next try, not after the dead timer.
			holder.session.probe()
		}
		return 0, fmt.Errorf("%w; if the address is to have several, set shared for that peer", pcep.ErrSecondSession)
	case s.sessions >= cmp.Or(s.MostSessions, math.MaxInt):
		return 0, fmt.Errorf("%w of %d sessions: %w", ErrFull, s.MostSessions, pcep.ErrNonNegotiable)
	case len(s.opening) >= cmp.Or(s.MostOpening, math.MaxInt):
		return 0, fmt.Errorf("%w of %d handshakes: %w", ErrFull, s.MostOpening, pcep.ErrNonNegotiable)
	case s.holders == nil:
		s.holders, s.opening = map[netip.Addr]*slot{}, map[*slot]struct{}{}
	}
	s.holders[place.peer], s.opening[place] = place, struct{}{}
	s.sessions++
	s.sessionID++
	return s.sessionID, nil
}

func (s *Server) hold(place *slot, session *Session) {
	s.mu.Lock()
	defer s.mu.Unlock()
	place.session = session
	delete(s.opening, place)
}

func (s *Server) release(place *slot) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.sessions--
	delete(s.opening, place)
	delete(s.holders, place.peer)
}
