package sim

import (
	"bytes"
	"encoding/binary"
	"math"
	"net/netip"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// AS is the autonomous system of every simulated router.
const AS = 65000

// IS-IS flags (RFC 8667).
const (
	srgbBothFamilies = 0xc0
	adjSIDIPv6       = 0x80
	prefixSIDNode    = 0x40
	adjSIDBackup     = 0x40
	endXBackup       = 0x80
	adjSIDLocal      = 0x30
)

// The TLVs of bandwidths (RFC 9552 §5.3.2, RFC 8571).
const (
	maximumBandwidth    = 1089
	reservableBandwidth = 1090
	unreservedBandwidth = 1091
	availableBandwidth  = 1119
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
		updates = append(updates, announce(node, r.nodeAttribute()), announcePrefix(node, netip.PrefixFrom(r.Address, 32), r.loopbackAttribute(false)))
		if r.IPv6 {
			updates = append(updates, announcePrefix(node, netip.PrefixFrom(r.Address6(), 128), r.loopbackAttribute(true)))
		}
		for _, algorithm := range r.AllAlgorithms() {
			updates = append(updates, r.srv6Updates(node, algorithm)...)
		}
	}
	return updates
}

func announcePrefix(node bgpls.NLRI, prefix netip.Prefix, attribute *bgpls.Attribute) *bgpls.Update {
	if node.Type, node.Prefix = bgpls.IPv4PrefixNLRI, prefix; prefix.Addr().Is6() {
		node.Type = bgpls.IPv6PrefixNLRI
	}
	return announce(node, attribute)
}

func (r *Router) srv6Updates(node bgpls.NLRI, algorithm bgpls.Algorithm) []*bgpls.Update {
	if r.SRv6 == nil {
		return nil
	}
	updates := []*bgpls.Update{announcePrefix(node, r.Locator(algorithm), &bgpls.Attribute{Locator: &bgpls.Locator{Algorithm: algorithm}})}
	for n, behavior := range r.SRv6.End {
		node.Type, node.SID = bgpls.SRv6SIDNLRI, r.EndSID(algorithm, n)
		updates = append(updates, announce(node, &bgpls.Attribute{
			Endpoint: bgpls.Some(bgpls.Endpoint{Behavior: behavior, Algorithm: algorithm}), Structure: r.structure(node.SID, behavior),
		}))
	}
	return updates
}

func (r *Router) nodeAttribute() *bgpls.Attribute {
	a := &bgpls.Attribute{Name: r.Name, RouterIDs: []netip.Addr{r.Address}, NodeMSD: msds(r.MSD), Algorithms: r.AllAlgorithms(), Definitions: r.Definitions}
	if r.SRGB.Size > 0 {
		a.SRGB = bgpls.LabelBlock{Flags: srgbBothFamilies, Ranges: []bgpls.LabelRange{r.SRGB}}
	}
	if r.IPv6 {
		a.RouterIDs = append(a.RouterIDs, r.Address6())
	}
	if r.SRv6 != nil {
		a.SRv6Flags, a.NodeMSD = bgpls.Some[uint32](0), append(a.NodeMSD, r.SRv6.MSDs...)
	}
	if r.Overloaded {
		a.NodeFlags = bgpls.Overload
	}
	return a
}

func (r *Router) loopbackAttribute(ipv6 bool) *bgpls.Attribute {
	a := &bgpls.Attribute{PrefixMetric: bgpls.Some[uint32](0)}
	for _, algorithm := range r.AllAlgorithms() {
		if !r.NoNodeSID {
			a.PrefixSIDs = append(a.PrefixSIDs, bgpls.PrefixSID{Flags: prefixSIDNode, Algorithm: algorithm, SID: bgpls.SIDValue{Value: r.PrefixIndex(algorithm, ipv6)}})
		}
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
	a := &bgpls.Attribute{IGPMetric: bgpls.Some(l.IGP), LinkMSD: append(msds(l.MSD), l.SRv6MSDs...)}
	a.AdminGroups, a.TEMetric = bgpls.AdminGroups{l.Groups}, bgpls.Optional[uint32]{Value: l.TE, Present: l.TE != 0}
	if l.SRLG != 0 {
		a.SRLGs = []uint32{l.SRLG}
	}
	a.Unknown = l.bandwidths()
	if len(l.From.Algorithms) > 0 {
		flexible := bgpls.ASLA{StandardMask: []byte{byte(bgpls.FlexibleAlgorithm), 0, 0, 0}, TE: a.TE}
		flexible.DelayRange = bgpls.Optional[bgpls.DelayRange]{Value: bgpls.DelayRange{Min: l.MinDelay, Max: 2 * l.MinDelay}, Present: l.MinDelay != 0}
		a.ASLAs = []bgpls.ASLA{flexible}
	}
	a.Delay = bgpls.Optional[bgpls.Delay]{Value: bgpls.Delay{Microseconds: l.Delay}, Present: l.Delay != 0}
	exits := []*Link{l}
	if l.To.LAN {
		exits = l.To.Links
	}
	for _, exit := range exits {
		if exit.To != l.From && l.AdjSID != 0 {
			l.addSIDs(a, exit.To)
		}
	}
	return announce(nlri, a)
}

func (l *Link) bandwidths() (tlvs []bgpls.TLV) {
	const priorities = 8
	if l.Capacity != 0 {
		value := binary.BigEndian.AppendUint32(nil, math.Float32bits(l.Capacity))
		tlvs = []bgpls.TLV{
			{Type: maximumBandwidth, Value: value}, {Type: reservableBandwidth, Value: value}, {Type: unreservedBandwidth, Value: bytes.Repeat(value, priorities)},
		}
	}
	if l.Free != 0 {
		tlvs = append(tlvs, bgpls.TLV{Type: availableBandwidth, Value: binary.BigEndian.AppendUint32(nil, math.Float32bits(l.Free))})
	}
	return tlvs
}

// Label returns the Adj-SID that crosses the link, and on a LAN goes on to the neighbour.
func (l *Link) Label(neighbor *Router, ipv6 bool) bgpls.Label {
	label := l.AdjSID
	if l.To.LAN {
		label += bgpls.Label(neighbor.Index)
	}
	if ipv6 {
		label += adjacencyStride / 2
	}
	return label
}

func (l *Link) addSIDs(a *bgpls.Attribute, neighbor *Router) {
	var id bgpls.IGPID
	if l.To.LAN {
		id = neighbor.descriptor().IGPID
	}
	var adjFlags, endXFlags uint8 = adjSIDLocal, 0
	if l.Protected {
		adjFlags, endXFlags = adjSIDLocal|adjSIDBackup, endXBackup
	}
	adjacency := func(flags uint8) bgpls.AdjacencySID {
		return bgpls.AdjacencySID{Flags: adjFlags | flags, Neighbor: id, SID: bgpls.SIDValue{Value: uint32(l.Label(neighbor, flags != 0)), IsLabel: true}}
	}
	if a.AdjacencySIDs = append(a.AdjacencySIDs, adjacency(0)); l.From.IPv6 {
		a.AdjacencySIDs = append(a.AdjacencySIDs, adjacency(adjSIDIPv6))
	}
	for _, algorithm := range l.From.AllAlgorithms() {
		if srv6 := l.From.SRv6; srv6 != nil {
			sid := l.EndXSID(algorithm, neighbor)
			a.EndXSIDs = append(a.EndXSIDs, bgpls.EndXSID{
				Endpoint: bgpls.Endpoint{Behavior: srv6.EndX, Flags: endXFlags, Algorithm: algorithm}, Neighbor: id, SID: sid, Structure: l.From.structure(sid, srv6.EndX),
			})
		}
	}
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

// SetDown withdraws the router with its links, or announces it again.
func (r *Router) SetDown(down bool) []*bgpls.Update {
	updates := r.Updates()
	for i := 0; down && i < len(updates); i++ {
		updates[i] = &bgpls.Update{Withdrawn: updates[i].Announced}
	}
	for _, link := range r.Links {
		updates = append(updates, link.SetDown(down)...)
	}
	return updates
}
