// Package tcpmd5 has the kernel sign and check TCP segments (RFC 2385).
package tcpmd5

import (
	"fmt"
	"net/netip"
	"syscall"
)

// LongestKey is in bytes.
const LongestKey = 80

// Set gives a socket, and those that it accepts from then on, the key for a peer. An empty key removes it.
func Set(socket syscall.RawConn, peer netip.Addr, key string) (err error) {
	if controlErr := socket.Control(func(fd uintptr) { err = set(int(fd), peer, key) }); controlErr != nil {
		err = controlErr
	}
	if err != nil {
		return fmt.Errorf("cannot set the TCP-MD5 key of %s: %w", peer, err)
	}
	return nil
}
