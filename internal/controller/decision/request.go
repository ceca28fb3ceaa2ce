package decision

import (
	"errors"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

var errAnonymous = errors.New("the PCReq may be for one of several PCE-initiated LSPs, and no known segment list meets the constraints of them all")

// ComputeForAnonymous is for a request that has no constraints, and does not say which LSP it is for. suspects
// are those that the router may lack a list for. The answer is forbidden to none of them that has the request's endpoint.
func (t Topology) ComputeForAnonymous(bare lsp.Constraints, suspects []Input) (_ *pathcomp.Path, mayBeInitiated bool, _ error) {
	endpoint := t.Find(bare.Request.Endpoint)
	leadsThere := func(c *lsp.Candidate) bool {
		return c != nil && endpoint != nil && t.Find(c.Asked.Request.Endpoint) == endpoint
	}
	var all []lsp.Constraints
	for _, in := range suspects {
		d := &decider{Input: in, router: t.Find(in.Headend.Ref)}
		switch held := in.LSP; {
		case leadsThere(in.Wanted.Policy):
			if held == nil && slices.ContainsFunc(in.Wanted.Siblings, func(s Sibling) bool { return s.Policy != nil && s.LSP != nil }) {
				continue
			}
			if carried := d.choose(); carried != nil && carried.Err != nil {
				return nil, true, carried.Err
			} else if carried != nil && in.Headend.Takes(carried.Dataplane, false) == nil {
				all = append(all, in.Headend.ConstraintsOf(carried))
			}
		case slices.ContainsFunc(in.Wanted.Removals, func(r Removal) bool { return leadsThere(r.Candidate) }):
			mayBeInitiated = true // and only a path makes the router report it, so that it can be removed
		case held != nil && held.Origin >= lsp.SeemsInitiated && t.Find(ted.AddressRef(held.Endpoint)) == endpoint:
			return nil, true, errAnonymous
		}
	}
	if len(all) == 0 {
		path, err := t.Compute(bare)
		return path, mayBeInitiated, err
	}
	path, err := t.computeForAll(all)
	return path, true, err
}

// computeForAll tries the best list of each.
func (t Topology) computeForAll(all []lsp.Constraints) (*pathcomp.Path, error) {
	const mostTried = 8
	for _, c := range all[:min(len(all), mostTried)] {
		path, err := t.Compute(c)
		if err != nil {
			return nil, err
		}
		isForbidden := func(c lsp.Constraints) bool {
			_, err := t.check(c, path.Hops())
			return err != nil || c.Disjoint != nil
		}
		if !slices.ContainsFunc(all, isForbidden) {
			return path, nil
		}
	}
	return nil, errAnonymous
}
