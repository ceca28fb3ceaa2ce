package sim

import (
	"encoding/binary"
	"net/netip"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// AS is the autonomous system of every simulated router.
const AS = 65000

// IS-IS flags (RFC 8667).
const (
	srgbIPv4      = 0x80
	prefixSIDNode = 0x40
	adjSIDLocal   = 0x30
)

var nextHop = netip.MustParseAddr("192.0.2.254")

// Updates returns the whole network as BGP-LS, without End-of-RIB.
func (n *Network) Updates() []*bgpls.Update {
	var updates []*bgpls.Update
	for _, router := range n.Routers {
		updates = append(updates, router.Updates()...)
	}
	for _, link := range n.Links {
		if !link.Down {
			updates = append(updates, link.Update())
		}
	}
	return updates
}

// Load puts the network into a database as a complete feed.
func (n *Network) Load(db *ted.DB) *ted.Feed {
	feed := db.AddFeed(nextHop)
	for _, update := range n.Updates() {
		feed.Apply(update)
	}
	feed.Complete()
	return feed
}

// Snapshot returns the network as a PCE would have learned it.
func (n *Network) Snapshot() *ted.Snapshot {
	db := ted.NewDB()
	n.Load(db)
	return db.Snapshot()
}

// Updates announces the router and its loopback in each of its levels.
func (r *Router) Updates() []*bgpls.Update {
	var updates []*bgpls.Update
	for _, level := range r.Levels() {
		node := bgpls.NLRI{Type: bgpls.NodeNLRI, Protocol: level, Local: r.descriptor()}
		if r.LAN {
			updates = append(updates, announce(node, nil))
			continue
		}
		prefix := node
		prefix.Type, prefix.Prefix = bgpls.IPv4PrefixNLRI, netip.PrefixFrom(r.Address, 32)
		updates = append(updates, announce(node, r.nodeAttribute()), announce(prefix, r.loopbackAttribute()))
	}
	return updates
}

func (r *Router) nodeAttribute() *bgpls.Attribute {
	a := &bgpls.Attribute{Name: r.Name, RouterIDs: []netip.Addr{r.Address}, NodeMSD: msds(r.MSD)}
	if r.SRGB.Size > 0 {
		a.SRGB, a.Algorithms = bgpls.LabelBlock{Flags: srgbIPv4, Ranges: []bgpls.LabelRange{r.SRGB}}, []bgpls.Algorithm{0}
	}
	if r.Overloaded {
		a.NodeFlags = bgpls.Overload
	}
	return a
}

func (r *Router) loopbackAttribute() *bgpls.Attribute {
	a := &bgpls.Attribute{PrefixMetric: bgpls.Some[uint32](0)}
	if !r.NoNodeSID {
		a.PrefixSIDs = []bgpls.PrefixSID{{Flags: prefixSIDNode, SID: bgpls.SIDValue{Value: r.Index}}}
	}
	return a
}

func (r *Router) descriptor() bgpls.NodeDescriptor {
	id := binary.BigEndian.AppendUint32([]byte{0, 0}, r.Index)
	if r.LAN {
		id = append(id, 1)
	}
	return bgpls.NodeDescriptor{AS: bgpls.Some[uint32](AS), Identifier: bgpls.Some[uint32](0), IGPID: bgpls.IGPID(id)}
}

// Update announces the link, or withdraws it if it is down.
func (l *Link) Update() *bgpls.Update {
	nlri := bgpls.NLRI{
		Type: bgpls.LinkNLRI, Protocol: l.Level, Local: l.From.descriptor(), Remote: l.To.descriptor(),
		Link: bgpls.LinkDescriptor{LocalIPv4: l.Address, RemoteIPv4: l.Back.Address},
	}
	switch {
	case l.Down:
		return &bgpls.Update{Withdrawn: []bgpls.Route{{NLRI: nlri}}}
	case l.From.LAN:
		return announce(nlri, &bgpls.Attribute{IGPMetric: bgpls.Some[uint32](0)})
	}
	a := &bgpls.Attribute{
		IGPMetric: bgpls.Some(l.IGP), AdminGroups: bgpls.AdminGroups{l.Groups},
		LinkMSD: msds(l.MSD), AdjacencySIDs: l.adjacencySIDs(),
	}
	if l.TE != 0 {
		a.TEMetric = bgpls.Some(l.TE)
	}
	if l.Delay != 0 {
		a.Delay = bgpls.Some(bgpls.Delay{Microseconds: l.Delay})
	}
	return announce(nlri, a)
}

func (l *Link) adjacencySIDs() []bgpls.AdjacencySID {
	sid := bgpls.AdjacencySID{Flags: adjSIDLocal, SID: bgpls.SIDValue{Value: uint32(l.AdjSID), IsLabel: true}}
	switch {
	case l.AdjSID == 0:
		return nil
	case !l.To.LAN:
		return []bgpls.AdjacencySID{sid}
	}
	var sids []bgpls.AdjacencySID
	for _, exit := range l.To.Links {
		if exit.To != l.From {
			sid.Neighbor, sid.SID.Value = exit.To.descriptor().IGPID, uint32(l.AdjSID)+exit.To.Index
			sids = append(sids, sid)
		}
	}
	return sids
}

func msds(depth bgpls.Optional[uint8]) bgpls.MSDs {
	if !depth.Present {
		return nil
	}
	return bgpls.MSDs{{Type: bgpls.BaseMPLSImposition, Value: depth.Value}}
}

func announce(nlri bgpls.NLRI, attribute *bgpls.Attribute) *bgpls.Update {
	return &bgpls.Update{Announced: []bgpls.Route{{NLRI: nlri}}, Attribute: attribute, NextHop: nextHop}
}
