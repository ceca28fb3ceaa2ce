// Package reencoded says how a route looks in GoBGP's dump. It is apart from package dump, since the TED needs it too.
package reencoded

import "github.com/gobgp-pce/gobgp-pce/bgpls"

// Route returns what is left of a route in the dump of a BGP speaker that
// encodes it anew from the descriptors that it knows, as GoBGP v3 does.
func Route(route bgpls.Route) bgpls.Route {
	nlri := route.NLRI
	if nlri.Type.IsKnown() {
		nlri.Topology, nlri.Unknown, nlri.Local.Unknown, nlri.Remote.Unknown = 0, "", "", ""
	}
	return bgpls.Route{NLRI: nlri}
}
