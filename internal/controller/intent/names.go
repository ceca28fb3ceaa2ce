package intent

import (
	"cmp"
	"net/netip"
	"slices"
	"sync"

	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/internal/state/store"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// names remembers the IGP ID of the router that each host name last stood for.
// A name that changes, or that a second router takes too, then moves no path.
type names struct {
	mu   sync.Mutex
	last map[ted.Ref]remembered
}

type remembered struct {
	key string
	id  ted.Ref
}

// resolve returns the name, or else the ID of its last router. isKnown is false if it has never had one.
func (n *names) resolve(snapshot *ted.Snapshot, name ted.Ref) (_ ted.Ref, isKnown bool) {
	if _, isAddress := name.Address(); isAddress || name == (ted.Ref{}) {
		return name, true
	}
	router := snapshot.Find(name)
	n.mu.Lock()
	defer n.mu.Unlock()
	last, isKnown := n.last[name]
	switch {
	case router == nil && isKnown && isAnnounced(snapshot, last.id):
		return last.id, true
	case router != nil && router.Key != last.key:
		if n.last == nil {
			n.last = map[ted.Ref]remembered{}
		}
		n.last[name] = remembered{router.Key, ted.ParseRef(snapshot.Nodes()[router.Nodes[0]].IGPID.String())}
	}
	return name, isKnown || router != nil
}

// isAnnounced is false for a router that is gone, though its neighbours still have links to it.
func isAnnounced(snapshot *ted.Snapshot, id ted.Ref) bool {
	router := snapshot.Find(id)
	return router != nil && snapshot.Nodes()[router.Nodes[0]].Announced
}

// Resolve replaces a name that has ceased to stand for one router by the ID of the last.
func (s *Set) Resolve(snapshot *ted.Snapshot, ref ted.Ref) ted.Ref {
	ref, _ = s.names.resolve(snapshot, ref)
	return ref
}

// Find is [ted.Snapshot.Find] after Resolve.
func (s *Set) Find(snapshot *ted.Snapshot, ref ted.Ref) *ted.Router {
	return snapshot.Find(s.Resolve(snapshot, ref))
}

// Candidate says what a policy stands for in a topology.
func (s *Set) Candidate(snapshot *ted.Snapshot, groups policy.GroupNames, p *policy.Policy) *lsp.Candidate {
	c := &lsp.Candidate{Policy: p, Asked: lsp.ConstraintsOf(p, pathcomp.Request{})}
	c.Source, c.Destination = s.addressesOf(snapshot, p)
	r := &c.Asked.Request
	*r, c.Err = groups.Complete(snapshot, p)
	r.Via, r.Avoid.Routers = slices.Clone(r.Via), slices.Clone(r.Avoid.Routers) // they are the policy's
	for _, ref := range namesIn(r) {
		switch resolved, isKnown := s.names.resolve(snapshot, *ref); {
		case !isKnown:
			c.Unknown = append(c.Unknown, *ref)
		case resolved != *ref:
			c.Renamed, *ref = append(c.Renamed, *ref), resolved
		}
	}
	return c
}

func namesIn(r *pathcomp.Request) []*ted.Ref {
	refs := []*ted.Ref{&r.Headend, &r.Endpoint}
	lists := [][]ted.Ref{r.Via, r.Avoid.Routers}
	for i := range r.Avoid.Between {
		lists = append(lists, r.Avoid.Between[i][:])
	}
	for _, list := range lists {
		for i := range list {
			refs = append(refs, &list[i])
		}
	}
	for i := range r.Explicit {
		refs = append(refs, &r.Explicit[i].Router, &r.Explicit[i].Neighbor)
	}
	return refs
}

// Identity is what tells SR Policies apart (RFC 9256 §2.1), however it is spelt.
type Identity struct {
	headend  string
	Endpoint ted.Ref
	Color    uint32
}

// Identify gives the endpoint as an address, where the topology has one.
func (s *Set) Identify(snapshot *ted.Snapshot, p *policy.Policy) Identity {
	id := Identity{headend: p.Headend.String(), Endpoint: p.Endpoint, Color: p.Color}
	id.headend = cmp.Or(s.Find(snapshot, p.Headend), &ted.Router{Key: id.headend}).Key
	if _, address := s.addressesOf(snapshot, p); address.IsValid() {
		id.Endpoint = ted.AddressRef(address)
	}
	return id
}

// PolicyOf returns as much of a policy as its removal keeps.
func PolicyOf(r store.Removal) *policy.Policy {
	return &policy.Policy{Name: r.Name, Headend: r.Headend, Endpoint: r.Endpoint, Color: r.Color, Dataplane: r.Dataplane, Install: r.Install}
}

// addressesOf returns a policy's two ends, of one family: that of an endpoint
// given by address, else the data plane's own if both routers have it. Either may be missing.
func (s *Set) addressesOf(snapshot *ted.Snapshot, p *policy.Policy) (source, destination netip.Addr) {
	from, to := s.Find(snapshot, p.Headend), s.Find(snapshot, p.Endpoint)
	if address, ok := p.Endpoint.Address(); ok {
		return from.Address(address.Is6()), address
	}
	ipv6 := p.Dataplane == pathcomp.SRv6
	if !to.Address(ipv6).IsValid() || ipv6 && !from.Address(ipv6).IsValid() {
		ipv6 = !ipv6
	}
	return from.Address(ipv6), to.Address(ipv6)
}
