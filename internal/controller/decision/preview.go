package decision

import (
	"cmp"
	"time"

	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
)

// Subject is an LSP to try a decision on.
type Subject struct {
	// Name is what its bandwidth is booked under, beside its head-end.
	Name string
	// Constraints are complete, with the two ends and the head-end's limits.
	lsp.Constraints
	Installed []pathcomp.Hop
	// Watched says that the PCE does not steer it, and Edited that its constraints are new.
	Watched, Edited bool
}

// Preview returns the lists that one LSP, or the two of a disjoint group, would
// have after their decisions. It takes the topology for a change that was seen.
func Preview(topology Topology, minGain uint8, reoptimise bool, subjects ...Subject) *pathcomp.Pair {
	inputs, group, out := make([]Input, len(subjects)), new(Group), new(pathcomp.Pair)
	for i, s := range subjects {
		inputs[i] = s.input(topology, Rules{MinGain: minGain}, reoptimise)
		if len(subjects) == 1 {
			inputs[i].LSP.Disjoint = nil
		} else if member := Decide(inputs[i]).Member; member != nil {
			group.Members = append(group.Members, *member)
		}
	}
	for i, in := range inputs {
		if in.Group, group.Self = group, i; len(group.Members) < 2 {
			in.LSP.Disjoint = nil
		}
		d := Decide(in)
		view := cmp.Or(d.View, new(View))
		group.Plan = cmp.Or(d.Plan, group.Plan)
		if out.Paths[i], out.Errors[i] = d.List.Path, cmp.Or(d.Err, view.Broken); d.Action <= lsp.Hold {
			out.Paths[i] = cmp.Or(d.Path, view.Intended)
		}
	}
	if len(subjects) == 2 {
		out.Met = pathcomp.NewPair(topology.Snapshot, out.Paths, subjects[0].Disjoint.Diversity).Met
	}
	return out
}

// input is for a head-end that can do just what the subject needs.
func (s Subject) input(topology Topology, rules Rules, reoptimise bool) Input {
	r := s.Request
	h := &Headend{Ref: r.Headend, Abilities: lsp.Abilities{Updates: true, Indexes: r.Indexes, Unswapped: r.Unswapped, PrefixSIDsOnly: r.PrefixSIDsOnly}}
	if h.Dataplanes[r.Dataplane], h.Depths[r.Dataplane] = true, r.Depth; r.Packed {
		h.Packing = policy.PackedByHeadend
	}
	return Input{
		Topology: topology, Rules: rules, Now: time.Time{}.Add(partnerWait), Headend: h, Reoptimise: reoptimise || s.Watched,
		LSP:    &lsp.Record{Constraints: s.Constraints, Route: s.Installed, Delegated: !s.Watched},
		Memory: Memory{Edited: s.Edited, evidence: evidence{isKnown: true}},
	}
}

// Paired has each item alone, or with the other of its disjoint group, as [Preview] takes them.
func Paired[T any](items []T, disjointOf func(T) *lsp.Disjoint) (groups [][]T) {
	single := map[lsp.GroupID]int{}
	for _, item := range items {
		if disjoint := disjointOf(item); disjoint == nil {
			groups = append(groups, []T{item})
		} else if at, exists := single[disjoint.Group]; exists {
			groups[at] = append(groups[at], item)
			delete(single, disjoint.Group)
		} else {
			single[disjoint.Group], groups = len(groups), append(groups, []T{item})
		}
	}
	return groups
}
