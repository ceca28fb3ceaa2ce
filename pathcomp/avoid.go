package pathcomp

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// Avoid lists what a path must not cross. Elements that are not in the topology are ignored.
type Avoid struct {
	Routers []ted.Ref
	// Interfaces rules out, both ways, each link with an address under one of these prefixes.
	Interfaces []netip.Prefix
	// Between rules out all the links of two routers to each other, and to any LAN that they share.
	Between [][2]ted.Ref
	SRLGs   []uint32
	// Links rules out these of the snapshot, each in its own direction alone.
	Links []*ted.Link `json:"-"`
}

// FreeBandwidth is what each link must advertise as free. Nothing is reserved.
type FreeBandwidth struct {
	BytesPerSecond float32
	// Priority is the setup priority of RSVP-TE, from 0 to 7.
	Priority uint8
}

func (b FreeBandwidth) fits(a *arc) bool {
	if b.BytesPerSecond <= 0 {
		return true
	}
	free, _ := a.link.Attribute.FreeBandwidth(b.Priority)
	return free >= b.BytesPerSecond
}

func (t *task) resolveAvoid() error {
	avoid := t.request.Avoid
	for _, ref := range avoid.Routers {
		switch router, err := t.snapshot.Resolve(ref); {
		case router != nil:
			t.shunRouter(router.Nodes[0])
		case errors.Is(err, ted.ErrAmbiguousRouter):
			return &NoPathError{Reason: Constrained, detail: fmt.Sprint("a router to avoid: ", err)}
		}
	}
	for _, pair := range avoid.Between {
		if a, b := t.snapshot.Find(pair[0]), t.snapshot.Find(pair[1]); a != nil && b != nil {
			t.shunLinksBetween(a, b)
			t.shunLinksBetween(b, a)
		}
	}
	for _, prefix := range avoid.Interfaces {
		t.shunInterfaces(prefix)
	}
	for _, group := range avoid.SRLGs {
		t.shunSRLG(group)
	}
	for _, link := range avoid.Links {
		t.shunLink(link)
	}
	return nil
}

func (t *task) shun(a *arc) {
	if t.shunned == nil {
		t.shunned = map[*arc]bool{}
	}
	t.shunned[a] = true
}

func (t *task) shunLink(link *ted.Link) {
	for _, e := range t.edges[forward][link.From] {
		if e.link.To == link.To && e.link.Descriptor == link.Descriptor {
			t.shun(e.arc)
		}
	}
}

func (t *task) shunRouter(router ted.NodeID) {
	for _, id := range t.vertices[router].siblings {
		for _, e := range t.edges[backward][id] {
			t.shun(e.arc)
		}
	}
}

func (t *task) shunLinksBetween(a, b *ted.Router) {
	leadsToB := func(l ted.Link) bool { return l.TwoWay && t.snapshot.RouterOf(l.To) == b }
	for _, id := range a.Nodes {
		for _, e := range slices.Concat(t.edges[forward][id], t.edges[backward][id]) {
			if t.snapshot.RouterOf(e.far) == b || t.vertices[e.far].lan && slices.ContainsFunc(t.node(e.far).Links, leadsToB) {
				t.shun(e.arc)
			}
		}
	}
}

type addressedArc struct {
	address netip.Addr
	*arc
}

func (t *task) shunInterfaces(prefix netip.Prefix) {
	index := *cached(&t.byAddress, t.indexAddresses)
	first, _ := slices.BinarySearchFunc(index, prefix.Masked().Addr(), func(a addressedArc, b netip.Addr) int { return a.address.Compare(b) })
	for _, entry := range index[first:] {
		if !prefix.Contains(entry.address) {
			return
		}
		t.shun(entry.arc)
	}
}

func (g *graph) indexAddresses() (index []addressedArc) {
	for a := range g.allArcs {
		for _, address := range g.addressesOf(a) {
			if address.IsValid() {
				index = append(index, addressedArc{address, a})
			}
		}
	}
	slices.SortFunc(index, func(a, b addressedArc) int { return a.address.Compare(b.address) })
	return index
}

// addressesOf gives both halves of a router's link to a LAN that router's addresses.
func (g *graph) addressesOf(a *arc) (addresses []netip.Addr) {
	switch d := &a.link.Descriptor; {
	case g.vertices[a.to].lan:
		return []netip.Addr{d.LocalIPv4, d.LocalIPv6}
	case !a.leavesLAN:
		return []netip.Addr{d.LocalIPv4, d.LocalIPv6, d.RemoteIPv4, d.RemoteIPv6}
	}
	for _, back := range g.node(a.to).Links {
		if back.To == a.from {
			addresses = append(addresses, back.Descriptor.LocalIPv4, back.Descriptor.LocalIPv6)
		}
	}
	return addresses
}

func (t *task) shunSRLG(group uint32) {
	for _, a := range (*cached(&t.bySRLG, t.indexSRLGs))[group] {
		t.shun(a)
	}
}

func (g *graph) indexSRLGs() map[uint32][]*arc {
	index := map[uint32][]*arc{}
	for a := range g.allArcs {
		for _, group := range srlgsOf(a.link) {
			index[group] = append(index[group], a)
		}
	}
	return index
}

func srlgsOf(link *ted.Link) []uint32 {
	return slices.Concat(link.Attribute.For(bgpls.SRPolicy).SRLGs, link.Attribute.SRLGs)
}
