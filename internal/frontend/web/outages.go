package web

import (
	"maps"
	"slices"
	"time"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/analysis/explain"
	"github.com/gobgp-pce/gobgp-pce/internal/tedlinks"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// outages are the routers and links that the topology had, and lacks now. The zero value is ready for use.
type outages struct {
	last *ted.Snapshot
	// routers is by key.
	routers map[string]lostRouter
	links   map[keyPair]lostLink
	// hostnames are those of routers whose Node NLRI has been withdrawn ahead of their other records.
	hostnames map[string]string
}

// A keyPair has the keys of two routers, the lesser first.
type keyPair [2]string

func pairOf(a, b string) keyPair { return keyPair{min(a, b), max(a, b)} }

type lostRouter struct {
	name, area string
	isLAN      bool
	since      time.Time
}

// A lostLink is an adjacency as it was, before some or all of its links went down.
type lostLink struct {
	adjacency
	since time.Time
}

// An adjacency is the links from a router to one neighbour.
type adjacency struct {
	// up counts the parallel links that carry traffic, each once however many areas and topologies have it.
	up    int
	delay uint32
}

// outagesLast is when a router or a link is taken to have been removed for good.
const outagesLast = 24 * time.Hour

// adjacenciesOf is by the key of the neighbour. The router may be nil.
func adjacenciesOf(snapshot *ted.Snapshot, router *ted.Router) map[string]adjacency {
	if router == nil {
		return nil
	}
	type plane struct {
		to       ted.NodeID
		topology uint16
	}
	all, counts := map[string]adjacency{}, map[plane]int{}
	for _, id := range router.Nodes {
		node := snapshot.Nodes()[id]
		for _, link := range node.Links {
			if link.TwoWay || node.Area.Protocol == bgpls.BGP {
				counts[plane{link.To, link.Topology}]++
			}
			key := snapshot.RouterOf(link.To).Key
			all[key] = adjacency{
				up:    max(all[key].up, counts[plane{link.To, link.Topology}]),
				delay: max(all[key].delay, link.Attribute.For(bgpls.SRPolicy).Delay.Value.Microseconds),
			}
		}
	}
	delete(all, router.Key)
	return all
}

// take compares a snapshot with the last, and reports whether anything may have changed.
func (o *outages) take(snapshot *ted.Snapshot, now time.Time) (isChanged bool) {
	count := len(o.routers) + len(o.links)
	maps.DeleteFunc(o.routers, func(_ string, r lostRouter) bool { return now.Sub(r.since) > outagesLast })
	maps.DeleteFunc(o.links, func(_ keyPair, l lostLink) bool { return now.Sub(l.since) > outagesLast })
	if snapshot == o.last {
		return count != len(o.routers)+len(o.links)
	}
	// What a topology lacks before it is ready proves nothing.
	if o.last == nil || !o.last.Ready() || !snapshot.Ready() {
		*o = outages{last: snapshot, routers: map[string]lostRouter{}, links: map[keyPair]lostLink{}, hostnames: map[string]string{}}
		return true
	}
	present := make(map[string]*ted.Router, len(snapshot.Routers()))
	for _, router := range snapshot.Routers() {
		present[router.Key] = router
	}
	for _, was := range o.last.Routers() {
		o.compare(was, present[was.Key], snapshot, now)
	}
	o.last = snapshot
	o.forgetRepaired(present)
	o.forgetReplaced(present)
	return true
}

// compare takes a router of the last snapshot, and the same one of the next, or nil.
func (o *outages) compare(was, is *ted.Router, next *ted.Snapshot, now time.Time) {
	switch {
	case is == nil:
		name, wasNamed := o.hostnames[was.Key]
		if !wasNamed {
			name = explain.Handle(o.last, was)
		}
		o.routers[was.Key] = lostRouter{name: name, area: areaOf(o.last, was).id, isLAN: o.last.Nodes()[was.Nodes[0]].IsLAN(), since: now}
		delete(o.hostnames, was.Key)
	case slices.EqualFunc(was.Nodes, is.Nodes, func(a, b ted.NodeID) bool { return o.last.Nodes()[a] == next.Nodes()[b] }):
		return
	case isAnnounced(next, is):
		delete(o.hostnames, was.Key)
	case isAnnounced(o.last, was):
		o.hostnames[was.Key] = explain.Handle(o.last, was)
	}
	after := adjacenciesOf(next, is)
	for neighbour, before := range adjacenciesOf(o.last, was) {
		if pair := pairOf(was.Key, neighbour); after[neighbour].up < before.up {
			o.links[pair] = lostLink{adjacency{max(before.up, o.links[pair].up), max(before.delay, o.links[pair].delay)}, now}
		}
	}
}

func isAnnounced(snapshot *ted.Snapshot, router *ted.Router) bool {
	return slices.ContainsFunc(router.Nodes, func(id ted.NodeID) bool { return snapshot.Nodes()[id].Announced })
}

func (o *outages) forgetRepaired(present map[string]*ted.Router) {
	maps.DeleteFunc(o.routers, func(key string, _ lostRouter) bool { return present[key] != nil })
	known := map[string]map[string]adjacency{}
	up := func(from, to string) int {
		if known[from] == nil {
			known[from] = adjacenciesOf(o.last, present[from])
		}
		return known[from][to].up
	}
	maps.DeleteFunc(o.links, func(pair keyPair, l lostLink) bool { return max(up(pair[0], pair[1]), up(pair[1], pair[0])) >= l.up })
}

// forgetReplaced drops a router whose name another has taken, and a LAN that only has a new designated router.
func (o *outages) forgetReplaced(present map[string]*ted.Router) {
	members := map[string][]*ted.Router{}
	for pair := range o.links {
		for i, key := range pair {
			if other := present[pair[1-i]]; o.routers[key].isLAN && other != nil {
				members[key] = append(members[key], other)
			}
		}
	}
	isReplaced := map[string]bool{}
	for key, lost := range o.routers {
		if o.last.Find(ted.ParseRef(lost.name)) != nil || shareLAN(o.last, members[key]) {
			isReplaced[key] = true
			delete(o.routers, key)
		}
	}
	maps.DeleteFunc(o.links, func(pair keyPair, _ lostLink) bool { return isReplaced[pair[0]] || isReplaced[pair[1]] })
}

// shareLAN reports whether there are several routers, and one LAN has them all.
func shareLAN(snapshot *ted.Snapshot, routers []*ted.Router) bool {
	counts := map[string]int{}
	for _, router := range routers {
		lans := map[string]bool{}
		for link := range tedlinks.From(snapshot, router) {
			if link.TwoWay && snapshot.Nodes()[link.To].IsLAN() {
				lans[snapshot.RouterOf(link.To).Key] = true
			}
		}
		for lan := range lans {
			counts[lan]++
		}
	}
	return len(routers) > 1 && slices.Contains(slices.Collect(maps.Values(counts)), len(routers))
}
