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
	attribute *bgpls.Attribute
	links     []draftLink
	prefixes  []Prefix
	sids      []SRv6SID
	as        uint32
	// feeds are those that have the node's own record or its links.
	feeds                      feedSet
	announced, stale, degraded bool
}

type draftLink struct {
	to         nodeKey
	toAS       uint32
	topology   uint16
	descriptor bgpls.LinkDescriptor
	attribute  *bgpls.Attribute
	feeds      feedSet
}

// draftsOf returns one for each AS that has a node of the key, in order (RFC 9552 §5.2.1.1).
// Records that give no AS join the only one there is.
func (db *DB) draftsOf(key nodeKey) (drafts []*draft) {
	candidates := db.candidates(key, Live, Stale)
	var ases []uint32
	for _, c := range candidates {
		if !slices.Contains(ases, c.as()) {
			ases = append(ases, c.as())
		}
	}
	if slices.Sort(ases); len(ases) == 1 || len(ases) == 2 && ases[0] == 0 {
		return []*draft{newDraft(slices.Max(ases), candidates)}
	}
	for _, as := range ases {
		drafts = append(drafts, newDraft(as, slices.DeleteFunc(slices.Clone(candidates), func(c candidate) bool { return c.as() != as })))
	}
	return drafts
}

func newDraft(as uint32, candidates []candidate) *draft {
	d := &draft{attribute: noAttribute, as: as, stale: slices.ContainsFunc(candidates, func(c candidate) bool { return c.feed.state == Stale })}
	for _, c := range mergeCopies(candidates) {
		d.add(c)
	}
	return d
}

func (d *draft) add(c candidate) {
	d.degraded = d.degraded || c.loss != NoLoss
	switch nlri := &c.NLRI; nlri.Type {
	case bgpls.NodeNLRI:
		d.attribute, d.announced, d.feeds = c.attribute, true, c.feeds
	case bgpls.LinkNLRI:
		d.feeds |= c.feeds
		d.links = append(d.links, draftLink{
			to: c.to, toAS: nlri.Remote.AS.Value, topology: nlri.Topology, descriptor: c.link, attribute: c.attribute, feeds: c.feeds,
		})
	case bgpls.IPv4PrefixNLRI, bgpls.IPv6PrefixNLRI:
		d.prefixes = append(d.prefixes, Prefix{
			Prefix: nlri.Prefix, Topology: nlri.Topology, Attribute: c.attribute, routeType: nlri.RouteType,
			Leaked: d.passesOn(nlri, c.attribute), Anycast: c.attribute.IsAnycast(nlri.Protocol),
		})
	case bgpls.SRv6SIDNLRI:
		d.sids = append(d.sids, SRv6SID{Address: nlri.SID, Topology: nlri.Topology, Attribute: c.attribute})
	}
}

// passesOn reports whether a prefix is not the node's own. The node's record is added first.
func (d *draft) passesOn(nlri *bgpls.NLRI, attribute *bgpls.Attribute) bool {
	ids, originator := d.attribute.RouterIDs, attribute.Originator
	switch {
	case attribute.IsLeaked(*nlri):
		return true
	case originator.IsValid() && slices.ContainsFunc(ids, func(id netip.Addr) bool { return id.Is4() == originator.Is4() }):
		return !slices.Contains(ids, originator)
	}
	return attribute.IsRedistributed(nlri.Protocol) && !slices.Contains(ids, nlri.Prefix.Addr())
}

// isUnmarkedLAN finds the OSPF pseudonode whose exporter cut its ID to a router's length. No router's links cost 0.
func (d *draft) isUnmarkedLAN(area Area) bool {
	return area.Protocol.IsOSPF() && d.attribute.Name == "" && len(d.prefixes) == 0 && len(d.links) > 0 &&
		!slices.ContainsFunc(d.links, func(l draftLink) bool { return l.attribute.IGPMetric != bgpls.Some[uint32](0) })
}

// linksTo relies on the order of the links: by neighbour, then by topology.
func (d *draft) linksTo(neighbor nodeKey, as uint32, topology uint16) []draftLink {
	start, _ := slices.BinarySearchFunc(d.links, neighbor, func(l draftLink, key nodeKey) int {
		return cmp.Or(l.to.compare(key), cmp.Compare(l.topology, topology))
	})
	end := start
	for end < len(d.links) && d.links[end].to == neighbor && d.links[end].topology == topology {
		end++
	}
	links, elsewhere := d.links[start:end], func(l draftLink) bool { return !agree(l.toAS, as) }
	if slices.ContainsFunc(links, elsewhere) {
		return slices.DeleteFunc(slices.Clone(links), elsewhere)
	}
	return links
}

// isTwoWay judges one of the node's links to far, which may be nil.
func (d *draft) isTwoWay(key nodeKey, link draftLink, far *draft) bool {
	if far == nil {
		return false
	}
	back := far.linksTo(key, d.as, link.topology)
	// Halves that come from two feeds, each of which speaks for both ends, are left over from a failed link (RFC 9552 §5.9).
	isLeftOver := func(b draftLink) bool {
		return link.feeds&b.feeds == 0 && link.feeds&far.feeds != 0 && b.feeds&d.feeds != 0
	}
	if slices.ContainsFunc(back, func(b draftLink) bool { return mayMirror(link.descriptor, b.descriptor) && !isLeftOver(b) }) {
		return true
	}
	// With as many links each way, descriptors that do not mirror are a quirk of the producer.
	parallel := d.linksTo(link.to, far.as, link.topology)
	return len(back) >= len(parallel) && slices.ContainsFunc(back, func(b draftLink) bool { return !isLeftOver(b) }) &&
		!slices.ContainsFunc(back, func(b draftLink) bool { return mayMirror(link.descriptor, b.descriptor) })
}
