package controller

import (
	"fmt"
	"net/netip"

	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// nameOf gives an address that the TED lacks as it is.
func nameOf(router *ted.Router, address netip.Addr) string {
	if router == nil {
		return address.String()
	}
	return router.Name
}

// routersOf names the router of each hop of an RSVP-TE route.
func routersOf(snapshot *ted.Snapshot, at *ted.Router, route []pathcomp.Hop) (names []string) {
	for _, hop := range route {
		ref := ted.AddressRef(hop.Landmark.Local)
		if at, _ = neighborAt(snapshot, at, ref); at == nil {
			at = snapshot.Find(ref)
		}
		names = append(names, nameOf(at, hop.Landmark.Local))
	}
	return names
}

// strictRoute returns the address of each router of an RSVP-TE route.
func strictRoute(snapshot *ted.Snapshot, at *ted.Router, hops []ted.Ref, endpoint netip.Addr) (route []netip.Addr, err error) {
	for _, hop := range hops {
		next, address := neighborAt(snapshot, at, hop)
		if next == nil {
			return nil, fmt.Errorf("%s is not a neighbour of %s over a link with IPv4 addresses: list every router of the route", hop, at.Name)
		}
		at, route = next, append(route, address)
	}
	if at != snapshot.Find(ted.AddressRef(endpoint)) {
		return nil, fmt.Errorf("the route ends at %s, and the LSP at %s", at.Name, endpoint)
	}
	return route, nil
}

// neighborAt finds a neighbour by its name or by its address on a link, and
// returns that address: of the link with the lowest IGP metric, if there is a choice.
func neighborAt(snapshot *ted.Snapshot, from *ted.Router, ref ted.Ref) (neighbor *ted.Router, address netip.Addr) {
	if from == nil {
		return nil, address
	}
	named, nodes := snapshot.Find(ref), snapshot.Nodes()
	given, _ := ref.Address()
	var lowest uint32
	for _, id := range from.Nodes {
		for _, link := range nodes[id].Links {
			for to, far := range farEnds(nodes, link) {
				router, metric := snapshot.RouterOf(to), link.Attribute.IGPMetric.Value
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
