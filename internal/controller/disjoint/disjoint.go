// Package disjoint is where the two paths of a disjoint group meet, across head-ends
// and instances. Whichever comes to it plans for both, and wakes the other.
package disjoint

import (
	"cmp"
	"fmt"
	"log/slog"
	"net/netip"
	"reflect"
	"slices"
	"sync"
	"time"

	"github.com/gobgp-pce/gobgp-pce/internal/controller/decision"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// Groups holds every group that has a member here. Set its fields before the first use; it is then safe for concurrent use.
type Groups struct {
	// GroupOf returns the group that a policy is in now, or is empty.
	GroupOf func(policy string) string
	// Cluster may be nil.
	Cluster Cluster
	Log     *slog.Logger

	mu     sync.Mutex
	groups map[lsp.GroupID]*group
}

// Place is one LSP's handle on its group. Only one goroutine may use it.
type Place struct {
	// Wake has the LSP decided on again. It must not block.
	Wake func()
	// Peer tells apart the sessions of a router.
	Peer   netip.AddrPort
	member *member
}

// IsTaken reports whether the LSP is in a group.
func (p *Place) IsTaken() bool { return p.member != nil }

// Key tells members apart. That of a policy has only the name.
type Key struct {
	Name, Router string
	PLSPID       uint32
}

func (k Key) compare(o Key) int {
	return cmp.Or(cmp.Compare(k.Name, o.Name), cmp.Compare(k.Router, o.Router), cmp.Compare(k.PLSPID, o.PLSPID))
}

type group struct {
	id lsp.GroupID
	// local has all who have a place or are visiting. It belongs to Groups.mu.
	local map[*member]*Place

	mu sync.Mutex
	// members are at most two, by key.
	members []*member
	// plan is the final result for one snapshot, until a member changes.
	plan      *pathcomp.Pair
	plannedOn *ted.Snapshot
	movedAt   time.Time
	// notes are those of other instances that the members were last made from.
	notes map[string][]byte
}

type member struct {
	decision.Member
	group *group
	key   Key
	// place is nil for a member of another instance, and from when its session ended. The router may well keep the path.
	place    *Place
	isRemote bool
	leftAt   time.Time
}

func (m *member) isGone() bool { return m.place == nil && !m.isRemote }

// enter makes a group last until exit.
func (s *Groups) enter(id lsp.GroupID, key Key, place *Place) *member {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.groups == nil {
		s.groups = map[lsp.GroupID]*group{}
	}
	if s.groups[id] == nil {
		s.groups[id] = &group{id: id, local: map[*member]*Place{}}
	}
	m := &member{group: s.groups[id], key: key, place: place}
	m.group.local[m] = place
	return m
}

func (s *Groups) exit(m *member) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(m.group.local, m)
	if len(m.group.local) == 0 {
		delete(s.groups, m.group.id)
	}
}

// Join gives an LSP its place or brings that up to date, and has it decided on while no other member is.
func (s *Groups) Join(place *Place, key Key, now decision.Member, snapshot *ted.Snapshot, decide func(*decision.Group) decision.Grouping) {
	if m := place.member; m != nil && (m.group.id != now.Disjoint.Group || m.key != key) {
		s.Leave(place, false)
	}
	if place.member == nil {
		place.member = s.enter(now.Disjoint.Group, key, place)
	}
	if err := s.consult(place.member, now, snapshot, decide); err != nil {
		s.Leave(place, false)
		decide(&decision.Group{Err: err})
	}
}

func (s *Groups) consult(m *member, now decision.Member, snapshot *ted.Snapshot, decide func(*decision.Group) decision.Grouping) error {
	g := m.group
	g.mu.Lock()
	defer g.mu.Unlock()
	s.hearOthers(g)
	if err := s.makeRoom(m, now); err != nil {
		return err
	}
	isEdited := m.Fixed != now.Fixed || !reflect.DeepEqual(m.Constraints, now.Constraints)
	hasMoved := !slices.Equal(m.Installed, now.Installed)
	now.Planned = m.Planned
	m.Member = now
	if isEdited || hasMoved && now.Fixed {
		m.Planned, g.plan = nil, nil
	}
	if isEdited || hasMoved {
		s.announce(m, true)
		g.wakeOthers(m)
	}
	view := &decision.Group{Self: slices.Index(g.members, m), MovedAt: g.movedAt}
	if g.plannedOn == snapshot {
		view.Plan = g.plan
	}
	for _, each := range g.members {
		seen := each.Member
		if each.isRemote { // it moves only when its own instance says
			seen.Planned = nil
		}
		view.Members = append(view.Members, seen)
	}
	g.take(decide(view), m, snapshot)
	return nil
}

func (g *group) take(outcome decision.Grouping, by *member, snapshot *ted.Snapshot) {
	if outcome.Plan == nil {
		if len(g.members) == 1 {
			by.Planned = nil
		}
		return
	}
	g.plan, g.plannedOn = outcome.Plan, snapshot
	for i, m := range g.members {
		planned := []pathcomp.Hop{}
		if path := g.plan.Paths[i]; path != nil {
			planned = path.Hops()
		}
		if m.Planned != nil && slices.Equal(planned, m.Planned) {
			continue
		}
		m.Planned = planned
		if outcome.Moves {
			g.movedAt = time.Now()
		}
		if m != by && m.place != nil {
			m.place.Wake()
		}
	}
}

// makeRoom lets a member take the place of an earlier one of its key, and of one whose session has gone.
func (s *Groups) makeRoom(m *member, now decision.Member) error {
	g := m.group
	others := slices.DeleteFunc(slices.Clone(g.members), func(o *member) bool {
		return o == m || o.key == m.key && (o.isGone() || !now.Fixed) || !s.belongs(o) || o.isGone() && !o.Disjoint.AgreesWith(now.Disjoint)
	})
	if gone := slices.IndexFunc(others, (*member).isGone); len(others) > 1 && gone >= 0 {
		others = slices.Delete(others, gone, gone+1)
	}
	switch {
	case slices.ContainsFunc(others, func(o *member) bool { return o.key == m.key }):
		return lsp.ErrSteeredElsewhere
	case len(others) > 1:
		return fmt.Errorf("the disjoint group %s %w", g.id, lsp.ErrGroupFull)
	case len(others) == 1 && m.key.Router != "" && !others[0].Disjoint.AgreesWith(now.Disjoint):
		return fmt.Errorf("%q %w in the disjoint group %s", others[0].Name, lsp.ErrGroupMismatch, g.id)
	}
	members := slices.SortedFunc(slices.Values(append(others, m)), func(x, y *member) int { return x.key.compare(y.key) })
	if !slices.Equal(members, g.members) {
		g.members, g.plan = members, nil
	}
	return nil
}

// belongs lets a member outlast its session: for as long as its policy is in the group, or else for a while.
func (s *Groups) belongs(m *member) bool {
	const memory = 10 * time.Minute
	if m.key.Router != "" {
		return !m.isGone() || time.Since(m.leftAt) < memory
	}
	return s.GroupOf(m.key.Name) == m.group.id.Name
}

// Leave keeps the path known to the group if the router may still have it.
func (s *Groups) Leave(place *Place, mayRemain bool) {
	m := place.member
	if m == nil {
		return
	}
	defer s.exit(m)
	g := m.group
	g.mu.Lock()
	defer g.mu.Unlock()
	s.announce(m, false)
	place.member = nil
	m.depart()
	if !slices.Contains(g.members, m) {
		return
	}
	g.plan = nil
	if !mayRemain {
		g.members = slices.DeleteFunc(g.members, func(o *member) bool { return o == m })
	}
	g.wakeOthers(m)
}

func (m *member) depart() {
	m.place, m.isRemote, m.leftAt, m.Fixed, m.Planned = nil, false, time.Now(), true, nil
}

func (g *group) wakeOthers(m *member) {
	for _, other := range g.members {
		if other != m && other.place != nil {
			other.place.Wake()
		}
	}
}

// Partner returns the member that a request is to keep apart from. The request may be for a member, which is then no partner.
func (s *Groups) Partner(asked *lsp.Disjoint, router string, plspID uint32) (partner decision.Member, exists bool) {
	visitor := s.enter(asked.Group, Key{}, nil)
	defer s.exit(visitor)
	g := visitor.group
	g.mu.Lock()
	defer g.mu.Unlock()
	s.hearOthers(g)
	for _, m := range g.members {
		if (m.key.Router != router || m.key.PLSPID != plspID) && m.Disjoint.AgreesWith(asked) {
			partner, exists = m.Member, true
		}
	}
	return partner, exists
}
