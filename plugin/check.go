package plugin

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/netip"
)

// Check returns what [New] would refuse in the configuration itself. It opens no listener and no
// store, so it can run beside the plugin that has them. The Host may be nil.
func (c Config) Check() error {
	if c.Host == nil {
		c.Host = struct{ Host }{}
	}
	errs := []error{c.complete()}
	_, err := c.settings()
	errs = append(errs, err)
	resolve := func(purpose, hostPort string) netip.AddrPort {
		address, err := net.ResolveTCPAddr("tcp", hostPort)
		if err != nil {
			errs = append(errs, fmt.Errorf("cannot listen for %s on %s: %w; give HOST:PORT", purpose, hostPort, err))
			return netip.MustParseAddrPort(DefaultBMP) // on loopback, it adds no further error
		}
		bound := address.AddrPort()
		return netip.AddrPortFrom(cmp.Or(bound.Addr().Unmap(), netip.IPv6Unspecified()), bound.Port())
	}
	addresses := Addresses{
		PCEP: resolve("PCEP", c.Listen.PCEP), API: resolve("API", c.Listen.API), HTTP: resolve("HTTP", c.Listen.HTTP), BMP: resolve("BMP", c.Listen.BMP),
	}
	_, err = c.Access.rules(addresses)
	return errors.Join(append(errs, err, c.checkStation(addresses.BMP))...)
}

func (c *Config) checkStation(bound netip.AddrPort) error {
	if cmp.Or(c.AdvertiseBMP.Addr().Unmap(), bound.Addr()).IsUnspecified() {
		return fmt.Errorf("the BMP address %s names no host: give the one address at which GoBGP reaches this machine, there or as bmp-advertise", c.Listen.BMP)
	}
	return nil
}
