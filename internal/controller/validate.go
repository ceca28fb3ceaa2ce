package controller

import (
	"fmt"
	"net/netip"

	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// check returns a fault that has no index, or nil.
func (c *Controller) check(snapshot *ted.Snapshot, p, old *policy.Policy, allowUnknown bool) *policy.Fault {
	if key, err := checkRouters(snapshot, p, old, allowUnknown); err != nil {
		return &policy.Fault{Key: key, Err: err}
	}
	_, fault := p.Request(c.settings.Get().Groups)
	return fault
}

// An identity is what tells SR Policies apart (RFC 9256 §2.1), however it is spelt.
type identity struct {
	headend  string
	endpoint ted.Ref
	color    uint32
}

func identityOf(snapshot *ted.Snapshot, p *policy.Policy) identity {
	id := identity{headend: p.Headend.String(), endpoint: p.Endpoint, color: p.Color}
	if router := snapshot.Find(p.Headend); router != nil {
		id.headend = router.Key
	}
	if _, address := addressesOf(snapshot, p); address.IsValid() {
		id.endpoint = ted.AddressRef(address)
	}
	return id
}

// addressesOf returns a policy's two ends, of one family: that of an endpoint
// given by address, else the data plane's own if both routers have it. Either may be missing.
func addressesOf(snapshot *ted.Snapshot, p *policy.Policy) (source, destination netip.Addr) {
	from, to := snapshot.Find(p.Headend), snapshot.Find(p.Endpoint)
	if address, ok := p.Endpoint.Address(); ok {
		return from.Address(address.Is6()), address
	}
	ipv6 := p.Dataplane == pathcomp.SRv6
	if !to.Address(ipv6).IsValid() || ipv6 && !from.Address(ipv6).IsValid() {
		ipv6 = !ipv6
	}
	return from.Address(ipv6), to.Address(ipv6)
}

// checkClashes judges the policies beside those that stay.
func checkClashes(snapshot *ted.Snapshot, policies []policy.Policy, staying []*policy.Policy) error {
	type candidate struct {
		identity
		preference uint32
	}
	owners, groups := map[candidate]string{}, map[string][]*policy.Policy{}
	add := func(p *policy.Policy) (key string, err error) {
		id, others := candidate{identityOf(snapshot, p), p.Preference}, groups[p.Disjoint.Group]
		owner, taken := owners[id]
		if owners[id] = p.Name; p.Disjoint.Group != "" {
			groups[p.Disjoint.Group] = append(others, p)
		}
		switch {
		case taken:
			return "color", fmt.Errorf("policy %q has colour %d from %s to %s already; choose another colour, or for a further candidate path another preference",
				owner, p.Color, p.Headend, p.Endpoint)
		case len(others) > 1:
			return "disjoint", fmt.Errorf("group %q has %q and %q already, and holds two paths", p.Disjoint.Group, others[0].Name, others[1].Name)
		case len(others) == 1 && !disjointOf(p).AgreesWith(disjointOf(others[0])):
			return "disjoint", fmt.Errorf("%q has another kind or strictness in group %q; make them the same", others[0].Name, p.Disjoint.Group)
		}
		return "", nil
	}
	for _, p := range staying {
		_, _ = add(p) // it was accepted, though under an earlier topology
	}
	for i := range policies {
		if key, err := add(&policies[i]); err != nil {
			return &policy.Fault{Index: i, Key: key, Err: err}
		}
	}
	return nil
}

// checkRouters lets a policy keep a router that it had before, which may just be down.
func checkRouters(snapshot *ted.Snapshot, p, old *policy.Policy, allowUnknown bool) (key string, err error) {
	if old == nil {
		old = new(policy.Policy)
	}
	resolve := func(ref, before ted.Ref) (*ted.Router, error) {
		if router := snapshot.Find(ref); router != nil || ref == before || allowUnknown || !snapshot.Ready() {
			return router, nil
		}
		return snapshot.Resolve(ref)
	}
	from, err := resolve(p.Headend, old.Headend)
	if err != nil {
		return "headend", err
	}
	to, err := resolve(p.Endpoint, old.Endpoint)
	if err == nil && to != nil && to == from {
		err = fmt.Errorf("%q is the head-end too", p.Endpoint)
	}
	if err != nil || allowUnknown || !snapshot.Ready() {
		return "endpoint", err
	}
	return p.CheckRouters(snapshot, &old.Route)
}
