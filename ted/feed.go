package ted

import (
	"net/netip"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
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
	// node counts until a live feed advertises that node.
	Stale
)

func (s FeedState) String() string { return [...]string{"loading", "live", "stale"}[s] }

// FeedStatus describes a feed at one moment.
type FeedStatus struct {
	Peer    netip.Addr
	State   FeedState
	Records int
	// Degraded counts the records that may have lost TLVs.
	Degraded int
}

// Feed is what one BGP session has advertised.
type Feed struct {
	db    *DB
	peer  netip.Addr
	state FeedState
	// nodes holds NLRIs of unknown types too, so that count matches the sender's.
	nodes           map[nodeKey]records
	count, degraded int
}

type records map[bgpls.Route]record

type record struct {
	attribute *bgpls.Attribute
	serial    uint64
	degraded  bool
}

var noAttribute = new(bgpls.Attribute)

// Status describes the feed.
func (f *Feed) Status() FeedStatus {
	return FeedStatus{Peer: f.peer, State: f.state, Records: f.count, Degraded: f.degraded}
}

// Apply takes the withdrawals and announcements of an update, and keeps its
// attribute, which the caller must not change afterwards.
func (f *Feed) Apply(update *bgpls.Update) {
	for _, route := range update.Withdrawn {
		f.replace(keyOf(&route.NLRI, &route.NLRI.Local), route)
	}
	attribute := update.Attribute
	if attribute == nil {
		attribute = noAttribute
	}
	for _, route := range update.Announced {
		key := keyOf(&route.NLRI, &route.NLRI.Local)
		f.replace(key, route)
		if f.nodes[key] == nil {
			f.nodes[key] = records{}
		}
		f.db.announcements++
		f.nodes[key][route] = record{attribute: attribute, serial: f.db.announcements}
		f.count++
		if f.state == Live {
			f.db.supersede(key)
		}
		f.touch(key)
	}
}

// Degrade marks all the records received so far as having perhaps lost TLVs.
// Each is whole again once it is announced anew.
func (f *Feed) Degrade() {
	for key, held := range f.nodes {
		for route, r := range held {
			r.degraded = true
			held[route] = r
		}
		f.touch(key)
	}
	f.degraded = f.count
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
	f.count, f.degraded = 0, 0
	f.db.feeds = slices.DeleteFunc(f.db.feeds, func(other *Feed) bool { return other == f })
}

func (f *Feed) enter(state FeedState) {
	f.state = state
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

// replace also removes a degraded copy, which has lost its path ID.
func (f *Feed) replace(key nodeKey, route bgpls.Route) {
	f.remove(key, route)
	if bare := (bgpls.Route{NLRI: route.NLRI}); route.PathID != 0 && f.nodes[key][bare].degraded {
		f.remove(key, bare)
	}
}

func (f *Feed) remove(key nodeKey, route bgpls.Route) {
	held := f.nodes[key]
	r, ok := held[route]
	if !ok {
		return
	}
	delete(held, route)
	if len(held) == 0 {
		delete(f.nodes, key)
	}
	f.count--
	if r.degraded {
		f.degraded--
	}
	f.touch(key)
}
