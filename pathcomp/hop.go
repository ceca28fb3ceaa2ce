package pathcomp

import (
	"cmp"
	"fmt"
	"net/netip"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// Hop is a segment as a router or a person may give it. The first of its fields that is set counts. It is comparable.
type Hop struct {
	SID bgpls.Optional[SID]
	// Index is into the SRLB if Landmark is a link, and else into the SRGB.
	Index    bgpls.Optional[uint32]
	Landmark Landmark
	// Router alone stands for its node SID, and with Neighbor for the link to that one.
	Router, Neighbor ted.Ref
}

// Landmark names a router by Local alone, or a link by its two ends.
type Landmark struct {
	Local, Remote netip.Addr
	// Interfaces is present for an unnumbered link, whose addresses are then those of its routers.
	Interfaces bgpls.Optional[bgpls.LinkIDs]
}

// IsLink tells a link from a router.
func (l Landmark) IsLink() bool { return l.Remote.IsValid() }

func (h Hop) String() string {
	switch {
	case h.SID.Present:
		return h.SID.Value.String()
	case h.Index.Present:
		return fmt.Sprint(indexPrefix, h.Index.Value)
	case h.Landmark.IsLink():
		return fmt.Sprint(h.Landmark.Local, ">", h.Landmark.Remote)
	case h.Neighbor != ted.Ref{}:
		return h.Router.String() + ">" + h.Neighbor.String()
	case h.Router != ted.Ref{}:
		return h.Router.String()
	}
	return h.Landmark.Local.String()
}

func hopsOf(sids []SID) []Hop {
	hops := make([]Hop, len(sids))
	for i, sid := range sids {
		if sid.isIndex {
			hops[i].Index = bgpls.Some(uint32(sid.label))
		} else {
			hops[i].SID = bgpls.Some(sid)
		}
	}
	return hops
}

// locate gives a step's segment its other names, where BGP-LS has them.
func (t *task) locate(s step, segment *Segment) {
	if a := s.adjacency; a != nil {
		segment.Landmark = t.linkLandmark(a, t.ipv6)
		if !segment.Landmark.IsLink() && t.dataplane == MPLS {
			segment.Landmark = t.linkLandmark(a, !t.ipv6)
		}
		if label, ok := a.sid.Label(); ok && segment.Landmark.IsLink() {
			segment.Index.Value, segment.Index.Present = t.node(s.owner).Attribute.SRLB.Index(label)
		}
		return
	}
	if s.srv6 != nil {
		segment.Landmark.Local = t.snapshot.RouterOf(s.owner).Address(true)
		return
	}
	segment.Index = bgpls.Some(s.index)
	for _, sid := range t.snapshot.NodeSIDs(s.owner) {
		if sid.Index == s.index {
			segment.Landmark.Local = sid.Address
		}
	}
}

// linkLandmark returns the zero value for a link that has no name in that address family.
func (t *task) linkLandmark(a *adjacency, ipv6 bool) Landmark {
	local, remote, ids := endsOf(a.first.link, ipv6)
	if a.exit != nil {
		// On a LAN, only the neighbour's own link has its address.
		for _, e := range t.edges[forward][a.to] {
			if e.far == a.first.to {
				address, _, itsIDs := endsOf(e.link, ipv6)
				remote, ids.Value.Remote = address, itsIDs.Value.Local
			}
		}
	}
	landmark := Landmark{Local: local, Remote: remote}
	if (!local.IsValid() || !remote.IsValid()) && ids.Present {
		landmark = Landmark{Local: t.snapshot.RouterOf(a.first.from).Address(ipv6), Remote: t.snapshot.RouterOf(a.to).Address(ipv6), Interfaces: ids}
	}
	if !landmark.Local.IsValid() || !landmark.Remote.IsValid() {
		return Landmark{}
	}
	return landmark
}

func endsOf(link *ted.Link, ipv6 bool) (local, remote netip.Addr, ids bgpls.Optional[bgpls.LinkIDs]) {
	d := link.Descriptor
	if ids = cmp.Or(d.IDs, link.Attribute.LinkIDs); ipv6 {
		return d.LocalIPv6, d.RemoteIPv6, ids
	}
	return d.LocalIPv4, d.RemoteIPv4, ids
}

func (t *task) crosses(a *adjacency, l Landmark) bool {
	if !l.Interfaces.Present {
		return t.linkLandmark(a, l.Local.Is6()) == l
	}
	_, _, ids := endsOf(a.first.link, false)
	return ids.Present && ids.Value.Local == l.Interfaces.Value.Local &&
		t.snapshot.Find(ted.AddressRef(l.Local)) == t.snapshot.RouterOf(a.first.from) && t.snapshot.Find(ted.AddressRef(l.Remote)) == t.snapshot.RouterOf(a.to)
}

// readHop finds the SID that a router would take for a hop that has none.
func (t *task) readHop(from ted.NodeID, hop Hop) (step, bool) {
	switch {
	case hop.SID.Present && t.dataplane == SRv6:
		return t.readAddress(from, hop.SID.Value)
	case hop.SID.Present:
		return t.readLabel(from, hop.SID.Value)
	case hop.Index.Present && hop.Landmark.IsLink():
		label, _ := t.node(from).Attribute.SRLB.Label(hop.Index.Value)
		return t.readLabel(from, LabelSID(label))
	case hop.Index.Present:
		return t.readIndex(from, hop.Index.Value)
	case hop.Landmark.IsLink():
		return t.readLink(from, hop.Landmark)
	case hop.Landmark.Local.IsValid():
		return t.readRouter(from, ted.AddressRef(hop.Landmark.Local))
	case hop.Neighbor != ted.Ref{}:
		return t.readNeighbors(from, hop)
	}
	return t.readRouter(from, hop.Router)
}

// readLink looks beyond the reading router for SRv6, whose adjacencies are routed to.
func (t *task) readLink(from ted.NodeID, l Landmark) (step, bool) {
	owners := span{from, from + 1}
	if t.dataplane == SRv6 {
		owners = t.vertices[from].area
	}
	for owner := owners.start; owner < owners.end; owner++ {
		for s := range t.adjacencySteps(from, owner) {
			if t.crosses(s.adjacency, l) && t.request.Protection.admits(s) {
				return s, true
			}
		}
	}
	return step{}, false
}
