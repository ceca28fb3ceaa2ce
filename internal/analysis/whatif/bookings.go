package whatif

import (
	"cmp"
	"maps"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/internal/base/printable"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/booking"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// An outcome is what becomes of a unit.
type outcome struct {
	*unit
	after *pathcomp.Pair
}

// sortByPriority puts first the units that could preempt the others, and of equals those that have a list.
func (s *Study) sortByPriority(units []*unit) {
	if s.Bookings == nil {
		return
	}
	rank := func(u *unit) int {
		setup, _ := u.subjects[0].Priorities.InForce()
		return 2*int(setup) + 1 - min(1, len(u.subjects[0].Installed))
	}
	slices.SortStableFunc(units, func(a, b *unit) int { return cmp.Compare(rank(a), rank(b)) })
}

// replace decides on some of all the units in a snapshot, and then on any that those have preempted. It calls done after each of the former.
func (s *Study) replace(snapshot *ted.Snapshot, trial *booking.Trial, some, all []*unit, done func(index int) error) (outcomes []outcome, err error) {
	// Their traffic follows the IGP before the PCE moves any of them.
	for i := 0; trial != nil && err == nil && i < len(some); i++ {
		err = s.Pace(func() {
			for _, subject := range some[i].holding(listsOf(some[i].before)) {
				trial.Observe(s.topology(snapshot), subject)
			}
		})
	}
	places := map[*unit]int{}
	try := func(u *unit) error {
		at, wasTried := places[u]
		if !wasTried {
			at, places[u], outcomes = len(outcomes), len(outcomes), append(outcomes, outcome{u, u.before})
		}
		held := listsOf(outcomes[at].after)
		return s.Pace(func() { outcomes[at].after = s.place(snapshot, trial, u.holding(held), true) })
	}
	for i := 0; err == nil && i < len(some); i++ {
		err = cmp.Or(try(some[i]), done(i))
	}
	// Each round can only preempt a lower priority than the last.
	for round := 0; round <= policy.LowestPriority && err == nil; round++ {
		for _, u := range preempted(snapshot, trial, all) {
			err = cmp.Or(err, try(u))
		}
	}
	return outcomes, err
}

func preempted(snapshot *ted.Snapshot, trial *booking.Trial, all []*unit) []*unit {
	if !trial.HasPreempted() {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(all), func(u *unit) bool {
		return !slices.ContainsFunc(u.subjects, func(s *Subject) bool { return trial.IsPreempted(booking.DemandOf(snapshot, s.Subject).Key) })
	})
}

func (s *Study) sendBookings(before, after map[booking.LinkID]booking.Link) error {
	const perPart = 1000
	var changes []*api.BookingChange
	all := maps.Clone(before)
	maps.Copy(all, after)
	for id, link := range all {
		if was, is := before[id].Booked, after[id].Booked; was != is {
			changes = append(changes, &api.BookingChange{Link: printable.Text(link.Name), Capacity: uint64(link.Capacity), Before: uint64(was), After: uint64(is)})
		}
	}
	slices.SortFunc(changes, func(a, b *api.BookingChange) int { return cmp.Compare(a.GetLink(), b.GetLink()) })
	for part := range slices.Chunk(changes, perPart) {
		if err := s.Send(&api.WhatIfResponse{Bookings: part}); err != nil {
			return err
		}
	}
	return nil
}
