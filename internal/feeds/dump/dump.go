// Package dump makes the most of the table that GoBGP sends a new BMP station. That table is
// not what the routers sent: GoBGP encodes it anew from what it parsed and kept.
package dump

import (
	"fmt"
	"net/netip"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// Kind is how a version of GoBGP treats what it holds. Every version cuts a one-byte IGP metric to 6 bits,
// lacks what it could not parse, and keeps one link for all topologies and areas.
type Kind struct {
	// DropsTLVs says that it keeps only the TLVs that it knows.
	DropsTLVs bool
	// MergesLevels says that it keeps one link or prefix for all levels and instances too.
	MergesLevels bool
}

// KindOf takes the sysDescr of BMP, which for GoBGP is its version, and what the host says of itself.
func KindOf(description string, isLossy bool) Kind {
	var major, minor int
	if _, err := fmt.Sscanf(description, "%d.%d.", &major, &minor); err != nil || major != 4 {
		return Kind{DropsTLVs: isLossy, MergesLevels: isLossy}
	}
	return Kind{DropsTLVs: isLossy || minor < 10, MergesLevels: isLossy || minor < 9}
}

// Doubts are what may be wrong with a table beyond what its records say. They are stored, so their values stay.
type Doubts uint8

const (
	// NeverWhole is a table that is known only from a dump which drops TLVs.
	NeverWhole Doubts = 1 << iota
	// MaskedMetrics are one-byte metrics that GoBGP may have cut.
	MaskedMetrics
	// Discarded says that GoBGP could not parse some UPDATEs, and lacks their records or attributes.
	Discarded
	// Merged says that GoBGP keeps one record where the table has several.
	Merged
	// MergedWithdrawal says that such a record went, and so all that it stood for.
	MergedWithdrawal
)

// Loss returns what the doubts mean for the paths.
func (d Doubts) Loss() ted.Loss {
	switch d {
	case 0:
		return ted.NoLoss
	case MergedWithdrawal:
		return ted.MissedUpdates
	default:
		return ted.LostRecords
	}
}

// A slot is what GoBGP tells routes apart by. Of the routes of one slot it keeps the last.
type slot struct {
	kind          bgpls.NLRIType
	protocol      bgpls.Protocol
	routeType     bgpls.RouteType
	topology      uint16
	pathID        uint32
	instance      uint64
	as, id        uint32
	local, remote speaker
	link          bgpls.LinkDescriptor
	prefix        netip.Prefix
	sid           netip.Addr
	other         string
}

type speaker struct {
	igp bgpls.IGPID
	bgp netip.Addr
}

func (k Kind) slotOf(route *bgpls.Route) slot {
	n := &route.NLRI
	s := slot{
		kind: n.Type, routeType: n.RouteType, pathID: route.PathID, link: n.Link, prefix: n.Prefix, sid: n.SID,
		local: speaker{n.Local.IGPID, n.Local.BGPRouterID}, remote: speaker{n.Remote.IGPID, n.Remote.BGPRouterID},
	}
	switch {
	case !n.Type.IsKnown():
		s.other = n.Unknown
	case n.Type == bgpls.NodeNLRI:
		s.protocol, s.instance, s.as, s.id = n.Protocol, n.Instance, n.Local.AS.Value, n.Local.Identifier.Value
	case k.MergesLevels:
	case n.Type.IsPrefix():
		s.protocol, s.instance, s.topology = n.Protocol, n.Instance, n.Topology
	default:
		s.protocol, s.instance = n.Protocol, n.Instance
	}
	return s
}

// hidesRecords reports whether a table shows that it has routes which share a slot: those of several topologies, areas or ASes.
func hidesRecords(dumped []ted.Record) bool {
	type router struct {
		protocol bgpls.Protocol
		instance uint64
		id       bgpls.IGPID
	}
	places := map[router][2]uint32{}
	for i := range dumped {
		n, a := &dumped[i].Route.NLRI, dumped[i].Attribute
		who, place := router{n.Protocol, n.Instance, n.Local.IGPID}, [2]uint32{n.Local.Area.Value, n.Local.AS.Value}
		earlier, isKnown := places[who]
		if isKnown && who.id != "" && earlier != place || n.Type == bgpls.LinkNLRI && n.Topology != 0 || a != nil && len(a.Topologies()) > 1 {
			return true
		}
		places[who] = place
	}
	return false
}
