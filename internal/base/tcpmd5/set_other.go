//go:build !linux

package tcpmd5

import (
	"errors"
	"fmt"
	"net/netip"
)

func set(int, netip.Addr, string) error {
	return fmt.Errorf("it needs Linux: %w", errors.ErrUnsupported)
}
