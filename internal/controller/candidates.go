package controller

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/gobgp-pce/gobgp-pce/internal/policy"
)

// A choice is what one LSP carries, on a router that takes one candidate path a policy.
type choice struct {
	// carrier is the candidate whose name the LSP has, and carried the one whose path it has.
	carrier, carried *policy.Policy
	// passedOver says, by name, why each candidate of higher preference has no path.
	passedOver map[string]string
}

// indexCandidates lists the policies of each SR Policy, highest preference first, where the PCE has to choose among them.
func (a *agent) indexCandidates() {
	if !a.peer.Dialect.OneCandidate {
		return
	}
	a.candidates = map[identity][]*policy.Policy{}
	for _, p := range a.policies {
		id := identityOf(a.snapshot, p)
		a.candidates[id] = append(a.candidates[id], p)
	}
	for _, candidates := range a.candidates {
		slices.SortFunc(candidates, byPreference)
	}
}

func byPreference(a, b *policy.Policy) int {
	return cmp.Or(cmp.Compare(b.Preference, a.Preference), cmp.Compare(a.Name, b.Name))
}

// reviewCandidates is for when a policy has come or gone, which may change what another's LSP carries, or make room for it.
func (a *agent) reviewCandidates() {
	for _, candidates := range a.candidates {
		for _, p := range candidates {
			if t := a.byName[p.Name]; t != nil && (t.lsp == nil || len(candidates) > 1 || t.choice.carried != nil) {
				a.reviews.push(t)
			}
		}
	}
}

// choose returns the policy whose path the tunnel is to have, or nil if it is to have no LSP.
// One LSP carries each candidate in turn, so that a change of candidate is one update.
func (a *agent) choose(t *tunnel, intent *policy.Policy, improve bool) *policy.Policy {
	var candidates []*policy.Policy
	if a.candidates != nil {
		candidates = a.candidates[identityOf(a.snapshot, intent)]
	}
	before := t.choice
	if t.choice = (choice{}); len(candidates) < 2 {
		t.edited = t.edited || before.carried != nil
		return intent
	}
	holder := slices.IndexFunc(candidates, func(p *policy.Policy) bool {
		other := a.byName[p.Name]
		return other != nil && (other.lsp != nil && other.lsp.Created || other.order != nil)
	})
	if t.choice.carrier = candidates[max(0, holder)]; t.choice.carrier != intent {
		return nil
	}
	isHeldDown := time.Since(t.movedAt) < a.rules.HoldDown
	if (!improve || isHeldDown) && slices.Contains(candidates, before.carried) && a.holds(t, before.carried) {
		if t.choice.carried, t.choice.passedOver = before.carried, before.passedOver; improve && before.carried != candidates[0] {
			a.waiting[t] = struct{}{}
		}
		return before.carried
	}
	t.choice.carried, t.choice.passedOver = a.firstWithPath(t, candidates)
	t.edited = t.edited || t.choice.carried != before.carried
	return t.choice.carried
}

// holds reports whether the installed list is valid for a policy.
func (a *agent) holds(t *tunnel, p *policy.Policy) bool {
	c, err := a.constraintsOf(p)
	if err == nil && t.lsp != nil {
		_, err = a.check(c, t.lsp.Route)
	}
	return err == nil && t.lsp != nil
}

// firstWithPath falls back on the first candidate.
func (a *agent) firstWithPath(t *tunnel, candidates []*policy.Policy) (*policy.Policy, map[string]string) {
	passedOver := map[string]string{}
	for _, p := range candidates {
		c, err := a.constraintsOf(p)
		if !a.peer.Planes[p.Dataplane].Agreed {
			passedOver[p.Name] = notAgreed(p.Dataplane)
			continue
		}
		if err == nil {
			_, err = a.compute(c)
		}
		if err == nil || !provesNoPath(err) && t.lsp != nil && len(t.lsp.Route) > 0 {
			return p, passedOver
		}
		passedOver[p.Name] = err.Error()
	}
	return candidates[0], passedOver
}

// isInTheWay reports whether an LSP that is to be removed still has the policy's colour and endpoint.
func (a *agent) isInTheWay(intent *policy.Policy) bool {
	for name, removals := range a.removals {
		for _, r := range removals {
			if t := a.byName[name]; r.Color == intent.Color && t != nil && t.lsp != nil && t.lsp.Created && a.snapshot.Find(r.Endpoint) == a.snapshot.Find(intent.Endpoint) {
				return true
			}
		}
	}
	return false
}

// statusUnder is the status of a candidate that is not carried.
func (c choice) statusUnder(p *policy.Policy) PolicyStatus {
	if why, passed := c.passedOver[p.Name]; passed {
		return PolicyStatus{Policy: p, State: NoPath, Reason: why}
	}
	return PolicyStatus{Policy: p, State: Standby, Reason: inUse(c.carried)}
}

func inUse(p *policy.Policy) string { return fmt.Sprintf("the candidate path %q is in use", p.Name) }
