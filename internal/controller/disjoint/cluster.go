package disjoint

import (
	"encoding/json"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strings"

	"github.com/gobgp-pce/gobgp-pce/internal/controller/decision"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
)

// Cluster carries notes among the instances. No method blocks.
type Cluster interface {
	// Note takes nil to take a note back. Notes returns those of the other instances.
	Note(topic, key string, value []byte)
	Notes(topic string) map[string][]byte
}

// The topic and the form of a note are read by other releases too, during an upgrade.
const topicPrefix = "seats/"

type note struct {
	Name, Router string
	LSP          uint32
	Constraints  lsp.Constraints
	Fixed        bool
	Installed    []pathcomp.Hop
}

func (g *group) topic() string { return topicPrefix + g.id.Name + "\n" + g.id.Association }

// announce tells the other instances of a member, or that it is no more.
func (s *Groups) announce(m *member, exists bool) {
	if s.Cluster == nil {
		return
	}
	var text []byte
	if exists {
		c := lsp.Constraints{Request: m.Request, Musts: m.Musts, Disjoint: m.Disjoint}
		var err error
		text, err = json.Marshal(note{Name: m.key.Name, Router: m.key.Router, LSP: m.key.PLSPID, Constraints: c, Fixed: m.Fixed, Installed: m.Installed})
		if err != nil { // an infinite bandwidth
			s.Log.Warn("cannot share a disjoint path with the other instances", "error", err)
		}
	}
	s.Cluster.Note(m.group.topic(), url.PathEscape(fmt.Sprint(m.place.Peer, m.key)), text)
}

// NotesChanged is to be called when another instance has changed a note.
func (s *Groups) NotesChanged(topic string) {
	rest, isOurs := strings.CutPrefix(topic, topicPrefix)
	name, association, _ := strings.Cut(rest, "\n")
	s.mu.Lock()
	defer s.mu.Unlock()
	if g := s.groups[lsp.GroupID{Name: name, Association: association}]; isOurs && g != nil {
		for _, place := range g.local {
			if place != nil {
				place.Wake()
			}
		}
	}
}

// Watch returns the list that another instance has for a policy of a group. Until it leaves, the place is woken when that may have changed.
func (s *Groups) Watch(place *Place, id lsp.GroupID, policy string) (_ []pathcomp.Hop, isKnown bool) {
	if m := place.member; m != nil && m.group.id != id {
		s.Leave(place, false)
	}
	if place.member == nil {
		place.member = s.enter(id, Key{}, place)
	}
	notes := s.Cluster.Notes(place.member.group.topic())
	for _, key := range slices.Sorted(maps.Keys(notes)) {
		var n note
		if json.Unmarshal(notes[key], &n) == nil && n.Name == policy && n.Router == "" {
			return n.Installed, true
		}
	}
	return nil, false
}

// hearOthers brings the members of other instances up to date. Each instance moves only its own path,
// and only to its part of the best pair, which is the same for both: so they end up apart.
func (s *Groups) hearOthers(g *group) {
	if s.Cluster == nil {
		return
	}
	notes := s.Cluster.Notes(g.topic())
	if maps.EqualFunc(notes, g.notes, slices.Equal) && len(g.members) == 2 {
		return
	}
	g.notes, g.plan = notes, nil
	for _, m := range g.members {
		if m.isRemote {
			m.depart()
		}
	}
	for _, key := range slices.Sorted(maps.Keys(notes)) {
		var n note
		if json.Unmarshal(notes[key], &n) != nil || n.Constraints.Disjoint == nil {
			continue
		}
		m := &member{
			Member: decision.Member{Name: n.Name, Constraints: n.Constraints, Fixed: n.Fixed, Installed: n.Installed},
			group:  g, key: Key{n.Name, n.Router, n.LSP}, isRemote: true,
		}
		if !slices.ContainsFunc(g.members, func(o *member) bool { return o.key == m.key && o.place != nil && !o.Fixed }) {
			_ = s.makeRoom(m, m.Member) // its own instance tells its router
		}
	}
}
