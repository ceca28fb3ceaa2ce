package sim

import (
	"context"
	"fmt"
	"net"
	"net/netip"
)

// Loopback is the one address that every machine has.
var Loopback = netip.MustParseAddr("127.0.0.1")

// GoBGPConfig returns a gobgpd.toml, for v3 and v4 alike, that waits at an address for speakers from the given ones.
func GoBGPConfig(listen netip.AddrPort, speakers ...netip.Addr) string {
	config := fmt.Sprintf(`[global.config]
  as = %d
  router-id = "192.0.2.1"
  port = %d
  local-address-list = ["%s"]
`, AS, listen.Port(), listen.Addr())
	for _, speaker := range speakers {
		config += Neighbor(speaker, AS) + `  [[neighbors.afi-safis]]
    [neighbors.afi-safis.config]
      afi-safi-name = "ls"
`
	}
	return config
}

// Neighbor returns the lines of a gobgpd.toml for a passive neighbour, without any family.
func Neighbor(address netip.Addr, as int) string {
	return fmt.Sprintf(`
[[neighbors]]
  [neighbors.config]
    neighbor-address = "%s"
    peer-as = %d
  [neighbors.timers.config]
    idle-hold-time-after-reset = 1
  [neighbors.transport.config]
    passive-mode = true
`, address, as)
}

// PolicyFamilies returns the lines that give the last neighbour of a gobgpd.toml both families of SR Policy.
func PolicyFamilies(isGraceful bool) (lines string) {
	for _, family := range []string{"ipv4-srpolicy", "ipv6-srpolicy"} {
		lines += fmt.Sprintf(`  [[neighbors.afi-safis]]
    [neighbors.afi-safis.config]
      afi-safi-name = "%s"
    [neighbors.afi-safis.mp-graceful-restart.config]
      enabled = %t
`, family, isGraceful)
	}
	return lines + fmt.Sprintf("  [neighbors.graceful-restart.config]\n    enabled = %t\n", isGraceful)
}

// FreePort finds a port on loopback for a program that cannot choose one itself.
func FreePort(ctx context.Context) (netip.AddrPort, error) {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", netip.AddrPortFrom(Loopback, 0).String())
	if err != nil {
		return netip.AddrPort{}, err
	}
	defer func() { _ = listener.Close() }()
	return netip.ParseAddrPort(listener.Addr().String())
}
