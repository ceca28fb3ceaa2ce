// Package sim simulates a network of SR routers that speak real BGP-LS and
// PCEP. It drives the lab and the tests.
package sim

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
)

// Network is a set of IS-IS routers and their links. It is not safe for concurrent use.
type Network struct {
	Routers []*Router
	Links   []*Link
}

// Router is a router, or the pseudonode of a LAN.
type Router struct {
	Name string
	// Index numbers the router from 1, and is the index of its Prefix-SID.
	Index      uint32
	Address    netip.Addr
	SRGB       bgpls.LabelRange
	MSD        bgpls.Optional[uint8]
	Overloaded bool
	NoNodeSID  bool
	LAN        bool
	// IPv6 gives the router a second loopback, and SR-MPLS SIDs for it. SRv6 is nil for none.
	IPv6 bool
	SRv6 *SRv6
	// Algorithms are those that the router takes part in, beside 0.
	Algorithms  []bgpls.Algorithm
	Definitions []bgpls.Definition
	// Links are those that leave the router.
	Links []*Link
}

// Link is one direction of a link.
type Link struct {
	From, To *Router
	Back     *Link
	Level    bgpls.Protocol
	Address  netip.Addr
	Metrics
	MSD      bgpls.Optional[uint8]
	SRv6MSDs bgpls.MSDs
	// AdjSID is 0 for none, and then for no End.X either. Across a LAN, each
	// neighbour's is AdjSID plus its Index. That of IPv6 is 50 more.
	AdjSID bgpls.Label
	// Protected sets the backup flag of those SIDs.
	Protected bool
	Down      bool
}

// Metrics are the attributes of a link. Any but IGP is not advertised when 0.
// MinDelay is for Flexible Algorithms alone, which see TE and Groups too.
type Metrics struct {
	IGP, TE, Delay, MinDelay uint32
	Groups, SRLG             uint32
	// Free is the available bandwidth, in bytes a second.
	Free float32
	// Capacity is the maximum, the reservable and the unreserved bandwidth, in bytes a second.
	Capacity float32
}

// The defaults of a new router and link.
const (
	FirstPrefixLabel    = 16000
	FirstAdjacencyLabel = 24000
	srgbSize            = 8000
	// adjacencyStride leaves room for the neighbours on a LAN.
	adjacencyStride = 100
)

// AddRouter adds a router with the next index, and the address that is that
// far past 127.1.0.0.
func (n *Network) AddRouter(name string) *Router {
	index := uint32(len(n.Routers) + 1)
	router := &Router{
		Name: name, Index: index, Address: netip.AddrFrom4([4]byte{127, 1, byte(index >> 8), byte(index)}),
		SRGB: bgpls.LabelRange{First: FirstPrefixLabel, Size: srgbSize},
	}
	n.Routers = append(n.Routers, router)
	return router
}

// Router returns the router of a name, or nil.
func (n *Network) Router(name string) *Router {
	if i := slices.IndexFunc(n.Routers, func(r *Router) bool { return r.Name == name }); i >= 0 {
		return n.Routers[i]
	}
	return nil
}

// Connect adds both directions of a level-2 link, and returns the one from a to b.
func (n *Network) Connect(a, b *Router, metrics Metrics) *Link {
	there, back := n.addLink(a, b, metrics), n.addLink(b, a, metrics)
	there.Back, back.Back = back, there
	return there
}

func (n *Network) addLink(from, to *Router, metrics Metrics) *Link {
	serial := len(n.Links)
	link := &Link{
		From: from, To: to, Level: bgpls.ISISLevel2, Metrics: metrics,
		Address: netip.AddrFrom4([4]byte{10, byte(serial >> 16), byte(serial >> 8), byte(serial)}),
		AdjSID:  bgpls.Label(FirstAdjacencyLabel + adjacencyStride*len(from.Links)),
	}
	n.Links, from.Links = append(n.Links, link), append(from.Links, link)
	return link
}

// LinksTo returns the router's links to a neighbour.
func (r *Router) LinksTo(neighbor *Router) []*Link {
	return slices.DeleteFunc(slices.Clone(r.Links), func(l *Link) bool { return l.To != neighbor })
}

// Levels returns the IS-IS levels that the router has links in.
func (r *Router) Levels() []bgpls.Protocol {
	var levels []bgpls.Protocol
	for _, link := range r.Links {
		levels = append(levels, link.Level)
	}
	if len(levels) == 0 {
		return []bgpls.Protocol{bgpls.ISISLevel2}
	}
	slices.Sort(levels)
	return slices.Compact(levels)
}

// SetDown fails or repairs both directions of a link, and returns the updates that tell of it.
func (l *Link) SetDown(down bool) []*bgpls.Update {
	l.Down, l.Back.Down = down, down
	return []*bgpls.Update{l.Update(), l.Back.Update()}
}

// UpdatesWithLinks announces the router with its links, whose SIDs change with it.
func (r *Router) UpdatesWithLinks() []*bgpls.Update {
	updates := r.Updates()
	for _, link := range r.Links {
		updates = append(updates, link.Update())
	}
	return updates
}

// Ladder returns a line of hops from r0 to r<hops>. Beside each runs a detour
// through d0, d1 and so on that the IGP shuns, but whose TE metric and delay
// are far lower: every further SID buys a cheaper path.
func Ladder(hops int) *Network {
	n := new(Network)
	for i := range hops + 1 {
		n.AddRouter(fmt.Sprintf("r%d", i))
	}
	for i := range hops {
		detour := n.AddRouter(fmt.Sprintf("d%d", i))
		n.Connect(n.Routers[i], n.Routers[i+1], Metrics{IGP: 10, TE: uint32(100 + i), Delay: 1000, MinDelay: 900})
		n.Connect(n.Routers[i], detour, Metrics{IGP: 10, TE: 1, Delay: 100, MinDelay: 90})
		n.Connect(detour, n.Routers[i+1], Metrics{IGP: 10, TE: 1, Delay: 100, MinDelay: 90})
	}
	return n
}

// Sketch reads links such as "a b 10", which have that IGP metric.
func Sketch(links ...string) *Network {
	net := new(Network)
	router := func(name string) *Router {
		if r := net.Router(name); r != nil {
			return r
		}
		return net.AddRouter(name)
	}
	for _, link := range links {
		var a, b string
		var metric uint32
		_, _ = fmt.Sscan(link, &a, &b, &metric)
		net.Connect(router(a), router(b), Metrics{IGP: metric})
	}
	return net
}
