// Package intent holds what operators ask for: the policies, the drains, and the removals still owed to head-ends.
// It checks each change, commits it to the store, and says what a policy means in a topology.
package intent

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/gobgp-pce/gobgp-pce/internal/base/watch"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/internal/state/events"
	"github.com/gobgp-pce/gobgp-pce/internal/state/store"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// Set mirrors the store. It is safe for concurrent use.
type Set struct {
	// Events, if set before the first use, hears who changed what.
	Events *events.Log

	store   store.Store
	log     *slog.Logger
	changed watch.Signal
	names   names
	// editing is held from the check of a change to its commit, and mu only for access.
	editing sync.Mutex

	mu       sync.Mutex
	policies map[string]*policy.Policy
	shares   map[ted.Ref]Share
	// apart has the policies of each disjoint group.
	apart map[string][]*policy.Policy
	// spellings lists the head-ends of shares by their routers, as of one snapshot.
	spellings   map[*ted.Router][]ted.Ref
	spellingsOf *ted.Snapshot
	warning     string
	drains      drains
}

// Share is what is meant for one head-end, by the name of the LSP.
type Share struct {
	Policies map[string]*policy.Policy
	Removals map[string][]store.Removal
}

func newShare() Share {
	return Share{Policies: map[string]*policy.Policy{}, Removals: map[string][]store.Removal{}}
}

// New takes what the store held when it was opened.
func New(from store.Store, stored *store.Contents, log *slog.Logger) *Set {
	s := &Set{store: from, log: log, policies: map[string]*policy.Policy{}, shares: map[ted.Ref]Share{}, apart: map[string][]*policy.Policy{}}
	s.take(store.Change{Put: stored.Policies, AddRemovals: stored.Removals, PutDrains: stored.Drains})
	return s
}

// Changed returns a channel that is closed at the next change.
func (s *Set) Changed() <-chan struct{} { return s.changed.Next() }

func (s *Set) take(change store.Change) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, name := range change.Delete {
		s.forget(name)
	}
	for _, p := range change.Put {
		s.forget(p.Name)
		s.policies[p.Name], s.share(p.Headend).Policies[p.Name] = &p, &p
		if name := p.Disjoint.Group; name != "" {
			s.apart[name] = append(s.apart[name], &p)
		}
	}
	for _, removal := range slices.Concat(change.DropRemovals, change.AddRemovals) {
		removals := s.share(removal.Headend).Removals
		if removals[removal.Name] = slices.DeleteFunc(removals[removal.Name], func(r store.Removal) bool { return r == removal }); len(removals[removal.Name]) == 0 {
			delete(removals, removal.Name)
		}
	}
	for _, removal := range change.AddRemovals {
		removals := s.share(removal.Headend).Removals
		removals[removal.Name] = append(removals[removal.Name], removal)
	}
	maps.DeleteFunc(s.shares, func(_ ted.Ref, share Share) bool { return len(share.Policies)+len(share.Removals) == 0 })
	s.drains.take(change, time.Now())
	if s.spellingsOf = nil; len(change.Put)+len(change.PutDrains) > 0 {
		s.warning = ""
	}
	s.changed.Notify()
}

func (s *Set) forget(name string) {
	if old := s.policies[name]; old != nil {
		delete(s.shares[old.Headend].Policies, name)
		delete(s.policies, name)
		group := old.Disjoint.Group
		if s.apart[group] = slices.DeleteFunc(s.apart[group], func(p *policy.Policy) bool { return p == old }); len(s.apart[group]) == 0 {
			delete(s.apart, group)
		}
	}
}

func (s *Set) share(headend ted.Ref) Share {
	if s.shares[headend].Policies == nil {
		s.shares[headend] = newShare()
	}
	return s.shares[headend]
}

// Of returns a copy of what is meant for a router, under any of its names.
func (s *Set) Of(snapshot *ted.Snapshot, router *ted.Router) Share {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.spellingsOf != snapshot {
		s.spellings, s.spellingsOf = map[*ted.Router][]ted.Ref{}, snapshot
		for ref := range s.shares {
			if found := s.Find(snapshot, ref); found != nil {
				s.spellings[found] = append(s.spellings[found], ref)
			}
		}
	}
	all := newShare()
	for _, ref := range s.spellings[router] {
		maps.Copy(all.Policies, s.shares[ref].Policies)
		for name, removals := range s.shares[ref].Removals {
			all.Removals[name] = append(all.Removals[name], removals...)
		}
	}
	return all
}

// Policy returns nil for an unknown name. A policy never changes; a new one takes its place.
func (s *Set) Policy(name string) *policy.Policy {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.policies[name]
}

// InGroup returns the policies of a disjoint group.
func (s *Set) InGroup(name string) []*policy.Policy {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.apart[name])
}

// All returns the policies, by name.
func (s *Set) All() []*policy.Policy {
	s.mu.Lock()
	all := slices.Collect(maps.Values(s.policies))
	s.mu.Unlock()
	slices.SortFunc(all, func(a, b *policy.Policy) int { return cmp.Compare(a.Name, b.Name) })
	return all
}

// Warning is empty unless the store has gone back in time, and nothing has been applied since.
func (s *Set) Warning() string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.warning
}

// except returns, by name, the policies that have none of the names of some others.
func (s *Set) except(others []policy.Policy) []*policy.Policy {
	named := make(map[string]bool, len(others))
	for _, p := range others {
		named[p.Name] = true
	}
	return slices.DeleteFunc(s.All(), func(p *policy.Policy) bool { return named[p.Name] })
}

// Drop forgets removals that have been carried out.
func (s *Set) Drop(removals []store.Removal) error {
	return s.edit(func() (store.Change, error) { return store.Change{DropRemovals: removals}, nil })
}

// Follow takes in what other instances change, and begins and ends drains on time, until the context is cancelled.
func (s *Set) Follow(ctx context.Context, onFailure func()) {
	var timing sync.WaitGroup
	defer timing.Wait()
	timing.Go(func() { s.keepTime(ctx) })
	for {
		select {
		case <-ctx.Done():
			return
		case <-s.store.Changed():
			if err := s.Drop(nil); err != nil && ctx.Err() == nil {
				onFailure()
				s.log.Warn("cannot read the other instances' changes; the policies stay as they are", "cause", err)
			}
		}
	}
}

func (s *Set) warnOfRewind(news store.Change) {
	const mostNamed = 20
	warning := fmt.Sprintf("etcd was wiped or restored: that lost %d policies, and brought back other versions of %d; apply the policies again", len(news.Delete), len(news.Put))
	if changed := len(news.DeleteDrains) + len(news.PutDrains); changed > 0 {
		warning += fmt.Sprintf(", and check 'drain list', since %d drains were lost or came back", changed)
	}
	s.log.Error(warning, "lost", strings.Join(news.Delete[:min(len(news.Delete), mostNamed)], ", "))
	s.mu.Lock()
	defer s.mu.Unlock()
	s.warning = warning
}

// edit commits what plan returns. It asks again if another instance was quicker.
func (s *Set) edit(plan func() (store.Change, error)) error {
	s.editing.Lock()
	defer s.editing.Unlock()
	for deadline := time.Now().Add(30 * time.Second); ; {
		news, err := s.store.Sync()
		if err != nil {
			return err
		}
		if news.IsAboutPolicies() {
			s.take(news)
		}
		if news.IsRewind && len(news.Delete)+len(news.Put)+len(news.DeleteDrains)+len(news.PutDrains) > 0 {
			s.warnOfRewind(news)
		}
		change, err := plan()
		if err != nil || !change.IsAboutPolicies() {
			return err
		}
		if err = s.store.Commit(change); err == nil {
			s.take(change)
		}
		if !errors.Is(err, store.ErrBehind) || time.Now().After(deadline) {
			return err
		}
	}
}
