package ted

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"sync"

	"github.com/k-sone/critbitgo"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
)

// Ref names a router, by a name or by an address, in any snapshot.
type Ref struct {
	name    string
	address netip.Addr
}

// ParseRef takes a host name, an IGP ID or an IP address.
func ParseRef(text string) Ref {
	if address, err := netip.ParseAddr(text); err == nil {
		return AddressRef(address)
	}
	return Ref{name: text}
}

// AddressRef names the router that owns an address.
func AddressRef(address netip.Addr) Ref { return Ref{address: address.Unmap().WithZone("")} }

// Address returns the address of a reference that is one.
func (r Ref) Address() (netip.Addr, bool) { return r.address, r.address.IsValid() }

func (r Ref) String() string {
	if r.address.IsValid() {
		return r.address.String()
	}
	return r.name
}

// MarshalText returns what ParseRef reads.
func (r Ref) MarshalText() ([]byte, error) { return []byte(r.String()), nil }

// UnmarshalText is ParseRef.
func (r *Ref) UnmarshalText(text []byte) error {
	*r = ParseRef(string(text))
	return nil
}

// Why [Snapshot.Resolve] finds no router.
var (
	ErrUnknownRouter   = errors.New("unknown router")
	ErrAmbiguousRouter = errors.New("ambiguous router")
)

// Find returns the one router that a reference names, or nil. Names match in
// any letter case; an address may be a router ID, a host prefix, that of an
// interface, that of a BGP peer on its link, or any under a locator.
func (s *Snapshot) Find(ref Ref) *Router {
	if matches := s.matches(ref); len(matches) == 1 {
		return matches[0]
	}
	return nil
}

// Resolve is Find with an error that names the likely routers.
func (s *Snapshot) Resolve(ref Ref) (*Router, error) { return s.ResolveFrom(nil, ref) }

// ResolveFrom is Resolve as a router sees it: of several that match, it takes the only one in that router's AS.
func (s *Snapshot) ResolveFrom(near *Router, ref Ref) (*Router, error) {
	matches := s.matches(ref)
	if len(matches) > 1 && near != nil {
		if own := slices.DeleteFunc(slices.Clone(matches), func(r *Router) bool { return !agree(s.asOf(r), s.asOf(near)) }); len(own) == 1 {
			return own[0], nil
		}
	}
	switch {
	case len(matches) == 1:
		return matches[0], nil
	case len(matches) > 1:
		return nil, fmt.Errorf("%w %q: both %s and %s have it; use an address that only one has",
			ErrAmbiguousRouter, ref, matches[0].Key, matches[1].Key)
	case len(s.nodes) == 0:
		return nil, fmt.Errorf("%w %q: the topology is empty", ErrUnknownRouter, ref)
	}
	return nil, &unknownRouter{ref, s.directory}
}

func (s *Snapshot) asOf(router *Router) (as uint32) {
	for _, id := range router.Nodes {
		as = max(as, s.nodes[id].AS)
	}
	return as
}

func (s *Snapshot) matches(ref Ref) []*Router {
	matches := s.claimants(ref)
	if len(matches) > 1 {
		return s.withoutDeparted(matches)
	}
	return matches
}

func (s *Snapshot) claimants(ref Ref) []*Router {
	if !ref.address.IsValid() {
		matches := s.directory.named(strings.ToLower(ref.name))
		if len(matches) < 2 {
			return matches
		}
		if exact := slices.DeleteFunc(slices.Clone(matches), func(r *Router) bool { return r.Name != ref.name }); len(exact) > 0 {
			return exact
		}
		return matches
	}
	if owners := s.directory.find(func(x *index) []*Router { return x.routerIDs.owners(ref.address) }); len(owners) > 0 {
		return owners
	}
	if owners := s.directory.find(func(x *index) []*Router { return x.hosts.owners(ref.address) }); len(owners) > 0 {
		return owners
	}
	if _, owners := s.directory.locatorOf(ref.address); len(owners) > 0 {
		return owners
	}
	// An OSPF router ID looks like an address, but need not be one.
	if named := s.directory.named(ref.address.String()); len(named) > 0 {
		return named
	}
	return s.interfaces.of(s).owners(ref.address)
}

// addressIndex maps an address to the routers that claim it.
type addressIndex struct{ trie *critbitgo.Trie }

func newAddressIndex() addressIndex { return addressIndex{critbitgo.NewTrie()} }

func (x addressIndex) add(address netip.Addr, router *Router) {
	if owners := x.owners(address); address.IsValid() && !slices.Contains(owners, router) {
		x.trie.Set(address.AsSlice(), append(owners, router))
	}
}

func (x addressIndex) owners(address netip.Addr) []*Router {
	value, _ := x.trie.Get(address.AsSlice())
	owners, _ := value.([]*Router)
	return owners
}

// interfaceIndex is built on first use: it is large, changes with every link,
// and is seldom asked.
type interfaceIndex struct {
	once  sync.Once
	index addressIndex
}

func (x *interfaceIndex) of(s *Snapshot) addressIndex {
	x.once.Do(func() {
		x.index = newAddressIndex()
		for _, node := range s.nodes {
			for i := 0; i < len(node.Links) && !node.IsLAN(); i++ {
				link := &node.Links[i]
				x.index.add(link.Descriptor.LocalIPv4, s.RouterOf(link.From))
				x.index.add(link.Descriptor.LocalIPv6, s.RouterOf(link.From))
				if node.Area.Protocol == bgpls.BGP { // a peer advertises no link of its own
					x.index.add(link.Descriptor.RemoteIPv4, s.RouterOf(link.To))
					x.index.add(link.Descriptor.RemoteIPv6, s.RouterOf(link.To))
				}
			}
		}
	})
	return x.index
}
