package sim

import (
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"net"
	"net/netip"
	"time"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
)

// Speaker is an internal BGP neighbour that carries link state only.
type Speaker struct {
	conn  net.Conn
	ended chan struct{}
}

// EndOfRIB marks the end of a table.
var EndOfRIB = &bgpls.Update{EndOfRIB: true}

const (
	bgpMarkerSize = 16
	bgpHeaderSize = 19
	bgpOpen       = 1
	bgpKeepalive  = 4
)

// DialBGP tries until a session is up, since GoBGP turns a neighbour away while it is idle.
func DialBGP(ctx context.Context, source netip.Addr, to netip.AddrPort, moreCapabilities ...byte) (*Speaker, error) {
	for {
		conn, err := Dial(ctx, source, to)
		if err == nil {
			if err = openBGP(conn, netip.MustParseAddrPort(conn.LocalAddr().String()).Addr(), moreCapabilities); err == nil {
				s := &Speaker{conn: conn, ended: make(chan struct{})}
				go func() {
					defer close(s.ended)
					_, _ = io.Copy(io.Discard, conn)
				}()
				return s, nil
			}
			_ = conn.Close()
		}
		select {
		case <-ctx.Done():
			return nil, fmt.Errorf("no BGP session with %s: %w", to, err)
		case <-time.After(50 * time.Millisecond):
		}
	}
}

// Dial connects from a source address, or with the zero value from any.
func Dial(ctx context.Context, source netip.Addr, to netip.AddrPort) (net.Conn, error) {
	var dialer net.Dialer
	if source.IsValid() {
		dialer.LocalAddr = net.TCPAddrFromAddrPort(netip.AddrPortFrom(source, 0))
	}
	return dialer.DialContext(ctx, "tcp", to.String())
}

// openBGP offers a hold time of 0, which spares both ends the keepalives.
func openBGP(conn net.Conn, routerID netip.Addr, more []byte) error {
	capabilities := append([]byte{1, 4, 0x40, 0x04, 0, 71, 65, 4, 0, 0, AS >> 8, AS & 0xff}, more...)
	open := append([]byte{4, AS >> 8, AS & 0xff, 0, 0}, routerID.AsSlice()...)
	open = append(append(open, byte(2+len(capabilities)), 2, byte(len(capabilities))), capabilities...)
	if err := conn.SetDeadline(time.Now().Add(5 * time.Second)); err != nil {
		return err
	}
	if err := exchange(conn, bgpOpen, open); err != nil {
		return err
	}
	if err := exchange(conn, bgpKeepalive, nil); err != nil {
		return err
	}
	return conn.SetDeadline(time.Time{})
}

// exchange sends a message and expects one of the same type.
func exchange(conn net.Conn, kind byte, body []byte) error {
	header := binary.BigEndian.AppendUint16(bytes.Repeat([]byte{0xff}, bgpMarkerSize), uint16(bgpHeaderSize+len(body)))
	header = append(header, kind)
	if _, err := conn.Write(append(header, body...)); err != nil {
		return err
	}
	if _, err := io.ReadFull(conn, header); err != nil {
		return err
	}
	if got := header[bgpHeaderSize-1]; got != kind {
		return fmt.Errorf("BGP message of type %d in place of %d", got, kind)
	}
	_, err := io.CopyN(io.Discard, conn, int64(binary.BigEndian.Uint16(header[bgpMarkerSize:]))-bgpHeaderSize)
	return err
}

// Send writes updates in one piece.
func (s *Speaker) Send(updates ...*bgpls.Update) (err error) {
	var wire []byte
	for _, update := range updates {
		if wire, err = update.AppendBinary(wire); err != nil {
			return err
		}
	}
	_, err = s.conn.Write(wire)
	return err
}

// Ended is closed when the session is over.
func (s *Speaker) Ended() <-chan struct{} { return s.ended }

// Close drops the session.
func (s *Speaker) Close() {
	_ = s.conn.Close()
	<-s.ended
}
