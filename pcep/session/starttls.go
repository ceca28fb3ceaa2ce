package session

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"time"

	"github.com/gobgp-pce/gobgp-pce/pcep"
)

// startTLS is the exchange of RFC 8253 §3.2. From its end, the handshake's connection is the secured one.
func (h *handshake) startTLS(ctx context.Context) error {
	greeting := pcep.NewMessage(pcep.MsgStartTLS)
	if err := h.conn.SetDeadline(time.Now().Add(handshakeWait)); err != nil {
		return err
	}
	if !h.config.PlainToo {
		if err := h.send(greeting); err != nil {
			return err
		}
	} else if header, err := h.reader.Peek(2); err == nil && pcep.MessageType(header[1]) == pcep.MsgOpen {
		return nil
	}
	switch first, err := pcep.ReadMessage(h.reader); {
	case errors.Is(err, os.ErrDeadlineExceeded):
		return pcep.ErrStartTLSWait
	case err != nil && !errors.Is(err, pcep.ErrFraming):
		return fmt.Errorf("connection lost before StartTLS: %w", err)
	case err == nil && first.Type == pcep.MsgOpen:
		return fmt.Errorf("an Open without TLS, where TLS is required: %w", pcep.ErrInvalidOpen)
	case err == nil && first.Type == pcep.MsgError:
		return fmt.Errorf("%w: %w", ErrRefused, cmp.Or(pcep.First[*pcep.Error](first.Objects), new(pcep.Error)).Code)
	case err != nil || first.Type != pcep.MsgStartTLS:
		return pcep.ErrNoStartTLS
	}
	if h.config.PlainToo {
		if err := h.send(greeting); err != nil {
			return err
		}
	}
	secured := h.config.StartTLS(bufferedConn{h.conn, h.reader})
	if err := secured.HandshakeContext(ctx); err != nil {
		return fmt.Errorf("TLS failed: %w", err)
	}
	h.conn, h.reader = secured, bufio.NewReader(secured)
	return nil
}

// A bufferedConn loses nothing that was read ahead.
type bufferedConn struct {
	net.Conn
	reader *bufio.Reader
}

func (c bufferedConn) Read(b []byte) (int, error) { return c.reader.Read(b) }
