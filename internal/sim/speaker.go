package sim

import (
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"net"
	"net/netip"
	"slices"
	"time"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/base/idle"
)

// Speaker is an internal BGP neighbour that sends link state.
type Speaker struct {
	conn  net.Conn
	ended chan struct{}
}

// EndOfRIB marks the end of a table.
var EndOfRIB = &bgpls.Update{EndOfRIB: true}

const (
	bgpMarkerSize   = 16
	bgpHeaderSize   = 19
	bgpOpen         = 1
	bgpUpdate       = 2
	bgpNotification = 3
	bgpKeepalive    = 4
)

// DialBGP tries until a session is up, since GoBGP turns a neighbour away while it is idle.
func DialBGP(ctx context.Context, source netip.Addr, to netip.AddrPort, moreCapabilities ...byte) (*Speaker, error) {
	// A hold time of 0 spares both ends the keepalives.
	own := open{as: AS, capabilities: append(multiprotocol(linkStateAFI, linkStateSAFI), moreCapabilities...)}
	return dialBGP(ctx, source, to, own, func(conn net.Conn, _ []byte) { _, _ = io.Copy(io.Discard, conn) })
}

const linkStateAFI, linkStateSAFI = 16388, 71

func multiprotocol(afi uint16, safi uint8) []byte {
	return []byte{1, 4, byte(afi >> 8), byte(afi), 0, safi}
}

type open struct {
	as, holdTime uint16
	capabilities []byte
}

// dialBGP hands the session to serve, with the body of the other end's OPEN.
func dialBGP(ctx context.Context, source netip.Addr, to netip.AddrPort, own open, serve func(net.Conn, []byte)) (*Speaker, error) {
	for {
		conn, err := Dial(ctx, source, to)
		if err == nil {
			var theirs []byte
			if theirs, err = openBGP(conn, own); err == nil {
				s := &Speaker{conn: conn, ended: make(chan struct{})}
				go func() {
					defer close(s.ended)
					serve(conn, theirs)
				}()
				return s, nil
			}
			_ = conn.Close()
		}
		if !idle.Sleep(ctx, 50*time.Millisecond) {
			return nil, fmt.Errorf("no BGP session with %s: %w", to, err)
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

// openBGP takes the source address for the BGP Identifier.
func openBGP(conn net.Conn, own open) (theirs []byte, err error) {
	capabilities := binary.BigEndian.AppendUint16(append(slices.Clone(own.capabilities), 65, 4, 0, 0), own.as)
	body := binary.BigEndian.AppendUint16(binary.BigEndian.AppendUint16([]byte{4}, own.as), own.holdTime)
	body = append(body, netip.MustParseAddrPort(conn.LocalAddr().String()).Addr().AsSlice()...)
	body = append(append(body, byte(2+len(capabilities)), 2, byte(len(capabilities))), capabilities...)
	if err := conn.SetDeadline(time.Now().Add(5 * time.Second)); err != nil {
		return nil, err
	}
	if theirs, err = exchange(conn, bgpOpen, body); err != nil {
		return nil, err
	}
	if _, err := exchange(conn, bgpKeepalive, nil); err != nil {
		return nil, err
	}
	return theirs, conn.SetDeadline(time.Time{})
}

// exchange sends a message and expects one of the same type.
func exchange(conn net.Conn, kind byte, body []byte) ([]byte, error) {
	if _, err := conn.Write(bgpMessage(kind, body)); err != nil {
		return nil, err
	}
	got, body, err := readBGP(conn)
	if err == nil && got != kind {
		err = fmt.Errorf("BGP message of type %d in place of %d", got, kind)
	}
	return body, err
}

func bgpMessage(kind byte, body []byte) []byte {
	header := binary.BigEndian.AppendUint16(bytes.Repeat([]byte{0xff}, bgpMarkerSize), uint16(bgpHeaderSize+len(body)))
	return append(append(header, kind), body...)
}

func readBGP(from io.Reader) (kind byte, body []byte, err error) {
	var header [bgpHeaderSize]byte
	if _, err := io.ReadFull(from, header[:]); err != nil {
		return 0, nil, err
	}
	body = make([]byte, max(0, int(binary.BigEndian.Uint16(header[bgpMarkerSize:]))-bgpHeaderSize))
	_, err = io.ReadFull(from, body)
	return header[bgpHeaderSize-1], body, err
}

// Send writes updates in one piece.
func (s *Speaker) Send(updates ...*bgpls.Update) (err error) {
	var wire []byte
	for _, update := range updates {
		if wire, err = update.AppendBinary(wire); err != nil {
			return err
		}
	}
	return s.SendBytes(wire)
}

// SendBytes writes whole messages.
func (s *Speaker) SendBytes(wire []byte) error {
	_, err := s.conn.Write(wire)
	return err
}

// Ended is closed when the session is over.
func (s *Speaker) Ended() <-chan struct{} { return s.ended }

// Close drops the session.
func (s *Speaker) Close() {
	_ = s.conn.Close()
	<-s.ended
}
