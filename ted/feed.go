package ted

import (
	"cmp"
	"net/netip"
	"reflect"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/feeds/reencoded"
)

// FeedState says whether a feed's records count.
type FeedState uint8

const (
	// Loading is a feed that is still sending its table. Its records are in no
	// snapshot yet, since half a topology gives wrong paths.
	Loading FeedState = iota
	// Live is a complete feed whose session is up.
	Live
	// Stale is a complete feed whose session was lost. What it says about a
	// node counts until a live feed advertises that node, but for the TLVs
	// that such a feed never had.
	Stale
)

func (s FeedState) String() string { return [...]string{"loading", "live", "stale"}[s] }

// FeedStatus describes a feed at one moment.
type FeedStatus struct {
	Peer    netip.Addr
	State   FeedState
	Records int
	// Degraded counts the records that have any [Loss], and Loss is the greatest.
	Degraded int
	Loss     Loss
}

// Feed is what one BGP session has advertised.
type Feed struct {
	db    *DB
	peer  netip.Addr
	bit   feedSet
	state FeedState
	// since is when it entered that state, by the database's clock.
	since uint64
	// nodes holds NLRIs of unknown types too, so that count matches the sender's.
	nodes map[nodeKey]records
	count int
	// losses counts the records of each kind of loss.
	losses   [LostRecords]int
	loss     Loss
	restored bool
}

// Status describes the feed.
func (f *Feed) Status() FeedStatus {
	status := FeedStatus{Peer: f.peer, State: f.state, Records: f.count, Degraded: f.count - f.losses[NoLoss]}
	for loss, count := range f.losses {
		if count > 0 {
			status.Loss = Loss(loss)
		}
	}
	status.Loss = max(status.Loss, f.loss)
	return status
}

// Apply takes the withdrawals and announcements of an update, and keeps its
// attribute, which the caller must not change afterwards.
func (f *Feed) Apply(update *bgpls.Update) {
	for _, route := range update.Withdrawn {
		key := keyOf(&route.NLRI, &route.NLRI.Local)
		if old := f.remove(key, route); f.state == Live && old.attribute != nil {
			f.db.withdrawStale(key, f.candidate(route, old))
		}
		f.removeDumped(reencoded.Route(route))
	}
	for _, route := range update.Announced {
		key, fresh := keyOf(&route.NLRI, &route.NLRI.Local), record{attribute: cmp.Or(update.Attribute, noAttribute)}
		if old := f.remove(key, route); f.state == Live && !reflect.DeepEqual(old.attribute, fresh.attribute) {
			fresh.changed = f.db.tick()
		} else {
			fresh.changed = old.changed
		}
		// A copy without a topology may be a record in its own right, so it stays.
		f.removeDumped(bgpls.Route{NLRI: route.NLRI})
		f.add(key, route, fresh)
	}
}

// Degrade marks all the records received so far as having perhaps lost TLVs.
// Each is whole again once it is announced anew.
func (f *Feed) Degrade() {
	for key, held := range f.nodes {
		for route, r := range held {
			r.loss = LostTLVs
			held[route] = r
		}
		f.touch(key)
	}
	f.losses = [LostRecords]int{LostTLVs: f.count}
}

// Distrust gives the feed as a whole a loss, which no update takes away.
func (f *Feed) Distrust(loss Loss) { f.loss = loss }

// Restore makes a loading feed stale, for records that were kept from an earlier run. They do not make a snapshot ready.
func (f *Feed) Restore() {
	f.restored = true
	f.enter(Stale)
}

// Complete puts the records of a loading feed in force.
func (f *Feed) Complete() {
	if f.state == Loading {
		f.enter(Live)
	}
}

// Lose ends the feed's session. The records of a live feed turn stale; those
// of a loading one are dropped.
func (f *Feed) Lose() {
	if f.state == Loading || f.count == 0 {
		f.Drop()
	} else {
		f.enter(Stale)
	}
}

// Drop removes the feed with all its records.
func (f *Feed) Drop() {
	for key := range f.nodes {
		f.touch(key)
	}
	clear(f.nodes)
	f.count, f.losses = 0, [LostRecords]int{}
	f.db.feeds = slices.DeleteFunc(f.db.feeds, func(other *Feed) bool { return other == f })
}

func (f *Feed) enter(state FeedState) {
	f.state, f.since = state, f.db.tick()
	for key := range f.nodes {
		f.touch(key)
		f.db.supersede(key)
	}
}

func (f *Feed) inForce() bool { return f.state != Loading }

func (f *Feed) touch(key nodeKey) {
	if f.inForce() {
		f.db.dirty[key] = struct{}{}
	}
}

func (f *Feed) add(key nodeKey, route bgpls.Route, r record) {
	if f.nodes[key] == nil {
		f.nodes[key] = records{}
	}
	r.attribute = cmp.Or(r.attribute, noAttribute)
	f.nodes[key][route] = r
	f.count++
	f.losses[r.loss]++
	if f.state == Live {
		f.db.supersede(key)
	}
	f.touch(key)
}

// removeDumped removes a record only if it came in a dump, which may have dropped some of its descriptors.
func (f *Feed) removeDumped(route bgpls.Route) {
	if f.losses[LostTLVs] == 0 {
		return
	}
	if key := keyOf(&route.NLRI, &route.NLRI.Local); f.nodes[key][route].loss == LostTLVs {
		f.remove(key, route)
	}
}

// remove returns the record, which has no attribute if there was none.
func (f *Feed) remove(key nodeKey, route bgpls.Route) record {
	held := f.nodes[key]
	r, ok := held[route]
	if !ok {
		return r
	}
	delete(held, route)
	if len(held) == 0 {
		delete(f.nodes, key)
	}
	f.count--
	f.losses[r.loss]--
	f.touch(key)
	return r
}
