package controller

import (
	"cmp"
	"errors"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/gobgp-pce/gobgp-pce/internal/base/watch"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/internal/state/store"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// intents mirrors the store: the policies, and the removals still to be carried out.
type intents struct {
	store store.Store
	// changed fires when an agent may have something new to do.
	changed watch.Signal
	// editing is held from the check of a change to its commit, and mu only for access.
	editing sync.Mutex

	mu       sync.Mutex
	policies map[string]*policy.Policy
	groups   map[ted.Ref]*group
	// apart has the policies of each disjoint group.
	apart map[string][]*policy.Policy
	// spellings lists the head-ends of groups by their routers, as of one snapshot.
	spellings   map[*ted.Router][]ted.Ref
	spellingsOf *ted.Snapshot
}

// A group is what is meant for one head-end.
type group struct {
	policies map[string]*policy.Policy
	removals map[store.Removal]bool
}

func newGroup() *group {
	return &group{policies: map[string]*policy.Policy{}, removals: map[store.Removal]bool{}}
}

func newIntents(s store.Store, stored *store.Contents) *intents {
	i := &intents{store: s, policies: map[string]*policy.Policy{}, groups: map[ted.Ref]*group{}, apart: map[string][]*policy.Policy{}}
	i.take(store.Change{Put: stored.Policies, AddRemovals: stored.Removals})
	return i
}

func (i *intents) take(change store.Change) {
	i.mu.Lock()
	defer i.mu.Unlock()
	for _, name := range change.Delete {
		i.forget(name)
	}
	for _, p := range change.Put {
		i.forget(p.Name)
		i.policies[p.Name], i.group(p.Headend).policies[p.Name] = &p, &p
		if name := p.Disjoint.Group; name != "" {
			i.apart[name] = append(i.apart[name], &p)
		}
	}
	for _, removal := range change.DropRemovals {
		delete(i.group(removal.Headend).removals, removal)
	}
	for _, removal := range change.AddRemovals {
		i.group(removal.Headend).removals[removal] = true
	}
	maps.DeleteFunc(i.groups, func(_ ted.Ref, g *group) bool { return len(g.policies)+len(g.removals) == 0 })
	i.spellingsOf = nil
}

func (i *intents) forget(name string) {
	if old := i.policies[name]; old != nil {
		delete(i.groups[old.Headend].policies, name)
		delete(i.policies, name)
		group := old.Disjoint.Group
		if i.apart[group] = slices.DeleteFunc(i.apart[group], func(p *policy.Policy) bool { return p == old }); len(i.apart[group]) == 0 {
			delete(i.apart, group)
		}
	}
}

func (i *intents) group(headend ted.Ref) *group {
	if i.groups[headend] == nil {
		i.groups[headend] = newGroup()
	}
	return i.groups[headend]
}

// of returns a copy of what is meant for a router, under any of its names.
func (i *intents) of(snapshot *ted.Snapshot, router *ted.Router) *group {
	i.mu.Lock()
	defer i.mu.Unlock()
	if i.spellingsOf != snapshot {
		i.spellings, i.spellingsOf = map[*ted.Router][]ted.Ref{}, snapshot
		for ref := range i.groups {
			if found := snapshot.Find(ref); found != nil {
				i.spellings[found] = append(i.spellings[found], ref)
			}
		}
	}
	all := newGroup()
	for _, ref := range i.spellings[router] {
		maps.Copy(all.policies, i.groups[ref].policies)
		maps.Copy(all.removals, i.groups[ref].removals)
	}
	return all
}

func (i *intents) policy(name string) *policy.Policy {
	i.mu.Lock()
	defer i.mu.Unlock()
	return i.policies[name]
}

func (i *intents) inGroup(name string) []*policy.Policy {
	i.mu.Lock()
	defer i.mu.Unlock()
	return slices.Clone(i.apart[name])
}

func (i *intents) all() []*policy.Policy {
	i.mu.Lock()
	defer i.mu.Unlock()
	return slices.Collect(maps.Values(i.policies))
}

// except returns, by name, the policies that have none of the names of some others.
func (i *intents) except(others []policy.Policy) []*policy.Policy {
	named := make(map[string]bool, len(others))
	for _, p := range others {
		named[p.Name] = true
	}
	rest := slices.DeleteFunc(i.all(), func(p *policy.Policy) bool { return named[p.Name] })
	slices.SortFunc(rest, byName)
	return rest
}

func byName(a, b *policy.Policy) int { return cmp.Compare(a.Name, b.Name) }

// edit commits what plan returns. It asks again if another instance was quicker.
func (i *intents) edit(plan func() (store.Change, error)) error {
	i.editing.Lock()
	defer i.editing.Unlock()
	for deadline := time.Now().Add(30 * time.Second); ; {
		news, err := i.store.Sync()
		if err != nil {
			return err
		}
		if news.IsAboutPolicies() {
			i.take(news)
			i.changed.Notify()
		}
		change, err := plan()
		if err != nil || !change.IsAboutPolicies() {
			return err
		}
		if err = i.store.Commit(change); err == nil {
			i.take(change)
		}
		if !errors.Is(err, store.ErrBehind) || time.Now().After(deadline) {
			return err
		}
	}
}
