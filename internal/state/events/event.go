// Package events keeps a bounded record of what has changed in the network, who changed what in the PCE,
// and why paths moved. Each kind has a bound of its own, so that many of one never push out another.
package events

import (
	"slices"
	"strings"
	"time"
)

// Kind is what an event is about.
type Kind string

// The kinds.
const (
	Topology Kind = "topology"
	Feed     Kind = "feed"
	Session  Kind = "session"
	Policy   Kind = "policy"
	Drain    Kind = "drain"
	Move     Kind = "move"
)

// Kinds lists them all.
var Kinds = []Kind{Topology, Feed, Session, Policy, Drain, Move}

// Event is one thing that happened. Its JSON form is how it is kept, and a reader ignores keys that it does not know.
type Event struct {
	Time time.Time `json:"time"`
	Kind Kind      `json:"kind"`
	// Action is one word, which events that may be summed up share.
	Action string `json:"action"`
	Text   string `json:"text"`
	Cause  string `json:"cause,omitempty"`
	// Routers has the router, the two of a link, or the head-end and any endpoint.
	Routers  []string `json:"routers,omitempty"`
	IsOfLink bool     `json:"link,omitempty"`
	// Name is that of a policy or an LSP.
	Name     string   `json:"name,omitempty"`
	SIDs     []string `json:"sids,omitempty"`
	By       string   `json:"by,omitempty"`
	Instance string   `json:"instance,omitempty"`
	// More counts the others that it stands for, the last of which was at Last.
	More int       `json:"more,omitempty"`
	Last time.Time `json:"last,omitzero"`
}

// Filter selects events. The zero value takes all.
type Filter struct {
	Since time.Time
	// Kinds is empty for all.
	Kinds []Kind
	Name  string
	// Router and Link, unless nil, recognise each name of a router. A move matches by its cause too.
	Router func(name string) bool
	Link   [2]func(name string) bool
}

func (f *Filter) matches(e *Event) bool {
	switch {
	case e.Time.Before(f.Since), len(f.Kinds) > 0 && !slices.Contains(f.Kinds, e.Kind), f.Name != "" && e.Name != f.Name:
		return false
	case f.Router == nil && f.Link[0] == nil:
		return true
	}
	routers, links := e.subjects()
	isTheLink := func(ends [2]string) bool {
		return f.Link[0](ends[0]) && f.Link[1](ends[1]) || f.Link[0](ends[1]) && f.Link[1](ends[0])
	}
	return (f.Router == nil || slices.ContainsFunc(routers, f.Router)) && (f.Link[0] == nil || slices.ContainsFunc(links, isTheLink))
}

// subjects returns its own routers and link, and those that the cause of a move names as "router a" or "link a--b".
func (e *Event) subjects() (routers []string, links [][2]string) {
	if routers = slices.Clone(e.Routers); e.IsOfLink && len(routers) == 2 {
		links = append(links, [2]string(routers))
	}
	words := strings.Fields(e.Cause)
	for i := 1; i < len(words) && e.Kind == Move; i++ {
		name := strings.TrimRight(words[i], ",;")
		if a, b, isLink := strings.Cut(name, "--"); isLink && words[i-1] == "link" {
			routers, links = append(routers, a, b), append(links, [2]string{a, b})
		} else if words[i-1] == "router" {
			routers = append(routers, name)
		}
	}
	return routers, links
}

// Summed replaces each run of more than ten events of one kind and action by the first. A run ends at a gap of five seconds.
func Summed(all []Event) (summed []Event) {
	const mostListed, longestGap = 10, 5 * time.Second
	type class struct {
		kind   Kind
		action string
	}
	type run struct {
		first, events, more int
		last                time.Time
	}
	latest, runs := map[class]*run{}, make([]*run, len(all))
	for i, e := range all {
		r := latest[class{e.Kind, e.Action}]
		if r == nil || e.Time.Sub(r.last) > longestGap {
			r = &run{first: i}
			latest[class{e.Kind, e.Action}] = r
		}
		if r.events, r.more, r.last = r.events+1, r.more+e.More, e.Time; e.Last.After(r.last) {
			r.last = e.Last
		}
		runs[i] = r
	}
	for i, e := range all {
		switch r := runs[i]; {
		case r.events <= mostListed:
			summed = append(summed, e)
		case r.first == i:
			e.More, e.Last = r.events+r.more-1, r.last
			summed = append(summed, e)
		}
	}
	return summed
}

// A sieve passes an event once, though several instances have seen it, or it was read both from the archive and as news.
type sieve struct {
	passed map[identity]bool
	// sightings has the last event of each text that every instance would tell alike.
	sightings map[string]identity
}

type identity struct {
	time     int64
	instance string
}

func (s *sieve) passes(e *Event) bool {
	const sameSighting = 10 * time.Second
	if s.passed == nil {
		s.passed, s.sightings = map[identity]bool{}, map[string]identity{}
	}
	id := identity{e.Time.UnixNano(), e.Instance}
	if s.passed[id] {
		return false
	}
	s.passed[id] = true
	if e.Kind != Topology && (e.Kind != Drain || e.By != "") {
		return true
	}
	if other, exists := s.sightings[e.Text]; exists && other.instance != id.instance && time.Duration(id.time-other.time).Abs() < sameSighting {
		return false
	}
	s.sightings[e.Text] = id
	return true
}

// forget keeps a follower's sieve small.
func (s *sieve) forget(before time.Time) {
	for id := range s.passed {
		if id.time < before.UnixNano() {
			delete(s.passed, id)
		}
	}
	for text, id := range s.sightings {
		if id.time < before.UnixNano() {
			delete(s.sightings, text)
		}
	}
}
