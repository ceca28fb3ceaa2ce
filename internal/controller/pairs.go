package controller

import (
	"fmt"
	"reflect"
	"slices"
	"sync"
	"time"

	"github.com/gobgp-pce/gobgp-pce/internal/controller/headend"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/pcep"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// A pairing is where the agents of two disjoint paths meet. Whichever comes to it
// plans for both, and stirs the other.
type pairing struct {
	id headend.GroupID
	// users counts the seats that have an agent, and those about to sit. It belongs to pairings.mu.
	users int
	// local has the agent of each seat that has one. It belongs to pairings.mu too.
	local map[*seat]*agent

	mu sync.Mutex
	// seats are at most two, by key.
	seats []*seat
	// plan is the last word for one snapshot, until a seat changes.
	plan      *pathcomp.Pair
	plannedOn *ted.Snapshot
	movedAt   time.Time
	// notes are those of other instances that the seats were last made from.
	notes map[string][]byte
}

// A seat is what the other agent may know of a tunnel.
type seat struct {
	group *pairing
	key   seatKey
	// agent is nil from when its session ended. The router may well keep the path.
	agent  *agent
	tunnel *tunnel
	leftAt time.Time
	// isRemote says that it is of another instance, and so has no agent here.
	isRemote bool

	headend.Constraints
	// fixed says that the PCE cannot move it.
	fixed bool
	// planned is what it is to have, and nil for what it has.
	installed, planned []pathcomp.Hop
}

func (s *seat) isGone() bool { return s.agent == nil && !s.isRemote }

// A seatKey has no router for a policy.
type seatKey struct {
	name, router string
	lsp          uint32
}

type pairings struct {
	mu     sync.Mutex
	groups map[headend.GroupID]*pairing
}

// enter makes a group last until leave. The seat is nil for a visit.
func (p *pairings) enter(id headend.GroupID, s *seat) *pairing {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.groups[id] == nil {
		p.groups[id] = &pairing{id: id, local: map[*seat]*agent{}}
	}
	if p.groups[id].users++; s != nil {
		p.groups[id].local[s] = s.agent
	}
	return p.groups[id]
}

func (p *pairings) leave(g *pairing, s *seat) {
	p.mu.Lock()
	defer p.mu.Unlock()
	delete(g.local, s)
	if g.users--; g.users == 0 {
		delete(p.groups, g.id)
	}
}

// sit gives the tunnel its seat, or brings that up to date. Its error wraps a [pcep.ErrorCode].
func (a *agent) sit(t *tunnel, key seatKey, c headend.Constraints, fixed bool) error {
	if t.seat != nil && (t.seat.group.id != c.Disjoint.Group || t.seat.key != key) {
		a.unseat(t, false)
	}
	if t.seat == nil {
		t.seat = &seat{key: key, agent: a, tunnel: t}
		t.seat.group = a.controller.pairings.enter(c.Disjoint.Group, t.seat)
	}
	err := t.seat.take(c, fixed)
	if t.seated = err == nil; err != nil {
		a.unseat(t, false)
	}
	return err
}

func (s *seat) take(c headend.Constraints, fixed bool) error {
	g, isMember := s.group, s.agent.controller.isMember
	g.mu.Lock()
	defer g.mu.Unlock()
	g.hearOthers(s.agent.controller.config.Cluster, isMember)
	if err := g.makeRoom(s, c.Disjoint, fixed, isMember); err != nil {
		return err
	}
	var installed []pathcomp.Hop
	if s.tunnel.lsp != nil {
		installed = s.tunnel.lsp.Route
	}
	edited := s.fixed != fixed || !reflect.DeepEqual(s.Request, c.Request) || !reflect.DeepEqual(s.Musts, c.Musts) ||
		s.Disjoint == nil || !s.Disjoint.AgreesWith(c.Disjoint) || s.Disjoint.Shortest != c.Disjoint.Shortest
	moved := !slices.Equal(s.installed, installed)
	s.Constraints, s.fixed, s.installed = c, fixed, installed
	if edited || moved && fixed {
		s.planned, g.plan = nil, nil
	}
	if edited || moved {
		s.agent.announce(s, true)
		g.stirOthers(s)
	}
	return nil
}

// makeRoom lets a seat take the place of an earlier one of its key, and of one whose session has gone.
func (g *pairing) makeRoom(s *seat, asked *headend.Disjoint, fixed bool, isMember func(*seat) bool) error {
	others := slices.DeleteFunc(slices.Clone(g.seats), func(o *seat) bool {
		return o == s || o.key == s.key && (o.isGone() || !fixed) || !isMember(o) || o.isGone() && !o.Disjoint.AgreesWith(asked)
	})
	if gone := slices.IndexFunc(others, (*seat).isGone); len(others) > 1 && gone >= 0 {
		others = slices.Delete(others, gone, gone+1)
	}
	switch {
	case slices.ContainsFunc(others, func(o *seat) bool { return o.key == s.key }):
		return errSeatedElsewhere
	case len(others) > 1:
		return fmt.Errorf("the disjoint group %s has two paths already: %w", g.id, pcep.ErrGroupFull)
	case len(others) == 1 && s.key.router != "" && !others[0].Disjoint.AgreesWith(asked):
		return fmt.Errorf("%q asks for another kind or strictness in the disjoint group %s: %w", others[0].key.name, g.id, pcep.ErrGroupMismatch)
	}
	seats := slices.SortedFunc(slices.Values(append(others, s)), func(x, y *seat) int { return x.key.compare(y.key) })
	if !slices.Equal(seats, g.seats) {
		g.seats, g.plan = seats, nil
	}
	return nil
}

// isMember lets a seat outlast its session: for as long as its policy is in the group, or else for a while.
func (c *Controller) isMember(s *seat) bool {
	const memory = 10 * time.Minute
	if s.key.router != "" {
		return !s.isGone() || time.Since(s.leftAt) < memory
	}
	p := c.intents.policy(s.key.name)
	return p != nil && p.Disjoint.Group == s.group.id.Name
}

// unseat leaves the path known to the group if the router may still have it.
func (a *agent) unseat(t *tunnel, mayRemain bool) {
	s := t.seat
	if s == nil {
		return
	}
	g := s.group
	defer a.controller.pairings.leave(g, s)
	g.mu.Lock()
	defer g.mu.Unlock()
	a.announce(s, false)
	t.seat, t.separation, s.agent, s.leftAt, s.fixed, s.planned = nil, nil, nil, time.Now(), true, nil
	if !slices.Contains(g.seats, s) {
		return
	}
	if g.plan = nil; !mayRemain {
		g.seats = slices.DeleteFunc(g.seats, func(o *seat) bool { return o == s })
	}
	g.stirOthers(s)
}

func (g *pairing) stirOthers(s *seat) {
	for _, other := range g.seats {
		if other != s && other.agent != nil {
			other.agent.stir(other.tunnel)
		}
	}
}

// stir has a tunnel reviewed. Any goroutine may call it.
func (a *agent) stir(t *tunnel) {
	a.stirring.Lock()
	defer a.stirring.Unlock()
	a.stirred.push(t)
	signal(a.stirs)
}

// recheckSeated is for a change of policies, which may concern a partner that has no session to tell of it.
func (a *agent) recheckSeated() {
	for t := range a.tunnels {
		if t.seat != nil {
			a.rechecks.push(t)
		}
	}
}

func (a *agent) takeStirred() {
	a.stirring.Lock()
	defer a.stirring.Unlock()
	for a.stirred.len() > 0 {
		a.reviews.push(a.stirred.pop())
	}
}
