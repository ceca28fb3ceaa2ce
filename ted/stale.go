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
	db.removeStale(key, func(stale candidate) bool {
		its, known := byAS[stale.as()]
		if !known {
			its = slices.DeleteFunc(slices.Clone(live), func(c candidate) bool { return !agree(c.as(), stale.as()) })
			byAS[stale.as()] = its
		}
		return !stale.NLRI.Type.IsKnown() || len(its) > 0 && !complements(stale, its)
	})
}

// withdrawStale drops the stale copies that were kept beside a record which a live feed has withdrawn.
func (db *DB) withdrawStale(key nodeKey, withdrawn candidate) {
	db.removeStale(key, func(stale candidate) bool {
		if withdrawn.NLRI.Type == bgpls.LinkNLRI {
			return agree(stale.as(), withdrawn.as()) && compareEnds(stale, withdrawn) == 0 && mayBeSame(stale.link, withdrawn.link)
		}
		return agree(stale.as(), withdrawn.as()) && compareSubjects(stale, withdrawn) == 0
	})
}

// removeStale also removes a feed that has no record left.
func (db *DB) removeStale(key nodeKey, goes func(candidate) bool) {
	db.feeds = slices.DeleteFunc(db.feeds, func(f *Feed) bool {
		if f.state != Stale {
			return false
		}
		for route, r := range f.nodes[key] {
			if goes(f.candidate(route, r)) {
				f.remove(key, route)
			}
		}
		return f.count == 0
	})
}

// isDeparted reports whether only a lost feed tells of a node, and no neighbour has a link to it any more.
// Its name and addresses then go to any other router that has them, as when its system ID has changed.
func (n *Node) isDeparted() bool {
	return n.Stale && !slices.ContainsFunc(n.Links, func(l Link) bool { return l.TwoWay })
}

// withoutDeparted takes several routers that have one name or address.
func (s *Snapshot) withoutDeparted(routers []*Router) []*Router {
	isPresent := func(r *Router) bool {
		return slices.ContainsFunc(r.Nodes, func(id NodeID) bool { return !s.nodes[id].isDeparted() })
	}
	return slices.DeleteFunc(slices.Clone(routers), func(r *Router) bool {
		return !isPresent(r) && slices.ContainsFunc(routers, func(other *Router) bool { return isPresent(other) && agree(s.asOf(r), s.asOf(other)) })
	})
}

// complements reports whether a stale record has what the live feeds already left out while
// its own was up, or when they were loaded after a restart. That is a difference between exporters, and no change in the network.
func complements(stale candidate, live []candidate) bool {
	kind, lostAt := stale.NLRI.Type, stale.feed.since
	wasAlongside := func(c candidate) bool {
		return c.feed.peer != stale.feed.peer && (stale.feed.restored || c.feed.since < lostAt)
	}
	byType := func(c candidate, kind bgpls.NLRIType) int { return int(c.NLRI.Type) - int(kind) }
	if at, found := slices.BinarySearchFunc(live, kind, byType); !found {
		return kind != bgpls.LinkNLRI && wasAlongside(live[min(at, len(live)-1)])
	}
	compare := compareSubjects
	if kind == bgpls.LinkNLRI {
		compare = compareEnds
	}
	var shown *bgpls.Attribute
	for at, _ := slices.BinarySearchFunc(live, stale, compare); at < len(live) && compare(live[at], stale) == 0; at++ {
		switch c := live[at]; {
		case !mayBeSame(c.link, stale.link):
		case !wasAlongside(c) || c.changed > lostAt:
			return false
		case shown == nil:
			shown = c.attribute
		default:
			shown = shown.Merge(c.attribute)
		}
	}
	return shown != nil && shown.Merge(stale.attribute) != shown
}
