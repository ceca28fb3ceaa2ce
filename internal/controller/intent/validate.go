package intent

import (
	"fmt"

	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// check returns a fault that has no index, or nil.
func check(snapshot *ted.Snapshot, groups policy.GroupNames, p, old *policy.Policy, allowUnknown bool) *policy.Fault {
	if key, err := checkRouters(snapshot, p, old, allowUnknown); err != nil {
		return &policy.Fault{Key: key, Err: err}
	}
	_, fault := p.Request(groups)
	return fault
}

// checkClashes judges the policies beside those that stay.
func (s *Set) checkClashes(snapshot *ted.Snapshot, policies []policy.Policy, staying []*policy.Policy) error {
	type candidate struct {
		Identity
		preference uint32
	}
	owners, groups := map[candidate]string{}, map[string][]*policy.Policy{}
	add := func(p *policy.Policy) (key string, err error) {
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
	for _, p := range staying {
		_, _ = add(p) // it was accepted, though under an earlier topology
	}
	for i := range policies {
		if key, err := add(&policies[i]); err != nil {
			return &policy.Fault{Index: i, Key: key, Err: err}
		}
	}
	return nil
}

// checkRouters lets a policy keep a router that it had before, which may just be down.
func checkRouters(snapshot *ted.Snapshot, p, old *policy.Policy, allowUnknown bool) (key string, err error) {
	if old == nil {
		old = new(policy.Policy)
	}
	resolve := func(ref, before ted.Ref) (*ted.Router, error) {
		if router := snapshot.Find(ref); router != nil || ref == before || allowUnknown || !snapshot.Ready() {
			return router, nil
		}
		return snapshot.Resolve(ref)
	}
	from, err := resolve(p.Headend, old.Headend)
	if err != nil {
		return "headend", err
	}
	to, err := resolve(p.Endpoint, old.Endpoint)
	if err == nil && to != nil && to == from {
		err = fmt.Errorf("%q is the head-end too", p.Endpoint)
	}
	if err != nil || allowUnknown || !snapshot.Ready() {
		return "endpoint", err
	}
	return p.CheckRouters(snapshot, &old.Route)
}
