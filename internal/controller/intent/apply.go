package intent

import (
	"errors"
	"fmt"
	"reflect"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/internal/base/suggest"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/internal/state/store"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// Outcome is what applying did to one policy.
type Outcome uint8

// The outcomes of Apply.
const (
	Unchanged Outcome = iota
	Created
	Updated
	Deleted
)

// Applied is a policy and its outcome.
type Applied struct {
	*policy.Policy
	Outcome Outcome
}

// ApplyOptions say how policies are applied.
type ApplyOptions struct {
	// AllowUnknown accepts a router that a ready TED lacks, which is else taken for a slip.
	AllowUnknown bool
	// Prune deletes every other policy, and DryRun changes nothing.
	Prune, DryRun bool
	// By is who asks, for the log.
	By string
}

// ErrUnknownPolicy is the cause when a policy to delete does not exist.
var ErrUnknownPolicy = errors.New("unknown policy")

// Apply creates or replaces policies, all or none, and returns once they are stored.
// The result has them in their order, and then those that were pruned. A refusal is a list of [*policy.Fault].
func (s *Set) Apply(snapshot *ted.Snapshot, groups policy.GroupNames, policies []policy.Policy, options ApplyOptions) ([]Applied, error) {
	if err := policy.Validate(policies); err != nil {
		return nil, err
	}
	return s.commit(options.By, options.DryRun, func(change *store.Change) ([]Applied, error) {
		return s.plan(change, snapshot, groups, policies, options)
	})
}

func (s *Set) plan(change *store.Change, snapshot *ted.Snapshot, groups policy.GroupNames, policies []policy.Policy, options ApplyOptions) ([]Applied, error) {
	others := s.except(policies)
	var pruned []*policy.Policy
	if options.Prune {
		others, pruned = nil, others
	}
	if err := s.check(snapshot, groups, policies, others, options.AllowUnknown); err != nil {
		return nil, err
	}
	results := make([]Applied, len(policies))
	for i := range policies {
		p := &policies[i]
		results[i] = Applied{p, s.put(change, snapshot, p, s.Policy(p.Name))}
	}
	for _, p := range pruned {
		results = append(results, Applied{p, drop(change, p)})
	}
	return results, nil
}

func (s *Set) put(change *store.Change, snapshot *ted.Snapshot, p, old *policy.Policy) Outcome {
	if old != nil && reflect.DeepEqual(old, p) {
		return Unchanged
	}
	// An LSP that was to go, and is wanted again just as it is, may stay.
	change.Put, change.DropRemovals = append(change.Put, *p), append(change.DropRemovals, removalOf(p))
	if old == nil {
		return Created
	}
	// None of these can change in an LSP that exists (RFC 9862 §4.1).
	// While the first is still to be removed, none has been made for the version between.
	was, is := s.Identify(snapshot, old), s.Identify(snapshot, p)
	if isUndone := was.headend == is.headend && s.owes(removalOf(p)); was != is && !isUndone || old.Install != p.Install {
		change.AddRemovals = append(change.AddRemovals, removalOf(old))
	}
	return Updated
}

func (s *Set) owes(removal store.Removal) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Contains(s.shares[removal.Headend].Removals[removal.Name], removal)
}

func drop(change *store.Change, p *policy.Policy) Outcome {
	change.Delete, change.AddRemovals = append(change.Delete, p.Name), append(change.AddRemovals, removalOf(p))
	return Deleted
}

func (s *Set) commit(by string, isDryRun bool, plan func(*store.Change) ([]Applied, error)) (results []Applied, err error) {
	err = s.edit(func() (change store.Change, err error) {
		if results, err = plan(&change); isDryRun {
			return store.Change{}, err
		}
		return change, err
	})
	if err != nil || isDryRun {
		return results, err
	}
	for _, r := range results {
		if r.Outcome != Unchanged {
			verb := [...]string{Created: "created", Updated: "updated", Deleted: "deleted"}[r.Outcome]
			s.log.Info("policy "+verb, "policy", r.Name, "headend", r.Headend, "endpoint", r.Endpoint, "color", r.Color, "by", by)
			s.recordPolicy(r.Policy, verb, by)
		}
	}
	return results, nil
}

// Delete removes policies, all or none. Their LSPs go as soon as their head-ends have sessions.
func (s *Set) Delete(names []string, by string) error {
	_, err := s.commit(by, false, func(change *store.Change) (results []Applied, _ error) {
		for _, name := range slices.Compact(slices.Sorted(slices.Values(names))) {
			old := s.Policy(name)
			if old == nil {
				return nil, s.unknownPolicy(name)
			}
			results = append(results, Applied{old, drop(change, old)})
		}
		return results, nil
	})
	return err
}

func (s *Set) unknownPolicy(name string) error {
	var known []string
	for _, p := range s.All() {
		known = append(known, p.Name)
	}
	if len(known) == 0 {
		return fmt.Errorf("%w %q: there are none", ErrUnknownPolicy, name)
	}
	return fmt.Errorf("%w %q%s", ErrUnknownPolicy, name, suggest.Hint(name, known))
}

func removalOf(p *policy.Policy) store.Removal {
	return store.Removal{Name: p.Name, Headend: p.Headend, Endpoint: p.Endpoint, Color: p.Color, Dataplane: p.Dataplane, Install: p.Install}
}
