package controller

import (
	"cmp"
	"reflect"
	"slices"
	"strings"
	"sync"

	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/queue"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// A table has an agent's status, so that reading it never waits for a router or a search.
type table struct {
	// lists counts those that could be withdrawn. It is the agent's alone.
	lists int

	mu       sync.Mutex
	status   SessionStatus
	loads    [queue.Classes]queue.Load
	entries  map[*entry]*LSPStatus
	policies map[*policy.Policy]*LSPStatus
}

// post shows an entry's status. Its siblings are decided on again if they may have been waiting for that.
func (a *agent) post(e *entry) {
	var status *LSPStatus
	if a.entries.has(e) {
		status = a.statusOf(e)
	}
	old := a.table.of(e)
	if old == status || old != nil && status != nil && old.saysTheSameAs(status) {
		return
	}
	a.table.replace(e, old, status)
	a.c.changed.Notify()
	if old == nil || status == nil || old.ID != status.ID || old.State != status.State || old.Progress != status.Progress {
		a.c.successors.wake(e)
		for _, sibling := range a.view.siblings(e.Name) {
			a.enqueue(a.named(sibling))
		}
	}
}

func (a *agent) statusOf(e *entry) *LSPStatus {
	h, snapshot := &a.view.headend, a.view.topology.Snapshot
	s := &LSPStatus{
		Protocol: a.by, Peer: a.address, ID: e.Number(), Name: e.Name, Headend: cmp.Or(a.id.name(), a.id.address.String()), State: lsp.Waiting, Progress: e.state, Reason: e.reason,
		Separation: e.separation, History: e.history, Initiates: !h.InitiatorSince.IsZero(), isCopy: a.view.hasLeader, choice: e.memory.Choice, planned: e.planned,
		drains: e.memory.Drains,
	}
	if a.named(e.Name) == e {
		s.policy = a.view.Policies[e.Name]
	}
	held := e.Record()
	if held == nil {
		return s
	}
	s.exists = true
	s.Delegated, s.OfPolicy, s.State, s.RSVP = held.Delegated, s.policy != nil && held.Origin != lsp.Configured, held.State, held.RSVP
	s.Route, s.Recorded, s.Bindings, s.Path, s.RecordedPath = held.Route, held.Recorded, held.Bindings, cmp.Or(e.path, e.view.Intended), e.view.Recorded
	if s.Reported = held.Reported; held.Note != "" && s.Progress == 0 {
		s.Reason = strings.TrimSuffix(held.Note+"; "+s.Reason, "; ")
	}
	if s.Broken = e.view.Broken != nil; s.Broken {
		s.Reason += "; it is broken: " + e.view.Broken.Error()
	}
	if s.Constraints, s.Watched = e.own, e.own == nil && !s.OfPolicy; s.Watched {
		s.Constraints = &lsp.Constraints{Request: h.BareRequest(held), Disjoint: held.Disjoint}
		s.Constraints.Request.Algorithm = cmp.Or(s.Path, new(pathcomp.Path)).Algorithm
	}
	if held.Endpoint.IsValid() {
		s.Endpoint = nameOf(snapshot.Find(ted.AddressRef(held.Endpoint)), held.Endpoint)
	}
	if held.RSVP && a.id.router != nil {
		s.Via = routersOf(snapshot, a.id.router, held.Route)
	}
	return s
}

func (s *LSPStatus) saysTheSameAs(other *LSPStatus) bool {
	a, b := *s, *other
	a.Path, a.RecordedPath, a.planned = b.Path, b.RecordedPath, b.planned
	return a.policy == b.policy && a.choice.Carrier == b.choice.Carrier &&
		samePath(s.Path, b.Path) && samePath(s.planned, b.planned) && samePath(s.RecordedPath, b.RecordedPath) && reflect.DeepEqual(&a, &b)
}

func samePath(p, q *pathcomp.Path) bool {
	if p == nil || q == nil {
		return p == q
	}
	return p.Metric == q.Metric && p.MSD == q.MSD && p.Unproven == q.Unproven && p.Algorithm == q.Algorithm && len(p.Containers) == len(q.Containers) &&
		slices.EqualFunc(p.Segments, q.Segments, func(a, b pathcomp.Segment) bool {
			return a.SID == b.SID && a.Cost == b.Cost && a.To.Name == b.To.Name && len(a.Links) == len(b.Links)
		})
}

func (t *table) of(e *entry) *LSPStatus {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.entries[e]
}

// replace takes nil for no status.
func (t *table) replace(e *entry, old, status *LSPStatus) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.entries == nil {
		t.entries, t.policies = map[*entry]*LSPStatus{}, map[*policy.Policy]*LSPStatus{}
	}
	t.lists += status.lists() - old.lists()
	if delete(t.entries, e); old != nil && t.policies[old.policy] == old {
		delete(t.policies, old.policy)
	}
	if status != nil {
		if t.entries[e] = status; status.policy != nil {
			t.policies[status.policy] = status
		}
	}
}

func (s *LSPStatus) lists() int {
	if s == nil || !s.Delegated || s.RSVP || len(s.Route) == 0 {
		return 0
	}
	return 1
}

func (t *table) setLoads(loads [queue.Classes]queue.Load) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.loads = loads
}

// Loads returns the work that waits, by class, of all head-ends.
func (c *Controller) Loads() (loads [queue.Classes]queue.Load) {
	for _, a := range c.allAgents() {
		a.table.mu.Lock()
		for class, load := range a.table.loads {
			loads[class] = loads[class].Plus(load)
		}
		a.table.mu.Unlock()
	}
	return loads
}

func (t *table) session() SessionStatus {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.status
}

// ofPolicy returns the status of the entry that would carry the policy, or nil.
func (t *table) ofPolicy(p *policy.Policy) *LSPStatus {
	t.mu.Lock()
	defer t.mu.Unlock()
	if own := t.policies[p]; own != nil && own.choice.Carrier != nil {
		return t.policies[own.choice.Carrier]
	}
	return t.policies[p]
}

func (t *table) lsps() (lsps []*LSPStatus) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, status := range t.entries {
		if status.exists {
			lsps = append(lsps, status)
		}
	}
	return lsps
}
