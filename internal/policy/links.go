package policy

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/tedlinks"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// SRLGsOf returns those that avoid-srlgs reads: the ones for SR Policies, and the legacy ones.
func SRLGsOf(link *ted.Link) []uint32 {
	groups := slices.Clip(link.Attribute.For(bgpls.SRPolicy).SRLGs)
	for _, group := range link.Attribute.SRLGs {
		if !slices.Contains(groups, group) {
			groups = append(groups, group)
		}
	}
	return groups
}

// In returns the links that avoid-links would rule out, in both directions. It fails if there are none.
func (l Link) In(snapshot *ted.Snapshot) ([]*ted.Link, error) {
	if l.interfaces.IsValid() {
		if links := linksAt(snapshot, l.interfaces); len(links) > 0 {
			return links, nil
		}
		return nil, fmt.Errorf("%w %q: no interface has such an address", ErrUnknownLink, l)
	}
	a, err := snapshot.Resolve(l.between[0])
	if err != nil {
		return nil, err
	}
	b, err := snapshot.Resolve(l.between[1])
	if err != nil {
		return nil, err
	}
	if links := slices.Concat(linksToward(snapshot, a, b), linksToward(snapshot, b, a)); len(links) > 0 && a != b {
		return links, nil
	}
	return nil, fmt.Errorf("%w %q: %s and %s are not neighbours", ErrUnknownLink, l, a.Name, b.Name)
}

// linksToward returns the links of a router to another, and both directions of those to a LAN that they share.
func linksToward(snapshot *ted.Snapshot, a, b *ted.Router) (links []*ted.Link) {
	leadsToB := func(link ted.Link) bool { return snapshot.RouterOf(link.To) == b }
	for link := range tedlinks.Of(nodesOf(snapshot, a)...) {
		switch far := snapshot.Nodes()[link.To]; {
		case leadsToB(*link):
			links = append(links, link)
		case far.IsLAN() && slices.ContainsFunc(far.Links, leadsToB):
			links = append(append(links, link), linksBack(far, link)...)
		}
	}
	return links
}

func linksAt(snapshot *ted.Snapshot, interfaces netip.Prefix) (links []*ted.Link) {
	nodes := snapshot.Nodes()
	if owner := snapshot.Find(ted.AddressRef(interfaces.Addr())); owner != nil && interfaces.IsSingleIP() {
		nodes = nodesOf(snapshot, owner)
		for link := range tedlinks.Of(nodes...) {
			nodes = append(nodes, snapshot.Nodes()[link.To])
		}
	}
	for link := range tedlinks.Of(nodes...) {
		d, far := &link.Descriptor, snapshot.Nodes()[link.To]
		switch isLocal := interfaces.Contains(d.LocalIPv4) || interfaces.Contains(d.LocalIPv6); {
		case far.IsLAN() && isLocal:
			links = append(append(links, link), linksBack(far, link)...)
		case !far.IsLAN() && (isLocal || interfaces.Contains(d.RemoteIPv4) || interfaces.Contains(d.RemoteIPv6)):
			links = append(links, link)
		}
	}
	return links
}

func linksBack(lan *ted.Node, link *ted.Link) []*ted.Link {
	return slices.DeleteFunc(slices.Collect(tedlinks.Of(lan)), func(back *ted.Link) bool { return back.To != link.From })
}

func nodesOf(snapshot *ted.Snapshot, router *ted.Router) (nodes []*ted.Node) {
	for _, id := range router.Nodes {
		nodes = append(nodes, snapshot.Nodes()[id])
	}
	return nodes
}
