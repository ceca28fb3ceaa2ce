package ted

import (
	"net/netip"
	"slices"
)

// DB holds the records of all feeds. It is not safe for concurrent use.
type DB struct {
	feeds []*Feed
	// drafts holds the records in force, by the node that advertises them.
	drafts map[nodeKey]*draft
	dirty  map[nodeKey]struct{}
	// announcements counts what was announced, to tell which copy is the latest.
	announcements uint64
	last          *Snapshot
}

// NewDB returns an empty database.
func NewDB() *DB {
	db := &DB{drafts: map[nodeKey]*draft{}, dirty: map[nodeKey]struct{}{}}
	db.last = db.buildAll()
	return db
}

// AddFeed starts the feed of one BGP session, in the state [Loading].
func (db *DB) AddFeed(peer netip.Addr) *Feed {
	feed := &Feed{db: db, peer: peer, nodes: map[nodeKey]records{}}
	db.feeds = append(db.feeds, feed)
	return feed
}

// Feeds describes the feeds, oldest first.
func (db *DB) Feeds() []FeedStatus {
	statuses := make([]FeedStatus, len(db.feeds))
	for i, feed := range db.feeds {
		statuses[i] = feed.Status()
	}
	return statuses
}

// Snapshot returns the topology as it stands. While nothing changes, it
// returns the same pointer.
func (db *DB) Snapshot() *Snapshot {
	next := db.rebuild()
	ready := slices.ContainsFunc(db.feeds, (*Feed).inForce)
	degraded := slices.ContainsFunc(db.feeds, func(f *Feed) bool { return f.inForce() && f.degraded > 0 })
	if next == db.last && ready == next.ready && degraded == next.degraded {
		return next
	}
	published := *next
	published.ready, published.degraded = ready, degraded
	db.last = &published
	return db.last
}

// supersede drops what lost feeds say about a node, once a live feed speaks for it.
func (db *DB) supersede(key nodeKey) {
	if !slices.ContainsFunc(db.feeds, func(f *Feed) bool { return f.state == Live && f.nodes[key] != nil }) {
		return
	}
	db.feeds = slices.DeleteFunc(db.feeds, func(f *Feed) bool {
		if f.state != Stale {
			return false
		}
		for route := range f.nodes[key] {
			f.remove(key, route)
		}
		return f.count == 0
	})
}
