package controller

import (
	"net/netip"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// A view is what the TED makes of the routes that a router reports.
type view struct {
	intended, recorded *pathcomp.Path
	// via has the routers of an RSVP-TE route.
	via []string
	// broken is why a watched LSP does not lead to its endpoint, or empty.
	broken string
}

// look resolves what steering has not: an RRO, and the ERO of an LSP that is left alone.
func (a *agent) look(t *tunnel) {
	t.view = view{}
	lsp := t.lsp
	if lsp == nil || a.router == nil || !a.snapshot.Ready() {
		return
	}
	if lsp.RSVP {
		t.view.via = a.routersOf(lsp.Route)
		return
	}
	var err error
	if t.watched && len(lsp.Route) > 0 {
		t.view.intended, err = a.interpret(t, lsp.Route)
	}
	if len(lsp.Recorded) > 0 { // it is what the router really applies
		t.view.recorded, err = a.interpret(t, lsp.Recorded)
	}
	if err != nil && t.watched && lsp.Endpoint.IsValid() && !a.isInDoubt() {
		t.view.broken = err.Error()
	}
}

// bareRequest has none of the LSP's constraints.
func (a *agent) bareRequest(t *tunnel) pathcomp.Request {
	asked := t.lsp.Request
	return pathcomp.Request{
		Headend: a.ref, Endpoint: ted.AddressRef(t.lsp.Endpoint), Dataplane: asked.Dataplane, Algorithm: asked.Algorithm, Packed: true,
		Depth: a.status.depths[asked.Dataplane], Indexes: a.status.indexes,
	}
}

// interpret asks only whether a list forwards to the endpoint. A list that
// was configured by hand does not say which algorithm its SIDs are of.
func (a *agent) interpret(t *tunnel, hops []pathcomp.Hop) (*pathcomp.Path, error) {
	asked, request := t.lsp.Request, a.bareRequest(t)
	path, err := a.controller.planner.CheckHops(a.snapshot, request, hops)
	for _, request.Algorithm = range slices.Concat([]bgpls.Algorithm{0}, a.snapshot.Nodes()[a.router.Nodes[0]].Attribute.Algorithms) {
		if path == nil && request.Algorithm != asked.Algorithm {
			path, _ = a.controller.planner.CheckHops(a.snapshot, request, hops)
		}
	}
	if path == nil {
		return nil, err
	}
	if len(hops) == len(path.Segments) {
		path.Containers = nil
	}
	return path, nil
}

// routersOf gives an address that the TED lacks as it is.
func (a *agent) routersOf(route []pathcomp.Hop) (names []string) {
	at := a.router
	for _, hop := range route {
		address := hop.Landmark.Local
		next, _ := a.neighborAt(at, ted.AddressRef(address))
		if next == nil {
			next = a.snapshot.Find(ted.AddressRef(address))
		}
		if at = next; at == nil {
			names = append(names, address.String())
		} else {
			names = append(names, at.Name)
		}
	}
	return names
}

// neighborAt finds a neighbour by its name or by its address on a link, and
// returns that address: of the link with the lowest IGP metric, if there is a choice.
func (a *agent) neighborAt(from *ted.Router, ref ted.Ref) (neighbor *ted.Router, address netip.Addr) {
	if from == nil {
		return nil, address
	}
	named, nodes := a.snapshot.Find(ref), a.snapshot.Nodes()
	given, _ := ref.Address()
	var lowest uint32
	for _, id := range from.Nodes {
		for _, link := range nodes[id].Links {
			for to, far := range farEnds(nodes, link) {
				router, metric := a.snapshot.RouterOf(to), link.Attribute.IGPMetric.Value
				if router != from && far.IsValid() && (far == given || router == named && (neighbor == nil || metric < lowest && address != given)) {
					neighbor, address, lowest = router, far, metric
				}
			}
		}
	}
	return neighbor, address
}

// farEnds returns the IPv4 address of each node that a link reaches, across a LAN too.
func farEnds(nodes []*ted.Node, link ted.Link) map[ted.NodeID]netip.Addr {
	switch {
	case !link.TwoWay:
		return nil
	case !nodes[link.To].IsLAN():
		return map[ted.NodeID]netip.Addr{link.To: link.Descriptor.RemoteIPv4}
	}
	ends := map[ted.NodeID]netip.Addr{}
	for _, exit := range nodes[link.To].Links {
		for _, back := range nodes[exit.To].Links {
			if back.To == link.To {
				ends[exit.To] = back.Descriptor.LocalIPv4
			}
		}
	}
	return ends
}
