package controller

import (
	"context"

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
