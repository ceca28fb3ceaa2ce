package whatif

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/internal/tedlinks"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// An edit collects changes to a snapshot.
type edit struct {
	*ted.Snapshot
	nodes  map[ted.NodeID]*ted.Node
	failed map[*ted.Link]bool
}

func newEdit(snapshot *ted.Snapshot) *edit {
	return &edit{Snapshot: snapshot, nodes: map[ted.NodeID]*ted.Node{}, failed: map[*ted.Link]bool{}}
}

func (e *edit) node(id ted.NodeID) *ted.Node {
	if e.nodes[id] == nil {
		e.nodes[id] = new(*e.Nodes()[id])
		e.nodes[id].Links = slices.Clone(e.nodes[id].Links)
	}
	return e.nodes[id]
}

// attribute returns a link's own, to be changed.
func (e *edit) attribute(link *ted.Link) *bgpls.Attribute {
	copied := &e.node(link.From).Links[slices.Index(slices.Collect(tedlinks.Of(e.Nodes()[link.From])), link)]
	copied.Attribute = new(*copied.Attribute)
	return copied.Attribute
}

func (e *edit) fail(links []*ted.Link) {
	for _, link := range links {
		e.node(link.From)
		e.failed[link] = true
	}
}

func (e *edit) result() *ted.Snapshot {
	if len(e.nodes) == 0 {
		return e.Snapshot
	}
	var nodes []*ted.Node
	for id, node := range e.nodes {
		for i, link := range slices.Backward(slices.Collect(tedlinks.Of(e.Nodes()[id]))) {
			if e.failed[link] {
				node.Links = slices.Delete(node.Links, i, i+1)
			}
		}
		nodes = append(nodes, node)
	}
	return e.With(nodes...)
}

// bothWays returns a link with its other direction, in every area and topology.
func (e *edit) bothWays(link *ted.Link) []*ted.Link {
	from, to, d := e.RouterOf(link.From), e.RouterOf(link.To), link.Descriptor
	mirrored := bgpls.LinkDescriptor{
		LocalIPv4: d.RemoteIPv4, RemoteIPv4: d.LocalIPv4, LocalIPv6: d.RemoteIPv6, RemoteIPv6: d.LocalIPv6,
		IDs: bgpls.Some(bgpls.LinkIDs{Local: d.IDs.Value.Remote, Remote: d.IDs.Value.Local}),
	}
	return slices.DeleteFunc(slices.Concat(slices.Collect(tedlinks.From(e.Snapshot, from)), slices.Collect(tedlinks.From(e.Snapshot, to))), func(l *ted.Link) bool {
		return (e.RouterOf(l.To) != to || differ(l.Descriptor, d)) && (e.RouterOf(l.To) != from || differ(l.Descriptor, mirrored))
	})
}

func differ(a, b bgpls.LinkDescriptor) bool {
	return clash(a.LocalIPv4, b.LocalIPv4) || clash(a.RemoteIPv4, b.RemoteIPv4) || clash(a.LocalIPv6, b.LocalIPv6) || clash(a.RemoteIPv6, b.RemoteIPv6) ||
		clash(a.IDs.Value.Local, b.IDs.Value.Local) || clash(a.IDs.Value.Remote, b.IDs.Value.Remote)
}

func clash[T comparable](a, b T) bool {
	var unknown T
	return a != b && a != unknown && b != unknown
}

func (e *edit) find(text string) (found []*ted.Link, err error) {
	var name policy.Link
	if err := name.UnmarshalText([]byte(text)); err != nil {
		return nil, err
	}
	prefix, ends := name.Parts()
	var routers [2]*ted.Router
	for i := 0; i < len(ends) && !prefix.IsValid(); i++ {
		if routers[i], err = e.Resolve(ends[i]); err != nil {
			return nil, err
		}
	}
	for link := range tedlinks.Of(e.Nodes()...) {
		if d := link.Descriptor; prefix.Contains(d.LocalIPv4) || prefix.Contains(d.LocalIPv6) || e.RouterOf(link.From) == routers[0] && e.RouterOf(link.To) == routers[1] {
			found = append(found, e.bothWays(link)...)
		}
	}
	if len(found) == 0 {
		return nil, fmt.Errorf("unknown link %q: name two neighbours, a router and its LAN, or an interface's address", text)
	}
	return found, nil
}

// FindLinks returns both directions of the links that a text names, as "a--b" or by their interfaces.
func FindLinks(snapshot *ted.Snapshot, text string) ([]*ted.Link, error) {
	return newEdit(snapshot).find(text)
}

// Apply returns the snapshot as the request would have it: the same one, if that changes nothing.
func Apply(snapshot *ted.Snapshot, in *api.WhatIfRequest) (*ted.Snapshot, error) {
	e := newEdit(snapshot)
	for _, kind := range []struct {
		items []string
		do    func(string) error
	}{{in.GetFailLinks(), e.failLink}, {in.GetFailNodes(), e.failNode}, {in.GetSetMetrics(), e.setMetric}, {in.GetSetMsds(), e.setMSD}} {
		for _, text := range kind.items {
			if err := kind.do(text); err != nil {
				return nil, err
			}
		}
	}
	return e.result(), nil
}

func (e *edit) failLink(text string) error {
	links, err := e.find(text)
	e.fail(links)
	return err
}

func (e *edit) failNode(text string) error {
	router, err := e.Resolve(ted.ParseRef(text))
	if err != nil {
		return err
	}
	e.fail(slices.DeleteFunc(slices.Collect(tedlinks.Of(e.Nodes()...)), func(l *ted.Link) bool { return e.RouterOf(l.From) != router && e.RouterOf(l.To) != router }))
	for _, id := range router.Nodes {
		e.node(id).Announced = false
	}
	return nil
}

// isDown tells a router that has failed from one that has only lost its links.
func isDown(snapshot *ted.Snapshot, router *ted.Router) bool {
	return router != nil && !slices.ContainsFunc(router.Nodes, func(id ted.NodeID) bool {
		node := snapshot.Nodes()[id]
		return node.Announced || len(node.Links) > 0 || node.Area.Protocol == bgpls.BGP
	})
}

// setting reads SUBJECT=N or SUBJECT=KIND:N.
func setting(text string, bits int, example string) (subject, kind string, value uint32, err error) {
	subject, digits, _ := strings.Cut(text, "=")
	if before, after, hasKind := strings.Cut(digits, ":"); hasKind {
		kind, digits = before, after
	}
	number, err := strconv.ParseUint(digits, 10, bits)
	if err != nil {
		err = fmt.Errorf("%q is not of the form %s, with a number up to %d", text, example, 1<<bits-1)
	}
	return subject, kind, uint32(number), err
}

func (e *edit) setMetric(text string) error {
	name, kind, value, err := setting(text, 24, "madrid--paris=100 or madrid--paris=te:100")
	var metric pathcomp.Metric
	if err == nil && (metric.UnmarshalText([]byte(cmp.Or(kind, "igp"))) != nil || metric > pathcomp.Delay && metric != pathcomp.MinDelay) {
		err = fmt.Errorf("the metric %q cannot be set: use igp, te, delay or min-delay", kind)
	}
	if err != nil {
		return err
	}
	links, err := e.find(name)
	for _, link := range links {
		a := e.attribute(link)
		a.ASLAs = slices.Clone(a.ASLAs)
		sets := []*bgpls.TE{&a.TE}
		for i := range a.ASLAs {
			sets = append(sets, &a.ASLAs[i].TE)
		}
		for _, te := range sets {
			switch metric {
			case pathcomp.TE:
				te.TEMetric = bgpls.Some(value)
			case pathcomp.Delay:
				te.Delay = bgpls.Some(bgpls.Delay{Microseconds: value})
			case pathcomp.MinDelay:
				te.DelayRange = bgpls.Some(bgpls.DelayRange{Min: value, Max: value})
			default:
				a.IGPMetric = bgpls.Some(value)
			}
		}
	}
	return err
}

// setMSD sets those of the router's links too.
func (e *edit) setMSD(text string) error {
	name, kind, value, err := setting(text, 8, "lisbon=6 or lisbon=srv6:3")
	var dataplane pathcomp.Dataplane
	router, routerErr := e.Resolve(ted.ParseRef(name))
	if err := cmp.Or(err, dataplane.UnmarshalText([]byte(cmp.Or(kind, "mpls"))), routerErr); err != nil {
		return err
	}
	msd := bgpls.MSD{Type: []bgpls.MSDType{pathcomp.MPLS: bgpls.BaseMPLSImposition, pathcomp.SRv6: bgpls.MaxEncaps}[dataplane], Value: uint8(value)}
	others := func(msds bgpls.MSDs) bgpls.MSDs {
		return slices.DeleteFunc(slices.Clone(msds), func(m bgpls.MSD) bool { return m.Type == msd.Type })
	}
	for _, id := range router.Nodes {
		node := e.node(id)
		node.Attribute = new(*node.Attribute)
		node.Attribute.NodeMSD = append(others(node.Attribute.NodeMSD), msd)
	}
	for link := range tedlinks.From(e.Snapshot, router) {
		a := e.attribute(link)
		a.LinkMSD = others(a.LinkMSD)
	}
	return nil
}
