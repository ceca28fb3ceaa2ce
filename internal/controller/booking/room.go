package booking

import (
	"cmp"
	"errors"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// A claimant is who asks for room: at a setup priority, and with the bookings that it would replace.
type claimant struct {
	key   Key
	setup uint8
	// group is the zero value, or has the other path that moves with it.
	group lsp.GroupID
}

func (c claimant) owns(b *booking) bool {
	return b.key == c.key || c.group != lsp.GroupID{} && b.group == c.group
}

// replaced returns the claimant's bookings on a link.
func (l *Ledger) replaced(c claimant, at *link) (own []*booking) {
	if c.group == (lsp.GroupID{}) {
		if b := l.bookings[c.key]; b != nil && b.rates[at.ID] > 0 {
			return []*booking{b}
		}
		return nil
	}
	for b := range at.bookings {
		if c.owns(b) {
			own = append(own, b)
		}
	}
	return own
}

// shortageOf reports whether a link lacks room. What is installed there has room, unless it must give way.
func (l *Ledger) shortageOf(c claimant, n need) (_ shortage, isShort bool) {
	var taken, kept policy.Rate
	if at := l.links[n.ID]; at != nil {
		taken = at.booked(c.setup)
		for _, b := range l.replaced(c, at) {
			if b.hold <= c.setup {
				taken -= b.rates[n.ID]
			}
			if !at.bookings[b] {
				kept += b.installed[n.ID].Rate
			}
		}
	}
	return shortage{n, n.Capacity - min(taken, n.Capacity)}, n.Rate > kept && exceeds(taken+n.Rate, n.Capacity)
}

// shortages has the link that lacks the most first.
func (l *Ledger) shortages(c claimant, all needs) (short []shortage) {
	for _, n := range all {
		if s, isShort := l.shortageOf(c, n); isShort {
			short = append(short, s)
		}
	}
	slices.SortFunc(short, func(a, b shortage) int {
		return cmp.Or(cmp.Compare(b.Rate-b.free, a.Rate-a.free), cmp.Compare(a.Name, b.Name))
	})
	return short
}

// ErrUnconfirmed says that a reservation stands, but that the list must wait until the other instances can see it.
var ErrUnconfirmed = errors.New("its bandwidth is being booked with the other instances")

var (
	errCutOff  = errors.New("its bandwidth cannot be booked while this instance is out of the cluster")
	errMissing = errors.New("its bandwidth cannot be booked until the head-ends have reported what they hold from before the restart")
)

// IsShortage reports whether a link lacked room, so that a new search may do better.
func IsShortage(err error) bool {
	_, isShort := errors.AsType[*shortError](err)
	return isShort
}

// Reserve books a list before it is sent. If it fails, the holder is woken when that may have changed.
// A repair does not wait for the bookings of others to be known.
func (l *Ledger) Reserve(h *Holder, d *Demand, snapshot *ted.Snapshot, path *pathcomp.Path, isRepair bool) error {
	wanted := needsOf(snapshot, path, d.Rate()).detached()
	setup, hold := d.Priorities.InForce()
	l.mu.Lock()
	defer l.mu.Unlock()
	b, grows, isInCluster := l.take(h, d), false, l.cluster != nil && d.IsShared
	for id, n := range wanted {
		grows = grows || n.Rate > b.installed[id].Rate
	}
	var err error
	short := l.shortages(claimant{key: d.Key, setup: setup}, wanted)
	switch {
	case len(short) > 0:
		err = errShort(short, path.MSD)
	case grows && !isRepair && l.missing != "":
		err = errMissing
	case grows && !isRepair && isInCluster && !l.cluster.IsJoined():
		err = errCutOff
	}
	if b.pending = wanted; err != nil {
		b.pending = nil
		l.await(h, idsOf(short), l.releases)
	}
	l.settle(b, hold)
	// Once etcd has echoed its note, every earlier note of another instance is in the ledger too.
	if err == nil && grows && isInCluster && l.cluster.IsJoined() && !b.isEchoed {
		return ErrUnconfirmed
	}
	return err
}
