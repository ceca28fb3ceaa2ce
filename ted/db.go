package ted

import (
	"cmp"
	"net/netip"
	"slices"
)

// DB holds the records of all feeds. It is not safe for concurrent use.
type DB struct {
	feeds []*Feed
	// drafts holds the records in force, by the node that advertises them.
	drafts map[nodeKey][]*draft
	dirty  map[nodeKey]struct{}
	// clock orders the changes of records and of feeds' states.
	clock          uint64
	srgbs          SRGBs
	awaited        []netip.Addr
	last, restored *Snapshot
}

// NewDB returns an empty database.
func NewDB() *DB {
	db := &DB{drafts: map[nodeKey][]*draft{}, dirty: map[nodeKey]struct{}{}}
	db.last = db.buildAll()
	return db
}

// AddFeed starts the feed of one BGP session, in the state [Loading].
func (db *DB) AddFeed(peer netip.Addr) *Feed {
	var taken feedSet
	for _, other := range db.feeds {
		taken |= other.bit
	}
	feed := &Feed{db: db, peer: peer, nodes: map[nodeKey]records{}, bit: cmp.Or(^taken&(taken+1), 1)}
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

// Await names the peers whose tables are loading or expected, for [Snapshot.Awaited].
func (db *DB) Await(peers []netip.Addr) {
	db.awaited = slices.Compact(slices.SortedFunc(slices.Values(peers), netip.Addr.Compare))
}

// LoseAll is [Feed.Lose] for all feeds at once, so that none gives way to another that is lost too.
func (db *DB) LoseAll() {
	lost := slices.DeleteFunc(slices.Clone(db.feeds), func(f *Feed) bool { return f.state == Stale })
	for _, f := range lost {
		if f.state == Live {
			f.state = Stale
		}
	}
	for _, f := range lost {
		f.Lose()
	}
}

// Snapshot returns the topology as it stands. While nothing changes, it
// returns the same pointer.
func (db *DB) Snapshot() *Snapshot {
	next, ready, loss := db.rebuild(), false, NoLoss
	for _, f := range db.feeds {
		if f.inForce() {
			ready, loss = ready || f.count > 0 && !f.restored, max(loss, f.Status().Loss)
		}
	}
	if next == db.last && ready == next.ready && loss == next.loss && slices.Equal(db.awaited, next.awaited) {
		return next
	}
	published := *next
	published.ready, published.loss, published.awaited = ready, loss, db.awaited
	switch {
	case ready && loss == NoLoss && len(db.awaited) == 0:
		db.restored = nil
	case !ready && db.restored == nil && slices.ContainsFunc(db.feeds, func(f *Feed) bool { return f.restored }):
		db.restored = new(published)
	}
	published.restored = db.restored
	db.last = &published
	return db.last
}

func (db *DB) tick() uint64 {
	db.clock++
	return db.clock
}
