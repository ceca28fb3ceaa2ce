package session

import (
	"io"
	"net"
	"net/netip"
	"time"

	"github.com/gobgp-pce/gobgp-pce/pcep"
)

// farewellWait bounds how long the final messages may take to get out.
const farewellWait = time.Second

func write(conn net.Conn, message pcep.Message) error {
	wire, err := message.AppendBinary(nil)
	if err == nil {
		_, err = conn.Write(wire)
	}
	return err
}

// refuse sends a PCErr to a peer that gets no session. Errors do not matter any more.
func refuse(conn net.Conn, code pcep.ErrorCode) {
	_ = conn.SetDeadline(time.Now().Add(farewellWait))
	if write(conn, pcep.NewMessage(pcep.MsgError, &pcep.Error{Code: code})) == nil {
		linger(conn)
	}
}

// linger reads until the peer hangs up too, or the deadline passes. Closing a
// socket with unread data resets it, and the peer may then lose our last message.
func linger(conn net.Conn) {
	if half, ok := conn.(interface{ CloseWrite() error }); ok && half.CloseWrite() == nil {
		_, _ = io.Copy(io.Discard, conn)
	}
}

// addressOf returns the zero value for a connection that is not over IP.
func addressOf(address net.Addr) netip.AddrPort {
	parsed, _ := netip.ParseAddrPort(address.String())
	return netip.AddrPortFrom(parsed.Addr().Unmap(), parsed.Port())
}
