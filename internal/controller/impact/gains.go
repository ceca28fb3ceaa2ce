package impact

import (
	"math"
	"slices"
	"sync/atomic"
	"time"

	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// Gains says which LSPs some changes of links may have a better list for. It keeps no snapshot alive.
//
// A list that has become better crosses a link that has, or else an area in which the IGP has
// been redirected. It then costs at least the distance to there, plus the distance from there.
type Gains struct {
	// IsSlight says that no link has changed by more than a fifth.
	IsSlight bool
	openings []opening
	// pacedFrom is zero unless more slight changes are to be expected. turns counts those given out.
	pacedFrom time.Time
	turns     atomic.Int64
}

// An opening is a link, or else all the areas in which the IGP has been redirected.
type opening struct {
	change  *Change
	aspects Aspects
	isArea  bool
	// bounds lacks the metrics that were not measured.
	bounds map[pathcomp.Metric]bound
}

// A bound has, by node, the least cost to the far side of an opening, and from there.
type bound struct{ across, onward []uint64 }

const unreachable = math.MaxUint64 / 4

// NewGains takes changes that led to a snapshot, with none of Routers among or after them. It bounds the gains in the given metrics.
func NewGains(snapshot *ted.Snapshot, changes []*Change, metrics []pathcomp.Metric) *Gains {
	// Past so many, the two Dijkstras for each would cost more than they save.
	const mostBounded = 16
	g := &Gains{IsSlight: !slices.ContainsFunc(changes, func(c *Change) bool { return !c.isSlight })}
	var redirecting []*Change
	for _, change := range changes {
		if change.redirects {
			redirecting = append(redirecting, change)
		}
		if change.improved != 0 {
			g.openings = append(g.openings, opening{change: change, aspects: change.improved})
		}
	}
	if len(g.openings) > mostBounded {
		g.openings, metrics = merged(g.openings), nil
	}
	if len(redirecting) > 0 {
		g.openings = append(g.openings, opening{change: redirecting[0], aspects: Links, isArea: true})
	}
	areas := nodesAround(snapshot, redirecting)
	for _, metric := range metrics {
		var m *costMap
		for i := range g.openings {
			o := &g.openings[i]
			if o.aspects&(Links|aspectOf(metric)|adminGroups|srlgs|bandwidth) == 0 || o.isArea && 2*len(areas) > len(snapshot.Nodes()) {
				continue
			}
			if m == nil {
				m = newCostMap(snapshot, metric)
			}
			if o.bounds == nil {
				o.bounds = map[pathcomp.Metric]bound{}
			}
			if ends := o.change.ends; o.isArea {
				o.bounds[metric] = bound{m.backward.from(areas, 0), m.forward.from(areas, 0)}
			} else {
				o.bounds[metric] = bound{m.backward.from(ends[:1], m.forward.between(ends[0], ends[1])), m.forward.from(ends[1:], 0)}
			}
		}
	}
	return g
}

// merged has one opening for each set of aspects, which stands for all that have it.
func merged(openings []opening) (few []opening) {
	for _, o := range openings {
		if i := slices.IndexFunc(few, func(other opening) bool { return other.aspects == o.aspects }); i >= 0 {
			few[i].change = nil
		} else {
			few = append(few, o)
		}
	}
	return few
}

// nodesAround returns those of the areas, or islands of level 1, that have an end of a changed link.
func nodesAround(snapshot *ted.Snapshot, changes []*Change) (nodes []ted.NodeID) {
	areaOf := func(id ted.NodeID) ted.NodeID {
		if island, isLevel1 := snapshot.Island(id); isLevel1 {
			return island
		}
		return snapshot.Domain(id)
	}
	areas := map[ted.NodeID]bool{}
	for _, change := range changes {
		areas[areaOf(change.ends[0])], areas[areaOf(change.ends[1])] = true, true
	}
	for id := ted.NodeID(0); len(areas) > 0 && int(id) < len(snapshot.Nodes()); id++ {
		if areas[areaOf(id)] {
			nodes = append(nodes, id)
		}
	}
	return nodes
}

// Gain is how much better a list than its own an LSP may find.
type Gain struct {
	// Share is the most that it may save of its cost, or 0 if there is no telling.
	Share float64
	cause *Change
}

// Cause is the change that may save the most, in words.
func (g Gain) Cause() string {
	if g.cause == nil {
		return "many links changed"
	}
	return g.cause.String()
}

// For reports whether an LSP needs a search.
func (g *Gains) For(i Interest) (best Gain, needsSearch bool) {
	for _, o := range g.openings {
		if !i.seeks || i.isShortest || o.aspects&(i.reads|i.routes) == 0 {
			continue
		}
		gain := Gain{cause: o.change}
		// An LSP that has yet to be checked since the nodes were numbered anew will be searched anyway.
		if b := o.bounds[i.metric]; i.isBounded && int(max(i.from, i.to)) < len(b.across) {
			least := b.across[i.from] + b.onward[i.to]
			if least > i.cost {
				continue
			}
			if !o.isArea && !g.IsSlight {
				gain.Share = float64(i.cost-least) / float64(max(1, i.cost))
			}
		}
		if !needsSearch || gain.Share > best.Share {
			best, needsSearch = gain, true
		}
	}
	return best, needsSearch
}

// The searches that a stream of slight changes asks for are spaced out, though not for longer than a round.
const searchSpacing, longestRound = 20 * time.Millisecond, 10 * time.Minute

// Turn returns when one more LSP is to have its search, or zero for at once.
func (g *Gains) Turn() time.Time {
	if g.pacedFrom.IsZero() {
		return time.Time{}
	}
	return g.timeOf(g.turns.Add(1) - 1)
}

func (g *Gains) timeOf(turn int64) time.Time {
	return g.pacedFrom.Add(min(time.Duration(turn)*searchSpacing, longestRound))
}
