package pathcomp

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// Avoid lists what a path must not cross. What the topology lacks is not in its way.
type Avoid struct {
	Routers []ted.Ref
	// Interfaces rules out, both ways, each link with an address under one of these prefixes.
	Interfaces []netip.Prefix
	// Between rules out all the links of two routers to each other, and to any LAN that they share.
	Between [][2]ted.Ref
	SRLGs   []uint32
}

// IsEmpty reports whether there is nothing to avoid.
func (a Avoid) IsEmpty() bool {
	return len(a.Routers)+len(a.Interfaces)+len(a.Between)+len(a.SRLGs) == 0
}

// FreeBandwidth is what each link must advertise as free. Nothing is reserved.
type FreeBandwidth struct {
	BytesPerSecond float32
	// Priority is the setup priority of RSVP-TE, from 0 to 7.
	Priority uint8
}

// shunned is an Avoid, resolved in one snapshot.
type shunned struct {
	routers map[ted.NodeID]bool
	links   map[*ted.Link]bool
}

func (t *task) resolveAvoid() error {
	avoid := t.request.Avoid
	if avoid.IsEmpty() {
		return nil
	}
	t.shunned = shunned{routers: map[ted.NodeID]bool{}, links: map[*ted.Link]bool{}}
	for _, ref := range avoid.Routers {
		switch router, err := t.snapshot.Resolve(ref); {
		case router != nil:
			t.shunned.routers[router.Nodes[0]] = true
		case errors.Is(err, ted.ErrAmbiguousRouter):
			return &NoPathError{Reason: Constrained, detail: fmt.Sprint("a router to avoid: ", err)}
		}
	}
	for _, pair := range avoid.Between {
		if a, b := t.snapshot.Find(pair[0]), t.snapshot.Find(pair[1]); a != nil && b != nil {
			t.shunLinksBetween(a, b)
			t.shunLinksBetween(b, a)
		}
	}
	for id := 0; len(avoid.Interfaces) > 0 && id < len(t.vertices); id++ {
		for _, e := range t.edges[forward][id] {
			if d := e.link.Descriptor; slices.ContainsFunc(avoid.Interfaces, func(p netip.Prefix) bool {
				return p.Contains(d.LocalIPv4) || p.Contains(d.LocalIPv6) || !t.vertices[e.far].lan && (p.Contains(d.RemoteIPv4) || p.Contains(d.RemoteIPv6))
			}) {
				t.shunLink(e.arc)
			}
		}
	}
	return nil
}

func (t *task) shunLinksBetween(a, b *ted.Router) {
	leadsToB := func(e edge) bool { return t.snapshot.RouterOf(e.far) == b }
	for _, id := range a.Nodes {
		for _, e := range t.edges[forward][id] {
			if leadsToB(e) || t.vertices[e.far].lan && slices.ContainsFunc(t.edges[forward][e.far], leadsToB) {
				t.shunLink(e.arc)
			}
		}
	}
}

// shunLink takes the way back from a LAN too, which has no address of its own.
func (t *task) shunLink(a *arc) {
	t.shunned.links[a.link] = true
	for _, e := range t.edges[forward][a.to] {
		if e.leavesLAN && e.far == a.from {
			t.shunned.links[e.link] = true
		}
	}
}

func (t *task) shuns(a *arc) bool {
	return t.shunned.routers != nil && (t.shunned.routers[t.router(a.to)] || t.shunned.links[a.link] ||
		slices.ContainsFunc(t.request.Avoid.SRLGs, func(group uint32) bool {
			return slices.Contains(a.link.Attribute.For(bgpls.SRPolicy).SRLGs, group) || slices.Contains(a.link.Attribute.SRLGs, group)
		}))
}

func (b FreeBandwidth) fits(a *arc) bool {
	if b.BytesPerSecond <= 0 {
		return true
	}
	free, _ := a.link.Attribute.FreeBandwidth(b.Priority)
	return free >= b.BytesPerSecond
}
