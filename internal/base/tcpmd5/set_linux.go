package tcpmd5

import (
	"errors"
	"fmt"
	"net/netip"

	"golang.org/x/sys/unix"
)

func set(fd int, peer netip.Addr, key string) error {
	// Where the address is, after the family, in a sockaddr_in and a sockaddr_in6.
	const ipv4At, ipv6At = 2, 6
	family, err := unix.GetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_DOMAIN)
	signature := unix.TCPMD5Sig{Addr: unix.SockaddrStorage{Family: uint16(family)}}
	signature.Keylen = uint16(copy(signature.Key[:], key))
	switch mapped := peer.As16(); {
	case err != nil:
		return err
	case family == unix.AF_INET6:
		copy(signature.Addr.Data[ipv6At:], mapped[:])
	case peer.Is4():
		copy(signature.Addr.Data[ipv4At:], peer.AsSlice())
	default:
		return errors.New("the listener takes IPv4 only")
	}
	err = unix.SetsockoptTCPMD5Sig(fd, unix.IPPROTO_TCP, unix.TCP_MD5SIG, &signature)
	if errors.Is(err, unix.ENOPROTOOPT) {
		return fmt.Errorf("this kernel lacks CONFIG_TCP_MD5SIG: %w", errors.ErrUnsupported)
	} else if errors.Is(err, unix.ENOMEM) {
		return fmt.Errorf("%w; raise the sysctl net.core.optmem_max", err)
	}
	return err
}
