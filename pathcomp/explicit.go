package pathcomp

import (
	"fmt"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/ted"
)

// explicit returns the list that the request spells out, if it holds.
func (t *task) explicit() (*Path, error) {
	path, err := t.check(t.request.Explicit)
	if err != nil {
		return nil, &NoPathError{Reason: InvalidList, MSD: t.usableLimits()[0], detail: "the explicit segment list is invalid: " + err.Error()}
	}
	return path, nil
}

// checkExplicit accepts only the SIDs that the request's own list stands for.
func (t *task) checkExplicit(hops []Hop) (*Path, error) {
	path, err := t.check(hops)
	if err != nil || len(t.request.Explicit) == 0 {
		return path, err
	}
	wanted, err := t.explicit()
	if err == nil && !slices.Equal(wanted.SIDs(), path.SIDs()) {
		err = fmt.Errorf("the explicit segment list resolves to %v", wanted.SIDs())
	}
	if err != nil {
		return nil, err
	}
	return path, nil
}

// readRouter takes the router's Prefix-SID or End SID.
func (t *task) readRouter(from ted.NodeID, ref ted.Ref) (step, bool) {
	router := t.snapshot.Find(ref)
	if router == nil {
		return step{}, false
	}
	return t.stepWithin(from, router.Nodes)
}

func (t *task) stepWithin(from ted.NodeID, owners []ted.NodeID) (step, bool) {
	for _, owner := range owners {
		for s := range t.prefixSteps(from, owner) {
			if t.vertices[owner].area == t.vertices[from].area {
				return s, true
			}
		}
	}
	return step{}, false
}

// readNeighbors takes the cheapest link that the request allows, or else any, to say what is wrong with it.
func (t *task) readNeighbors(from ted.NodeID, hop Hop) (best step, ok bool) {
	router, neighbor := t.snapshot.Find(hop.Router), t.snapshot.Find(hop.Neighbor)
	if router == nil || neighbor == nil {
		return step{}, false
	}
	price := func(s step) uint64 {
		if t.objection(s.adjacency.first) != "" || !t.admits(s) {
			return unreachable
		}
		return t.cost(s.adjacency.first)
	}
	for _, owner := range router.Nodes {
		reader := from
		if t.router(owner) == t.router(from) {
			reader = owner
		} else if t.dataplane == MPLS || t.vertices[owner].area != t.vertices[from].area {
			continue
		}
		for s := range t.adjacencySteps(reader, owner) {
			if t.snapshot.RouterOf(s.to()) == neighbor && (!ok || price(s) < price(best)) {
				best, ok = s, true
			}
		}
	}
	return best, ok
}

// whyUnreadable says what a router lacks to forward by a hop.
func (t *task) whyUnreadable(at ted.NodeID, hop Hop) error {
	for _, ref := range []ted.Ref{hop.Router, hop.Neighbor} {
		if _, err := t.snapshot.Resolve(ref); ref != (ted.Ref{}) && err != nil {
			return err
		}
	}
	switch {
	case hop.Router == (ted.Ref{}):
		return fmt.Errorf("%s has no such SID", t.name(at))
	case hop.Neighbor == (ted.Ref{}):
		return fmt.Errorf("no SID leads from %s to %s within an area", t.name(at), hop.Router)
	case t.dataplane == MPLS && t.snapshot.Find(hop.Router) != t.snapshot.RouterOf(at):
		return fmt.Errorf("it is read at %s: put %s before it", t.name(at), hop.Router)
	}
	return fmt.Errorf("%s has no link with a SID to %s", hop.Router, hop.Neighbor)
}
