package intent

import (
	"fmt"
	"time"

	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/internal/state/events"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

func (s *Set) recordPolicy(p *policy.Policy, verb, by string) {
	s.Events.Add(events.Event{
		Kind: events.Policy, Action: verb, Text: fmt.Sprintf("policy %s was %s", p.Name, verb),
		Routers: []string{p.Headend.String(), p.Endpoint.String()}, Name: p.Name, By: by,
	})
}

func drainEvent(d policy.Drain, action, words string) events.Event {
	e := events.Event{Kind: events.Drain, Action: action, Text: fmt.Sprintf("the drain of %s %s", d.Element.Describe(), words), Cause: d.Reason}
	for _, ref := range d.Element.Routers() {
		if ref != (ted.Ref{}) {
			e.Routers = append(e.Routers, ref.String())
		}
	}
	e.IsOfLink = len(e.Routers) == 2
	return e
}

func (s *Set) recordDrain(d policy.Drain, verb, by string) {
	words := "was " + verb
	if !d.From.IsZero() {
		words += ", from " + d.From.Format(time.RFC3339)
	}
	if !d.Until.IsZero() {
		words += ", until " + d.Until.Format(time.RFC3339)
	}
	e := drainEvent(d, verb, words)
	e.By = by
	s.Events.Add(e)
	s.log.Info(e.Text, "reason", d.Reason, "by", by)
}

// recordTimes tells of the drains that the clock has begun or ended between two times.
func (s *Set) recordTimes(drains []policy.Drain, last, now time.Time) {
	for _, d := range drains {
		var verb string
		switch {
		case d.HasEnded(now) && !d.HasEnded(last):
			verb = "ended"
		case d.IsInForce(now) && !d.IsInForce(last) && d.From.After(d.Added):
			verb = "began"
		default:
			continue
		}
		e := drainEvent(d, verb, verb)
		s.Events.Add(e)
		s.log.Info(e.Text, "reason", d.Reason)
	}
}
