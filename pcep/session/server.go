package session

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"runtime/debug"
	"sync"
	"time"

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
	// Logger hears of connections that come to no session. Nil means slog's default.
	Logger *slog.Logger

	mu sync.Mutex
	// holders has nil for an address whose session is still opening.
	holders   map[netip.Addr]*Session
	sessionID uint8
}

// Serve runs until the context is cancelled, then closes the listener and waits for the sessions to end.
func (s *Server) Serve(ctx context.Context, listener net.Listener) error {
	const retryAccept = 100 * time.Millisecond
	log := s.Logger
	if log == nil {
		log = slog.Default()
	}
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
				if err := s.serveConn(ctx, conn); err != nil && ctx.Err() == nil {
					log.Warn("no PCEP session", "peer", conn.RemoteAddr().String(), "cause", err)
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

func (s *Server) serveConn(ctx context.Context, conn net.Conn) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("internal error: %v\n%s", cause, debug.Stack())
		}
		_ = conn.Close()
	}()
	peer := addressOf(conn.RemoteAddr()).Addr()
	config, err := s.Admit(peer)
	if err != nil {
		return err
	}
	if peer == addressOf(conn.LocalAddr()).Addr() {
		peer = netip.Addr{}
	}
	var free bool
	if config.Open.SessionID, free = s.reserve(peer); !free {
		refuse(conn, pcep.ErrSecondSession)
		return pcep.ErrSecondSession
	}
	session, err := Establish(ctx, conn, config)
	if err != nil {
		s.release(peer)
		return err
	}
	defer session.Close()
	defer s.release(peer)
	s.hold(peer, session)
	s.Handle(ctx, session)
	return nil
}

// reserve always succeeds for the zero address.
func (s *Server) reserve(peer netip.Addr) (sessionID uint8, free bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if holder, taken := s.holders[peer]; taken && peer.IsValid() {
		if holder != nil {
			// A router that rebooted gets in on its next try, not after the dead timer.
			holder.probe()
		}
		return 0, false
	}
	if s.holders == nil {
		s.holders = map[netip.Addr]*Session{}
	}
	s.holders[peer] = nil
	s.sessionID++
	return s.sessionID, true
}

func (s *Server) hold(peer netip.Addr, session *Session) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.holders[peer] = session
}

func (s *Server) release(peer netip.Addr) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.holders, peer)
}
