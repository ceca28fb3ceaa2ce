package booking

import (
	"bytes"
	"cmp"
	"encoding/json"
	"maps"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
)

// Cluster carries notes among the instances. No method blocks.
type Cluster interface {
	// Notes returns those of the other instances, each under its instance, a slash, and its key.
	Notes(topic string) map[string][]byte
	// NoteWithEcho takes nil to take a note back. Echo returns it as etcd has last told of it, after all that etcd took before.
	NoteWithEcho(topic string, value []byte)
	Echo(topic string) []byte
	// IsJoined is false while this instance is cut off.
	IsJoined() bool
	Instances() []string
}

// The topic and the form of a note are read by other releases too, during an upgrade.
const topicPrefix = "bookings/"

type note struct {
	Hold  uint8
	Since int64
	List  []pathcomp.Hop
	Links []need
}

func (k Key) topic() string {
	return topicPrefix + url.QueryEscape(k.Router) + "/" + url.QueryEscape(k.Name)
}

// A remote is what other instances have booked for an LSP.
type remote struct {
	isKnown   bool
	needs     needs
	list      []pathcomp.Hop
	since     int64
	instances []string
	// expires is zero unless those instances have gone. The router may well keep the path.
	expires time.Time
}

func (r *remote) dropIfDead() {
	if !r.expires.IsZero() {
		*r = remote{}
	}
}

func (l *Ledger) publish(b *booking) {
	if l.cluster == nil || !b.isShared {
		return
	}
	all := needs{}
	for _, part := range []needs{b.pending, b.installed} {
		for id, n := range part {
			if n.Rate > all[id].Rate {
				all[id] = n
			}
		}
	}
	text, _ := json.Marshal(note{Hold: b.hold, Since: b.since, List: b.list, Links: all.sorted()}) //nolint:errchkjson // It has only numbers and texts.
	if !bytes.Equal(text, b.published) {
		b.published, b.isEchoed = text, false
		l.cluster.NoteWithEcho(b.key.topic(), text)
	}
}

func (l *Ledger) unpublish(b *booking) {
	if b.isShared, b.isEchoed, b.published = false, false, nil; l.cluster != nil {
		l.cluster.NoteWithEcho(b.key.topic(), nil)
	}
}

// NotesChanged is to be called when a note has changed, or has been echoed.
func (l *Ledger) NotesChanged(topic string) {
	rest, isOurs := strings.CutPrefix(topic, topicPrefix)
	if !isOurs {
		return
	}
	var key Key
	router, name, _ := strings.Cut(rest, "/")
	key.Router, _ = url.QueryUnescape(router)
	key.Name, _ = url.QueryUnescape(name)
	fresh, hold := readNotes(l.cluster.Notes(topic))
	l.mu.Lock()
	defer l.mu.Unlock()
	b := l.bookingOf(key)
	wasEchoed, before := b.isEchoed, b.remote
	b.isEchoed = b.published != nil && bytes.Equal(l.cluster.Echo(topic), b.published)
	isGone := func(instance string) bool { return !slices.Contains(l.cluster.Instances(), instance) }
	if b.remote = fresh; !fresh.isKnown && !b.isShared && slices.ContainsFunc(before.instances, isGone) {
		b.remote = before
		b.remote.expires = cmp.Or(before.expires, time.Now().Add(memory))
	}
	if fresh.isKnown && !b.expires.IsZero() { // its router has gone to that instance
		l.vacate(b)
	}
	if b.holder != nil || !fresh.isKnown {
		hold = b.hold
	}
	l.settle(b, hold)
	if b.holder != nil && (b.isEchoed && !wasEchoed && b.pending != nil || !b.isShared && (fresh.isKnown != before.isKnown || !slices.Equal(fresh.list, before.list))) {
		b.holder.Wake()
	}
}

func readNotes(notes map[string][]byte) (r remote, hold uint8) {
	r.needs, hold = needs{}, policy.LowestPriority
	for _, key := range slices.Sorted(maps.Keys(notes)) {
		var n note
		if json.Unmarshal(notes[key], &n) != nil {
			continue
		}
		instance, _, _ := strings.Cut(key, "/")
		r.isKnown, r.list, r.since, r.instances, hold = true, n.List, n.Since, append(r.instances, instance), min(hold, n.Hold)
		for _, link := range n.Links {
			if link.Rate > r.needs[link.ID].Rate {
				r.needs[link.ID] = link
			}
		}
	}
	return r, hold
}

// Mirror returns the list that another instance has for an LSP, and has the holder woken when that changes.
func (l *Ledger) Mirror(h *Holder, d *Demand) *lsp.Mirror {
	l.mu.Lock()
	defer l.mu.Unlock()
	b := l.take(h, d)
	b.list, b.installed, b.pending = nil, nil, nil
	_, hold := d.Priorities.InForce()
	l.settle(b, hold)
	return &lsp.Mirror{Route: b.remote.list, IsKnown: b.remote.isKnown}
}

// OnJoin is to be called when this instance is in the cluster again.
func (l *Ledger) OnJoin() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.noteRoomEverywhere()
}
