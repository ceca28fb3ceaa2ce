package pathcomp_test

import (
	"math"
	"net/netip"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// A model forwards SIDs through a simulated network by listing every simple
// path. It shares no code with pathcomp, and does not go through BGP-LS.
type model struct {
	net      *sim.Network
	from, to *sim.Router
	request  pathcomp.Request
	ipv6     bool
	// definition is that of the request's algorithm, if it is a flexible one.
	definition *bgpls.Definition
	moves      map[*sim.Router][]move
}

// A move is one SID at one router.
type move struct {
	sid                  pathcomp.SID
	owner, to            *sim.Router
	ways                 [][]*sim.Link
	adjacency, protected bool
	flavors              bgpls.Flavors
	// bits is the length of an SRv6 SID after its block.
	bits int
}

func (m *model) prepare() *model {
	m.moves = map[*sim.Router][]move{}
	for _, at := range m.net.Routers {
		for _, owner := range m.net.Routers {
			for _, mv := range m.movesOf(at, owner) {
				if !at.LAN && m.protects(at, mv) && m.isUnderstood(at, mv) && !slices.ContainsFunc(slices.Concat(mv.ways...), func(l *sim.Link) bool { return !m.allows(l) }) {
					m.moves[at] = append(m.moves[at], mv)
				}
			}
		}
	}
	return m
}

func (m *model) protects(at *sim.Router, mv move) bool {
	if m.request.Protection == pathcomp.RequireUnprotected {
		return mv.owner == at && !mv.protected
	}
	return m.request.Protection != pathcomp.RequireProtected || !mv.adjacency || mv.protected
}

func (m *model) isUnderstood(at *sim.Router, mv move) bool {
	if mv.adjacency || m.isSRv6() || at != m.from || !m.request.Unswapped {
		return !mv.adjacency || !m.request.PrefixSIDsOnly
	}
	return !slices.ContainsFunc(mv.ways, func(way []*sim.Link) bool {
		next := way[slices.IndexFunc(way, func(l *sim.Link) bool { return !l.To.LAN })].To
		return next != mv.owner && next.SRGB.First != at.SRGB.First
	})
}

func (m *model) isSRv6() bool { return m.request.Dataplane == pathcomp.SRv6 }

func (m *model) takesPart(r *sim.Router) bool {
	return r.LAN || slices.Contains(r.AllAlgorithms(), m.request.Algorithm)
}

// movesOf returns the SIDs of owner, as read at another router or at itself.
func (m *model) movesOf(at, owner *sim.Router) (moves []move) {
	if owner.LAN || !m.takesPart(owner) || m.isSRv6() && owner.SRv6 == nil {
		return nil
	}
	if at == owner {
		return append(m.prefixMoves(at, owner, [][]*sim.Link{nil}), m.adjacencyMoves(owner, [][]*sim.Link{nil})...)
	}
	for _, level := range at.Levels() {
		ways := m.shortestWays(at, owner, level)
		if len(ways) == 0 || slices.ContainsFunc(slices.Concat(ways...), func(l *sim.Link) bool {
			return !m.forwards(l.From, owner) || level == bgpls.ISISLevel2 && joinedInLevel1(l.From, owner, map[*sim.Router]bool{})
		}) {
			continue
		}
		if moves = append(moves, m.prefixMoves(at, owner, ways)...); m.isSRv6() && !owner.Overloaded {
			moves = append(moves, m.adjacencyMoves(owner, ways)...)
		}
	}
	return moves
}

func (m *model) forwards(r, owner *sim.Router) bool {
	return m.takesPart(r) && (r.LAN || m.isSRv6() || owner.PrefixIndex(m.request.Algorithm, m.ipv6) < r.SRGB.Size)
}

func (m *model) prefixMoves(at, owner *sim.Router, ways [][]*sim.Link) (moves []move) {
	if !m.isSRv6() {
		if at == owner || owner.NoNodeSID || !m.forwards(owner, owner) {
			return nil
		}
		label := at.SRGB.First + bgpls.Label(owner.PrefixIndex(m.request.Algorithm, m.ipv6))
		return []move{{sid: pathcomp.LabelSID(label), owner: owner, to: owner, ways: ways}}
	}
	for n, behavior := range owner.SRv6.End {
		mv := move{sid: pathcomp.AddressSID(owner.EndSID(m.request.Algorithm, n)), owner: owner, to: owner, ways: ways, flavors: behavior.Flavors(), bits: 32}
		if mv.flavors&bgpls.NextCSID != 0 {
			mv.bits = 16
		}
		if owner != m.from {
			moves = append(moves, mv)
		}
	}
	return moves
}

func (m *model) adjacencyMoves(owner *sim.Router, ways [][]*sim.Link) (moves []move) {
	for _, l := range owner.Links {
		hops := [][]*sim.Link{{l}}
		if l.To.LAN {
			hops = nil
			for _, exit := range l.To.Links {
				hops = append(hops, []*sim.Link{l, exit})
			}
		}
		for _, hop := range hops {
			last := hop[len(hop)-1]
			if l.AdjSID == 0 || !m.carries(l) || !m.carries(last) || last.To == owner {
				continue
			}
			mv := move{sid: pathcomp.LabelSID(l.Label(last.To, m.ipv6)), owner: owner, to: last.To, adjacency: true, protected: l.Protected, bits: 32}
			if m.isSRv6() {
				mv.sid, mv.flavors = pathcomp.AddressSID(l.EndXSID(m.request.Algorithm, last.To)), owner.SRv6.EndX.Flavors()
			}
			for _, way := range ways {
				mv.ways = append(mv.ways, slices.Concat(way, hop))
			}
			moves = append(moves, mv)
		}
	}
	return moves
}

func isUp(l *sim.Link) bool { return !l.Down && !l.Back.Down }

func joinedInLevel1(a, b *sim.Router, seen map[*sim.Router]bool) bool {
	seen[a] = true
	return slices.ContainsFunc(a.Links, func(l *sim.Link) bool {
		return l.Level == bgpls.ISISLevel1 && isUp(l) && (l.To == b || !seen[l.To] && joinedInLevel1(l.To, b, seen))
	})
}

// carries reports whether the algorithm has the link.
func (m *model) carries(l *sim.Link) bool {
	d := m.definition
	if d == nil {
		return isUp(l)
	}
	return isUp(l) && m.takesPart(l.From) && m.takesPart(l.To) && (l.From.LAN || m.weight(l) != 0 && l.Groups&d.ExcludeAny[0] == 0)
}

func (m *model) weight(l *sim.Link) uint64 {
	switch {
	case l.From.LAN:
		return 0
	case m.definition == nil || m.definition.Metric == bgpls.IGPMetric:
		return uint64(l.IGP)
	case m.definition.Metric == bgpls.TEMetric:
		return uint64(l.TE)
	}
	return uint64(l.MinDelay)
}

const maxMetric = 1<<24 - 1

func (m *model) shortestWays(from, to *sim.Router, level bgpls.Protocol) (ways [][]*sim.Link) {
	shortest := uint64(math.MaxUint64)
	var extend func(at *sim.Router, way []*sim.Link, length uint64)
	extend = func(at *sim.Router, way []*sim.Link, length uint64) {
		switch {
		case length > shortest:
		case at == to && length < shortest:
			shortest, ways = length, [][]*sim.Link{slices.Clone(way)}
		case at == to:
			ways = append(ways, slices.Clone(way))
		case at == from || !at.Overloaded:
			for _, l := range at.Links {
				visited := l.To == from || slices.ContainsFunc(way, func(w *sim.Link) bool { return w.To == l.To })
				if m.carries(l) && l.Level == level && m.weight(l) != maxMetric && !visited {
					extend(l.To, append(way, l), length+m.weight(l))
				}
			}
		}
	}
	extend(from, nil, 0)
	return ways
}

// cost is 0 for a link that lacks the metric.
func (m *model) cost(l *sim.Link) uint64 {
	if m.definition != nil && !m.request.FilterSIDs {
		return m.weight(l)
	}
	return costIn(m.request.Metric, l)
}

func costIn(metric pathcomp.Metric, l *sim.Link) uint64 {
	switch {
	case l.From.LAN:
		return 0
	case metric == pathcomp.Hops:
		return 1
	case metric == pathcomp.Delay:
		return uint64(l.Delay)
	case metric == pathcomp.TE && l.TE != 0:
		return uint64(l.TE)
	}
	return uint64(l.IGP)
}

func (m *model) allows(l *sim.Link) bool {
	r := m.request
	if l.To == m.from || slices.Contains(r.Avoid.Routers, ted.ParseRef(l.To.Name)) ||
		slices.ContainsFunc(r.Avoid.Interfaces, func(p netip.Prefix) bool { return p.Addr() == l.Address || p.Addr() == l.Back.Address }) {
		return false
	}
	if slices.ContainsFunc(r.Avoid.Between, func(ends [2]ted.Ref) bool {
		a, b := m.net.Router(ends[0].String()), m.net.Router(ends[1].String())
		return joins(l, a, b) || joins(l, b, a) || l.From.LAN && (joins(l.Back, a, b) || joins(l.Back, b, a))
	}) {
		return false
	}
	if l.From.LAN {
		return true
	}
	if slices.Contains(r.Avoid.SRLGs, l.SRLG) || l.Free < r.Bandwidth.BytesPerSecond ||
		slices.ContainsFunc(r.Bounds, func(b pathcomp.Bound) bool { return costIn(b.Metric, l) == 0 }) {
		return false
	}
	return m.cost(l) != 0 && l.Groups&r.ExcludeAny[0] == 0 &&
		(r.IncludeAny[0] == 0 || l.Groups&r.IncludeAny[0] != 0) && l.Groups&r.IncludeAll[0] == r.IncludeAll[0]
}

// joins reports whether a link leaves a for b, or for a LAN that b is on.
func joins(l *sim.Link, a, b *sim.Router) bool {
	return l.From == a && (l.To == b || l.To.LAN && slices.ContainsFunc(l.To.LinksTo(b), isUp))
}
