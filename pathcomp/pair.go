package pathcomp

import (
	"cmp"
	"errors"
	"fmt"
	"math/bits"
	"slices"
	"strings"

	"github.com/gobgp-pce/gobgp-pce/ted"
)

// PairRequest asks for two disjoint paths (RFC 8800), whose costs have the least sum.
type PairRequest struct {
	Members   [2]Member
	Diversity Diversity
	// Strict leaves one member without a path rather than let the two share anything.
	Strict bool
}

// Member is one path of a pair.
type Member struct {
	Request
	// Shortest keeps the path at the cost that it has alone.
	Shortest bool
	// Fixed, if set, is a path of the same snapshot that cannot be moved.
	Fixed *Path
}

// Pair is two paths, and how far they are apart.
type Pair struct {
	// Each member has a path, or else an error.
	Paths  [2]*Path
	Errors [2]error
	// Met is the part of the diversity asked for that holds. It is empty unless both have paths.
	Met Diversity
	// Shared names what the paths have in common, of the kinds asked for.
	Shared []string
}

// NewPair judges two paths of one snapshot. Either may be nil.
func NewPair(snapshot *ted.Snapshot, paths [2]*Path, diversity Diversity) *Pair {
	pair := &Pair{Paths: paths}
	if paths[0] == nil || paths[1] == nil {
		return pair
	}
	pair.Met = diversity
	for _, r := range sharedRisks(sideOf(snapshot, paths[0], diversity), sideOf(snapshot, paths[1], diversity)) {
		if pair.Met &^= r.kind; r.kind == LinkDiverse {
			pair.Met = 0
		}
		pair.Shared = append(pair.Shared, r.describe(snapshot))
	}
	return pair
}

// IsSaferThan reports whether p has more paths than other, or keeps them further apart.
func (p *Pair) IsSaferThan(other *Pair) bool {
	safety := func(p *Pair) []int {
		return []int{count(p.Paths[0] != nil) + count(p.Paths[1] != nil), bits.OnesCount8(uint8(p.Met)), -len(p.Shared)}
	}
	return slices.Compare(safety(p), safety(other)) > 0
}

// IsBetterThan reports whether p is safer than other, or as safe and cheaper for the same members.
func (p *Pair) IsBetterThan(other *Pair) bool {
	if p.IsSaferThan(other) || other.IsSaferThan(p) || (p.Paths[0] == nil) != (other.Paths[0] == nil) {
		return p.IsSaferThan(other)
	}
	return rankOf(p.Paths[:]...).less(rankOf(other.Paths[:]...))
}

// ComputePair returns the best pair. Where none is disjoint, a strict request
// gets a path for one member; any other gets paths that share what they must.
func (p *Planner) ComputePair(snapshot *ted.Snapshot, request PairRequest) *Pair {
	request.Diversity = cmp.Or(request.Diversity&allDiversity, LinkDiverse)
	alone := new(Pair)
	for i, m := range request.Members {
		if alone.Paths[i] = m.Fixed; m.Fixed == nil {
			alone.Paths[i], alone.Errors[i] = p.Compute(snapshot, m.Request)
		}
	}
	if alone.Paths[0] == nil || alone.Paths[1] == nil {
		return alone
	}
	var s *separation
	unproven := false
	for _, kinds := range relaxations(request) {
		s = &separation{planner: p, snapshot: snapshot, request: request, kinds: kinds, alone: alone.Paths}
		paths := s.solve()
		if unproven = unproven || s.exhausted; paths != nil {
			return NewPair(snapshot, p.marked(*paths, unproven), request.Diversity)
		}
	}
	pair := NewPair(snapshot, p.marked(alone.Paths, unproven), request.Diversity)
	if a, b := &request.Members[0], &request.Members[1]; request.Strict && (a.yields() || b.yields()) {
		loser := count(b.yields())
		pair.Errors[loser], pair.Paths[loser], pair.Met, pair.Shared = s.explain(pair.Paths[loser].MSD), nil, 0, nil
	}
	return pair
}

func (m *Member) yields() bool { return m.Fixed == nil && !m.Shortest }

// relaxations lists the diversities to try, the strongest first.
func relaxations(request PairRequest) []Diversity {
	asked := request.Diversity | LinkDiverse
	switch {
	case request.Strict || asked == LinkDiverse:
		return []Diversity{asked}
	case asked == allDiversity:
		return []Diversity{asked, asked &^ SRLGDiverse, asked &^ NodeDiverse, LinkDiverse}
	}
	return []Diversity{asked, LinkDiverse}
}

func (p *Planner) marked(paths [2]*Path, unproven bool) [2]*Path {
	if !unproven {
		return paths
	}
	p.unproven.Add(1)
	for i, path := range paths {
		paths[i] = new(*path)
		paths[i].Unproven = true
	}
	return paths
}

func (s *separation) explain(msd MSD) error {
	if s.exhausted {
		return &NoPathError{Reason: OverBudget, MSD: msd, detail: fmt.Sprintf("the search reached its work limit before it found a %s-disjoint pair", s.request.Diversity)}
	}
	detail := fmt.Sprintf("no two segment lists within their constraints and MSDs are %s-disjoint", s.request.Diversity)
	var names []string
	for _, r := range s.unavoidable {
		names = append(names, r.describe(s.snapshot))
	}
	if len(names) > 0 {
		detail += ": both must cross " + strings.Join(names, ", ")
	}
	return &NoPathError{Reason: NotDisjoint, MSD: msd, detail: detail}
}

// A rank orders paths, and sums of paths, as [Path.IsBetterThan] does.
type rank [4]uint64

func rankOf(paths ...*Path) (r rank) {
	for _, p := range paths {
		if p != nil {
			r = rank{r[0] + uint64(count(p.FellBack)), r[1] + uint64(count(p.fewestSIDs)*p.Depth()), r[2] + p.Cost, r[3] + uint64(len(p.Segments))}
		}
	}
	return r
}

func (r rank) less(o rank) bool { return slices.Compare(r[:], o[:]) < 0 }

var errNoList = errors.New("no segment list")
