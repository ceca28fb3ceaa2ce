package controller

import (
	"cmp"
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/gobgp-pce/gobgp-pce/internal/controller/impact"
	"github.com/gobgp-pce/gobgp-pce/internal/state/events"
	"github.com/gobgp-pce/gobgp-pce/pcep/session"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// Events returns the record of what has happened, which may be nil.
func (c *Controller) Events() *events.Log { return c.config.Events }

// lspEvent has what all the events of an LSP share.
func (a *agent) lspEvent(e *entry, action, words string) events.Event {
	head := cmp.Or(a.id.name(), a.id.address.String())
	event := events.Event{Kind: events.Move, Action: action, Text: fmt.Sprintf("%s of %s %s", e.Name, head, words), Routers: []string{head}, Name: e.Name}
	if p := a.view.Policies[e.Name]; p != nil {
		event.Routers = append(event.Routers, p.Endpoint.String())
	} else if held := e.Record(); held != nil && held.Endpoint.IsValid() {
		event.Routers = append(event.Routers, nameOf(a.view.topology.Find(ted.AddressRef(held.Endpoint)), held.Endpoint))
	}
	return event
}

func (a *agent) recordMove(e *entry, step Step) {
	words := fmt.Sprint("was sent ", step.SIDs)
	switch step.Purpose {
	case Withdrawal:
		words = "was withdrawn"
		if a.peer != nil {
			words += " with an empty ERO"
		}
	case Removal:
		words = "was to be removed"
	default:
	}
	event := a.lspEvent(e, string(step.Purpose), words)
	for _, sid := range step.SIDs {
		event.SIDs = append(event.SIDs, sid.String())
	}
	event.Cause = step.Cause
	a.c.recorder.catchUp() // a cause comes before its effect
	a.c.config.Events.Add(event)
}

func (a *agent) recordFailure(e *entry, cause error) {
	event := a.lspEvent(e, "failure", "did not accept what it was sent")
	event.Cause = cause.Error()
	a.c.config.Events.Add(event)
}

// recordSession tells that a session is up, and returns a function that tells of its end. It leaves out routers that open one for each request.
func (a *agent) recordSession(s *session.Session) (recordEnd func()) {
	address := s.RemoteAddr().Addr()
	record := func(router, action, words, cause string) {
		if !a.peer.Dialect.ManySessions {
			text := fmt.Sprintf("the PCEP session with %s %s", router, words)
			a.c.config.Events.Add(events.Event{Kind: events.Session, Action: action, Text: text, Cause: cause, Routers: []string{router, address.String()}})
		}
	}
	router := nameOf(a.c.config.Topology.Get().Find(cmp.Or(a.id.settings.Router, ted.AddressRef(address))), address)
	record(router, "up", "came up", "")
	return func() { record(cmp.Or(a.id.name(), router), "down", "ended", fmt.Sprint(s.Err())) }
}

// A topologyRecorder tells of each change of the topology.
type topologyRecorder struct {
	c *Controller

	mu       sync.Mutex
	position impact.Position
	digest   impact.Digest
	lines    lineBudget
}

func newTopologyRecorder(c *Controller) *topologyRecorder {
	position, _ := c.tracker.Since(impact.Position{})
	return &topologyRecorder{c: c, position: position, lines: lineBudget{c: c}}
}

func (r *topologyRecorder) run(ctx context.Context) {
	for ctx.Err() == nil {
		var due <-chan time.Time
		outdated, at := r.catchUp()
		if !at.IsZero() {
			due = time.After(time.Until(at))
		}
		select {
		case <-ctx.Done():
		case <-outdated:
		case <-due:
		}
	}
}

// catchUp returns what to wait for before the next call. The time may be zero.
func (r *topologyRecorder) catchUp() (outdated <-chan struct{}, due time.Time) {
	r.mu.Lock()
	defer r.mu.Unlock()
	var changes []*impact.Event
	r.position, changes = r.c.tracker.Since(r.position)
	news := r.digest.Sums(time.Now())
	for _, change := range changes {
		if change.Impact != nil {
			news = append(news, r.digest.Take(change.Impact, time.Now())...)
		}
	}
	for _, one := range news {
		r.c.config.Events.Add(events.Event{Kind: events.Topology, Action: one.Action, Text: one.Text, Routers: one.Routers, IsOfLink: len(one.Routers) == 2, More: one.More})
	}
	r.lines.log(news)
	return r.position.Outdated(), cmp.Or(r.lines.due(), r.digest.Due())
}

// A lineBudget gives the log a few changes a second, and the number of the others.
type lineBudget struct {
	c               *Controller
	until           time.Time
	logged, skipped int
}

// due is zero unless there is a number to log.
func (b *lineBudget) due() time.Time {
	if b.skipped == 0 {
		return time.Time{}
	}
	return b.until
}

func (b *lineBudget) log(news []impact.News) {
	const mostLines = 10
	if now := time.Now(); !now.Before(b.until) {
		if b.skipped > 0 {
			b.c.config.Log.Info("the topology had more changes; see 'gobgp-pce events --each'", "changes", b.skipped)
		}
		b.until, b.logged, b.skipped = now.Add(time.Second), 0, 0
	}
	for _, one := range news {
		if b.skipped += one.More; b.logged == mostLines {
			b.skipped++
			continue
		}
		b.logged++
		b.c.config.Log.Info("the topology changed", "change", one.Text)
	}
}
