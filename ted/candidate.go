package ted

import (
	"cmp"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
)

// A candidate is one feed's copy of a record, or several copies merged.
type candidate struct {
	*bgpls.Route
	to nodeKey
	// link is the NLRI's descriptor, with what the attribute and other copies add.
	link bgpls.LinkDescriptor
	record
	// feed is the one that is preferred, and feeds are all that have it.
	feed  *Feed
	feeds feedSet
}

// A feedSet has a bit for each feed. Past 64 feeds some share one, and count as one exporter.
type feedSet uint64

// candidates returns the copies that a node has in the feeds of the given states, with those of one record together.
func (db *DB) candidates(key nodeKey, states ...FeedState) (candidates []candidate) {
	for _, feed := range db.feeds {
		if !slices.Contains(states, feed.state) {
			continue
		}
		candidates = slices.Grow(candidates, len(feed.nodes[key]))
		for route, r := range feed.nodes[key] {
			if route.NLRI.Type.IsKnown() {
				candidates = append(candidates, feed.candidate(route, r))
			}
		}
	}
	slices.SortFunc(candidates, func(a, b candidate) int {
		if order := compareSubjects(a, b); order != 0 {
			return order
		}
		return comparePreference(a, b)
	})
	return candidates
}

func (f *Feed) candidate(route bgpls.Route, r record) candidate {
	c := candidate{Route: &route, to: keyOf(&route.NLRI, &route.NLRI.Remote), link: route.NLRI.Link, record: r, feed: f, feeds: f.bit}
	c.link.IDs = cmp.Or(c.link.IDs, r.attribute.LinkIDs)
	return c
}

func (c candidate) as() uint32 { return c.NLRI.Local.AS.Value }

// compareEnds is 0 for parallel links, and for all prefixes of one family and topology.
func compareEnds(a, b candidate) int {
	return cmp.Or(cmp.Compare(a.NLRI.Type, b.NLRI.Type), a.to.compare(b.to), cmp.Compare(a.NLRI.Topology, b.NLRI.Topology))
}

// compareSubjects is 0 for copies of one record.
func compareSubjects(a, b candidate) int {
	if order := compareEnds(a, b); order != 0 {
		return order
	}
	x, y := &a.NLRI, &b.NLRI
	return cmp.Or(
		x.Link.LocalIPv4.Compare(y.Link.LocalIPv4), x.Link.RemoteIPv4.Compare(y.Link.RemoteIPv4),
		x.Link.LocalIPv6.Compare(y.Link.LocalIPv6), x.Link.RemoteIPv6.Compare(y.Link.RemoteIPv6),
		cmp.Compare(x.Link.IDs.Value.Local, y.Link.IDs.Value.Local), cmp.Compare(x.Link.IDs.Value.Remote, y.Link.IDs.Value.Remote),
		x.Prefix.Compare(y.Prefix), x.SID.Compare(y.SID), cmp.Compare(x.RouteType, y.RouteType), cmp.Compare(x.Unknown, y.Unknown))
}

// comparePreference puts first a live copy, then a whole one, then the last to have changed.
// The order in which tables were loaded does not count, so that a restart decides alike.
func comparePreference(a, b candidate) int {
	return cmp.Or(
		cmp.Compare(a.feed.state, b.feed.state), cmp.Compare(a.loss, b.loss), cmp.Compare(b.changed, a.changed),
		a.feed.peer.Compare(b.feed.peer), cmp.Compare(a.PathID, b.PathID), cmp.Compare(a.NLRI.Local.Identifier.Value, b.NLRI.Local.Identifier.Value))
}

// merge fills what the preferred of two copies lacks from the other.
func merge(a, b candidate) candidate {
	if comparePreference(a, b) > 0 {
		a, b = b, a
	}
	if a.attribute == noAttribute {
		a.attribute = b.attribute
	}
	x, y := a.link, b.link
	a.link = bgpls.LinkDescriptor{
		IDs: cmp.Or(x.IDs, y.IDs), LocalIPv4: cmp.Or(x.LocalIPv4, y.LocalIPv4), RemoteIPv4: cmp.Or(x.RemoteIPv4, y.RemoteIPv4),
		LocalIPv6: cmp.Or(x.LocalIPv6, y.LocalIPv6), RemoteIPv6: cmp.Or(x.RemoteIPv6, y.RemoteIPv6),
	}
	a.attribute, a.feeds = a.attribute.Merge(b.attribute), a.feeds|b.feeds
	return a
}

// mergeCopies leaves one candidate for each record, in place.
func mergeCopies(candidates []candidate) []candidate {
	merged := candidates[:0]
	for _, c := range candidates {
		if last := len(merged) - 1; last >= 0 && compareSubjects(merged[last], c) == 0 {
			merged[last] = merge(merged[last], c)
		} else {
			merged = append(merged, c)
		}
	}
	all := merged[:0]
	for len(merged) > 0 {
		end := 1
		for merged[0].NLRI.Type == bgpls.LinkNLRI && end < len(merged) && compareEnds(merged[0], merged[end]) == 0 {
			end++
		}
		all, merged = append(all, mergeParallel(merged[:end])...), merged[end:]
	}
	return all
}

// mergeParallel joins the links that exporters describe differently, such as by addresses and by
// interface numbers, wherever only one pairing is possible. A link without any descriptor gives way to several that have one.
func mergeParallel(links []candidate) []candidate {
	rivals := func(of candidate, among feedSet) (count int) {
		for _, link := range links {
			if link.feeds&among != 0 && mayBeSame(of.link, link.link) {
				count++
			}
		}
		return count
	}
	for i := 0; i < len(links); i++ {
		for j := i + 1; j < len(links); j++ {
			if a, b := links[i], links[j]; a.feeds&b.feeds == 0 && mayBeSame(a.link, b.link) && rivals(a, b.feeds) == 1 && rivals(b, a.feeds) == 1 {
				links[i] = merge(a, b)
				links, j = slices.Delete(links, j, j+1), i
			}
		}
	}
	if bare := links[0]; len(links) > 1 && bare.link == (bgpls.LinkDescriptor{}) && rivals(bare, bare.feeds) == 1 {
		return links[1:]
	}
	return links
}

// mayBeSame reports whether nothing says that two descriptors are of different links.
func mayBeSame(a, b bgpls.LinkDescriptor) bool {
	x, y := a.IDs.Value, b.IDs.Value
	return agree(x.Local, y.Local) && agree(x.Remote, y.Remote) &&
		agree(a.LocalIPv4, b.LocalIPv4) && agree(a.RemoteIPv4, b.RemoteIPv4) &&
		agree(a.LocalIPv6, b.LocalIPv6) && agree(a.RemoteIPv6, b.RemoteIPv6)
}

// mayMirror is mayBeSame for opposite directions.
func mayMirror(a, b bgpls.LinkDescriptor) bool {
	b.IDs.Value = bgpls.LinkIDs{Local: b.IDs.Value.Remote, Remote: b.IDs.Value.Local}
	b.LocalIPv4, b.RemoteIPv4, b.LocalIPv6, b.RemoteIPv6 = b.RemoteIPv4, b.LocalIPv4, b.RemoteIPv6, b.LocalIPv6
	return mayBeSame(a, b)
}

// agree takes a zero value as unknown.
func agree[T comparable](a, b T) bool {
	var unknown T
	return a == b || a == unknown || b == unknown
}
