package controller

import (
	"cmp"
	"slices"
	"time"

	"github.com/gobgp-pce/gobgp-pce/internal/controller/drain"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/impact"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/queue"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// triage queues the entries that changes of the topology concern, and no others.
func (a *agent) triage(events []*impact.Event) {
	for _, event := range events {
		if event.Gains != nil {
			a.takeGains(event.Gains)
		} else if event.Aspects != 0 {
			a.takeImpact(event.Impact)
		}
	}
}

func (a *agent) interestOf(e *entry) impact.Interest {
	if a.view.topology.Drains.HasSRLG() {
		return e.interest.WithSRLGs()
	}
	return e.interest
}

// takeDrains queues the entries that cross something newly drained, or whose last search went round something that is drained no longer.
func (a *agent) takeDrains(before *drain.InForce) {
	topology := a.view.topology
	if before == nil && topology.Drains == nil {
		return
	}
	drained, isCommand := topology.Drains.In(topology.Snapshot), before != topology.Drains
	for _, e := range a.entries.all() {
		// A path that a change of the topology has put on a drained element is found by the check that follows that.
		if isCommand && isOf(topology.Snapshot, e.path) && len(drained.Unsearched(e.memory.Drains, e.path)) > 0 {
			e.memory.Redrain()
			e.trigger.event = "a drain began"
			a.enqueue(e)
		} else if lifted := drained.Lifted(e.memory.Drains); len(lifted) > 0 {
			if e.memory.Outdate(); isCommand && e.path != nil {
				e.memory.Redrain()
				e.trigger.event = "the drain of " + drain.Names(lifted) + " ended"
			}
			a.backlog.Push(queue.Improve, e)
		}
	}
}

// isOf reports whether a path numbers its nodes as a snapshot does.
func isOf(snapshot *ted.Snapshot, path *pathcomp.Path) bool {
	if path == nil {
		return false
	}
	head := path.Segments[0].From
	return int(head.Nodes[0]) < len(snapshot.Nodes()) && snapshot.RouterOf(head.Nodes[0]) == head
}

// takeImpact puts first the lists that a change has probably broken. Any other
// may be broken too, as when a new link draws its traffic, so each is checked in turn.
func (a *agent) takeImpact(change *impact.Impact) {
	a.journal.add(change)
	for _, e := range a.entries.all() {
		concern := change.For(a.interestOf(e), cmp.Or(e.path, e.view.Intended))
		if !e.Phase().IsStable() || e.path == nil && e.state != lsp.NoPath { // the list under way, or one that is held back, is not at hand
			concern = change.ForAny(a.interestOf(e))
		}
		if concern.MayLose && concern.IsSlight {
			e.awaitsSearch = true
		} else if concern.MayLose {
			e.memory.Outdate()
		}
		switch isSteered := e.path != nil || e.own != nil || a.view.Policies[e.Name] != nil; {
		case concern.IsCrossed && isSteered && (change.Aspects.IsRouting() || !concern.IsSlight):
			a.enqueue(e)
		case concern.MayBreak:
			a.backlog.Push(queue.Check, e)
		}
	}
}

// takeGains puts first the searches that may save the most.
func (a *agent) takeGains(gains *impact.Gains) {
	const largeShare = 0.1
	type chance struct {
		*entry
		share float64
	}
	var chances []chance
	if gains.IsSlight {
		a.turns = nil // those that are left still await their search
	}
	for _, e := range a.entries.all() {
		gain, needsSearch := gains.For(a.interestOf(e))
		if needsSearch {
			e.trigger.event = cmp.Or(e.trigger.event, gain.Cause())
		} else if !e.awaitsSearch || !gains.IsSlight {
			continue
		}
		if at := gains.Turn(); !at.IsZero() {
			e.awaitsSearch, a.turns = true, append(a.turns, turn{e, at})
			continue
		}
		e.memory.Outdate()
		e.awaitsSearch, chances = false, append(chances, chance{e, gain.Share})
	}
	slices.SortStableFunc(chances, func(x, y chance) int { return cmp.Compare(y.share, x.share) })
	for _, c := range chances {
		if c.share >= largeShare || c.state == lsp.NoPath && !gains.IsSlight {
			a.backlog.Push(queue.Improve, c.entry)
		} else {
			a.backlog.Push(queue.Reoptimise, c.entry)
		}
	}
	a.takeTurns()
}

// A turn is when an entry is to have the search that it awaits.
type turn struct {
	*entry
	at time.Time
}

// takeTurns queues the searches whose time has come.
func (a *agent) takeTurns() {
	for ; len(a.turns) > 0 && !a.turns[0].at.After(time.Now()); a.turns = a.turns[1:] {
		if e := a.turns[0].entry; e.awaitsSearch {
			e.memory.Outdate()
			e.awaitsSearch = false
			a.backlog.Push(queue.Reoptimise, e)
		}
	}
	if a.nextTurn = nil; len(a.turns) > 0 {
		a.nextTurn = time.After(time.Until(a.turns[0].at))
	}
}
