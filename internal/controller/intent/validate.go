package intent

import (
	"fmt"

	"github.com/gobgp-pce/gobgp-pce/internal/base/errlist"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// check returns the faults of all the policies, beside those that stay.
func (s *Set) check(snapshot *ted.Snapshot, groups policy.GroupNames, policies []policy.Policy, staying []*policy.Policy, allowUnknown bool) error {
	clashOf, inventory := s.clashFinder(snapshot), policy.NewInventory(snapshot)
	for _, p := range staying {
		_, _ = clashOf(p) // it was accepted, though under an earlier topology
	}
	var errs errlist.List
	for i := 0; i < len(policies) && !errs.IsFull(); i++ {
		p := &policies[i]
		if key, err := clashOf(p); err != nil {
			errs.Add(&policy.Fault{Index: i, Key: key, Err: err})
		}
		faults := inventory.Check(p, s.Policy(p.Name), allowUnknown)
		if _, fault := p.Request(groups); fault != nil {
			faults = append(faults, fault)
		}
		faults.AddTo(&errs, i)
	}
	return errs.Err()
}

// clashFinder returns a function that judges each policy beside those that it was given before.
func (s *Set) clashFinder(snapshot *ted.Snapshot) func(*policy.Policy) (key string, err error) {
	type candidate struct {
		Identity
		preference uint32
	}
	owners, groups := map[candidate]string{}, map[string][]*policy.Policy{}
	return func(p *policy.Policy) (key string, err error) {
		id, others := candidate{s.Identify(snapshot, p), p.Preference}, groups[p.Disjoint.Group]
		owner, taken := owners[id]
		if owners[id] = p.Name; p.Disjoint.Group != "" {
			groups[p.Disjoint.Group] = append(others, p)
		}
		switch {
		case taken:
			return "color", fmt.Errorf("policy %q has colour %d from %s to %s already; choose another colour, or for a further candidate path another preference",
				owner, p.Color, p.Headend, p.Endpoint)
		case len(others) > 1:
			return "disjoint", fmt.Errorf("group %q has %q and %q already, and holds two paths", p.Disjoint.Group, others[0].Name, others[1].Name)
		case len(others) == 1 && !lsp.DisjointOf(p).AgreesWith(lsp.DisjointOf(others[0])):
			return "disjoint", fmt.Errorf("%q has another kind or strictness in group %q; make them the same", others[0].Name, p.Disjoint.Group)
		}
		return "", nil
	}
}
