package plugin

import (
	"context"
	"net/netip"
	"time"
)

// Host is the BGP speaker that feeds the plugin. The packages gobgp3 and gobgp4
// provide one for each major version of GoBGP.
//
// Its methods may be called from several goroutines at once, before the speaker
// has started and after it has gone. They must return when the context is done.
// The plugin shows their errors to the operator, and tries again.
type Host interface {
	// AddStation makes the speaker dial a BMP station, and send its pre-policy
	// Adj-RIB-In there with the given sysName.
	AddStation(ctx context.Context, station netip.AddrPort, sysName string) (Stream, error)
	// RemoveStation undoes AddStation. A station that is not there is no error.
	RemoveStation(ctx context.Context, station netip.AddrPort) error
	// Neighbor describes a BGP neighbour; an unknown one is the zero value.
	Neighbor(ctx context.Context, address netip.Addr) (Neighbor, error)
	// ResetNeighbor ends a BGP session, so that the neighbour sends its table
	// again. It is called only if [Config.Resync] is set.
	ResetNeighbor(ctx context.Context, address netip.Addr) error
}

// NeighborLister is a [Host] that can name its neighbours. With it, the plugin
// knows after a start which tables are still to come.
type NeighborLister interface {
	// LinkStateNeighbors returns those that have the link-state family, up or not.
	LinkStateNeighbors(ctx context.Context) (map[netip.Addr]Neighbor, error)
}

// PolicyAdvertiser is a [Host] that can originate SR Policy routes (RFC 9830). Without it, no policy can be installed by BGP.
type PolicyAdvertiser interface {
	// AdvertisePolicies adds or replaces some routes, and withdraws others, of which only the NLRI is set. It is no error if one of those is not there.
	AdvertisePolicies(ctx context.Context, announced, withdrawn []PolicyRoute) error
	// PolicyRoutes returns the routes of both families that the speaker originates. They are those
	// of its table for the zero address, and else those of that neighbour's Adj-RIB-Out.
	PolicyRoutes(ctx context.Context, neighbor netip.Addr) ([]PolicyRoute, error)
	// PolicyNeighbors returns the neighbours that are up, and have agreed on either family.
	PolicyNeighbors(ctx context.Context) ([]PolicyNeighbor, error)
}

// PolicyRoute is one candidate path for one head-end.
type PolicyRoute struct {
	// These three are its NLRI.
	Distinguisher, Color uint32
	Endpoint             netip.Addr
	// Target is the IPv4 address of its one route target, whose local part is 0.
	Target netip.Addr
	// MED is 0 for none.
	MED uint32
	// Tunnel is the value of the Tunnel Encapsulation attribute, which must be sent as it is.
	Tunnel []byte
}

// PolicyNeighbor is a BGP session that can carry SR Policy routes.
type PolicyNeighbor struct {
	// ID is its BGP Identifier.
	Address, ID netip.Addr
	// IPv4 and IPv6 say which families are agreed.
	IPv4, IPv6 bool
	// External is for eBGP. KeepsRoutes says that it keeps them while the plugin's
	// process restarts: since the speaker is another process, or by graceful restart.
	External, KeepsRoutes bool
}

// Stream describes what a host sends to a BMP station.
type Stream struct {
	// LossyDump says that the routes which the host held before the station came
	// are encoded anew, without the TLVs that it does not know. That is assumed too
	// of a stream whose sysDescr is a version of GoBGP from 4.0 to 4.9.
	LossyDump bool
}

// Neighbor is the state of a BGP session, as far as link state goes.
type Neighbor struct {
	Established bool
	// Since is when the session came up, by the host's clock.
	Since time.Time
	// EndOfRIB says that the neighbour has sent its own End-of-RIB.
	EndOfRIB bool
	// Routes is the size of its Adj-RIB-In.
	Routes int
	// Rejected counts those of the routes that it does not send to a BMP station as they come, such as loops.
	Rejected int
	// Updates counts the UPDATEs of all families from the neighbour, and Discarded those of them that
	// could not be parsed. They may run on from session to session. Without them no checkpoint is known to be exact.
	Updates, Discarded uint64
}
