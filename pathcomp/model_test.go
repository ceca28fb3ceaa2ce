package pathcomp_test

import (
	"math"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
)

// A model forwards labels through a simulated network by listing every simple
// path. It shares no code with pathcomp, and does not go through BGP-LS.
type model struct {
	net      *sim.Network
	from, to *sim.Router
	request  pathcomp.Request
	moves    map[*sim.Router][]move
}

// A move is one label at one router.
type move struct {
	label     bgpls.Label
	to        *sim.Router
	ways      [][]*sim.Link
	adjacency bool
}

type verdict struct {
	cost              uint64
	sids, adjacencies int
}

func (v verdict) less(o verdict) bool {
	return slices.Compare([]int{int(v.cost), v.sids, v.adjacencies}, []int{int(o.cost), o.sids, o.adjacencies}) < 0
}

func newModel(net *sim.Network, from, to *sim.Router, request pathcomp.Request) *model {
	m := &model{net: net, from: from, to: to, request: request, moves: map[*sim.Router][]move{}}
	for _, router := range net.Routers {
		m.moves[router] = slices.DeleteFunc(append(m.prefixMoves(router), adjacencyMoves(router)...), func(mv move) bool {
			return slices.ContainsFunc(slices.Concat(mv.ways...), func(l *sim.Link) bool { return !m.allows(l) })
		})
	}
	return m
}

func isUp(l *sim.Link) bool { return !l.Down && !l.Back.Down }

func adjacencyMoves(at *sim.Router) (moves []move) {
	for _, l := range at.Links {
		if !isUp(l) || l.AdjSID == 0 || at.LAN {
			continue
		}
		if !l.To.LAN {
			moves = append(moves, move{l.AdjSID, l.To, [][]*sim.Link{{l}}, true})
			continue
		}
		for _, exit := range l.To.Links {
			if isUp(exit) && exit.To != at {
				moves = append(moves, move{l.AdjSID + bgpls.Label(exit.To.Index), exit.To, [][]*sim.Link{{l, exit}}, true})
			}
		}
	}
	return moves
}

func (m *model) prefixMoves(at *sim.Router) (moves []move) {
	for _, owner := range m.net.Routers {
		for _, level := range at.Levels() {
			ways := shortestWays(at, owner, level)
			valid := len(ways) > 0 && !owner.NoNodeSID && !owner.LAN && owner.Index < owner.SRGB.Size
			for _, l := range slices.Concat(ways...) {
				prefersLevel1 := level == bgpls.ISISLevel2 && joinedInLevel1(l.From, owner, map[*sim.Router]bool{})
				valid = valid && (l.From.LAN || owner.Index < l.From.SRGB.Size) && !prefersLevel1
			}
			if valid {
				moves = append(moves, move{at.SRGB.First + bgpls.Label(owner.Index), owner, ways, false})
			}
		}
	}
	return moves
}

func joinedInLevel1(a, b *sim.Router, seen map[*sim.Router]bool) bool {
	seen[a] = true
	return slices.ContainsFunc(a.Links, func(l *sim.Link) bool {
		return l.Level == bgpls.ISISLevel1 && isUp(l) && (l.To == b || !seen[l.To] && joinedInLevel1(l.To, b, seen))
	})
}

const maxMetric = 1<<24 - 1

func shortestWays(from, to *sim.Router, level bgpls.Protocol) (ways [][]*sim.Link) {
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
				if isUp(l) && l.Level == level && (l.IGP != maxMetric || at.LAN) && !visited {
					extend(l.To, append(way, l), length+linkCost(l, pathcomp.IGP))
				}
			}
		}
	}
	if from != to {
		extend(from, nil, 0)
	}
	return ways
}

func linkCost(l *sim.Link, metric pathcomp.Metric) uint64 {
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
	if l.To == m.from || l.From.LAN {
		return l.To != m.from
	}
	return (r.Metric != pathcomp.Delay || l.Delay != 0) && l.Groups&r.ExcludeAny[0] == 0 &&
		(r.IncludeAny[0] == 0 || l.Groups&r.IncludeAny[0] != 0) && l.Groups&r.IncludeAll[0] == r.IncludeAll[0]
}

func (m *model) limit(first move) int {
	limit := math.MaxInt
	for _, way := range first.ways {
		limit = min(limit, int(way[0].MSD.Or(m.from.MSD.Or(m.request.Depth.Open.Value))))
	}
	return limit
}

// eachList visits every valid list that ends at the endpoint.
func (m *model) eachList(visit func([]bgpls.Label, verdict)) {
	var extend func(at *sim.Router, labels []bgpls.Label, soFar verdict, limit int)
	extend = func(at *sim.Router, labels []bgpls.Label, soFar verdict, limit int) {
		for _, mv := range m.moves[at] {
			if len(labels) == 0 {
				limit = m.limit(mv)
			}
			next := verdict{soFar.cost, soFar.sids + 1, soFar.adjacencies}
			if next.sids > limit {
				continue
			}
			for _, way := range mv.ways {
				cost := soFar.cost
				for _, l := range way {
					cost += linkCost(l, m.request.Metric)
				}
				next.cost = max(next.cost, cost)
			}
			if mv.adjacency {
				next.adjacencies++
			}
			if mv.to == m.to {
				visit(append(labels, mv.label), next)
			}
			if !mv.to.Overloaded {
				extend(mv.to, append(labels, mv.label), next, limit)
			}
		}
	}
	extend(m.from, nil, verdict{}, 0)
}
