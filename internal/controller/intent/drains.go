package intent

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/gobgp-pce/gobgp-pce/internal/controller/drain"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/internal/state/store"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// drains are those that are stored. They belong to the lock of their set.
type drains struct {
	stored map[policy.Element]policy.Drain
	// current are those in force, by element. inForce is made of them and the metric when it is asked for.
	current []policy.Drain
	inForce *drain.InForce
	metric  uint32
}

func byElement(a, b policy.Drain) int { return cmp.Compare(a.Element.String(), b.Element.String()) }

func (d *drains) all() []policy.Drain { return slices.SortedFunc(maps.Values(d.stored), byElement) }

func (d *drains) take(change store.Change, now time.Time) {
	if len(change.DeleteDrains)+len(change.PutDrains) == 0 {
		return
	}
	if d.stored == nil {
		d.stored = map[policy.Element]policy.Drain{}
	}
	for _, element := range change.DeleteDrains {
		delete(d.stored, element)
	}
	for _, put := range change.PutDrains {
		d.stored[put.Element] = put
	}
	d.advance(now)
}

// advance reports whether other drains are in force than before.
func (d *drains) advance(now time.Time) bool {
	current := slices.DeleteFunc(d.all(), func(each policy.Drain) bool { return !each.IsInForce(now) })
	if slices.Equal(current, d.current) {
		return false
	}
	d.current, d.inForce = current, nil
	return true
}

// InForce returns the same until a drain begins or ends, or the metric is another.
func (s *Set) InForce(metric uint32) *drain.InForce {
	s.mu.Lock()
	defer s.mu.Unlock()
	if d := &s.drains; d.inForce == nil || d.metric != metric {
		d.inForce, d.metric = drain.New(d.current, metric), metric
	}
	return s.drains.inForce
}

// Drains returns those that are in force or yet to begin, by element.
func (s *Set) Drains() []policy.Drain {
	return slices.DeleteFunc(s.storedDrains(), func(d policy.Drain) bool { return d.HasEnded(time.Now()) })
}

func (s *Set) storedDrains() []policy.Drain {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.drains.all()
}

// keepTime looks at the clock at least once a minute while a drain has a time, since the clock may be set.
func (s *Set) keepTime(ctx context.Context) {
	for last := time.Now(); ; {
		changed, now := s.Changed(), time.Now()
		s.mu.Lock()
		if s.drains.advance(now) {
			s.changed.Notify()
		}
		s.mu.Unlock()
		stored := s.storedDrains()
		s.recordTimes(stored, last, now)
		last = now
		if slices.ContainsFunc(stored, func(d policy.Drain) bool { return d.HasEnded(now) }) {
			_ = s.dropEndedDrains() // they bind nothing, and the next round tries again
		}
		select {
		case <-ctx.Done():
			return
		case <-changed:
		case <-nextTime(stored, now):
		}
	}
}

func nextTime(drains []policy.Drain, now time.Time) <-chan time.Time {
	next, hasTimes := now.Add(time.Minute), false
	for _, d := range drains {
		for _, at := range []time.Time{d.From, d.Until} {
			if hasTimes = hasTimes || !at.IsZero(); at.After(now) && at.Before(next) {
				next = at
			}
		}
	}
	if !hasTimes {
		return nil
	}
	return time.After(time.Until(next))
}

func (s *Set) dropEndedDrains() error {
	return s.edit(func() (change store.Change, _ error) {
		for _, d := range s.storedDrains() {
			if d.HasEnded(time.Now()) {
				change.DeleteDrains = append(change.DeleteDrains, d.Element)
			}
		}
		return change, nil
	})
}

// Why a drain cannot be added or removed.
var (
	ErrInvalidDrain = errors.New("invalid drain")
	ErrUnknownDrain = errors.New("unknown drain")
)

// AppliedDrain is a drain and its outcome.
type AppliedDrain struct {
	policy.Drain
	Outcome Outcome
}

// mostDrains bounds the work of a search that must try each.
const mostDrains = 10_000

// AddDrains stores drains, all or none. Each replaces any of the same element, however that is spelt. Prune has no effect.
func (s *Set) AddDrains(snapshot *ted.Snapshot, drains []policy.Drain, options ApplyOptions) ([]AppliedDrain, error) {
	now := time.Now()
	return s.commitDrains(options, func(change *store.Change) (results []AppliedDrain, _ error) {
		stored, given := s.drainsByIdentity(snapshot), map[string]bool{}
		for _, d := range drains {
			id := identityOf(snapshot, d)
			old, exists := stored[id]
			if err := checkDrain(snapshot, d, now, options.AllowUnknown || exists); err != nil {
				return nil, fmt.Errorf("%w: %w", ErrInvalidDrain, err)
			}
			if given[id] {
				return nil, fmt.Errorf("%w: %s is given twice; keep one", ErrInvalidDrain, d.Element.Describe())
			}
			given[id] = true
			result := AppliedDrain{stamped(snapshot, d, options.By, now), Created}
			if exists {
				result = replacing(old, result.Drain)
			}
			if results = append(results, result); result.Outcome != Unchanged {
				change.PutDrains = append(change.PutDrains, result.Drain)
			}
			if stored[id] = result.Drain; len(stored) > mostDrains {
				return nil, fmt.Errorf("%w: there would be more than %d; remove some, or drain an SRLG in place of its links", ErrInvalidDrain, mostDrains)
			}
		}
		return results, nil
	})
}

func stamped(snapshot *ted.Snapshot, d policy.Drain, by string, now time.Time) policy.Drain {
	d.From, d.Until, d.By, d.Added = d.From.UTC(), d.Until.UTC(), by, now.UTC().Truncate(time.Second)
	for i, router := range drain.RoutersOf(snapshot, d) {
		d.IDs[i] = drain.IDOf(snapshot, router)
	}
	return d
}

// replacing keeps the first spelling, which is the key of the record.
func replacing(old, fresh policy.Drain) AppliedDrain {
	updated := old
	updated.Reason, updated.From, updated.Until = fresh.Reason, fresh.From, fresh.Until
	if old.Element == fresh.Element {
		updated.IDs = [2]ted.Ref{cmp.Or(fresh.IDs[0], old.IDs[0]), cmp.Or(fresh.IDs[1], old.IDs[1])}
	}
	if updated == old {
		return AppliedDrain{old, Unchanged}
	}
	updated.By, updated.Added = fresh.By, fresh.Added
	return AppliedDrain{updated, Updated}
}

func checkDrain(snapshot *ted.Snapshot, d policy.Drain, now time.Time, allowUnknown bool) error {
	if err := d.Validate(); err != nil {
		return err
	}
	if d.HasEnded(now) {
		return fmt.Errorf("the drain of %s would have ended at %s: give a later end", d.Element.Describe(), d.Until.Format(time.RFC3339))
	}
	if allowUnknown || !snapshot.Ready() {
		return nil
	}
	const cure = "if it is down or not deployed yet, add --allow-unknown"
	for _, ref := range d.Element.Routers() {
		if _, err := snapshot.Resolve(ref); err != nil && ref != (ted.Ref{}) {
			return fmt.Errorf("%w; %s", err, cure)
		}
	}
	if d.Element.Router == (ted.Ref{}) && drain.New([]policy.Drain{d}, 0).In(snapshot) == nil {
		return fmt.Errorf("the topology has no %s; %s", d.Element.Describe(), cure)
	}
	return nil
}

// identityOf is the same for all spellings of an element that the topology has.
func identityOf(snapshot *ted.Snapshot, d policy.Drain) string {
	switch routers := drain.RoutersOf(snapshot, d); {
	case routers[0] != nil && d.Element.Router != ted.Ref{}:
		return fmt.Sprintf("%q", routers[0].Key)
	case routers[0] != nil && routers[1] != nil:
		return fmt.Sprintf("%q %q", min(routers[0].Key, routers[1].Key), max(routers[0].Key, routers[1].Key))
	}
	return d.Element.Describe()
}

// drainsByIdentity has each under its spelling too, where that no longer stands for its routers.
func (s *Set) drainsByIdentity(snapshot *ted.Snapshot) map[string]policy.Drain {
	stored := map[string]policy.Drain{}
	for _, d := range s.Drains() {
		stored[identityOf(snapshot, d)] = d
		stored[identityOf(snapshot, policy.Drain{Element: d.Element})] = d
	}
	return stored
}

// RemoveDrains ends drains, all or none, however their elements are spelt.
func (s *Set) RemoveDrains(snapshot *ted.Snapshot, elements []policy.Element, options ApplyOptions) ([]AppliedDrain, error) {
	return s.commitDrains(options, func(change *store.Change) (results []AppliedDrain, _ error) {
		stored, found := s.Drains(), map[string]bool{}
		for _, element := range elements {
			found[identityOf(snapshot, policy.Drain{Element: element})] = false
		}
		for _, d := range stored {
			isNamed := false
			for _, id := range []string{identityOf(snapshot, d), identityOf(snapshot, policy.Drain{Element: d.Element})} {
				if _, isAsked := found[id]; isAsked {
					found[id], isNamed = true, true
				}
			}
			if isNamed {
				results, change.DeleteDrains = append(results, AppliedDrain{d, Deleted}), append(change.DeleteDrains, d.Element)
			}
		}
		for _, element := range elements {
			if !found[identityOf(snapshot, policy.Drain{Element: element})] {
				return nil, fmt.Errorf("%w: %s is not drained; 'drain list' shows the drains, and a link that is drained by its IGP metric returns when that is lowered", ErrUnknownDrain, element.Describe())
			}
		}
		return results, nil
	})
}

func (s *Set) commitDrains(options ApplyOptions, plan func(*store.Change) ([]AppliedDrain, error)) (results []AppliedDrain, err error) {
	err = s.edit(func() (change store.Change, err error) {
		if results, err = plan(&change); options.DryRun {
			return store.Change{}, err
		}
		return change, err
	})
	for i := 0; i < len(results) && err == nil && !options.DryRun; i++ {
		if verb := [...]string{Created: "added", Updated: "changed", Deleted: "removed"}[results[i].Outcome]; verb != "" {
			s.recordDrain(results[i].Drain, verb, options.By)
		}
	}
	return results, err
}
