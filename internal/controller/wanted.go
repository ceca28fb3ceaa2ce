package controller

import (
	"maps"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/internal/controller/intent"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// wanted is what operators ask of one head-end, by the name of the LSP.
type wanted struct {
	intent.Share
	intents  *intent.Set
	snapshot *ted.Snapshot
	// members has the names of each SR Policy, those to be removed too. It is nil where they cannot affect each other.
	members map[intent.Identity][]member
}

// A member has no policy if its LSP is to be removed.
type member struct {
	name   string
	policy *policy.Policy
}

func wantedOf(intents *intent.Set, snapshot *ted.Snapshot, share intent.Share, takesOneCandidate bool) wanted {
	w := wanted{Share: share, intents: intents, snapshot: snapshot}
	if !takesOneCandidate && len(w.Removals) == 0 {
		return w
	}
	w.members = map[intent.Identity][]member{}
	for _, name := range w.names() {
		for i, id := range w.identities(name) {
			m := member{name: name}
			if i == len(w.Removals[name]) {
				m.policy = w.Policies[name]
			}
			w.members[id] = append(w.members[id], m)
		}
	}
	return w
}

func (w *wanted) identify(p *policy.Policy) intent.Identity { return w.intents.Identify(w.snapshot, p) }

func (w *wanted) names() []string {
	names := slices.AppendSeq(slices.Collect(maps.Keys(w.Policies)), maps.Keys(w.Removals))
	slices.Sort(names)
	return slices.Compact(names)
}

// identities has those of a name's removals, and then that of its policy.
func (w *wanted) identities(name string) (ids []intent.Identity) {
	for _, r := range w.Removals[name] {
		ids = append(ids, w.identify(intent.PolicyOf(r)))
	}
	if p := w.Policies[name]; p != nil {
		ids = append(ids, w.identify(p))
	}
	return ids
}

// siblings returns the other names that share an SR Policy with one.
func (w *wanted) siblings(name string) (names []string) {
	if w.members == nil {
		return nil
	}
	for _, id := range w.identities(name) {
		for _, m := range w.members[id] {
			if m.name != name {
				names = append(names, m.name)
			}
		}
	}
	return names
}

// changedSince returns the names of which something else is asked now.
func (w *wanted) changedSince(before *wanted) []string {
	var names []string
	for _, side := range []*wanted{before, w} {
		for name, p := range side.Policies {
			if before.Policies[name] != p || w.Policies[name] != p {
				names = append(names, name)
			}
		}
		for name := range side.Removals {
			if len(before.Removals[name]) != len(w.Removals[name]) {
				names = append(names, name)
			}
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}
