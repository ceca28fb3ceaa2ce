package plugin

import (
	"context"
	"fmt"
	"net/netip"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/advertiser"
	"github.com/gobgp-pce/gobgp-pce/internal/srpolicy"
)

// newRoutes returns nil for a host that cannot advertise.
func newRoutes(config Config) *advertiser.Table {
	host, canAdvertise := config.Host.(PolicyAdvertiser)
	if !canAdvertise {
		return nil
	}
	return advertiser.NewTable(advertiser.Config{Speaker: speaker{host}, Prefix: config.DistinguisherPrefix, ReadOnly: config.DryRun, Log: config.Logger})
}

// A speaker is a host in the controller's terms.
type speaker struct{ host PolicyAdvertiser }

func (s speaker) Advertise(ctx context.Context, announced []srpolicy.Route, withdrawn []srpolicy.NLRI) error {
	var add, remove []PolicyRoute
	for _, r := range announced {
		add = append(add, PolicyRoute{Distinguisher: r.Distinguisher, Color: r.Color, Endpoint: r.Endpoint, Target: r.Target, MED: r.MED, Tunnel: r.Tunnel})
	}
	for _, n := range withdrawn {
		remove = append(remove, PolicyRoute{Distinguisher: n.Distinguisher, Color: n.Color, Endpoint: n.Endpoint})
	}
	return s.host.AdvertisePolicies(ctx, add, remove)
}

func (s speaker) Routes(ctx context.Context, neighbor netip.Addr) ([]srpolicy.Route, error) {
	listed, err := s.host.PolicyRoutes(ctx, neighbor)
	routes := make([]srpolicy.Route, len(listed))
	for i, r := range listed {
		routes[i] = srpolicy.Route{NLRI: srpolicy.NLRI{Distinguisher: r.Distinguisher, Color: r.Color, Endpoint: r.Endpoint}, Target: r.Target, MED: r.MED, Tunnel: r.Tunnel}
	}
	return routes, err
}

func (s speaker) Neighbors(ctx context.Context) ([]advertiser.Neighbor, error) {
	listed, err := s.host.PolicyNeighbors(ctx)
	neighbors := make([]advertiser.Neighbor, len(listed))
	for i, n := range listed {
		neighbors[i] = advertiser.Neighbor(n)
	}
	return neighbors, err
}

// passReports hands on what head-ends say of their candidate paths (RFC 9857).
func (g *ingester) passReports(peer netip.Addr, update *bgpls.Update) {
	if g.routes == nil {
		return
	}
	sourceOf := func(route *bgpls.Route) advertiser.Source {
		return advertiser.Source{Peer: netip.AddrPortFrom(peer, 0), ID: fmt.Sprint(route.PathID, " ", route.NLRI.Unknown)}
	}
	for i := range update.Withdrawn {
		if route := &update.Withdrawn[i]; !route.NLRI.Type.IsKnown() {
			g.routes.Unreport(sourceOf(route))
		}
	}
	for i := range update.Announced {
		route := &update.Announced[i]
		if report, isOne := srpolicy.ReportOf(&route.NLRI, update.Attribute); isOne {
			g.routes.Report(sourceOf(route), report)
		}
	}
}
