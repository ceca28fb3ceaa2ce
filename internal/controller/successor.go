package controller

import (
	"sync"

	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
)

// successors has, by name, the LSPs that stay until their policies are installed by the other protocol.
type successors struct {
	mu      sync.Mutex
	waiting map[string]*entry
}

func (s *successors) await(e *entry) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.waiting == nil {
		s.waiting = map[string]*entry{}
	}
	s.waiting[e.Name] = e
}

func (s *successors) forget(e *entry) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.waiting[e.Name] == e {
		delete(s.waiting, e.Name)
	}
}

// wake is for when the state of an entry has changed.
func (s *successors) wake(successor *entry) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if e := s.waiting[successor.Name]; e != nil && e != successor {
		e.Wake()
	}
}

// successorOf returns the state of a removed policy's new version, if that is for the same SR Policy by the other protocol. Else it is 0.
func (a *agent) successorOf(e *entry, removed *policy.Policy) lsp.State {
	c, p := a.c, a.c.intents.Policy(e.Name)
	if p == nil || p.Install == a.by || e.Record() == nil || a.view.identify(p) != a.view.identify(removed) {
		return 0
	}
	c.successors.await(e)
	if other := c.agentOf(a.view.topology.Snapshot, p); other != nil {
		if s := other.table.ofPolicy(p); s != nil && (s.Delegated || s.Initiates) {
			return s.statusOf(p).State
		}
	}
	// Another instance has the session, so all that can be done is to give it time.
	if p.Install == policy.PCEP && c.config.Cluster != nil && c.config.Cluster.IsOwnedElsewhere(a.id.claim.router) {
		return lsp.Down
	}
	return lsp.Waiting
}
