package session

import (
	"bufio"
	"bytes"
	"context"
	"crypto/tls"
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"os"
	"time"

	"github.com/gobgp-pce/gobgp-pce/pcep"
)

// Config is this end's side of a session.
type Config struct {
	Open pcep.Open
	// Accept judges the peer's Open; nil accepts any. Its error ends the
	// session, with the [pcep.ErrorCode] that it wraps.
	Accept func(*pcep.Open) error
	// Adapt, if set, holds this end's Open back for up to half a second, and may
	// change it to suit a peer whose own comes in that time.
	Adapt func(local, peer *pcep.Open)
	// StartTLS, if set, makes the session one of PCEPS (RFC 8253). It returns [tls.Server] for a PCE, and [tls.Client] for a PCC.
	StartTLS func(net.Conn) *tls.Conn
	// PlainToo lets a peer that speaks first do without TLS.
	PlainToo bool
	// Shared makes a [Server] take any number of sessions from the peer's address.
	Shared bool
}

// OpenWait and KeepWait of RFC 5440 §4.2.1.
const handshakeWait = time.Minute

// Establish opens a session on a connection, which it closes on failure. The
// context bounds the opening only; the caller must Close the session.
func Establish(ctx context.Context, conn net.Conn, config Config) (*Session, error) {
	h := &handshake{conn: conn, reader: bufio.NewReader(conn), config: config}
	stop := context.AfterFunc(ctx, func() { _ = conn.Close() })
	err := h.run(ctx)
	if err != nil {
		var code pcep.ErrorCode
		if errors.As(err, &code) && !errors.Is(err, ErrRefused) {
			refuse(h.conn, code)
		}
		_ = conn.Close()
	}
	if !stop() {
		return nil, ctx.Err()
	}
	if err != nil {
		return nil, err
	}
	return start(h.conn, h.reader, &h.config.Open, h.peer), nil
}

// ErrRefused means that the peer answered this end's Open with a PCErr.
var ErrRefused = errors.New("the peer refused the session")

type handshake struct {
	conn   net.Conn
	reader *bufio.Reader
	config Config
	peer   *pcep.Open
	// confirmed says that the peer accepted our Open, and renegotiated that it is our second.
	confirmed, renegotiated bool
}

// preview returns the peer's Open, if it comes soon, and leaves it to be read.
func (h *handshake) preview() *pcep.Open {
	const wait, headerSize = 500 * time.Millisecond, 4
	_ = h.conn.SetReadDeadline(time.Now().Add(wait))
	header, err := h.reader.Peek(headerSize)
	if err != nil {
		return nil
	}
	wire, _ := h.reader.Peek(int(binary.BigEndian.Uint16(header[2:])))
	message, _ := pcep.ReadMessage(bytes.NewReader(wire))
	return pcep.First[*pcep.Open](message.Objects)
}

func (h *handshake) run(ctx context.Context) error {
	if h.config.StartTLS != nil {
		if err := h.startTLS(ctx); err != nil {
			return err
		}
	}
	if h.config.Adapt != nil {
		if peer := h.preview(); peer != nil {
			h.config.Adapt(&h.config.Open, peer)
		} else if header, _ := h.reader.Peek(min(2, h.reader.Buffered())); len(header) == 2 && pcep.MessageType(header[1]) == pcep.MsgStartTLS {
			return pcep.ErrTLSUnavailable
		}
	}
	if err := h.send(pcep.NewMessage(pcep.MsgOpen, &h.config.Open)); err != nil {
		return err
	}
	for h.peer == nil || !h.confirmed {
		message, err := pcep.ReadMessage(h.reader)
		switch {
		case errors.Is(err, os.ErrDeadlineExceeded) && h.peer == nil:
			return pcep.ErrOpenWait
		case errors.Is(err, os.ErrDeadlineExceeded):
			return pcep.ErrKeepWait
		case errors.Is(err, pcep.ErrFraming):
			return fmt.Errorf("%w: %w", err, pcep.ErrInvalidOpen)
		case err != nil:
			return fmt.Errorf("connection lost while opening: %w", err)
		}
		if err := h.take(message); err != nil {
			return err
		}
	}
	return h.conn.SetDeadline(time.Time{})
}

// send restarts the timer of the answer.
func (h *handshake) send(message pcep.Message) error {
	if err := h.conn.SetDeadline(time.Now().Add(handshakeWait)); err != nil {
		return err
	}
	return write(h.conn, message)
}

func (h *handshake) take(message pcep.Message) error {
	switch {
	case message.Type == pcep.MsgOpen && h.peer == nil:
		return h.takeOpen(message.Objects)
	case message.Type == pcep.MsgKeepalive && h.peer != nil:
		h.confirmed = true
		return nil
	case message.Type == pcep.MsgError:
		return h.takeError(message.Objects)
	case message.Type == pcep.MsgStartTLS:
		return pcep.ErrLateStartTLS
	case message.Type == pcep.MsgClose:
		return closedByPeer(message)
	}
	return fmt.Errorf("%s while opening: %w", message.Type, pcep.ErrInvalidOpen)
}

func (h *handshake) takeOpen(objects pcep.Objects) error {
	if invalid := pcep.First[*pcep.Invalid](objects); invalid != nil {
		return invalid.Err
	}
	if h.peer = pcep.First[*pcep.Open](objects); h.peer == nil {
		return fmt.Errorf("no OPEN object: %w", pcep.ErrInvalidOpen)
	}
	if h.config.Accept != nil {
		if err := h.config.Accept(h.peer); err != nil {
			return err
		}
	}
	return h.send(pcep.NewMessage(pcep.MsgKeepalive))
}

// takeError accepts, once, other timers that the peer proposes (RFC 5440 §6.2).
func (h *handshake) takeError(objects pcep.Objects) error {
	refusal, proposal := pcep.First[*pcep.Error](objects), pcep.First[*pcep.Open](objects)
	switch {
	case refusal == nil:
		return ErrRefused
	case refusal.Code != pcep.ErrNegotiable || proposal == nil:
		return fmt.Errorf("%w: %w", ErrRefused, refusal.Code)
	case h.renegotiated:
		return pcep.ErrUnacceptableProposal
	}
	h.renegotiated = true
	h.config.Open.Keepalive, h.config.Open.DeadTimer = proposal.Keepalive, proposal.DeadTimer
	return h.send(pcep.NewMessage(pcep.MsgOpen, &h.config.Open))
}
