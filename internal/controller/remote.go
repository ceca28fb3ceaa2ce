package controller

import (
	"encoding/json"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/gobgp-pce/gobgp-pce/internal/controller/headend"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
)

const seatTopic = "seats/"

// A seatNote is a seat, as another instance hears of it.
type seatNote struct {
	Name, Router string
	LSP          uint32
	Constraints  headend.Constraints
	Fixed        bool
	Installed    []pathcomp.Hop
}

func (g *pairing) topic() string { return seatTopic + g.id.Name + "\n" + g.id.Association }

// announce tells the other instances of a seat, or that it is no more.
func (a *agent) announce(s *seat, isTaken bool) {
	cluster := a.controller.config.Cluster
	if cluster == nil {
		return
	}
	var text []byte
	if isTaken {
		c := headend.Constraints{Request: s.Request, Musts: s.Musts, Disjoint: s.Disjoint}
		var err error
		note := seatNote{Name: s.key.name, Router: s.key.router, LSP: s.key.lsp, Constraints: c, Fixed: s.fixed, Installed: s.installed}
		if text, err = json.Marshal(note); err != nil { // an infinite bandwidth
			a.log.Warn("other instances cannot be told of a disjoint path", "error", err)
		}
	}
	cluster.Note(s.group.topic(), url.PathEscape(fmt.Sprint(a.status.Peer, s.key)), text)
}

// NotesChanged is to be called when another instance has changed a note.
func (c *Controller) NotesChanged(topic string) {
	rest, isSeats := strings.CutPrefix(topic, seatTopic)
	name, association, _ := strings.Cut(rest, "\n")
	c.pairings.mu.Lock()
	defer c.pairings.mu.Unlock()
	if g := c.pairings.groups[headend.GroupID{Name: name, Association: association}]; isSeats && g != nil {
		for s, a := range g.local {
			a.stir(s.tunnel)
		}
	}
}

// hearOthers brings the seats of other instances up to date. Each instance moves only its own path,
// and only to its part of the best pair, which is the same for both: so they end up apart.
func (g *pairing) hearOthers(cluster Cluster, mayJoin func(*seat) bool) {
	if cluster == nil {
		return
	}
	notes := cluster.Notes(g.topic())
	if maps.EqualFunc(notes, g.notes, slices.Equal) && len(g.seats) == 2 {
		return
	}
	g.notes, g.plan = notes, nil
	for _, s := range g.seats {
		if s.isRemote {
			s.isRemote, s.fixed, s.leftAt, s.planned = false, true, time.Now(), nil
		}
	}
	for _, key := range slices.Sorted(maps.Keys(notes)) {
		var note seatNote
		if json.Unmarshal(notes[key], &note) == nil && note.Constraints.Disjoint != nil {
			s := &seat{group: g, key: seatKey{note.Name, note.Router, note.LSP}, isRemote: true, Constraints: note.Constraints, fixed: note.Fixed, installed: note.Installed}
			if !slices.ContainsFunc(g.seats, func(o *seat) bool { return o.key == s.key && o.agent != nil && !o.fixed }) {
				_ = g.makeRoom(s, s.Disjoint, s.fixed, mayJoin) // its own instance tells its router
			}
		}
	}
}
