// Package session runs the PCEP state machine of RFC 5440 on any connection,
// for either end: the exchange of Opens, keepalives, the dead timer and Close.
// What the other messages mean is left to the caller.
//
// A [Session] is safe for concurrent use.
package session

import (
	"bufio"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"os"
	"slices"
	"sync"
	"time"

	"github.com/gobgp-pce/gobgp-pce/pcep"
)

// Why a session ends, for use with [errors.Is] on [Session.Err].
var (
	ErrClosed       = errors.New("closed by this end")
	ErrClosedByPeer = errors.New("closed by the peer")
	ErrDeadTimer    = errors.New("the dead timer expired: no message came from the peer")
	ErrUnknownFlood = errors.New("too many messages of unknown types")
)

const (
	inboxSize  = 256
	outboxSize = 1024
	// writeWait ends a session whose peer has stopped reading.
	writeWait = time.Minute
	// unknownPerMinute is MAX-UNKNOWN-MESSAGES of RFC 5440 §6.9.
	unknownPerMinute = 5
)

// Session is an established PCEP session.
type Session struct {
	conn        net.Conn
	local, peer *pcep.Open
	inbox       chan pcep.Message
	outbox      chan []byte
	tally       tally
	// ended is cancelled with a cause, and finished closed once the connection is.
	ended    context.Context //nolint:containedctx // It is the session's own lifetime.
	end      context.CancelCauseFunc
	finished chan struct{}
}

func start(conn net.Conn, reader *bufio.Reader, local, peer *pcep.Open) *Session {
	s := &Session{
		conn: conn, local: local, peer: peer, finished: make(chan struct{}),
		inbox: make(chan pcep.Message, inboxSize), outbox: make(chan []byte, outboxSize),
	}
	s.tally.counts = Counts{Sent: opened(), Received: opened()}
	s.ended, s.end = context.WithCancelCause(context.Background())
	var loops sync.WaitGroup
	loops.Go(func() {
		defer close(s.inbox)
		defer func() { s.end(errorOf(recover())) }()
		s.end(s.readLoop(reader))
	})
	loops.Go(func() { s.end(s.writeLoop()) })
	go func() {
		defer close(s.finished)
		<-s.ended.Done()
		impatience := time.AfterFunc(farewellWait, func() { _ = conn.Close() })
		defer impatience.Stop()
		_ = conn.SetReadDeadline(time.Now())
		loops.Wait()
		_ = conn.SetReadDeadline(time.Time{})
		linger(conn)
		_ = conn.Close()
	}()
	return s
}

// PeerOpen returns the Open that the peer sent.
func (s *Session) PeerOpen() *pcep.Open { return s.peer }

// LocalOpen returns the Open that the peer accepted.
func (s *Session) LocalOpen() *pcep.Open { return s.local }

// RemoteAddr returns the peer's address.
func (s *Session) RemoteAddr() netip.AddrPort { return addressOf(s.conn.RemoteAddr()) }

// LocalAddr returns this end's address.
func (s *Session) LocalAddr() netip.AddrPort { return addressOf(s.conn.LocalAddr()) }

// IsTLS reports whether the session is one of PCEPS.
func (s *Session) IsTLS() bool {
	_, secured := s.conn.(*tls.Conn)
	return secured
}

// Messages delivers all but Open, Keepalive, Close and unknown messages. It is
// closed when the session ends. While it is not read, the peer is held back.
func (s *Session) Messages() <-chan pcep.Message { return s.inbox }

// Send queues a message. It blocks while the queue is full, and fails once the session has ended.
func (s *Session) Send(message pcep.Message) error {
	wire, err := message.AppendBinary(nil)
	if err != nil {
		return err
	}
	if err := s.Err(); err != nil {
		return err
	}
	select {
	case s.outbox <- wire:
		return nil
	case <-s.ended.Done():
		return s.Err()
	}
}

// Done is closed when the session ends.
func (s *Session) Done() <-chan struct{} { return s.ended.Done() }

// Err says why the session ended, or is nil while it lasts.
func (s *Session) Err() error { return context.Cause(s.ended) }

// Close sends what is queued and a Close message, and returns once the
// connection is closed, within about a second.
func (s *Session) Close() {
	s.end(ErrClosed)
	<-s.finished
}

func (s *Session) readLoop(reader *bufio.Reader) error {
	var unknown []time.Time
	for {
		// A peer that sends no keepalives has no dead timer (RFC 5440 §7.3).
		if s.peer.Keepalive > 0 && s.peer.DeadTimer > 0 {
			_ = s.conn.SetReadDeadline(time.Now().Add(s.peer.DeadTimer))
		}
		if err := s.Err(); err != nil {
			return err
		}
		message, err := pcep.ReadMessage(reader)
		if err == nil {
			s.tally.received(message)
		}
		switch {
		case errors.Is(err, os.ErrDeadlineExceeded):
			return ErrDeadTimer
		case errors.Is(err, io.EOF):
			return fmt.Errorf("%w, without a Close message", ErrClosedByPeer)
		case err != nil:
			return err
		case message.Type == pcep.MsgClose:
			return closedByPeer(message)
		case message.Type == pcep.MsgKeepalive:
		case message.Type == pcep.MsgStartTLS:
			_ = s.Send(pcep.NewMessage(pcep.MsgError, &pcep.Error{Code: pcep.ErrLateStartTLS}))
			return fmt.Errorf("%w: %w", ErrClosed, pcep.ErrLateStartTLS)
		case message.Type == pcep.MsgOpen || !message.Type.IsKnown():
			unknown = append(slices.DeleteFunc(unknown, func(at time.Time) bool { return time.Since(at) > time.Minute }), time.Now())
			if len(unknown) >= unknownPerMinute {
				return ErrUnknownFlood
			}
			_ = s.Send(pcep.NewMessage(pcep.MsgError, &pcep.Error{Code: pcep.ErrCapability}))
		default:
			select {
			case s.inbox <- message:
			case <-s.ended.Done():
			}
		}
	}
}

func closedByPeer(message pcep.Message) error {
	if c := pcep.First[*pcep.Close](message.Objects); c != nil {
		return fmt.Errorf("%w: %s", ErrClosedByPeer, c.Reason)
	}
	return ErrClosedByPeer
}

func (s *Session) writeLoop() error {
	for {
		var idle <-chan time.Time
		if s.local.Keepalive > 0 {
			idle = time.After(s.local.Keepalive)
		}
		var err error
		select {
		case wire := <-s.outbox:
			err = s.write(wire)
		case <-idle:
			err = s.write(keepalive)
		case <-s.ended.Done():
			return s.sayFarewell()
		}
		if err != nil {
			return fmt.Errorf("cannot send to the peer: %w", err)
		}
	}
}

var keepalive, _ = pcep.NewMessage(pcep.MsgKeepalive).AppendBinary(nil)

func (s *Session) write(wire []byte) error {
	_ = s.conn.SetWriteDeadline(time.Now().Add(writeWait))
	s.tally.sent(pcep.MessageType(wire[1]))
	_, err := s.conn.Write(wire)
	return err
}

func (s *Session) sayFarewell() error {
	for cause, reason := range map[error]pcep.CloseReason{
		ErrClosed: pcep.CloseNoReason, ErrDeadTimer: pcep.CloseDeadTimer,
		pcep.ErrFraming: pcep.CloseMalformed, ErrUnknownFlood: pcep.CloseUnknownMessages,
	} {
		if !errors.Is(s.Err(), cause) {
			continue
		}
		for len(s.outbox) > 0 {
			if err := s.write(<-s.outbox); err != nil {
				return err
			}
		}
		return write(s.conn, pcep.NewMessage(pcep.MsgClose, &pcep.Close{Reason: reason}))
	}
	return nil
}

// probe makes a connection fail soon if its peer has forgotten it.
func (s *Session) probe() {
	select {
	case s.outbox <- keepalive:
	default:
	}
}
