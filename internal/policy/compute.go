package policy

import (
	"cmp"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// A Completer gives a policy all that its computation needs.
type Completer func(*ted.Snapshot, *Policy) (pathcomp.Request, error)

// Complete is the Completer for where no session is known.
func (g GroupNames) Complete(_ *ted.Snapshot, p *Policy) (pathcomp.Request, error) {
	request, fault := p.Request(g)
	if fault != nil {
		return request, fault.Alone()
	}
	return request, nil
}

// Compute returns the best path of a policy. If its disjoint group has two, that is its part of the best pair.
func Compute(planner *pathcomp.Planner, snapshot *ted.Snapshot, complete Completer, p *Policy, group []*Policy) (*pathcomp.Path, error) {
	request, err := complete(snapshot, p)
	if err != nil {
		return nil, err
	}
	if len(group) != 2 {
		return planner.Compute(snapshot, request)
	}
	group = slices.SortedFunc(slices.Values(group), func(a, b *Policy) int { return cmp.Compare(a.Name, b.Name) })
	both := pathcomp.PairRequest{Diversity: p.Disjoint.Kind, Strict: p.Disjoint.Strict}
	for i, member := range group {
		both.Members[i].Shortest = member.Disjoint.Shortest
		if both.Members[i].Request, err = complete(snapshot, member); err != nil {
			return planner.Compute(snapshot, request)
		}
	}
	pair, own := planner.ComputePair(snapshot, both), slices.Index(group, p)
	return pair.Paths[own], pair.Errors[own]
}
