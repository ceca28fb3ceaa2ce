package controller

import (
	"context"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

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
	t := c.turns.ask(improving)
	defer func() { c.turns.end(t) }()
	<-t.granted
	for range c.planner.Warm(snapshot) {
		c.turns.end(t)
		t = c.turns.ask(improving)
		<-t.granted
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
	a.epoch++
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
