package ted

import (
	"slices"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
)

// supersede drops what lost feeds say about a node, once a live feed speaks for it.
func (db *DB) supersede(key nodeKey) {
	has := func(state FeedState) bool {
		return slices.ContainsFunc(db.feeds, func(f *Feed) bool { return f.state == state && f.nodes[key] != nil })
	}
	if !has(Stale) || !has(Live) {
		return
	}
	live, byAS := db.candidates(key, Live), map[uint32][]candidate{}
	db.feeds = slices.DeleteFunc(db.feeds, func(f *Feed) bool {
		if f.state != Stale {
			return false
		}
		for route, r := range f.nodes[key] {
			stale := f.candidate(route, r)
			its, known := byAS[stale.as()]
			if !known {
				its = slices.DeleteFunc(slices.Clone(live), func(c candidate) bool { return !agree(c.as(), stale.as()) })
				byAS[stale.as()] = its
			}
			if !route.NLRI.Type.IsKnown() || len(its) > 0 && !complements(stale, its) {
				f.remove(key, route)
			}
		}
		return f.count == 0
	})
}

// complements reports whether a stale record has what the live feeds already left out while
// its own was up. That is a difference between exporters, and no change in the network.
func complements(stale candidate, live []candidate) bool {
	kind, lostAt := stale.NLRI.Type, stale.feed.since
	byType := func(c candidate, kind bgpls.NLRIType) int { return int(c.NLRI.Type) - int(kind) }
	if at, found := slices.BinarySearchFunc(live, kind, byType); !found {
		return kind != bgpls.LinkNLRI && live[min(at, len(live)-1)].feed.since < lostAt
	}
	compare := compareSubjects
	if kind == bgpls.LinkNLRI {
		compare = compareEnds
	}
	var shown *bgpls.Attribute
	for at, _ := slices.BinarySearchFunc(live, stale, compare); at < len(live) && compare(live[at], stale) == 0; at++ {
		switch c := live[at]; {
		case !mayBeSame(c.link, stale.link):
		case max(c.feed.since, c.changed) > lostAt:
			return false
		case shown == nil:
			shown = c.attribute
		default:
			shown = shown.Or(c.attribute)
		}
	}
	return shown != nil && shown.Or(stale.attribute) != shown
}
