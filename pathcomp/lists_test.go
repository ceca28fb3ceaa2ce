package pathcomp_test

import (
	"cmp"
	"maps"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
)

type verdict struct {
	cost              uint64
	sids, adjacencies int
}

func (m *model) prefers(v, o verdict) bool {
	if m.request.FewestSIDs && v.sids != o.sids {
		return v.sids < o.sids
	}
	return slices.Compare([]int{int(v.cost), v.sids, v.adjacencies}, []int{int(o.cost), o.sids, o.adjacencies}) < 0
}

// eachList visits every list that reaches the endpoint within the head-end's
// MSD, the given cost and the given length, and says whether it is valid.
func (m *model) eachList(ceiling uint64, longest int, visit func(list []move, v verdict, valid bool)) {
	onward := m.onward(longest)
	var extend func(at *sim.Router, list []move, soFar verdict)
	extend = func(at *sim.Router, list []move, soFar verdict) {
		for _, mv := range m.moves[at] {
			if soFar.sids == longest {
				return
			}
			next := m.add(soFar, mv)
			if rest, ok := onward[longest-next.sids][mv.to]; !ok || next.cost+rest > ceiling || at.Overloaded && len(list) > 0 && len(mv.ways[0]) > 0 {
				continue
			}
			longer := append(slices.Clip(list), mv)
			entries := m.entries(longer)
			if len(entries) > m.limit(longer[0]) {
				continue
			}
			if mv.to == m.to {
				visit(longer, next, m.takesPart(m.from) && m.takesPart(m.to) && m.everyBranchHolds(longer, nil) && (!m.isSRv6() || !mv.adjacency && m.delivers(entries)))
			}
			extend(mv.to, longer, next)
		}
	}
	extend(m.from, nil, verdict{})
}

func sidsIn(list []move) (sids []pathcomp.SID) {
	for _, mv := range list {
		sids = append(sids, mv.sid)
	}
	return sids
}

// onward gives each router's cheapest way on in at most so many SIDs, under no other limit. It keeps the enumeration short.
func (m *model) onward(longest int) []map[*sim.Router]uint64 {
	onward := []map[*sim.Router]uint64{{m.to: 0}}
	for len(onward) < longest {
		shorter := onward[len(onward)-1]
		longer := maps.Clone(shorter)
		for at, moves := range m.moves {
			for _, mv := range moves {
				if rest, ok := shorter[mv.to]; ok {
					cost := m.add(verdict{cost: rest}, mv).cost
					if known, ok := longer[at]; !ok || cost < known {
						longer[at] = cost
					}
				}
			}
		}
		onward = append(onward, longer)
	}
	return onward
}

func (m *model) add(v verdict, mv move) verdict {
	before := v.cost
	for _, way := range mv.ways {
		cost := before
		for _, l := range way {
			cost += m.cost(l)
		}
		v.cost = max(v.cost, cost)
	}
	if v.sids++; mv.adjacency {
		v.adjacencies++
	}
	return v
}

func (m *model) limit(first move) int {
	limit, open := int(m.request.Depth.Requested.Or(255)), m.request.Depth.Open.Value
	for _, way := range first.ways {
		msd := way[0].MSD.Or(m.from.MSD.Or(open))
		if m.isSRv6() {
			msd = max(1, way[0].SRv6MSDs.Get(bgpls.MaxEncaps).Or(cmp.Or(m.from.SRv6, new(sim.SRv6)).MSDs.Get(bgpls.MaxEncaps).Or(open)))
		}
		limit = min(limit, int(msd))
	}
	return limit
}

// containerBits is what the test's locator block leaves of an address.
const containerBits = 48

// entries packs as RFC 9800 §6.2 does.
func (m *model) entries(list []move) (entries [][]move) {
	free := 0
	for _, mv := range list {
		if !m.request.Packed || mv.bits > free {
			entries, free = append(entries, nil), containerBits
		}
		entries[len(entries)-1] = append(entries[len(entries)-1], mv)
		if free -= mv.bits; mv.flavors&bgpls.NextCSID == 0 {
			free = 0
		}
	}
	return entries
}

// delivers takes a packet with that SRH from SID to SID.
func (m *model) delivers(entries [][]move) bool {
	hasSRH := len(entries) > 1
	for i, entry := range entries {
		left := len(entries) - 1 - i
		if slices.ContainsFunc(entry, func(mv move) bool { return left > srv6Limit(mv.owner, bgpls.MaxSegmentsLeft) }) {
			return false
		}
		last := entry[len(entry)-1]
		pops := hasSRH && (left == 1 && last.flavors&bgpls.PSP != 0 || left == 0 && last.flavors&bgpls.USP != 0)
		decapsulates := hasSRH && left == 0 && last.flavors&bgpls.USD != 0
		if pops && len(entries) > srv6Limit(last.owner, bgpls.MaxEndPop) || decapsulates && len(entries) > srv6Limit(last.owner, bgpls.MaxEndDecap) {
			return false
		}
		hasSRH = hasSRH && !pops
	}
	return true
}

func srv6Limit(r *sim.Router, kind bgpls.MSDType) int {
	node, lowest := r.SRv6.MSDs.Get(kind).Value, uint8(255)
	if len(r.SRv6.MSDs) == 0 {
		node = 255
	}
	for _, l := range r.Links {
		if !l.Down {
			lowest = min(lowest, l.SRv6MSDs.Get(kind).Or(node))
		}
	}
	return int(lowest)
}

// everyBranchHolds follows each combination of a list's ways, and judges it by the bounds and waypoints.
func (m *model) everyBranchHolds(list []move, branch []*sim.Link) bool {
	if len(m.request.Bounds)+len(m.request.Via) == 0 {
		return true
	}
	if len(list) > 0 {
		return !slices.ContainsFunc(list[0].ways, func(way []*sim.Link) bool { return !m.everyBranchHolds(list[1:], slices.Concat(branch, way)) })
	}
	via, spent := m.request.Via, make([]uint64, len(m.request.Bounds))
	pass := func(r *sim.Router) {
		for len(via) > 0 && via[0].String() == r.Name {
			via = via[1:]
		}
	}
	pass(m.from)
	for _, l := range branch {
		pass(l.To)
		for i, bound := range m.request.Bounds {
			if spent[i] += costIn(bound.Metric, l); spent[i] > bound.Most {
				return false
			}
		}
	}
	return len(via) == 0
}
