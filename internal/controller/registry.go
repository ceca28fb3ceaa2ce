package controller

import (
	"cmp"
	"maps"
	"slices"
	"sync"

	"github.com/gobgp-pce/gobgp-pce/internal/base/idle"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/booking"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/disjoint"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// A registry says which agent speaks for each router.
type registry struct {
	mu     sync.Mutex
	claims map[*agent]claim
	// claimants holds the agents of each router by its key, the strongest claim first.
	claimants map[string][]*agent
}

// A claim is an agent's reason to speak for a router.
type claim struct {
	router string
	basis  basis
}

// A basis is how a session's router was found. The lower is the stronger.
type basis uint8

const (
	byConfig basis = iota
	bySourceAddress
	byOwnWord
)

// claim records which router an agent speaks for, and reports whether it has the strongest claim.
func (r *registry) claim(a *agent, fresh claim) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.claims == nil {
		r.claims, r.claimants = map[*agent]claim{}, map[string][]*agent{}
	}
	if old, known := r.claims[a]; !known || old != fresh {
		r.withdraw(a)
		if r.claims[a] = fresh; fresh.router != "" {
			rivals := slices.Concat(r.claimants[fresh.router], []*agent{a})
			slices.SortStableFunc(rivals, func(x, y *agent) int { return cmp.Compare(r.claims[x].basis, r.claims[y].basis) })
			r.set(fresh.router, rivals)
		}
	}
	return fresh.router != "" && r.claimants[fresh.router][0] == a
}

func (r *registry) leave(a *agent) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.withdraw(a)
	delete(r.claims, a)
}

func (r *registry) withdraw(a *agent) {
	if router := r.claims[a].router; router != "" {
		r.set(router, slices.DeleteFunc(r.claimants[router], func(other *agent) bool { return other == a }))
	}
}

func (r *registry) outdate(router string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, a := range r.claimants[router] {
		a.inbox.outdate()
	}
}

func (r *registry) set(router string, agents []*agent) {
	if r.claimants[router] = agents; len(agents) == 0 {
		delete(r.claimants, router)
	}
	for _, a := range agents {
		a.inbox.outdate()
	}
}

// first returns the agent with the strongest claim to a router, or nil.
func (r *registry) first(router *ted.Router) *agent {
	r.mu.Lock()
	defer r.mu.Unlock()
	if router == nil || len(r.claimants[router.Key]) == 0 {
		return nil
	}
	return r.claimants[router.Key][0]
}

func (r *registry) all() []*agent {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Collect(maps.Keys(r.claims))
}

// allAgents returns those of both protocols.
func (c *Controller) allAgents() []*agent { return append(c.agents.all(), c.bgp.agents.all()...) }

// agentOf returns the one that is to serve a policy, or nil.
func (c *Controller) agentOf(snapshot *ted.Snapshot, p *policy.Policy) *agent {
	if p.Install == policy.BGP {
		return c.bgp.agents.first(c.intents.Find(snapshot, p.Headend))
	}
	return c.agents.first(c.intents.Find(snapshot, p.Headend))
}

// abilitiesOf goes by a router's session. Without one, or for a route, it goes by the router's settings for BGP.
func (c *Controller) abilitiesOf(snapshot *ted.Snapshot, router *ted.Router, by policy.Protocol) lsp.Abilities {
	if a := c.agents.first(router); a != nil && by == policy.PCEP {
		return a.table.session().abilities
	}
	all := c.settings.Get().BGPHeadends
	if i := slices.IndexFunc(all, func(h BGPHeadend) bool { return c.intents.Find(snapshot, h.Router) == router }); i >= 0 && router != nil {
		return all[i].abilities()
	}
	return lsp.Abilities{}
}

// Cluster is how a controller works with those of other instances. No method blocks.
type Cluster interface {
	// Want counts one more, or one fewer, session that could initiate on a router.
	Want(router string, more int)
	// Owns is true at one instance at most.
	Owns(router string) bool
	// IsOwnedElsewhere is false while this instance is cut off.
	IsOwnedElsewhere(router string) bool
	disjoint.Cluster
	booking.Cluster
}

// OwnerChanged is to be called with the key of a router, or with none if an instance has come or gone.
func (c *Controller) OwnerChanged(router string) {
	if router == "" || router == leadership {
		idle.Wake(c.bgp.outdated)
	}
	if router != "" {
		c.agents.outdate(router)
		return
	}
	if c.ledger != nil {
		c.ledger.OnJoin()
	}
	for _, a := range c.agents.all() {
		a.inbox.instancesChanged.Store(true)
		a.inbox.outdate()
	}
}

// NotesChanged is to be called when another instance has changed a note.
func (c *Controller) NotesChanged(topic string) {
	if c.groups.NotesChanged(topic); c.ledger != nil {
		c.ledger.NotesChanged(topic)
	}
}
