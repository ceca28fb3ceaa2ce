package drain

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/internal/tedlinks"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// A resolver marks the same links as each item's [pathcomp.Avoid] rules out.
type resolver struct {
	*ted.Snapshot
	set *Set
	// These have the places of the items that only a look at every link can resolve.
	srlgs     map[uint32]int
	addresses map[netip.Addr][]int
	prefixes  map[netip.Prefix]int
}

// resolve returns nil if nothing is drained.
func resolve(snapshot *ted.Snapshot, drains []policy.Drain, metric uint32) *Set {
	r := resolver{Snapshot: snapshot, set: &Set{elements: map[policy.Element]bool{}, links: map[linkKey][]int{}}, srlgs: map[uint32]int{}, addresses: map[netip.Addr][]int{}, prefixes: map[netip.Prefix]int{}}
	for _, d := range drains {
		r.add(Drained{Element: d.Element, Name: d.Element.Describe()}, RoutersOf(snapshot, d))
	}
	if metric > 0 {
		r.addCostedOut(metric)
	}
	if len(r.srlgs)+len(r.addresses)+len(r.prefixes) > 0 {
		for link := range tedlinks.Of(r.Nodes()...) {
			r.markByAttributes(link)
		}
	}
	if len(r.set.links) == 0 {
		return nil
	}
	r.dropUnmarked()
	return r.set
}

// RoutersOf returns those that a drain names, or else that it named when it was added. Either may be nil.
func RoutersOf(snapshot *ted.Snapshot, d policy.Drain) (routers [2]*ted.Router) {
	for i, name := range d.Element.Routers() {
		for _, ref := range []ted.Ref{name, d.IDs[i]} {
			if routers[i] == nil && ref != (ted.Ref{}) {
				routers[i] = snapshot.Find(ref)
			}
		}
	}
	return routers
}

// IDOf is zero for a router without an IGP ID, and for nil.
func IDOf(snapshot *ted.Snapshot, router *ted.Router) ted.Ref {
	if router == nil || snapshot.Nodes()[router.Nodes[0]].IGPID == "" {
		return ted.Ref{}
	}
	return ted.ParseRef(snapshot.Nodes()[router.Nodes[0]].IGPID.String())
}

// refTo returns a name that only this router has, if there is one.
func (r resolver) refTo(router *ted.Router) ted.Ref {
	refs := []ted.Ref{ted.ParseRef(router.Name), IDOf(r.Snapshot, router)}
	for _, address := range router.Addresses {
		refs = append(refs, ted.AddressRef(address))
	}
	if i := slices.IndexFunc(refs, func(ref ted.Ref) bool { return r.Find(ref) == router }); i >= 0 {
		return refs[i]
	}
	return refs[0]
}

func (r resolver) mark(link *ted.Link, place int) {
	if key := keyOf(link); !slices.Contains(r.set.links[key], place) {
		r.set.links[key] = append(r.set.links[key], place)
	}
}

// markBetween is for one direction.
func (r resolver) markBetween(from, to *ted.Router, place int) {
	for link := range tedlinks.From(r.Snapshot, from) {
		if r.RouterOf(link.To) == to {
			r.mark(link, place)
		}
	}
}

func (r resolver) add(d Drained, routers [2]*ted.Router) {
	it, place := item{Drained: d}, len(r.set.items)
	switch prefix, _ := d.Element.Link.Parts(); {
	case d.Element.SRLG.Present:
		it.avoid.SRLGs, r.srlgs[d.Element.SRLG.Value] = []uint32{d.Element.SRLG.Value}, place
	case prefix.IsSingleIP():
		it.avoid.Interfaces, r.addresses[prefix.Addr()] = []netip.Prefix{prefix}, append(r.addresses[prefix.Addr()], place)
	case prefix.IsValid():
		it.avoid.Interfaces, r.prefixes[prefix] = []netip.Prefix{prefix}, place
	case d.Element.Router != ted.Ref{} && routers[0] != nil:
		it.Name, it.router, it.avoid.Routers = "router "+routers[0].Name, routers[0].Key, []ted.Ref{r.refTo(routers[0])}
		r.markRouter(routers[0], place)
	case routers[0] != nil && routers[1] != nil:
		it.Name, it.avoid.Between = linkName(routers), [][2]ted.Ref{{r.refTo(routers[0]), r.refTo(routers[1])}}
		r.markLinks(routers[0], routers[1], place)
		r.markLinks(routers[1], routers[0], place)
	}
	r.set.items = append(r.set.items, it)
}

func linkName(routers [2]*ted.Router) string {
	return fmt.Sprintf("link %s--%s", min(routers[0].Name, routers[1].Name), max(routers[0].Name, routers[1].Name))
}

func (r resolver) markRouter(router *ted.Router, place int) {
	links := slices.Collect(tedlinks.From(r.Snapshot, router))
	if len(links) == 0 || slices.ContainsFunc(router.Nodes, func(id ted.NodeID) bool { return r.Nodes()[id].Area.Protocol == bgpls.BGP }) {
		// A peering is advertised by one of its ends alone.
		for link := range tedlinks.Of(r.Nodes()...) {
			if r.RouterOf(link.To) == router {
				r.mark(link, place)
			}
		}
	}
	for _, link := range links {
		r.markBetween(r.RouterOf(link.To), router, place)
	}
}

// markLinks takes those from one router to another, and its links to and from any LAN that they share.
func (r resolver) markLinks(from, to *ted.Router, place int) {
	r.markBetween(from, to, place)
	leadsThere := func(l ted.Link) bool { return l.TwoWay && r.RouterOf(l.To) == to }
	for link := range tedlinks.From(r.Snapshot, from) {
		if far := r.Nodes()[link.To]; far.IsLAN() && slices.ContainsFunc(far.Links, leadsThere) {
			r.mark(link, place)
			r.markBetween(r.RouterOf(far.ID), from, place)
		}
	}
}

func (r resolver) markByAttributes(link *ted.Link) {
	if len(r.srlgs) > 0 {
		for _, group := range slices.Concat(link.Attribute.For(bgpls.SRPolicy).SRLGs, link.Attribute.SRLGs) {
			if place, isDrained := r.srlgs[group]; isDrained {
				r.mark(link, place)
			}
		}
	}
	if len(r.addresses)+len(r.prefixes) == 0 || r.Nodes()[link.From].IsLAN() {
		return
	}
	d, joinsLAN := &link.Descriptor, r.Nodes()[link.To].IsLAN()
	addresses := []netip.Addr{d.LocalIPv4, d.LocalIPv6, d.RemoteIPv4, d.RemoteIPv6}
	if joinsLAN {
		addresses = addresses[:2]
	}
	for _, place := range r.placesOf(addresses) {
		if r.mark(link, place); joinsLAN {
			r.markBetween(r.RouterOf(link.To), r.RouterOf(link.From), place)
		}
	}
}

func (r resolver) placesOf(addresses []netip.Addr) (places []int) {
	for _, address := range addresses {
		if address.IsValid() {
			places = append(places, r.addresses[address]...)
		}
	}
	for prefix, place := range r.prefixes {
		if slices.ContainsFunc(addresses, prefix.Contains) {
			places = append(places, place)
		}
	}
	return places
}

// addCostedOut takes a link if either of its directions has the metric. One without addresses stands for all that are parallel to it.
func (r resolver) addCostedOut(metric uint32) {
	added := map[policy.Element]bool{}
	for link := range tedlinks.Of(r.Nodes()...) {
		if !link.TwoWay || link.Attribute.IGPMetric.Value < metric {
			continue
		}
		routers := [2]*ted.Router{r.RouterOf(link.From), r.RouterOf(link.To)}
		d := Drained{Element: policy.LinksBetween(r.refTo(routers[0]), r.refTo(routers[1])), ByMetric: true, Name: linkName(routers)}
		if address := r.addressOf(link); address.IsValid() {
			d.Element = policy.LinksUnder(netip.PrefixFrom(address, address.BitLen()))
		}
		if !added[d.Element] {
			added[d.Element] = true
			r.add(d, routers)
		}
	}
}

// addressOf returns one that both directions of a link have, and no other link.
func (r resolver) addressOf(link *ted.Link) netip.Addr {
	d := &link.Descriptor
	for _, ends := range [][2]netip.Addr{{d.LocalIPv4, d.RemoteIPv4}, {d.LocalIPv6, d.RemoteIPv6}} {
		if r.Nodes()[link.To].IsLAN() {
			ends[1] = ends[0]
		}
		lower := slices.MinFunc(ends[:], netip.Addr.Compare)
		isBorrowed := slices.Contains(slices.Concat(r.RouterOf(link.From).Addresses, r.RouterOf(link.To).Addresses), lower)
		if lower.IsValid() && !lower.IsLinkLocalUnicast() && !isBorrowed {
			return lower
		}
	}
	return netip.Addr{}
}

// dropUnmarked takes away the items that have no link.
func (r resolver) dropUnmarked() {
	isMarked := make([]bool, len(r.set.items))
	for _, places := range r.set.links {
		for _, place := range places {
			isMarked[place] = true
		}
	}
	var kept []item
	moved := make([]int, len(isMarked))
	for place, it := range r.set.items {
		if moved[place] = len(kept); isMarked[place] {
			kept, r.set.elements[it.Element] = append(kept, it), true
		}
	}
	for _, places := range r.set.links {
		for i, place := range places {
			places[i] = moved[place]
		}
	}
	r.set.items = kept
}

func join(a, b pathcomp.Avoid) pathcomp.Avoid {
	return pathcomp.Avoid{
		Routers: slices.Concat(a.Routers, b.Routers), Interfaces: slices.Concat(a.Interfaces, b.Interfaces),
		Between: slices.Concat(a.Between, b.Between), SRLGs: slices.Concat(a.SRLGs, b.SRLGs),
	}
}
