package explain

import (
	"math"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// Handle returns a name that means this router alone: its own, unless another has that too.
func Handle(snapshot *ted.Snapshot, router *ted.Router) string {
	candidates := []string{router.Name}
	for _, address := range router.Addresses {
		candidates = append(candidates, address.String())
	}
	for _, name := range append(candidates, snapshot.Nodes()[router.Nodes[0]].IGPID.String()) {
		if snapshot.Find(ted.ParseRef(name)) == router {
			return name
		}
	}
	return router.Key
}

// A fan is the ECMP paths of a segment.
type fan struct {
	snapshot *ted.Snapshot
	onward   map[ted.NodeID][]ted.NodeID
	// last is the far end of an adjacency, which ends every branch.
	last   []string
	counts map[ted.NodeID]uint64
}

func coverage(snapshot *ted.Snapshot, segment pathcomp.Segment) *api.Coverage {
	out, routed := new(api.Coverage), segment.Links
	f := &fan{snapshot: snapshot, onward: map[ted.NodeID][]ted.NodeID{}, counts: map[ted.NodeID]uint64{}}
	for _, link := range segment.Links {
		out.Links = append(out.Links, &api.Way{Routers: []string{f.name(link.From), f.name(link.To)}})
	}
	// The adjacency may lead back into the routed part, so it is kept out of that.
	for isOpen := segment.Kind == pathcomp.AdjacencySegment; isOpen; routed = routed[:len(routed)-1] {
		link := routed[len(routed)-1]
		f.last, isOpen = slices.Insert(f.last, 0, f.name(link.To)), snapshot.Nodes()[link.From].IsLAN()
	}
	start := segment.From.Nodes[0]
	for _, link := range routed {
		if f.onward[link.From] = append(f.onward[link.From], link.To); snapshot.RouterOf(link.From) == segment.From {
			start = link.From
		}
	}
	out.BranchCount = f.count(start)
	f.list(start, nil, &out.Branches)
	return out
}

func (f *fan) name(id ted.NodeID) string { return Handle(f.snapshot, f.snapshot.RouterOf(id)) }

// count takes parallel links as branches of their own.
func (f *fan) count(from ted.NodeID) uint64 {
	if len(f.onward[from]) == 0 {
		return 1
	}
	if f.counts[from] == 0 {
		for _, next := range f.onward[from] {
			f.counts[from] = min(f.counts[from]+f.count(next), math.MaxUint32)
		}
	}
	return f.counts[from]
}

func (f *fan) list(from ted.NodeID, before []string, into *[]*api.Way) {
	const most = 8
	way := append(slices.Clip(before), f.name(from))
	if len(f.onward[from]) == 0 {
		*into = append(*into, &api.Way{Routers: append(way, f.last...)})
	}
	for _, next := range slices.Compact(slices.Sorted(slices.Values(f.onward[from]))) {
		if len(*into) < most {
			f.list(next, way, into)
		}
	}
}
