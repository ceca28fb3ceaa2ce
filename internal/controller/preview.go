package controller

import (
	"cmp"
	"context"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/internal/controller/booking"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/decision"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/intent"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/queue"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// Query runs work that a caller of the API waits for. Such callers have a share of the cores of their own, and so hold up no router.
// It fails, with the work undone, if the context ends first.
func (c *Controller) Query(ctx context.Context, work func()) error {
	return c.queue.Do(ctx, queue.Query, work)
}

// MinGain is that of the settings in force.
func (c *Controller) MinGain() uint8 { return c.settings.Get().MinGain }

// Complete returns what a policy asks for, with the MSD and settings of its head-end.
func (c *Controller) Complete(snapshot *ted.Snapshot, p *policy.Policy) (pathcomp.Request, error) {
	candidate := c.intents.Candidate(snapshot, c.settings.Get().Groups, p)
	abilities := c.abilitiesOf(snapshot, snapshot.Find(candidate.Asked.Request.Headend), p.Install)
	return abilities.Complete(candidate.Asked.Request, p.Packing), candidate.Err
}

// Previewer returns a function that gives the path that each of some policies would have, were they applied.
// Each call takes the bandwidth of those before it to be booked.
func (c *Controller) Previewer(snapshot *ted.Snapshot, applied []intent.Applied, installed map[string]*pathcomp.Path) func(*policy.Policy) (*pathcomp.Path, error) {
	outcomes, groups := map[string]intent.Outcome{}, map[string][]*policy.Policy{}
	for _, a := range applied {
		if outcomes[a.Name] = a.Outcome; a.Outcome != intent.Deleted && a.Disjoint.Group != "" {
			groups[a.Disjoint.Group] = append(groups[a.Disjoint.Group], a.Policy)
		}
	}
	trial := c.trialWithout(snapshot, applied)
	return func(p *policy.Policy) (*pathcomp.Path, error) {
		group := slices.DeleteFunc(c.intents.InGroup(p.Disjoint.Group), func(other *policy.Policy) bool { _, isApplied := outcomes[other.Name]; return isApplied })
		if group = append(group, groups[p.Disjoint.Group]...); len(group) != 2 {
			group = []*policy.Policy{p}
		}
		slices.SortFunc(group, func(a, b *policy.Policy) int { return cmp.Compare(a.Name, b.Name) })
		var subjects []decision.Subject
		own := 0
		for _, member := range group {
			request, err := c.Complete(snapshot, member)
			if member == p {
				if own = len(subjects); err != nil {
					return nil, err
				}
			}
			s := decision.Subject{Name: member.Name, Constraints: lsp.ConstraintsOf(member, request), Edited: !member.AsksTheSameAs(c.intents.Policy(member.Name))}
			if path := installed[member.Name]; path != nil {
				s.Installed = path.Hops()
			}
			if err == nil {
				subjects = append(subjects, s)
			}
		}
		pair := trial.Preview(c.topology(snapshot), c.MinGain(), true, subjects...)
		return pair.Paths[own], pair.Errors[own]
	}
}

// trialWithout has the bookings that would be left after the deletions.
func (c *Controller) trialWithout(snapshot *ted.Snapshot, applied []intent.Applied) *booking.Trial {
	trial := c.ledger.Trial()
	for _, a := range applied {
		if p := c.intents.Policy(a.Name); p != nil && a.Outcome == intent.Deleted {
			trial.Drop(booking.Key{Router: cmp.Or(c.intents.Find(snapshot, p.Headend), new(ted.Router)).Key, Name: p.Name})
		}
	}
	return trial
}
