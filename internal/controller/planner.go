package controller

import (
	"context"
	"time"

	"github.com/gobgp-pce/gobgp-pce/internal/controller/booking"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/decision"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/queue"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// Planner returns the planner that the agents use, whose cache is warm.
func (c *Controller) Planner() *pathcomp.Planner { return &c.planner }

// PlannerFor is Planner for one goroutine, and heeds what is booked. It takes the name of the LSP that the request is of, or none.
func (c *Controller) PlannerFor(snapshot *ted.Snapshot, name string, request pathcomp.Request) decision.Planner {
	s := decision.Subject{Name: name}
	s.Request, s.Priorities.Setup = request, &request.Bandwidth.Priority
	return c.ledger.On(decision.Topology{Planner: &c.planner}, booking.DemandOf(snapshot, s)).Planner
}

// Bookings returns the links that have any, or nil without booking.
func (c *Controller) Bookings() map[booking.LinkID]booking.Link { return c.ledger.Links() }

// Trial returns a copy of the bookings, or nil without booking.
func (c *Controller) Trial() *booking.Trial { return c.ledger.Trial() }

func (c *Controller) topology(snapshot *ted.Snapshot) decision.Topology {
	t := decision.Topology{Snapshot: snapshot, Planner: timedPlanner{&c.planner, c.config.Observer}, Checkpoint: &c.checkpointPlanner, Drains: c.Drains()}
	if c.ledger != nil { // what was booked then is not known
		t.Checkpoint = booking.Unlimited(t.Checkpoint)
	}
	return t
}

// A timedPlanner tells the observer of each search.
type timedPlanner struct {
	*pathcomp.Planner
	observer Observer
}

func (p timedPlanner) searched(start time.Time) { p.observer.Searched(time.Since(start)) }

func (p timedPlanner) Compute(snapshot *ted.Snapshot, request pathcomp.Request) (*pathcomp.Path, error) {
	defer p.searched(time.Now())
	return p.Planner.Compute(snapshot, request)
}

func (p timedPlanner) ComputePair(snapshot *ted.Snapshot, request pathcomp.PairRequest) *pathcomp.Pair {
	defer p.searched(time.Now())
	return p.Planner.ComputePair(snapshot, request)
}

// keepWarm has the planner's distances ready after each change of routing.
func (c *Controller) keepWarm(ctx context.Context) {
	for ctx.Err() == nil {
		_, outdated := c.tracker.Routing.Watch()
		if snapshot := c.config.Topology.Get(); snapshot.Ready() {
			c.warm(ctx, snapshot, outdated)
		}
		select {
		case <-outdated:
		case <-ctx.Done():
		}
	}
}

func (c *Controller) warm(ctx context.Context, snapshot *ted.Snapshot, outdated <-chan struct{}) {
	t := c.queue.Ask(queue.Reoptimise)
	defer func() { c.queue.Release(t, false) }()
	<-t.Granted
	for range c.planner.Warm(snapshot) {
		c.queue.Release(t, false)
		t = c.queue.Ask(queue.Reoptimise)
		<-t.Granted
		select {
		case <-outdated:
			return
		case <-ctx.Done():
			return
		default:
		}
	}
}
