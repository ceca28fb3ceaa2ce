// Package whatif tells what a change to the network would do to its paths. It touches nothing.
package whatif

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/internal/base/printable"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/booking"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/decision"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/drain"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
	"github.com/gobgp-pce/gobgp-pce/internal/frontend/apiconv"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// Subject is a policy or an LSP. Where it has no list, the best stands in for that.
type Subject struct {
	Headend string
	decision.Subject
}

// SubjectOf takes a policy with its completed request.
func SubjectOf(p *policy.Policy, request pathcomp.Request) Subject {
	return Subject{Headend: p.Headend.String(), Subject: decision.Subject{Name: p.Name, Constraints: lsp.ConstraintsOf(p, request)}}
}

// Study is one question. It has a planner of its own, so that it leaves the cache of the real network alone.
type Study struct {
	Subjects []Subject
	MinGain  uint8
	// Drains may be nil.
	Drains *drain.InForce
	// Bookings is nil without booking. The study changes it.
	Bookings *booking.Trial
	// Pace runs each computation, or fails and so ends the study.
	Pace func(work func()) error
	// Send hears of progress and of effects.
	Send func(*api.WhatIfResponse) error

	planner pathcomp.Planner
}

// A unit is one path, or two that are computed together.
type unit struct {
	subjects []*Subject
	before   *pathcomp.Pair
}

// Run compares two snapshots. With eachLink it goes on to try each single failure in the second.
// The effects of a failure have its name, and compare with the paths after the change.
func (s *Study) Run(ctx context.Context, now, then *ted.Snapshot, eachLink bool) error {
	units, err := s.placeAll(ctx, now)
	if err != nil {
		return err
	}
	if !eachLink || then != now {
		if err := s.change(ctx, then, units); err != nil {
			return err
		}
	}
	if eachLink {
		return s.failEach(ctx, then, units)
	}
	return nil
}

// change leaves the units and the bookings as they are after it.
func (s *Study) change(ctx context.Context, then *ted.Snapshot, units []*unit) error {
	booked := s.Bookings.Links()
	after, err := s.replace(then, s.Bookings, units, units, func(i int) error { return cmp.Or(ctx.Err(), s.progress("paths after the change", i, len(units))) })
	if err := cmp.Or(err, s.sendEffects(then, after, "")); err != nil {
		return err
	}
	for _, outcome := range after {
		outcome.before = outcome.after
	}
	return s.sendBookings(booked, s.Bookings.Links())
}

// Paths returns the list that each subject has in a snapshot, or nil.
func (s *Study) Paths(ctx context.Context, snapshot *ted.Snapshot) (map[*Subject]*pathcomp.Path, error) {
	units, err := s.placeAll(ctx, snapshot)
	paths := map[*Subject]*pathcomp.Path{}
	for _, u := range units {
		for i, subject := range u.subjects {
			paths[subject] = u.before.Paths[i]
		}
	}
	return paths, err
}

func (s *Study) placeAll(ctx context.Context, snapshot *ted.Snapshot) ([]*unit, error) {
	units := s.units()
	s.sortByPriority(units)
	for i, u := range units {
		err := s.Pace(func() { u.before = s.place(snapshot, s.Bookings, u.holding(u.installed()), false) })
		if err := cmp.Or(err, ctx.Err(), s.progress("current paths", i, len(units))); err != nil {
			return nil, err
		}
	}
	return units, nil
}

func (s *Study) progress(stage string, index, total int) error {
	if done := index + 1; done%max(1, total/100) == 0 || done == total {
		return s.Send(&api.WhatIfResponse{Stage: stage, Done: uint32(done), Total: uint32(total)})
	}
	return nil
}

func (s *Study) units() (units []*unit) {
	subjects := make([]*Subject, len(s.Subjects))
	for i := range subjects {
		subjects[i] = &s.Subjects[i]
	}
	for _, group := range decision.Paired(subjects, func(s *Subject) *lsp.Disjoint { return s.Disjoint }) {
		units = append(units, &unit{subjects: group})
	}
	return units
}

func (u *unit) installed() (hops [2][]pathcomp.Hop) {
	for i, subject := range u.subjects {
		hops[i] = subject.Installed
	}
	return hops
}

func listsOf(pair *pathcomp.Pair) (hops [2][]pathcomp.Hop) {
	for i, path := range pair.Paths {
		if path != nil {
			hops[i] = path.Hops()
		}
	}
	return hops
}

func (u *unit) holding(lists [2][]pathcomp.Hop) []decision.Subject {
	subjects := make([]decision.Subject, len(u.subjects))
	for i, subject := range u.subjects {
		subjects[i] = subject.Subject
		subjects[i].Installed = lists[i]
	}
	return subjects
}

func (s *Study) topology(snapshot *ted.Snapshot) decision.Topology {
	return decision.Topology{Snapshot: snapshot, Planner: &s.planner, Drains: s.Drains}
}

// place asks the controller's own decision.
func (s *Study) place(snapshot *ted.Snapshot, trial *booking.Trial, subjects []decision.Subject, reoptimise bool) *pathcomp.Pair {
	return trial.Preview(s.topology(snapshot), s.MinGain, reoptimise, subjects...)
}

func (s *Study) sendEffects(snapshot *ted.Snapshot, outcomes []outcome, failure string) error {
	for _, o := range outcomes {
		if effects := effectsOf(snapshot, o.unit, o.after, failure); len(effects) > 0 {
			if err := s.Send(&api.WhatIfResponse{Effects: effects}); err != nil {
				return err
			}
		}
	}
	return nil
}

func effectsOf(snapshot *ted.Snapshot, u *unit, after *pathcomp.Pair, failure string) []*api.Effect {
	var effects []*api.Effect
	for i, subject := range u.subjects {
		effect := &api.Effect{
			Name: subject.Name, Headend: subject.Headend, Failure: failure, Kind: kindOf(u.before.Paths[i], after.Paths[i]),
			Before: apiconv.Path(u.before.Paths[i]), After: apiconv.Path(after.Paths[i]),
		}
		if effect.GetKind() == api.EffectKind_EFFECT_KIND_LOST {
			effect.Reason = whyLost(snapshot, subject.Request, after.Errors[i])
		} else if after.Paths[i] != nil && u.before.Met&^after.Met != 0 && after.Paths[1-i] != nil {
			effect.Kind, effect.Reason = api.EffectKind_EFFECT_KIND_WORSE, printable.Text(fmt.Sprintf("no longer %s-disjoint from %s", u.before.Met, u.subjects[1-i].Name))
		}
		if effect.GetKind() != api.EffectKind_EFFECT_KIND_UNSPECIFIED {
			effects = append(effects, effect)
		}
	}
	return effects
}

func whyLost(snapshot *ted.Snapshot, request pathcomp.Request, err error) string {
	headend := snapshot.Find(request.Headend)
	endpoint, _ := snapshot.ResolveFrom(headend, request.Endpoint)
	switch {
	case isDown(snapshot, headend):
		return "the head-end is down"
	case isDown(snapshot, endpoint):
		return "the endpoint is down"
	case err == nil:
		return "no path"
	}
	return printable.Text(err.Error())
}

func kindOf(before, after *pathcomp.Path) api.EffectKind {
	switch {
	case before == nil && after == nil:
		return api.EffectKind_EFFECT_KIND_UNSPECIFIED
	case after == nil:
		return api.EffectKind_EFFECT_KIND_LOST
	case before == nil:
		return api.EffectKind_EFFECT_KIND_FOUND
	case after.FellBack && !before.FellBack, after.FellBack == before.FellBack && after.Cost > before.Cost:
		return api.EffectKind_EFFECT_KIND_WORSE
	case after.FellBack != before.FellBack || after.Cost < before.Cost:
		return api.EffectKind_EFFECT_KIND_BETTER
	case !slices.Equal(before.SIDs(), after.SIDs()) || !slices.Equal(hopsOf(before), hopsOf(after)):
		return api.EffectKind_EFFECT_KIND_MOVED
	}
	return api.EffectKind_EFFECT_KIND_UNSPECIFIED
}

// hopsOf returns the two nodes of each link, which are the same in both snapshots.
func hopsOf(path *pathcomp.Path) (hops [][2]ted.NodeID) {
	for _, segment := range path.Segments {
		for _, link := range segment.Links {
			hops = append(hops, [2]ted.NodeID{link.From, link.To})
		}
	}
	return hops
}

// failEach tries only the links that a path crosses: the failure of another cannot touch it.
func (s *Study) failEach(ctx context.Context, snapshot *ted.Snapshot, units []*unit) error {
	failures, crossers := newFailures(snapshot), map[string][]*unit{}
	for _, u := range units {
		for _, link := range crossedBy(u.before) {
			name := failures.add(link)
			if known := crossers[name]; len(known) == 0 || known[len(known)-1] != u {
				crossers[name] = append(known, u)
			}
		}
	}
	for i, name := range failures.names() {
		failed := failures.apply(name)
		after, err := s.replace(failed, s.Bookings.Copy(), crossers[name], units, func(int) error { return ctx.Err() })
		if err := cmp.Or(ctx.Err(), err, s.sendEffects(failed, after, name), s.progress("links", i, len(crossers))); err != nil {
			return err
		}
	}
	return nil
}

func crossedBy(pair *pathcomp.Pair) (links []*ted.Link) {
	for _, path := range pair.Paths {
		for i := 0; path != nil && i < len(path.Segments); i++ {
			links = append(links, path.Segments[i].Links...)
		}
	}
	return links
}
