package load

import (
	"math"
	"math/bits"
	"slices"
	"sync"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/base/radixheap"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// Routes are every router's next hops to one destination. At one bit a link,
// those to all of 10,000 routers fit in 100 MB.
type Routes struct {
	network *Network
	// used has one more bit, which is set, so that a search for the next one ends.
	used []uint64
}

// RoutesTo returns the IGP's routes to a router.
func (n *Network) RoutesTo(destination RouterID) *Routes {
	routes := n.routes[destination].Load()
	if routes == nil {
		routes = n.findRoutes(destination)
		n.routes[destination].Store(routes)
	}
	return routes
}

// Uses reports whether a link is a next hop of the router that it leaves.
func (r *Routes) Uses(link LinkID) bool { return r.used[link>>6]>>(link&63)&1 != 0 }

// addIf compiles to no branch, which the processor would often guess wrong.
func (r *Routes) addIf(isUsed bool, link LinkID) {
	var bit uint64
	if isUsed {
		bit = 1
	}
	r.used[link>>6] |= bit << (link & 63)
}

// nextUsed returns the first link that is used, from the given one on.
func (r *Routes) nextUsed(link LinkID) LinkID {
	for {
		if rest := r.used[link>>6] >> (link & 63); rest != 0 {
			return link + LinkID(bits.TrailingZeros64(rest))
		}
		link = (link | 63) + 1
	}
}

// AppendNextHops appends how a router splits its traffic. A link to a LAN counts once for each next hop behind it.
func (r *Routes) AppendNextHops(shares []Share, at RouterID) []Share {
	n, start, total := r.network, len(shares), 0.0
	first, end := n.LinksFrom(at)
	for link := r.nextUsed(first); link < end; link = r.nextUsed(link + 1) {
		behind := 1.0
		if to := n.Links[link].To; n.isLAN[to] {
			behind = r.countLinks(to)
		}
		shares, total = append(shares, Share{link, behind}), total+behind
	}
	for i := start; total > 1 && i < len(shares); i++ {
		shares[i].Fraction /= total
	}
	return shares
}

func (r *Routes) countLinks(at RouterID) (count float64) {
	first, end := r.network.LinksFrom(at)
	for link := r.nextUsed(first); link < end; link = r.nextUsed(link + 1) {
		count++
	}
	return count
}

// A preference ranks routes before their metrics do (RFC 2328 §16, RFC 1195 §3.10).
type preference uint8

const (
	// withinArea is a route inside the destination's own area or level-1 island.
	withinArea preference = iota
	overBackbone
	// fromElsewhere is a route of another area, as border routers summarise or leak it.
	fromElsewhere
)

const unreachable = math.MaxUint64

// A routeFinder runs Dijkstra's algorithm back from the destination, once for each preference.
type routeFinder struct {
	*Network
	destination RouterID
	// byArea is the preference of a route over each area's links.
	byArea []preference
	// distances and preferences are those of each router's route.
	distances   []uint64
	preferences []preference
	open        radixheap.Heap
}

var routeFinders = sync.Pool{New: func() any { return new(routeFinder) }}

func (n *Network) findRoutes(destination RouterID) *Routes {
	f := routeFinders.Get().(*routeFinder) //nolint:forcetypeassert // The pool holds nothing else.
	defer routeFinders.Put(f)
	f.begin(n, destination)
	routes := &Routes{network: n, used: make([]uint64, len(n.Links)/64+1)}
	routes.addIf(true, LinkID(len(n.Links)))
	for p := withinArea; p <= fromElsewhere; p++ {
		if slices.Contains(f.byArea, p) {
			f.settle(p)
			f.markNextHops(routes, p)
		}
	}
	f.Network = nil
	return routes
}

func (f *routeFinder) begin(n *Network, destination RouterID) {
	f.Network, f.destination = n, destination
	f.distances, f.preferences, f.byArea = f.distances[:0], f.preferences[:0], f.byArea[:0]
	for range n.Routers {
		f.distances, f.preferences = append(f.distances, unreachable), append(f.preferences, fromElsewhere)
	}
	f.distances[destination], f.preferences[destination] = 0, withinArea
	home := n.homeAreas(destination)
	for _, area := range n.areas {
		switch {
		case area.Protocol == bgpls.ISISLevel2 || area.Protocol.IsOSPF() && area.ID == 0:
			f.byArea = append(f.byArea, overBackbone)
		case slices.Contains(home, area):
			f.byArea = append(f.byArea, withinArea)
		default:
			f.byArea = append(f.byArea, fromElsewhere)
		}
	}
	if len(n.areas) > 1 {
		// Level 1 is one area for all its islands, and those of others are reached last.
		f.byArea = append(f.byArea, fromElsewhere)
	}
}

// homeAreas returns those in which a router has a loopback of its own, or else all that it is in.
func (n *Network) homeAreas(id RouterID) []ted.Area {
	var home, all []ted.Area
	for _, nodeID := range n.Routers[id].Nodes {
		node := n.Snapshot.Nodes()[nodeID]
		all = append(all, node.Area)
		if slices.ContainsFunc(node.Prefixes, func(p ted.Prefix) bool { return p.Prefix.IsSingleIP() && !p.Leaked }) {
			home = append(home, node.Area)
		}
	}
	if home == nil {
		return all
	}
	return home
}

// offers reports whether an arc into a router may give a route of a preference to the one that it leaves.
func (f *routeFinder) offers(a *arc, to RouterID, p preference) bool {
	return f.preferences[a.from] >= p && (f.byArea[a.area] == p || p == fromElsewhere) && (!a.isLastHop || to == f.destination)
}

// settle starts from the routers that have a route already.
func (f *routeFinder) settle(p preference) {
	for id, distance := range f.distances {
		if distance != unreachable {
			f.open.Push(distance, int32(id))
		}
	}
	for next, ok := f.open.Next(); ok; next, ok = f.open.Next() {
		at := RouterID(next.Item)
		if next.Priority > f.distances[at] {
			continue
		}
		arcs := f.arcs[at]
		for i := range arcs {
			a := &arcs[i]
			if further := next.Priority + a.weight; further < f.distances[a.from] && f.offers(a, at, p) {
				f.distances[a.from], f.preferences[a.from] = further, p
				f.open.Push(further, int32(a.from))
			}
		}
	}
}

func (f *routeFinder) markNextHops(routes *Routes, p preference) {
	for at, distance := range f.distances {
		if distance == unreachable {
			continue
		}
		arcs := f.arcs[at]
		for i := range arcs {
			if a := &arcs[i]; f.offers(a, RouterID(at), p) {
				routes.addIf(distance+a.weight == f.distances[a.from], a.link)
			}
		}
	}
}
