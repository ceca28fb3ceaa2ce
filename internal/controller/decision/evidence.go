package decision

import (
	"net/netip"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/drain"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
	"github.com/gobgp-pce/gobgp-pce/internal/feeds/health"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// A finding is how an installed list compares with the best.
type finding struct {
	broken bool
	cost   uint64
	// plain is the best list were nothing drained, and best the one under the drains.
	plain, best measure
	drains      *drain.InForce
}

// A measure is zero where there is no list.
type measure struct {
	cost   uint64
	length int
}

func measureOf(path *pathcomp.Path) measure {
	if path == nil {
		return measure{}
	}
	return measure{path.Cost, len(path.Segments)}
}

// findingOf takes nil for a list that is broken, and where there is no best.
func (t Topology) findingOf(installed, best, plain *pathcomp.Path) finding {
	return finding{broken: installed == nil, cost: measureOf(installed).cost, plain: measureOf(plain), best: measureOf(best), drains: t.Drains}
}

// evidence is what has been seen of an installed list. What a topology lacks is none.
type evidence struct {
	// isKnown says that the list was judged on a whole topology, or sent, or that its policy was edited.
	isKnown bool
	// first is the first finding since the last of the tables that it awaited came. Only a live update can change it.
	first   bgpls.Optional[finding]
	awaited []netip.Addr
}

// follow starts anew when a table has come that the first finding lacked.
func (e *evidence) follow(awaited []netip.Addr) {
	if slices.ContainsFunc(e.awaited, func(peer netip.Addr) bool { return !slices.Contains(awaited, peer) }) {
		e.first = bgpls.Optional[finding]{}
	}
	if !e.first.Present || len(e.awaited) > 0 {
		e.awaited = awaited
	}
}

// noteForwarding makes it a change if the list breaks later, though it could not be compared with the best, or was broken at first.
func (e *evidence) noteForwarding() {
	if !e.first.Present || e.first.Value.broken {
		e.first = bgpls.Some(finding{plain: measure{length: -1}})
	}
}

// needsEvidence reports whether steering an installed list takes more than the topology as it stands.
func (d *decider) needsEvidence() bool {
	e := &d.Memory.evidence
	e.follow(d.Topology.Awaited())
	return d.Topology.Degraded() || d.Topology.isInDoubt() && !e.isKnown
}

func (d *decider) holdForEvidence() {
	if awaited := d.Topology.Awaited(); len(awaited) > 0 {
		d.hold(0, "held: the link-state table of "+health.Peers(awaited)+" has not arrived yet, and no change has been seen")
	} else {
		d.hold(0, "held: the topology is degraded, and nothing has changed it since; restart the PCE with --resync")
	}
}

// steerOnEvidence holds nothing that may be missing against the installed list, and moves it only for a change that was seen.
func (d *decider) steerOnEvidence(g goal) {
	lacksDelay, broken := d.checkLeniently(g)
	e, installed := &d.Memory.evidence, d.out.Path
	if lacksDelay || broken == nil && e.first.Present {
		e.noteForwarding()
	}
	switch {
	case lacksDelay && !e.isKnown:
		d.holdForEvidence()
		return
	case broken == nil && !d.Reoptimise && (e.isKnown || e.first.Present) && !d.mayLeaveDrain(installed):
		d.out.Reoptimise = true
		return
	}
	best, plain, err := d.search(g)
	now := d.Topology.findingOf(installed, best, plain)
	isBeaten := broken == nil && err == nil && (best.IsBetterThan(installed) || d.leaving(installed, best) != "")
	if !e.first.Present {
		e.first = bgpls.Some(now)
		e.isKnown = e.isKnown || now.broken && d.checkRestored(g) != nil || isBeaten && d.sawItBeaten(g, now)
	}
	if first := &e.first.Value; first.drains != now.drains { // a drain must not pass for a change of the topology
		first.best, first.drains = now.best, now.drains
	}
	// A list that was broken from the start may just cross what is missing.
	mayBeWhole := e.first.Value.broken && now.broken && (err != nil || len(e.awaited) > 0)
	switch {
	case e.isKnown || now != e.first.Value && !mayBeWhole:
		d.out.IsRepair = now.broken
		d.move(g, best, err, invalid(broken))
	case now.broken || isBeaten:
		d.holdForEvidence()
	}
}

// lacksEvidenceForPair is for one of a disjoint pair, which moves only if it was seen to break, or is edited.
func (d *decider) lacksEvidenceForPair(g goal) bool {
	lacksDelay, broken := d.checkLeniently(g)
	e, forwards := &d.Memory.evidence, broken == nil || lacksDelay
	if forwards {
		e.noteForwarding()
	} else if !e.first.Present {
		e.first = bgpls.Some(finding{broken: d.checkRestored(g) == nil})
	}
	if e.isKnown {
		return forwards && !d.Memory.isAskedAnew() && !d.mayLeaveDrain(d.out.Path)
	}
	return forwards || e.first.Value.broken
}

// sawItBeaten is for a valid list that is not the best at first sight. That counts if it compared otherwise at the checkpoint,
// or if it could have left a drained element there too, and so has yet to obey the operator.
func (d *decider) sawItBeaten(g goal, now finding) bool {
	installed := d.checkRestored(g)
	if installed == nil || len(d.Topology.Awaited()) > 0 {
		return false
	}
	then := Topology{Snapshot: d.Topology.Restored(), Planner: d.Topology.Checkpoint, Drains: d.Topology.Drains}
	found := then.around(g.Constraints, installed)
	best := found.Best.Paths[0]
	return then.findingOf(installed, best, found.Plain.Paths[0]) != now || best != nil && len(then.Drains.In(then.Snapshot).Left(installed, best)) > 0
}

// checkRestored returns nil unless the list holds on the topology of the checkpoint, and the present one has lost no more records than that.
func (d *decider) checkRestored(g goal) *pathcomp.Path {
	restored := d.Topology.Restored()
	if restored == nil || d.Topology.Loss() == ted.LostRecords && restored.Loss() != ted.LostRecords {
		return nil
	}
	lenient, _ := d.withoutDoubtfulMSD(g.Constraints)
	path, _ := d.Topology.Checkpoint.CheckHops(restored, lenient.Request, d.LSP.Route)
	return path
}

func (d *decider) withoutDoubtfulMSD(c lsp.Constraints) (_ lsp.Constraints, isDoubtful bool) {
	isDoubtful = d.router != nil && d.Topology.Nodes()[d.router.Nodes[0]].Degraded && !d.Headend.FellBack[c.Request.Dataplane]
	if isDoubtful {
		c.Request.Depth = pathcomp.Depth{Requested: c.Request.Depth.Requested}
	}
	return c, isDoubtful
}

// checkDepthLeniently lets a list be deeper than the Open's MSD while the learned one may be missing. The path has the limit in force all the same.
func (d *decider) checkDepthLeniently(c lsp.Constraints, hops []pathcomp.Hop) (*pathcomp.Path, error) {
	path, err := d.Topology.check(c, hops)
	if lenient, isDoubtful := d.withoutDoubtfulMSD(c); err != nil && isDoubtful {
		if path, err = d.Topology.check(lenient, hops); err == nil {
			path.MSD = pathcomp.LimitsOf(d.Topology.Snapshot, d.router, c.Request.Dataplane, c.Request.Depth).InForce[0]
		}
	}
	return path, err
}

// checkLeniently sets the path. lacksDelay says that the list is broken only by delays, which may just be missing.
func (d *decider) checkLeniently(g goal) (lacksDelay bool, broken error) {
	d.out.Path, broken = d.checkDepthLeniently(g.Constraints, d.LSP.Route)
	usesDelay := g.Request.Metric == pathcomp.Delay || slices.ContainsFunc(g.Request.Bounds, func(b pathcomp.Bound) bool { return b.Metric == pathcomp.Delay })
	if broken == nil || !usesDelay || d.Topology.Loss() < ted.LostTLVs {
		return false, broken
	}
	g.Request.Metric, g.Request.Bounds = pathcomp.Hops, nil
	_, err := d.checkDepthLeniently(g.Constraints, d.LSP.Route)
	return err == nil, broken
}
