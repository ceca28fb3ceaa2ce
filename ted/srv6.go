package ted

import (
	"net"
	"net/netip"
	"slices"

	"github.com/k-sone/critbitgo"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
)

// SRv6SID is a SID of a node that belongs to no link, as the node advertises it.
type SRv6SID struct {
	Address  netip.Addr
	Topology uint16
	// Attribute is never nil.
	Attribute *bgpls.Attribute
}

// Locator returns the locator that makes a SID count: one of that algorithm
// which the router advertises, with no other router claiming the address too.
func (s *Snapshot) Locator(router *Router, sid netip.Addr, algorithm bgpls.Algorithm) (netip.Prefix, bool) {
	found, owners := s.directory.locatorOf(sid)
	if len(owners) != 1 || owners[0] != router || found.anycast || !slices.Contains(found.algorithms, algorithm) {
		return netip.Prefix{}, false
	}
	return found.prefix, true
}

// Advertises reports whether a locator leads to the node within the node's area.
func (n *Node) Advertises(locator netip.Prefix) bool {
	return slices.ContainsFunc(n.Prefixes, func(p Prefix) bool { return p.Prefix == locator && p.isOwnLocator() })
}

func (p Prefix) isOwnLocator() bool {
	return p.Attribute.Locator != nil && p.Prefix.Addr().Is6() && !p.Leaked
}

// locatorIndex finds the longest locator that covers an address.
type locatorIndex struct{ trie *critbitgo.Net }

type locator struct {
	prefix     netip.Prefix
	owners     []*Router
	algorithms []bgpls.Algorithm
	anycast    bool
}

func (x locatorIndex) add(p Prefix, router *Router) {
	network := &net.IPNet{IP: p.Prefix.Addr().AsSlice(), Mask: net.CIDRMask(p.Prefix.Bits(), 128)}
	if p.Prefix.Addr().Is4In6() {
		return // the trie would take it for IPv4
	}
	value, _, _ := x.trie.Get(network)
	entry, known := value.(*locator)
	if !known {
		entry = &locator{prefix: p.Prefix}
		_ = x.trie.Add(network, entry) // it fails only for an address of neither family
	}
	if !slices.Contains(entry.owners, router) {
		entry.owners = append(entry.owners, router)
	}
	entry.algorithms, entry.anycast = append(entry.algorithms, p.Attribute.Locator.Algorithm), entry.anycast || p.Anycast
}

func (x locatorIndex) match(address netip.Addr) *locator {
	if !address.Is6() {
		return nil
	}
	_, value, _ := x.trie.MatchIP(address.AsSlice())
	entry, _ := value.(*locator)
	return entry
}
