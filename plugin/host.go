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
