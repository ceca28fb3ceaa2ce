package controller

import (
	"fmt"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/pathcomp"
)

// A finding is how an installed list compares with the best.
type finding struct {
	broken         bool
	cost, bestCost uint64
	bestLength     int
}

// noFinding equals no real finding.
var noFinding = finding{bestLength: -1}

// steerWarily is steer for a degraded topology, which may lack MSDs and delays.
// It holds nothing that may be missing against the installed list, and moves it
// only once live updates have changed the picture that the session began with.
func (a *agent) steerWarily(t *tunnel, g goal) {
	lacksDelay, broken := a.checkLeniently(t, g)
	if lacksDelay && t.baseline != &noFinding {
		t.note(0, held)
		return
	}
	best, err := a.compute(g.Constraints)
	now := finding{broken: broken != nil}
	t.wasBroken = now.broken
	if t.path != nil {
		now.cost = t.path.Cost
	}
	if err == nil {
		now.bestCost, now.bestLength = best.Cost, len(best.Segments)
	}
	if t.baseline == nil {
		t.baseline = &now
	}
	if wantsMove := broken != nil || err == nil && best.IsBetterThan(t.path); wantsMove && now == *t.baseline {
		t.note(0, held)
		return
	}
	a.move(t, g, best, err, fmt.Sprint("its list is no longer valid: ", broken))
}

const held = "held: the topology is degraded, and nothing has changed it since; restart the PCE with --resync"

// checkLeniently sets t.path. lacksDelay says that the list is broken only by delays, which may just be missing.
func (a *agent) checkLeniently(t *tunnel, g goal) (lacksDelay bool, broken error) {
	lenient := g.Constraints
	if a.snapshot.Nodes()[a.router.Nodes[0]].Degraded && !a.status.FellBack[g.Request.Dataplane] {
		lenient.Request.Depth = pathcomp.Depth{Requested: g.Request.Depth.Requested}
	}
	if t.path, broken = a.check(lenient, t.lsp.Route); broken == nil || !g.usesDelay() {
		return false, broken
	}
	lenient.Request.Metric, lenient.Request.Bounds = pathcomp.Hops, nil
	_, err := a.check(lenient, t.lsp.Route)
	return err == nil, broken
}

// mayHold is for one of a disjoint pair, which on a degraded topology moves only if it is broken or edited.
func (a *agent) mayHold(t *tunnel, g goal) bool {
	lacksDelay, broken := a.checkLeniently(t, g)
	return !t.edited && (broken == nil || lacksDelay)
}

func (g goal) usesDelay() bool {
	return g.Request.Metric == pathcomp.Delay || slices.ContainsFunc(g.Request.Bounds, func(b pathcomp.Bound) bool { return b.Metric == pathcomp.Delay })
}
