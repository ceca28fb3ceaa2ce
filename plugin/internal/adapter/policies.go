package adapter

import (
	"context"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/gobgp-pce/gobgp-pce/internal/srpolicy"
	"github.com/gobgp-pce/gobgp-pce/plugin"
)

// The AFIs of SR Policy.
const ipv4, ipv6 = 1, 2

// AFI returns that of a route.
func AFI(r *plugin.PolicyRoute) uint16 {
	if r.Endpoint.Is6() {
		return ipv6
	}
	return ipv4
}

// NextHop returns the one that GoBGP replaces by its own address on each session.
func NextHop(r *plugin.PolicyRoute) string {
	if r.Endpoint.Is6() {
		return netip.IPv6Unspecified().String()
	}
	return netip.IPv4Unspecified().String()
}

// Path is a listed route in its wire form. GoBGP v3 can crash when it is asked for any other.
type Path struct {
	NLRI       []byte
	Attributes [][]byte
	// From is the neighbour that it was learned from. For GoBGP's own it is no address, or an unspecified one.
	From string
}

// Capabilities are those of one end of a session, as far as SR Policy goes. Its arrays are indexed by AFI.
type Capabilities struct {
	families, preserved [ipv6 + 1]bool
	GracefulRestart     bool
}

// AddFamily takes one of a Multiprotocol capability, or with isPreserved one of the Graceful Restart capability.
func (c *Capabilities) AddFamily(afi, safi int32, isPreserved bool) {
	switch {
	case safi != srpolicy.SAFI || afi != ipv4 && afi != ipv6:
	case isPreserved:
		c.preserved[afi] = true
	default:
		c.families[afi] = true
	}
}

// AdvertisePolicies implements [plugin.PolicyAdvertiser].
func (h Host) AdvertisePolicies(ctx context.Context, announced, withdrawn []plugin.PolicyRoute) error {
	for _, r := range slices.Concat(announced, withdrawn) {
		if !r.Endpoint.IsValid() { // GoBGP v3 would crash
			return fmt.Errorf("the SR Policy route of colour %d has no endpoint", r.Color)
		}
	}
	_, err := call(ctx, h, func() (struct{}, error) { return struct{}{}, h.Calls.Advertise(ctx, announced, withdrawn) })
	return err
}

// PolicyRoutes implements [plugin.PolicyAdvertiser].
func (h Host) PolicyRoutes(ctx context.Context, neighbor netip.Addr) ([]plugin.PolicyRoute, error) {
	name := ""
	if neighbor.IsValid() {
		name = neighbor.String()
	}
	return call(ctx, h, func() (routes []plugin.PolicyRoute, _ error) {
		for _, afi := range []uint16{ipv4, ipv6} {
			err := h.Calls.ListPath(ctx, name, afi, func(p Path) {
				if r, isOwn := p.route(); isOwn {
					routes = append(routes, r)
				}
			})
			if err != nil && !meansNoTable(err) {
				return nil, err
			}
		}
		return routes, nil
	})
}

// meansNoTable is for a family that is not configured, and a neighbour that has just gone. GoBGP gives those no code.
func meansNoTable(err error) bool {
	text := err.Error()
	return strings.Contains(text, "address family") && strings.Contains(text, "not supported") || strings.Contains(text, "doesn't exist")
}

func (p Path) route() (_ plugin.PolicyRoute, isOwn bool) {
	from, _ := netip.ParseAddr(p.From)
	nlri, _, err := srpolicy.CutNLRI(p.NLRI)
	if err != nil || from.IsValid() && !from.IsUnspecified() {
		return plugin.PolicyRoute{}, false
	}
	var r srpolicy.Route
	for _, attribute := range p.Attributes {
		if code, value, _, err := srpolicy.CutAttribute(attribute); err == nil {
			r.SetAttribute(code, value)
		}
	}
	return plugin.PolicyRoute{Distinguisher: nlri.Distinguisher, Color: nlri.Color, Endpoint: nlri.Endpoint, Target: r.Target, MED: r.MED, Tunnel: r.Tunnel}, true
}

// PolicyNeighbors implements [plugin.PolicyAdvertiser].
func (h Host) PolicyNeighbors(ctx context.Context) (neighbors []plugin.PolicyNeighbor, _ error) {
	peers, err := call(ctx, h, func() ([]Peer, error) { return h.Calls.ListPeer(ctx, "") })
	for _, p := range peers {
		agreed := func(afi int) bool { return p.Local.families[afi] && p.Remote.families[afi] }
		isKept := func(afi int) bool { return !agreed(afi) || p.Local.preserved[afi] && p.Remote.GracefulRestart }
		n := plugin.PolicyNeighbor{IPv4: agreed(ipv4), IPv6: agreed(ipv6), External: p.External, KeepsRoutes: h.IsApart || isKept(ipv4) && isKept(ipv6)}
		n.Address, _ = netip.ParseAddr(p.Address)
		if n.ID, _ = netip.ParseAddr(p.ID); p.Established && n.Address.IsValid() && (n.IPv4 || n.IPv6) {
			neighbors = append(neighbors, n)
		}
	}
	return neighbors, err
}
