package controller

import (
	"cmp"
	"maps"
	"reflect"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/gobgp-pce/gobgp-pce/internal/controller/headend"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// A board is where an agent posts its state, so that reading it never waits for a router or a search.
type board struct {
	// installed counts the delegated LSPs that have a list, and total those of all boards.
	installed atomic.Int64
	total     *atomic.Int64

	mu       sync.Mutex
	status   SessionStatus
	tunnels  map[*tunnel]*LSPStatus
	policies map[*policy.Policy]*LSPStatus
}

func (a *agent) post(t *tunnel) {
	var status *LSPStatus
	if _, exists := a.tunnels[t]; exists {
		status = &LSPStatus{
			Peer: a.status.Peer, Name: t.name, Headend: cmp.Or(a.status.Router, a.status.Peer.Addr().String()),
			State: Waiting, Progress: t.state, Reason: t.reason, Path: t.path, policy: a.policyOf(t),
			Separation: t.separation, choice: t.choice, planned: t.planned, History: t.history, Initiates: a.initiates, Watched: t.watched, Request: t.request,
		}
		if lsp := t.lsp; lsp != nil {
			status.ID, status.Delegated, status.State = lsp.ID, lsp.Delegated, stateOf(lsp.State)
			status.Route, status.Recorded, status.Bindings, status.RSVP = lsp.Route, lsp.Recorded, lsp.Bindings, lsp.RSVP
			status.Path, status.RecordedPath, status.Via = cmp.Or(t.path, t.view.intended), t.view.recorded, t.view.via
			if status.Broken = t.view.broken != ""; status.Broken {
				status.Reason += "; it is broken: " + t.view.broken
			}
			if status.OfPolicy = status.policy != nil && lsp.Created; status.OfPolicy {
				status.Reason = cmp.Or(status.Reason, missingBinding(status.policy, lsp))
			}
			if status.Disjoint = lsp.Disjoint; !status.OfPolicy && (t.watched || t.request == nil) {
				status.Request = new(a.bareRequest(t))
				status.Request.Algorithm = cmp.Or(status.Path, new(pathcomp.Path)).Algorithm
			}
			if router := a.snapshot.Find(ted.AddressRef(lsp.Endpoint)); lsp.Endpoint.IsValid() && router != nil {
				status.Endpoint = router.Name
			} else if lsp.Endpoint.IsValid() {
				status.Endpoint = lsp.Endpoint.String()
			}
		}
	}
	if a.board.postTunnel(t, status) {
		a.controller.changed.Notify()
	}
}

func missingBinding(intent *policy.Policy, lsp *headend.Report) string {
	if sid, asks := intent.Binding.SID(); asks && !slices.Contains(lsp.Bindings, sid) {
		return "the router does not report the binding SID " + sid.String()
	}
	return ""
}

// postTunnel takes nil for a tunnel that is gone, and reports whether anything changed.
func (b *board) postTunnel(t *tunnel, status *LSPStatus) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.tunnels == nil {
		b.tunnels, b.policies = map[*tunnel]*LSPStatus{}, map[*policy.Policy]*LSPStatus{}
	}
	old := b.tunnels[t]
	if old != nil && status != nil && old.saysTheSameAs(status) {
		return false
	}
	b.count(status.weight() - old.weight())
	if delete(b.tunnels, t); old != nil && b.policies[old.policy] == old {
		delete(b.policies, old.policy)
	}
	if status != nil {
		if b.tunnels[t] = status; status.policy != nil {
			b.policies[status.policy] = status
		}
	}
	return old != status
}

func (s *LSPStatus) weight() int64 {
	if s == nil || !s.Delegated || len(s.Route) == 0 {
		return 0
	}
	return 1
}

func (b *board) count(more int64) {
	b.installed.Add(more)
	b.total.Add(more)
}

func (s *LSPStatus) saysTheSameAs(o *LSPStatus) bool {
	return s.ID == o.ID && s.Headend == o.Headend && s.Endpoint == o.Endpoint && s.Delegated == o.Delegated && s.OfPolicy == o.OfPolicy &&
		s.State == o.State && s.Progress == o.Progress && s.Reason == o.Reason && s.policy == o.policy &&
		s.Watched == o.Watched && s.Initiates == o.Initiates && reflect.DeepEqual(s.Request, o.Request) && reflect.DeepEqual(s.Disjoint, o.Disjoint) && reflect.DeepEqual(s.History, o.History) &&
		reflect.DeepEqual(s.Separation, o.Separation) && s.choice.carrier == o.choice.carrier && s.choice.carried == o.choice.carried &&
		maps.Equal(s.choice.passedOver, o.choice.passedOver) && s.RSVP == o.RSVP && slices.Equal(s.Via, o.Via) && slices.Equal(s.Bindings, o.Bindings) &&
		slices.Equal(s.Route, o.Route) && slices.Equal(s.Recorded, o.Recorded) && samePath(s.Path, o.Path) && samePath(s.planned, o.planned) && samePath(s.RecordedPath, o.RecordedPath)
}

func samePath(p, q *pathcomp.Path) bool {
	if p == nil || q == nil {
		return p == q
	}
	return p.Metric == q.Metric && p.MSD == q.MSD && p.Unproven == q.Unproven && p.Algorithm == q.Algorithm && len(p.Containers) == len(q.Containers) && slices.EqualFunc(p.Segments, q.Segments, func(a, b pathcomp.Segment) bool {
		return a.SID == b.SID && a.Cost == b.Cost && a.To.Name == b.To.Name && len(a.Links) == len(b.Links)
	})
}

func (b *board) postSession(status SessionStatus) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.status = status
}

func (b *board) session() SessionStatus {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.status
}

// ofPolicy returns the status of the tunnel that would carry the policy, or nil.
func (b *board) ofPolicy(p *policy.Policy) *LSPStatus {
	b.mu.Lock()
	defer b.mu.Unlock()
	if own := b.policies[p]; own != nil && own.choice.carrier != nil {
		return b.policies[own.choice.carrier]
	}
	return b.policies[p]
}

func (b *board) lsps() []*LSPStatus {
	b.mu.Lock()
	defer b.mu.Unlock()
	var lsps []*LSPStatus
	for _, status := range b.tunnels {
		if status.ID != 0 {
			lsps = append(lsps, status)
		}
	}
	return lsps
}
