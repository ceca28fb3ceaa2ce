package controller

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/gobgp-pce/gobgp-pce/internal/controller/booking"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/decision"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/drain"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/intent"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// Drains returns those in force now. Drains().In(snapshot) has the routers, links and SRLGs that they stand for.
func (c *Controller) Drains() *drain.InForce { return c.intents.InForce(c.settings.Get().DrainMetric) }

// StoredDrains returns those that operators have added, in force or yet to begin.
func (c *Controller) StoredDrains() []policy.Drain { return c.intents.Drains() }

// Sync takes in what other instances have just stored.
func (c *Controller) Sync() error { return c.intents.Drop(nil) }

// AddDrains is [intent.Set.AddDrains] on the present topology.
func (c *Controller) AddDrains(drains []policy.Drain, options intent.ApplyOptions) ([]intent.AppliedDrain, error) {
	applied, err := c.intents.AddDrains(c.config.Topology.Get(), drains, options)
	return applied, c.counted(err)
}

// RemoveDrains is [intent.Set.RemoveDrains] on the present topology.
func (c *Controller) RemoveDrains(elements []policy.Element, options intent.ApplyOptions) ([]intent.AppliedDrain, error) {
	applied, err := c.intents.RemoveDrains(c.config.Topology.Get(), elements, options)
	return applied, c.counted(err)
}

// Compute returns the list that a request would get, which keeps off what is drained as far as it can. The name is as for PlannerFor.
func (c *Controller) Compute(snapshot *ted.Snapshot, name string, request pathcomp.Request) (*pathcomp.Path, error) {
	return decision.Topology{Snapshot: snapshot, Planner: c.PlannerFor(snapshot, name, request), Drains: c.Drains()}.Compute(lsp.Constraints{Request: request})
}

// ComputePair is Compute for two disjoint paths.
func (c *Controller) ComputePair(snapshot *ted.Snapshot, request pathcomp.PairRequest) *pathcomp.Pair {
	return c.Drains().In(snapshot).Around(drain.Search{Strict: request.Strict, Compute: func(avoid [2]pathcomp.Avoid) *pathcomp.Pair {
		bound := request
		for i := range bound.Members {
			bound.Members[i].Request = drain.Avoiding(bound.Members[i].Request, avoid[i])
		}
		return c.PlannerFor(snapshot, "", request.Members[0].Request).ComputePair(snapshot, bound)
	}}).Best
}

// DrainedLSP is an LSP that a drain concerns.
type DrainedLSP struct {
	Name, Headend string
	Delegated     bool
	// Path is what it forwards on, and Next what a change of the drains would move it to, or nil.
	Path, Next *pathcomp.Path
	// On is what it crosses or ends at, after any such move.
	On []drain.Drained
	// IsMoving says that it may yet leave some of that. Reason says why it is there.
	IsMoving bool
	Reason   string
}

// An installed is a reported list, with what it means and what it is steered by.
type installed struct {
	*LSPStatus
	subject decision.Subject
	// sent is the list that its router has yet to answer for. Either may be nil.
	path, sent *pathcomp.Path
	// replaced is nil, or the list of a BGP route whose successor no neighbour has been sent.
	replaced *pathcomp.Path
}

// installedLists reads each list anew, since a status keeps its path while the SIDs and costs are the same.
func (c *Controller) installedLists(ctx context.Context, snapshot *ted.Snapshot) (all []*installed, err error) {
	const perTicket = 256
	for _, a := range c.allAgents() {
		a.table.mu.Lock()
		for _, status := range a.table.entries {
			if (len(status.Route) > 0 || status.Progress == lsp.Sent) && !status.RSVP {
				all = append(all, &installed{LSPStatus: status})
			}
		}
		a.table.mu.Unlock()
	}
	for part := range slices.Chunk(all, perTicket) {
		err := c.Query(ctx, func() {
			for _, list := range part {
				c.read(snapshot, list)
			}
		})
		if err != nil {
			return nil, err
		}
	}
	all = slices.DeleteFunc(all, func(list *installed) bool { return list.path == nil && list.sent == nil })
	slices.SortFunc(all, func(a, b *installed) int {
		return cmp.Or(cmp.Compare(a.Headend, b.Headend), cmp.Compare(a.Name, b.Name), a.Peer.Compare(b.Peer))
	})
	return all, nil
}

// read asks only where the list forwards, whether or not that meets its constraints.
func (c *Controller) read(snapshot *ted.Snapshot, list *installed) {
	s := &list.subject
	s.Name, s.Installed, s.Watched = list.Name, list.Route, list.Watched || !list.Delegated
	if list.Constraints != nil {
		s.Constraints = *list.Constraints
	} else if p := cmp.Or(list.choice.Carried, list.policy); p != nil {
		request, err := c.Complete(snapshot, p)
		s.Constraints, s.Watched = lsp.ConstraintsOf(p, request), s.Watched || err != nil
	}
	bare := decision.Unconstrained(s.Request)
	if snapshot.Find(bare.Endpoint) == nil { // its policy has a name that stands for no router now
		bare.Endpoint = ted.ParseRef(list.Endpoint)
	}
	if len(list.Route) > 0 {
		list.path, _ = c.planner.CheckHops(snapshot, bare, list.Route)
	}
	if last := len(list.History) - 1; list.Progress == lsp.Sent && last >= 0 && len(list.History[last].SIDs) > 0 {
		list.sent, _ = c.planner.Check(snapshot, bare, list.History[last].SIDs)
	}
	if last := len(list.History) - 1; list.Protocol == policy.BGP && list.State < lsp.Down && last > 0 && len(list.History[last-1].SIDs) > 0 {
		list.replaced, _ = c.planner.Check(snapshot, bare, list.History[last-1].SIDs)
	}
}

// OnDrains returns the LSPs that this instance hears of whose lists cross or end at something drained.
// One that was sent just before the drain began counts too.
func (c *Controller) OnDrains(ctx context.Context, snapshot *ted.Snapshot) (found []DrainedLSP, _ error) {
	drained := c.Drains().In(snapshot)
	if drained == nil {
		return nil, nil
	}
	lists, err := c.installedLists(ctx, snapshot)
	for _, list := range lists {
		if list.path == nil || len(drained.Crossed(list.path)) == 0 && len(drained.Crossed(list.sent)) > 0 {
			list.path = list.sent
		}
		if len(drained.Crossed(list.path)) == 0 && len(drained.Crossed(list.replaced)) > 0 {
			list.path = list.replaced
			one := list.on(drained, list.path)
			one.IsMoving, one.Reason = list.State == lsp.Sent, "no BGP neighbour has been sent its new route"
			found = append(found, one)
			continue
		}
		one := list.on(drained, list.path)
		if len(one.On) == 0 {
			continue
		}
		if list.Progress == lsp.Sent && len(drained.Crossed(list.path)) > 0 {
			one.IsMoving, one.Reason = true, list.Reason
		} else if !list.subject.Watched && len(drained.Unsearched(list.drains, list.path)) > 0 {
			one.IsMoving = list.Progress == 0 || list.Progress == lsp.Advertised
			one.Reason = cmp.Or(list.Reason, "queued")
		}
		found = append(found, one)
	}
	return found, err
}

// on is for a list that stays on a path.
func (list *installed) on(drained *drain.Set, path *pathcomp.Path) DrainedLSP {
	crossed, ends := drained.Crossed(path), drained.Ends(path)
	one := DrainedLSP{Name: list.Name, Headend: list.Headend, Delegated: list.Delegated, Path: list.path, On: slices.Concat(crossed, ends)}
	switch {
	case len(crossed) > 0 && list.subject.Watched:
		one.Reason = cmp.Or(list.Reason, "it is not delegated")
	case len(crossed) > 0 && len(list.subject.Request.Explicit) > 0:
		one.Reason = "its segment list is explicit"
	case len(crossed) > 0:
		one.Reason = "no path that meets its constraints avoids the drain"
	case len(ends) > 0:
		one.Reason = "it begins or ends there"
	}
	return one
}

// PreviewDrains returns the LSPs that would move or be left on one of the drains, were the changes made and in force now.
func (c *Controller) PreviewDrains(ctx context.Context, snapshot *ted.Snapshot, changes []intent.AppliedDrain) (found []DrainedLSP, _ error) {
	changed := map[policy.Element]bool{}
	var drains []policy.Drain
	for _, change := range changes {
		if changed[change.Element] = true; change.Outcome != intent.Deleted {
			drains = append(drains, change.Drain)
		}
	}
	for _, d := range c.StoredDrains() {
		if !changed[d.Element] && d.IsInForce(time.Now()) {
			drains = append(drains, d)
		}
	}
	topology := decision.Topology{Snapshot: snapshot, Planner: &c.planner, Drains: drain.New(drains, c.settings.Get().DrainMetric)}
	lists, err := c.installedLists(ctx, snapshot)
	trial := c.ledger.Trial()
	lists = slices.DeleteFunc(lists, func(list *installed) bool { return list.path == nil })
	for _, group := range decision.Paired(lists, func(list *installed) *lsp.Disjoint { return list.subject.Disjoint }) {
		if err == nil {
			err = c.Query(ctx, func() { found = append(found, previewGroup(topology, trial, group, changed)...) })
		}
	}
	return found, err
}

func previewGroup(topology decision.Topology, trial *booking.Trial, group []*installed, changed map[policy.Element]bool) (found []DrainedLSP) {
	drained := topology.Drains.In(topology.Snapshot)
	isChanged := func(d drain.Drained) bool { return changed[d.Element] && !d.ByMetric }
	isConcerned := func(list *installed) bool {
		return slices.ContainsFunc(slices.Concat(drained.Crossed(list.path), drained.Lifted(list.drains)), isChanged)
	}
	after := new(pathcomp.Pair)
	if slices.ContainsFunc(group, isConcerned) {
		var subjects []decision.Subject
		for _, list := range group {
			subjects = append(subjects, list.subject)
			subjects[len(subjects)-1].Edited = true // min-gain does not hold it
		}
		after = trial.Preview(topology, 0, true, subjects...)
	}
	for i, list := range group {
		next := after.Paths[i]
		if next == nil || list.subject.Watched || slices.Equal(next.SIDs(), list.path.SIDs()) {
			next = nil
		}
		one := list.on(drained, cmp.Or(next, list.path))
		if one.Next = next; next != nil || slices.ContainsFunc(one.On, isChanged) {
			found = append(found, one)
		}
	}
	return found
}
