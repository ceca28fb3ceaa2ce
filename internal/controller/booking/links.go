package booking

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/internal/traffic/load"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// LinkID is one direction of a link. It is the same in every snapshot, area and topology.
type LinkID struct {
	// From and To are the keys of routers.
	From, To  string
	Interface bgpls.LinkDescriptor
}

// A place is a link as one snapshot has it.
type place struct {
	ID       LinkID
	Name     string
	Capacity policy.Rate
	record   *ted.Link
}

// A need is what one list puts on a link.
type need struct {
	place
	Rate policy.Rate
}

type needs map[LinkID]need

// rateOf bounds what a router may give, so that no sum overflows.
func rateOf(bytesPerSecond float32) policy.Rate {
	const most = 1 << 50
	if !(bytesPerSecond > 0) {
		return 0
	}
	return policy.Rate(min(math.Round(8*float64(bytesPerSecond)), most))
}

// capacityOf is 0 for a link that advertises none.
func capacityOf(snapshot *ted.Snapshot, link *ted.Link) policy.Rate {
	b := load.Bandwidths(snapshot, link)
	return rateOf(b.Reservable.Or(b.Maximum.Value))
}

// exceeds allows for the rounding of rates, which the protocols give with 24 bits.
func exceeds(rate, capacity policy.Rate) bool { return rate > capacity+capacity>>20 }

// IDOf takes a link of the snapshot.
func IDOf(snapshot *ted.Snapshot, link *ted.Link) LinkID {
	return LinkID{snapshot.RouterOf(link.From).Key, snapshot.RouterOf(link.To).Key, inLowestTopology(snapshot, link).Descriptor}
}

// inLowestTopology returns the same link as IPv4 has it, where that can be told. Another topology may give it other addresses.
func inLowestTopology(snapshot *ted.Snapshot, link *ted.Link) *ted.Link {
	if link.Topology == 0 {
		return link
	}
	var same []*ted.Link
	all := snapshot.Nodes()[link.From].Links
	for i := range all {
		if other := &all[i]; other.To == link.To && other.Topology == 0 {
			if ids := link.Descriptor.IDs; ids.Present && other.Descriptor.IDs == ids {
				return other
			}
			same = append(same, other)
		}
	}
	if len(same) == 1 {
		return same[0]
	}
	return link
}

func placeOf(snapshot *ted.Snapshot, link *ted.Link) place {
	name := snapshot.RouterOf(link.From).Name + ">" + snapshot.RouterOf(link.To).Name
	isParallel := func(other ted.Link) bool {
		return other.To == link.To && other.Topology == link.Topology && other.Descriptor != link.Descriptor
	}
	if address := cmp.Or(link.Descriptor.LocalIPv4, link.Descriptor.LocalIPv6); address.IsValid() && slices.ContainsFunc(snapshot.Nodes()[link.From].Links, isParallel) {
		name += " (" + address.String() + ")"
	}
	return place{ID: IDOf(snapshot, link), Name: name, Capacity: capacityOf(snapshot, link), record: link}
}

// needsOf gives each link its ECMP share of a rate. The path may be nil.
func needsOf(snapshot *ted.Snapshot, path *pathcomp.Path, rate policy.Rate) needs {
	if path == nil || rate == 0 {
		return nil
	}
	all := needs{}
	for link, share := range load.Shares(snapshot, path) {
		p := placeOf(snapshot, link)
		all[p.ID] = need{p, all[p.ID].Rate + max(1, policy.Rate(share*float64(rate)))}
	}
	return all
}

// detached keeps no snapshot alive.
func (all needs) detached() needs {
	for id, n := range all {
		n.record = nil
		all[id] = n
	}
	return all
}

func (all needs) sorted() []need {
	return slices.SortedFunc(maps.Values(all), func(a, b need) int {
		return cmp.Or(cmp.Compare(a.Name, b.Name), cmp.Compare(fmt.Sprint(a.ID), fmt.Sprint(b.ID)))
	})
}

// A shortage is a link without room for a list.
type shortage struct {
	need
	free policy.Rate
}

// shortError says why there is no path.
type shortError struct {
	cause *pathcomp.NoPathError
	// links are those that the best list lacks room on, the shortest first.
	links []shortage
}

func errShort(links []shortage, msd pathcomp.MSD) error {
	return &shortError{&pathcomp.NoPathError{Reason: pathcomp.Constrained, MSD: msd}, links}
}

func (e *shortError) Unwrap() error { return e.cause }

func (e *shortError) Error() string {
	s := e.links[0]
	text := fmt.Sprintf("link %s is short of bandwidth by %s: it needs %s, and %s of %s is free", s.Name, s.Rate-s.free, s.Rate, s.free, s.Capacity)
	if s.Capacity == 0 {
		text = fmt.Sprintf("link %s advertises no bandwidth to book %s on", s.Name, s.Rate)
	}
	if more := len(e.links) - 1; more > 0 {
		text += fmt.Sprintf(" (and %d more are short)", more)
	}
	return text
}

func idsOf(all []shortage) (ids []LinkID) {
	for _, s := range all {
		ids = append(ids, s.ID)
	}
	return ids
}
