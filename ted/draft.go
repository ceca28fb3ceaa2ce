package ted

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
)

// A draft is what the feeds say about one node, with one copy of each record
// and in an order that does not depend on how the records came.
type draft struct {
	attribute                  *bgpls.Attribute
	links                      []draftLink
	prefixes                   []Prefix
	sids                       []SRv6SID
	as                         uint32
	announced, stale, degraded bool
}

type draftLink struct {
	to         nodeKey
	topology   uint16
	descriptor bgpls.LinkDescriptor
	attribute  *bgpls.Attribute
}

// candidate is one feed's copy of a record.
type candidate struct {
	nlri *bgpls.NLRI
	to   nodeKey
	record
	stale bool
}

// draft returns nil for a node of which no feed in force has a record.
func (db *DB) draft(key nodeKey) *draft {
	candidates := db.candidates(key)
	if len(candidates) == 0 {
		return nil
	}
	slices.SortFunc(candidates, func(a, b candidate) int {
		return cmp.Or(compareSubjects(a, b), comparePreference(a, b))
	})
	d := &draft{attribute: noAttribute}
	for _, c := range slices.CompactFunc(candidates, func(a, b candidate) bool { return compareSubjects(a, b) == 0 }) {
		d.add(c)
	}
	return d
}

func (db *DB) candidates(key nodeKey) (candidates []candidate) {
	for _, feed := range db.feeds {
		if !feed.inForce() {
			continue
		}
		for route, r := range feed.nodes[key] {
			if nlri := &route.NLRI; nlri.Type.IsKnown() {
				candidates = append(candidates, candidate{nlri: nlri, to: keyOf(nlri, &nlri.Remote), record: r, stale: feed.state == Stale})
			}
		}
	}
	return candidates
}

func (d *draft) add(c candidate) {
	d.stale, d.degraded = d.stale || c.stale, d.degraded || c.degraded
	d.as = cmp.Or(d.as, c.nlri.Local.AS.Value)
	switch c.nlri.Type {
	case bgpls.NodeNLRI:
		d.attribute, d.announced = c.attribute, true
	case bgpls.LinkNLRI:
		link := draftLink{to: c.to, topology: c.nlri.Topology, descriptor: c.nlri.Link, attribute: c.attribute}
		if !link.descriptor.IDs.Present {
			link.descriptor.IDs = c.attribute.LinkIDs
		}
		d.links = append(d.links, link)
	case bgpls.IPv4PrefixNLRI, bgpls.IPv6PrefixNLRI:
		d.prefixes = append(d.prefixes, Prefix{
			Prefix: c.nlri.Prefix, Topology: c.nlri.Topology, Attribute: c.attribute, routeType: c.nlri.RouteType,
			Leaked: c.attribute.IsLeaked(*c.nlri) || d.isForeign(c.attribute.Originator), Anycast: c.attribute.IsAnycast(c.nlri.Protocol),
		})
	case bgpls.SRv6SIDNLRI:
		d.sids = append(d.sids, SRv6SID{Address: c.nlri.SID, Topology: c.nlri.Topology, Attribute: c.attribute})
	}
}

// isForeign reports whether a prefix's originator is surely another router. The node's own record is added first.
func (d *draft) isForeign(originator netip.Addr) bool {
	ids := d.attribute.RouterIDs
	return originator.IsValid() && !slices.Contains(ids, originator) && slices.ContainsFunc(ids, func(id netip.Addr) bool { return id.Is4() == originator.Is4() })
}

// compareSubjects is 0 for copies of one record.
func compareSubjects(a, b candidate) int {
	x, y := a.nlri, b.nlri
	if order := cmp.Or(cmp.Compare(x.Type, y.Type), a.to.compare(b.to), cmp.Compare(x.Topology, y.Topology)); order != 0 {
		return order
	}
	return cmp.Or(
		x.Link.LocalIPv4.Compare(y.Link.LocalIPv4), x.Link.RemoteIPv4.Compare(y.Link.RemoteIPv4),
		x.Link.LocalIPv6.Compare(y.Link.LocalIPv6), x.Link.RemoteIPv6.Compare(y.Link.RemoteIPv6),
		cmp.Compare(x.Link.IDs.Value.Local, y.Link.IDs.Value.Local), cmp.Compare(x.Link.IDs.Value.Remote, y.Link.IDs.Value.Remote),
		x.Prefix.Compare(y.Prefix), x.SID.Compare(y.SID), cmp.Compare(x.RouteType, y.RouteType), cmp.Compare(x.Unknown, y.Unknown))
}

// comparePreference puts first a copy that has its attribute, then a whole one, then the latest.
func comparePreference(a, b candidate) int {
	return cmp.Or(
		falseFirst(a.attribute == noAttribute, b.attribute == noAttribute),
		falseFirst(a.degraded, b.degraded),
		cmp.Compare(b.serial, a.serial))
}

func falseFirst(a, b bool) int {
	switch {
	case a == b:
		return 0
	case b:
		return -1
	}
	return 1
}

// linksTo relies on the order of the links: by neighbour, then by topology.
func (d *draft) linksTo(neighbor nodeKey, topology uint16) []draftLink {
	if d == nil {
		return nil
	}
	start, _ := slices.BinarySearchFunc(d.links, neighbor, func(l draftLink, key nodeKey) int {
		return cmp.Or(l.to.compare(key), cmp.Compare(l.topology, topology))
	})
	end := start
	for end < len(d.links) && d.links[end].to == neighbor && d.links[end].topology == topology {
		end++
	}
	return d.links[start:end]
}
