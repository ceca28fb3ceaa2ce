package decision

import (
	"slices"

	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
)

// Choice is what one LSP carries, on a router that takes one candidate path a policy. It is zero where there is nothing to choose.
type Choice struct {
	// Carrier is the candidate whose name the LSP has, and Carried the one whose path it has.
	Carrier, Carried *policy.Policy
	// PassedOver says, by name, why each candidate of higher preference has no path.
	PassedOver map[string]string
}

// choose returns the candidate whose path the LSP is to have, or nil if the name is to have no LSP.
// One LSP carries each candidate in turn, so that a change of candidate is one update.
func (d *decider) choose() *lsp.Candidate {
	m, before := &d.Memory, d.Memory.Choice
	siblings := slices.DeleteFunc(slices.Clone(d.Wanted.Siblings), func(s Sibling) bool { return s.Policy == nil })
	m.Choice = Choice{}
	if !d.Headend.OneCandidate || len(siblings) < 2 {
		m.Edited = m.Edited || before.Carried != nil
		return d.Wanted.Policy
	}
	slices.SortFunc(siblings, func(a, b Sibling) int { return lsp.ByPreference(a.Policy.Policy, b.Policy.Policy) })
	holder := slices.IndexFunc(siblings, func(s Sibling) bool { return s.LSP != nil && s.LSP.Origin != lsp.Configured || s.State == lsp.Sent })
	m.Choice.Carrier = siblings[max(0, holder)].Policy.Policy
	if m.Choice.Carrier != d.Wanted.Policy.Policy {
		return nil
	}
	last := slices.IndexFunc(siblings, func(s Sibling) bool { return s.Policy.AsksTheSameAs(before.Carried) })
	if last >= 0 && (!d.Reoptimise || d.isHeldDown(m.movedAt)) && d.isValidFor(siblings[last].Policy) {
		m.Choice.Carried, m.Choice.PassedOver = before.Carried, before.PassedOver
		if d.Reoptimise && last > 0 {
			d.out.Revisit = m.movedAt.Add(d.Rules.HoldDown)
		}
		return siblings[last].Policy
	}
	carried := d.firstWithPath(siblings)
	m.Choice.Carried, m.Edited = carried.Policy, m.Edited || !carried.AsksTheSameAs(before.Carried)
	return carried
}

func (d *decider) isValidFor(p *lsp.Candidate) bool {
	if p.Err != nil || d.LSP == nil {
		return false
	}
	_, err := d.Topology.check(d.goalOf(p).Constraints, d.LSP.Route)
	return err == nil
}

// firstWithPath falls back on the first candidate.
func (d *decider) firstWithPath(siblings []Sibling) *lsp.Candidate {
	d.Memory.Choice.PassedOver = map[string]string{}
	for _, s := range siblings {
		err := d.Headend.Takes(s.Policy.Dataplane, false)
		if err == nil {
			if err = s.Policy.Err; err == nil {
				_, err = d.Topology.computePlainly(d.goalOf(s.Policy).Constraints)
			}
			if err == nil || !provesNoPath(err) && d.LSP.HasList() {
				return s.Policy
			}
		}
		d.Memory.Choice.PassedOver[s.Policy.Name] = err.Error()
	}
	return siblings[0].Policy
}

// standBy is for a candidate path that another's LSP would carry.
func (d *decider) standBy() {
	if d.LSP != nil && d.LSP.Origin != lsp.Configured && d.LSP.Delegated {
		d.send(lsp.Remove, "this kind of router supports only one candidate path per SR Policy")
	} else {
		d.hold(lsp.Waiting, "queued")
	}
}
