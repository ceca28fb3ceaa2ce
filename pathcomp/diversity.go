package pathcomp

import (
	"fmt"
	"slices"
	"strings"

	"github.com/gobgp-pce/gobgp-pce/internal/tedlinks"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// Diversity is a set of the kinds of thing that two paths do not share, on any
// ECMP branch. Each kind includes links. The values are the flags of RFC 8800 §5.2.
type Diversity uint8

const (
	// LinkDiverse paths share no link in either direction, and no LAN.
	LinkDiverse Diversity = 1 << iota
	// NodeDiverse paths share no router, but those that are an end of both.
	NodeDiverse
	// SRLGDiverse paths share no shared risk link group.
	SRLGDiverse

	allDiversity = LinkDiverse | NodeDiverse | SRLGDiverse
)

var diversityNames = []string{"link", "node", "srlg"}

func (d Diversity) String() string {
	return [...]string{"none", "link", "node", "node", "srlg", "srlg", "node+srlg", "node+srlg"}[d&allDiversity]
}

// MarshalText returns what UnmarshalText reads.
func (d Diversity) MarshalText() ([]byte, error) { return []byte(d.String()), nil }

// UnmarshalText reads link, node, srlg, or several with + between, in any letter case. It always adds LinkDiverse.
func (d *Diversity) UnmarshalText(text []byte) error {
	*d = LinkDiverse
	for name := range strings.SplitSeq(strings.ToLower(string(text)), "+") {
		index := slices.Index(diversityNames, strings.TrimSpace(name))
		if index < 0 {
			return fmt.Errorf("unknown kind of disjointness %q: use link, node, srlg or node+srlg", text)
		}
		*d |= 1 << index
	}
	return nil
}

// A risk is something whose failure cuts a path.
type risk struct {
	kind Diversity
	// A link has its two routers, the lower first. A router or a LAN has itself twice.
	low, high ted.NodeID
	// number is that of an SRLG, or tells parallel links apart.
	number uint64
}

func routerIn(snapshot *ted.Snapshot, id ted.NodeID) ted.NodeID {
	return snapshot.RouterOf(id).Nodes[0]
}

// linkRisk is the same for both directions of a link, in every area and topology.
func linkRisk(snapshot *ted.Snapshot, link *ted.Link) risk {
	from, to := routerIn(snapshot, link.From), routerIn(snapshot, link.To)
	for _, end := range []ted.NodeID{from, to} {
		if snapshot.Nodes()[end].IsLAN() {
			return risk{kind: LinkDiverse, low: end, high: end}
		}
	}
	r := risk{kind: LinkDiverse, low: min(from, to), high: max(from, to)}
	var bundle []*ted.Link
	for _, ends := range [][2]ted.NodeID{{from, to}, {to, from}} {
		for other := range tedlinks.From(snapshot, snapshot.RouterOf(ends[0])) {
			if routerIn(snapshot, other.To) == ends[1] {
				bundle = append(bundle, other)
			}
		}
	}
	// Parallel links count as one, unless one kind of name tells them all apart.
	for kind := range 3 {
		name := func(l *ted.Link) uint64 { return interfaceNames(l, routerIn(snapshot, l.From) == r.low)[kind] }
		if !slices.ContainsFunc(bundle, func(l *ted.Link) bool { return name(l) == 0 }) {
			r.number = name(link)
			break
		}
	}
	return r
}

// interfaceNames has 0 for each name that one end of a link lacks.
func interfaceNames(link *ted.Link, local bool) (names [3]uint64) {
	d := &link.Descriptor
	v4, v6, id := d.RemoteIPv4, d.RemoteIPv6, d.IDs.Value.Remote
	if local {
		v4, v6, id = d.LocalIPv4, d.LocalIPv6, d.IDs.Value.Local
	}
	for i, address := range [][]byte{v4.AsSlice(), v6.AsSlice()} {
		for _, b := range address {
			names[i] = names[i]*257 + uint64(b) // a clash only joins two links
		}
	}
	names[2] = uint64(id)
	return names
}

// risksOf returns those of the given kinds, each once, in the order of the path.
func risksOf(snapshot *ted.Snapshot, path *Path, kinds Diversity) (risks []risk) {
	seen := map[risk]bool{}
	add := func(r risk) {
		if !seen[r] && (kinds|LinkDiverse)&r.kind != 0 {
			seen[r], risks = true, append(risks, r)
		}
	}
	for _, segment := range path.Segments {
		for _, link := range segment.Links {
			for _, end := range []ted.NodeID{link.From, link.To} {
				if router := routerIn(snapshot, end); !snapshot.Nodes()[end].IsLAN() {
					add(risk{kind: NodeDiverse, low: router, high: router})
				}
			}
			add(linkRisk(snapshot, link))
			for _, group := range srlgsOf(link) {
				add(risk{kind: SRLGDiverse, number: uint64(group)})
			}
		}
	}
	return risks
}

func (p *Path) endsAt(r risk) bool {
	return r.kind == NodeDiverse && (p.Segments[0].From.Nodes[0] == r.low || p.Segments[len(p.Segments)-1].To.Nodes[0] == r.low)
}

func (t *task) shunRisk(r risk) {
	switch {
	case r.kind == SRLGDiverse:
		t.shunSRLG(uint32(r.number))
	case r.low == r.high:
		t.shunRouter(r.low)
	default:
		for _, id := range t.vertices[r.low].siblings {
			for _, e := range slices.Concat(t.edges[forward][id], t.edges[backward][id]) {
				if t.router(e.far) == r.high && linkRisk(t.snapshot, e.link) == r {
					t.shun(e.arc)
				}
			}
		}
	}
}

func (r risk) describe(snapshot *ted.Snapshot) string {
	switch name := snapshot.RouterOf(r.low).Name; {
	case r.kind == SRLGDiverse:
		return fmt.Sprint("SRLG ", r.number)
	case r.kind == NodeDiverse:
		return "router " + name
	case r.low == r.high:
		return "LAN " + name
	default:
		return "link " + name + "--" + snapshot.RouterOf(r.high).Name
	}
}
