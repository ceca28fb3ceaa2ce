package controller

import (
	"context"
	"runtime"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// A turn is the right to do one piece of work that can wait. There are fewer
// turns than cores, so that requests and repairs find one free.
type turn struct{}

func newTurns() chan turn {
	turns := make(chan turn, max(1, runtime.GOMAXPROCS(0)-1))
	for range cap(turns) {
		turns <- turn{}
	}
	return turns
}

func (c *Controller) endTurn() {
	runtime.Gosched()
	c.turns <- turn{}
}

// endTurn comes before anything that may wait for the router.
func (a *agent) endTurn() {
	if a.hasTurn {
		a.hasTurn = false
		a.controller.endTurn()
	}
}

// keepWarm has the planner's distances ready for the latest topology.
func (c *Controller) keepWarm(ctx context.Context) {
	for ctx.Err() == nil {
		snapshot, outdated := c.config.Topology.Watch()
		if snapshot.Ready() {
			c.warm(ctx, snapshot, outdated)
		}
		select {
		case <-outdated:
		case <-ctx.Done():
		}
	}
}

func (c *Controller) warm(ctx context.Context, snapshot *ted.Snapshot, outdated <-chan struct{}) {
	<-c.turns
	defer c.endTurn()
	for range c.planner.Warm(snapshot) {
		c.endTurn()
		<-c.turns
		select {
		case <-outdated:
			return
		case <-ctx.Done():
			return
		default:
		}
	}
}

// triage reviews first the tunnels that a change has probably broken. Any other
// may be broken too, as when a new link draws its traffic, so each is checked in turn.
func (a *agent) triage(before *ted.Snapshot) {
	for t := range a.tunnels {
		if t.watched || t.state == NoPath || t.path != nil && isUntouched(t.path, before.Nodes(), a.snapshot.Nodes()) {
			a.rechecks.push(t)
		} else {
			a.reviews.push(t)
		}
	}
}

// isUntouched relies on snapshots' sharing what has not changed.
func isUntouched(path *pathcomp.Path, before, now []*ted.Node) bool {
	for _, segment := range path.Segments {
		for _, link := range segment.Links {
			if len(before) != len(now) || int(max(link.From, link.To)) >= len(now) {
				return false
			}
			from := now[link.From]
			if from.Attribute != before[link.From].Attribute || now[link.To].Attribute != before[link.To].Attribute ||
				from != before[link.From] && !slices.ContainsFunc(from.Links, func(l ted.Link) bool { return l == *link }) {
				return false
			}
		}
	}
	return true
}
