package controller

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/internal/feeds/health"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// A finding is how an installed list compares with the best.
type finding struct {
	broken         bool
	cost, bestCost uint64
	bestLength     int
}

// findingOf takes nil for a list that is broken, and where there is no best.
func findingOf(installed, best *pathcomp.Path) (f finding) {
	if f.broken = installed == nil; !f.broken {
		f.cost = installed.Cost
	}
	if best != nil {
		f.bestCost, f.bestLength = best.Cost, len(best.Segments)
	}
	return f
}

// evidence is what has been seen of an installed list. What a topology lacks is none.
type evidence struct {
	// isKnown says that the list was judged on a whole topology, or sent, or that its policy was edited.
	isKnown bool
	// first is nil, or else the first finding since the last of the tables that it awaited came. Only a live update can change it.
	first   *finding
	awaited []netip.Addr
}

// follow starts anew when a table has come that the first finding lacked.
func (e *evidence) follow(awaited []netip.Addr) {
	if slices.ContainsFunc(e.awaited, func(peer netip.Addr) bool { return !slices.Contains(awaited, peer) }) {
		e.first = nil
	}
	if e.first == nil || len(e.awaited) > 0 {
		e.awaited = awaited
	}
}

// noteForwarding makes it a change if the list breaks later, though it could not be compared with the best, or was broken at first.
func (e *evidence) noteForwarding() {
	if e.first == nil || e.first.broken {
		e.first = &finding{bestLength: -1}
	}
}

// isInDoubt reports whether the topology may lack something that the network has.
func (a *agent) isInDoubt() bool { return a.snapshot.Degraded() || len(a.snapshot.Awaited()) > 0 }

func (a *agent) whyHeld() string {
	if awaited := a.snapshot.Awaited(); len(awaited) > 0 {
		return "held: the link-state table of " + health.Peers(awaited) + " has yet to come, and nothing has been seen to change"
	}
	return "held: the topology is degraded, and nothing has changed it since; restart the PCE with --resync"
}

// needsEvidence reports whether steering an installed list takes more than the topology as it stands.
func (a *agent) needsEvidence(t *tunnel) bool {
	t.evidence.follow(a.snapshot.Awaited())
	return a.snapshot.Degraded() || a.isInDoubt() && !t.evidence.isKnown
}

// steerOnEvidence holds nothing that may be missing against the installed list, and moves it only for a change that was seen.
func (a *agent) steerOnEvidence(t *tunnel, g goal, improve bool) {
	lacksDelay, broken := a.checkLeniently(t, g)
	e := &t.evidence
	if lacksDelay || broken == nil && e.first != nil {
		e.noteForwarding()
	}
	switch {
	case lacksDelay && !e.isKnown:
		t.note(0, a.whyHeld())
		return
	case broken == nil && !improve && (e.isKnown || e.first != nil):
		t.wasBroken = false
		t.note(0, "")
		a.improvements.push(t)
		return
	}
	best, err := a.compute(g.Constraints)
	now, isBeaten := findingOf(t.path, best), broken == nil && err == nil && best.IsBetterThan(t.path)
	if t.wasBroken = now.broken; e.first == nil {
		e.first = &now
		e.isKnown = e.isKnown || now.broken && a.sawItBreak(t, g) || isBeaten && a.sawItBeaten(t, g, now)
	}
	// A list that was broken from the start may just cross what is missing.
	mayBeWhole := e.first.broken && now.broken && (err != nil || len(e.awaited) > 0)
	switch {
	case e.isKnown || now != *e.first && !mayBeWhole:
		a.move(t, g, best, err, fmt.Sprint("its list is no longer valid: ", broken))
	case now.broken || isBeaten:
		t.note(0, a.whyHeld())
	default:
		t.note(0, "")
	}
}

// sawItBreak is for a list that is broken at first sight. That counts if it held at the checkpoint.
func (a *agent) sawItBreak(t *tunnel, g goal) bool { return a.checkRestored(t, g) != nil }

// sawItBeaten is for a valid list that is not the best at first sight. That counts if it compared otherwise at the checkpoint.
func (a *agent) sawItBeaten(t *tunnel, g goal, now finding) bool {
	installed := a.checkRestored(t, g)
	if installed == nil || len(a.snapshot.Awaited()) > 0 {
		return false
	}
	best, _ := a.controller.restoredPlanner.Compute(a.snapshot.Restored(), g.Request)
	return findingOf(installed, best) != now
}

// checkRestored returns nil unless the list holds on the topology of the checkpoint, and the present one has lost no more records than that.
func (a *agent) checkRestored(t *tunnel, g goal) *pathcomp.Path {
	restored := a.snapshot.Restored()
	if restored == nil || a.snapshot.Loss() == ted.LostRecords && restored.Loss() != ted.LostRecords {
		return nil
	}
	path, _ := a.controller.restoredPlanner.CheckHops(restored, a.lenient(g).Request, t.lsp.Route)
	return path
}

// lenient leaves out the MSD if that may be missing.
func (a *agent) lenient(g goal) goal {
	if a.snapshot.Nodes()[a.router.Nodes[0]].Degraded && !a.status.FellBack[g.Request.Dataplane] {
		g.Request.Depth = pathcomp.Depth{Requested: g.Request.Depth.Requested}
	}
	return g
}

// checkLeniently sets t.path. lacksDelay says that the list is broken only by delays, which may just be missing.
func (a *agent) checkLeniently(t *tunnel, g goal) (lacksDelay bool, broken error) {
	lenient := a.lenient(g).Constraints
	if t.path, broken = a.check(lenient, t.lsp.Route); broken == nil || !g.usesDelay() || a.snapshot.Loss() < ted.LostTLVs {
		return false, broken
	}
	lenient.Request.Metric, lenient.Request.Bounds = pathcomp.Hops, nil
	_, err := a.check(lenient, t.lsp.Route)
	return err == nil, broken
}

// mayHold is for one of a disjoint pair, which without evidence moves only if it was seen to break, or is edited.
func (a *agent) mayHold(t *tunnel, g goal) bool {
	lacksDelay, broken := a.checkLeniently(t, g)
	e := &t.evidence
	if broken == nil || lacksDelay {
		e.noteForwarding()
	} else if e.first == nil {
		e.first = &finding{broken: !a.sawItBreak(t, g)}
	}
	if e.isKnown {
		return !t.edited && (broken == nil || lacksDelay)
	}
	return broken == nil || lacksDelay || e.first.broken
}

func (g goal) usesDelay() bool {
	return g.Request.Metric == pathcomp.Delay || slices.ContainsFunc(g.Request.Bounds, func(b pathcomp.Bound) bool { return b.Metric == pathcomp.Delay })
}

// find takes an address that two ASes use for the one in the head-end's own.
func (a *agent) find(ref ted.Ref) *ted.Router {
	router, _ := a.snapshot.ResolveFrom(a.router, ref)
	return router
}

// hasMoved reports whether the address that an LSP was made with is no longer the endpoint's.
func (a *agent) hasMoved(t *tunnel, endpoint ted.Ref) bool {
	owner := a.find(ted.AddressRef(t.destination))
	return owner != a.find(endpoint) && (owner != nil || !a.isInDoubt())
}
