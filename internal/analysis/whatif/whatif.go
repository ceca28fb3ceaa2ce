// Package whatif tells what a change to the network would do to its paths. It touches nothing.
package whatif

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/internal/base/printable"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/decision"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
	"github.com/gobgp-pce/gobgp-pce/internal/frontend/apiconv"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// Subject is a policy or an LSP. Where it has no list, the best stands in for that.
type Subject struct {
	Name, Headend string
	decision.Subject
}

// SubjectOf takes a policy with its completed request.
func SubjectOf(p *policy.Policy, request pathcomp.Request) Subject {
	return Subject{Name: p.Name, Headend: p.Headend.String(), Subject: decision.Subject{Constraints: lsp.Constraints{Request: request, Disjoint: lsp.DisjointOf(p)}}}
}

// Study is one question. It has a planner of its own, so that it leaves the cache of the real network alone.
type Study struct {
	Subjects []Subject
	MinGain  uint8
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

// Run compares two snapshots. With eachLink it instead tries each single failure in the second.
func (s *Study) Run(ctx context.Context, now, then *ted.Snapshot, eachLink bool) error {
	if eachLink {
		now = then
	}
	units := s.units()
	for i, u := range units {
		err := s.Pace(func() { u.before = s.place(now, u, u.installed(), false) })
		if err := cmp.Or(err, ctx.Err(), s.progress("paths as they are", i, len(units))); err != nil {
			return err
		}
	}
	if eachLink {
		return s.failEach(ctx, now, units)
	}
	for i, u := range units {
		if err := cmp.Or(ctx.Err(), s.try(then, u, ""), s.progress("paths after the change", i, len(units))); err != nil {
			return err
		}
	}
	return nil
}

func (s *Study) progress(stage string, index, total int) error {
	if done := index + 1; done%max(1, total/100) == 0 || done == total {
		return s.Send(&api.WhatIfResponse{Stage: stage, Done: uint32(done), Total: uint32(total)})
	}
	return nil
}

func (s *Study) units() (units []*unit) {
	single := map[lsp.GroupID]*unit{}
	for i := range s.Subjects {
		subject := &s.Subjects[i]
		group := cmp.Or(subject.Disjoint, new(lsp.Disjoint)).Group
		if u := single[group]; u != nil {
			u.subjects = append(u.subjects, subject)
			delete(single, group)
			continue
		}
		if units = append(units, &unit{subjects: []*Subject{subject}}); subject.Disjoint != nil {
			single[group] = units[len(units)-1]
		}
	}
	return units
}

func (u *unit) installed() (hops [2][]pathcomp.Hop) {
	for i, subject := range u.subjects {
		hops[i] = subject.Installed
	}
	return hops
}

// place asks the controller's own decision.
func (s *Study) place(snapshot *ted.Snapshot, u *unit, held [2][]pathcomp.Hop, reoptimise bool) *pathcomp.Pair {
	subjects := make([]decision.Subject, len(u.subjects))
	for i, subject := range u.subjects {
		subjects[i] = subject.Subject
		subjects[i].Installed = held[i]
	}
	return decision.Preview(decision.Topology{Snapshot: snapshot, Planner: &s.planner}, s.MinGain, reoptimise, subjects...)
}

func (s *Study) try(snapshot *ted.Snapshot, u *unit, failure string) error {
	var held [2][]pathcomp.Hop
	for i, path := range u.before.Paths {
		if path != nil {
			held[i] = path.Hops()
		}
	}
	var after *pathcomp.Pair
	if err := s.Pace(func() { after = s.place(snapshot, u, held, true) }); err != nil {
		return err
	}
	var effects []*api.Effect
	for i, subject := range u.subjects {
		effect := &api.Effect{
			Name: subject.Name, Headend: subject.Headend, Failure: failure, Kind: kindOf(u.before.Paths[i], after.Paths[i]),
			Before: apiconv.Path(u.before.Paths[i]), After: apiconv.Path(after.Paths[i]),
		}
		if effect.GetKind() == api.EffectKind_EFFECT_KIND_LOST {
			effect.Reason = printable.Text(cmp.Or(after.Errors[i], errors.New("no path")).Error())
		} else if after.Paths[i] != nil && u.before.Met&^after.Met != 0 && after.Paths[1-i] != nil {
			effect.Kind, effect.Reason = api.EffectKind_EFFECT_KIND_WORSE, printable.Text(fmt.Sprintf("no longer %s-disjoint from %s", u.before.Met, u.subjects[1-i].Name))
		}
		if effect.GetKind() != api.EffectKind_EFFECT_KIND_UNSPECIFIED {
			effects = append(effects, effect)
		}
	}
	if len(effects) == 0 {
		return nil
	}
	return s.Send(&api.WhatIfResponse{Effects: effects})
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
	e, crossers, links := newEdit(snapshot), map[string][]*unit{}, map[string][]*ted.Link{}
	names := map[*ted.Link]string{}
	for _, u := range units {
		for _, link := range crossedBy(u.before) {
			if names[link] == "" {
				same := e.bothWays(link)
				name := e.nameOf(same)
				for _, l := range same {
					names[l] = name
				}
				links[name] = append(links[name], same...)
			}
			if known := crossers[names[link]]; len(known) == 0 || known[len(known)-1] != u {
				crossers[names[link]] = append(known, u)
			}
		}
	}
	for i, name := range slices.Sorted(maps.Keys(links)) {
		e := newEdit(snapshot)
		e.fail(links[name])
		failed := e.result()
		for _, u := range crossers[name] {
			if err := cmp.Or(ctx.Err(), s.try(failed, u, name)); err != nil {
				return err
			}
		}
		if err := s.progress("links", i, len(links)); err != nil {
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

// nameOf adds an interface where two routers have several links.
func (e *edit) nameOf(same []*ted.Link) string {
	link := slices.MinFunc(same, func(a, b *ted.Link) int { return cmp.Compare(e.RouterOf(a.From).Name, e.RouterOf(b.From).Name) })
	from, to, d := e.RouterOf(link.From), e.RouterOf(link.To), link.Descriptor
	name := from.Name + "--" + to.Name
	switch address := cmp.Or(d.LocalIPv4, d.LocalIPv6); {
	case !slices.ContainsFunc(e.linksFrom(from), func(l *ted.Link) bool { return e.RouterOf(l.To) == to && !slices.Contains(same, l) }):
		return name
	case address.IsValid():
		return fmt.Sprintf("%s (%s)", name, address)
	}
	return fmt.Sprintf("%s (interface %d)", name, d.IDs.Value.Local)
}
