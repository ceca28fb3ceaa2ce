// Package drain says which routers, links and SRLGs are drained in a topology, and finds paths that keep off them.
// It knows nothing of clocks or sessions. A nil [InForce] or [Set] drains nothing, and both are safe for concurrent use.
package drain

import (
	"slices"
	"strings"
	"sync"
	"weak"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// InForce is the drains of one moment.
type InForce struct {
	drains []policy.Drain
	metric uint32

	mu sync.Mutex
	// recent has the sets of the last few snapshots, the newest first.
	recent []resolved
}

type resolved struct {
	snapshot weak.Pointer[ted.Snapshot]
	set      *Set
}

// New takes drains whatever their times. Unless metric is 0, links with that IGP metric or a higher one are drained too.
func New(drains []policy.Drain, metric uint32) *InForce {
	if len(drains) == 0 && metric == 0 {
		return nil
	}
	return &InForce{drains: drains, metric: metric}
}

// HasSRLG reports whether a link may become drained by joining an SRLG.
func (f *InForce) HasSRLG() bool {
	return f != nil && slices.ContainsFunc(f.drains, func(d policy.Drain) bool { return d.Element.SRLG.Present })
}

// In returns what the drains stand for in a topology.
func (f *InForce) In(snapshot *ted.Snapshot) *Set {
	const kept = 4
	if f == nil {
		return nil
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	for _, r := range f.recent {
		if r.snapshot.Value() == snapshot {
			return r.set
		}
	}
	set := resolve(snapshot, f.drains, f.metric)
	f.recent = slices.Insert(f.recent[:min(len(f.recent), kept-1)], 0, resolved{weak.Make(snapshot), set})
	return set
}

// Drained is one element that is drained.
type Drained struct {
	Element policy.Element
	// ByMetric marks a link that is drained for its IGP metric.
	ByMetric bool
	// Name has its kind, and the present names of its routers.
	Name string
}

// Names lists some elements in words.
func Names(all []Drained) string {
	const mostNamed = 3
	var names []string
	for _, d := range all[:min(len(all), mostNamed)] {
		names = append(names, d.Name)
	}
	if len(all) > mostNamed {
		names = append(names, "others")
	}
	return strings.Join(names, " and ")
}

// Set is what is drained in one topology. It leaves out what that lacks.
type Set struct {
	items    []item
	elements map[policy.Element]bool
	// links has, for each drained direction of a link, its places among the items. Those into a drained router count.
	links map[linkKey][]int
}

type item struct {
	Drained
	avoid pathcomp.Avoid
	// router is the key of a drained router, and else empty.
	router string
}

// A linkKey stays the same when the attributes of the link change.
type linkKey struct {
	from, to   ted.NodeID
	descriptor bgpls.LinkDescriptor
}

func keyOf(link *ted.Link) linkKey { return linkKey{link.From, link.To, link.Descriptor} }

// All returns the drained routers, links and SRLGs.
func (s *Set) All() (all []Drained) {
	if s == nil {
		return nil
	}
	for _, i := range s.items {
		all = append(all, i.Drained)
	}
	return all
}

// Has reports whether one direction of a link is drained, or leads into a router that is.
func (s *Set) Has(link *ted.Link) bool { return s != nil && len(s.links[keyOf(link)]) > 0 }

// Crossed returns what any ECMP branch of a path crosses, apart from its two ends. The path may be nil.
func (s *Set) Crossed(path *pathcomp.Path) []Drained { return s.at(s.crossed(path)) }

// Ends returns the drained routers among the two ends of a path.
func (s *Set) Ends(path *pathcomp.Path) (ends []Drained) {
	for i := 0; s != nil && path != nil && i < len(s.items); i++ {
		if s.items[i].isEndOf(path) {
			ends = append(ends, s.items[i].Drained)
		}
	}
	return ends
}

func (i *item) isEndOf(path *pathcomp.Path) bool {
	return i.router != "" && (i.router == path.Segments[0].From.Key || i.router == path.Segments[len(path.Segments)-1].To.Key)
}

func (s *Set) at(places []int) (all []Drained) {
	for _, place := range places {
		all = append(all, s.items[place].Drained)
	}
	return all
}

func (s *Set) crossed(path *pathcomp.Path) (places []int) {
	if s == nil || path == nil {
		return nil
	}
	for _, segment := range path.Segments {
		for _, link := range segment.Links {
			for _, place := range s.links[keyOf(link)] {
				if !s.items[place].isEndOf(path) {
					places = append(places, place)
				}
			}
		}
	}
	slices.Sort(places)
	return slices.Compact(places)
}

// Left returns what one path crosses, and another does not.
func (s *Set) Left(before, after *pathcomp.Path) []Drained {
	return s.at(without(s.crossed(before), s.crossed(after)))
}

func without[T comparable](all, others []T) []T {
	return slices.DeleteFunc(slices.Clone(all), func(each T) bool { return slices.Contains(others, each) })
}

// Standing is what the last search for an LSP found of the drains.
type Standing struct {
	// Stuck are those that it cannot avoid. Heeded are all that the search tried to avoid: no other has cost it anything.
	Stuck, Heeded []Drained
}

// Unsearched returns what a path crosses, and is not known to be unable to avoid.
func (s *Set) Unsearched(standing Standing, path *pathcomp.Path) []Drained {
	return without(s.Crossed(path), standing.Stuck)
}

// Lifted returns what the last search heeded, and is drained no longer.
func (s *Set) Lifted(standing Standing) []Drained {
	return slices.DeleteFunc(slices.Clone(standing.Heeded), func(d Drained) bool { return s != nil && s.elements[d.Element] })
}
