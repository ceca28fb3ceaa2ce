package load

import (
	"cmp"
	"math"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// Shares returns the share of a segment list's traffic that crosses each link,
// when each router splits equally over its next hops. A link that the list
// crosses twice may have more than 1. The snapshot is that of the path.
func Shares(snapshot *ted.Snapshot, path *pathcomp.Path) map[*ted.Link]float64 {
	shares := map[*ted.Link]float64{}
	for _, segment := range path.Segments {
		routed := len(segment.Links)
		if segment.Kind == pathcomp.AdjacencySegment {
			routed--
			if snapshot.Nodes()[segment.Links[routed].From].IsLAN() {
				routed--
			}
		}
		addRouted(shares, snapshot, segment.Links[:routed])
		for _, link := range segment.Links[routed:] {
			shares[link]++
		}
	}
	return shares
}

// addRouted takes the links of one segment's shortest paths, those into a node before those out of it.
func addRouted(shares map[*ted.Link]float64, snapshot *ted.Snapshot, links []*ted.Link) {
	if len(links) == 0 {
		return
	}
	nextHops := make(map[ted.NodeID]float64, len(links))
	behind := func(link *ted.Link) float64 {
		if snapshot.Nodes()[link.To].IsLAN() {
			return nextHops[link.To]
		}
		return 1
	}
	for i := len(links) - 1; i >= 0; i-- {
		nextHops[links[i].From] += behind(links[i])
	}
	arrived := make(map[ted.NodeID]float64, len(links))
	arrived[links[0].From] = 1
	for _, link := range links {
		share := arrived[link.From] * behind(link) / nextHops[link.From]
		arrived[link.To] += share
		shares[link] += share
	}
}

// Share is the part of some traffic that crosses a link.
type Share struct {
	Link     LinkID
	Fraction float64
}

// SharesOf is [Shares] in the order of the network's links.
func (n *Network) SharesOf(path *pathcomp.Path) []Share {
	byRecord := Shares(n.Snapshot, path)
	shares := make([]Share, 0, len(byRecord))
	for record, fraction := range byRecord {
		if id, known := n.LinkOf(record); known {
			shares = append(shares, Share{id, fraction})
		}
	}
	return Merged(shares)
}

// Merged sorts shares by their links, adds up those of one link, and drops what comes to nothing. It reuses their memory.
func Merged(shares []Share) []Share {
	const roundingError = 1e-12
	slices.SortFunc(shares, func(a, b Share) int {
		if a.Link != b.Link {
			return int(a.Link - b.Link)
		}
		return cmp.Compare(a.Fraction, b.Fraction)
	})
	merged := shares[:0]
	for _, share := range shares {
		if last := len(merged) - 1; last >= 0 && merged[last].Link == share.Link {
			merged[last].Fraction += share.Fraction
		} else {
			merged = append(merged, share)
		}
	}
	return slices.DeleteFunc(merged, func(s Share) bool { return math.Abs(s.Fraction) < roundingError })
}
