package controller

import (
	"errors"
	"fmt"
	"net/netip"
	"reflect"
	"strings"

	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/internal/store"
	"github.com/gobgp-pce/gobgp-pce/internal/suggest"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// Outcome is what applying did to one policy.
type Outcome uint8

// The outcomes of Apply.
const (
	Unchanged Outcome = iota
	Created
	Updated
)

// ErrUnknownPolicy is the cause when a policy to delete does not exist.
var ErrUnknownPolicy = errors.New("unknown policy")

// Apply creates or replaces policies, all or none, and returns once they are
// on disk. A refusal is a [*policy.Fault]. While the TED is ready, a router
// that it lacks is taken for a slip, unless allowUnknown is set.
func (c *Controller) Apply(policies []policy.Policy, allowUnknown bool) ([]Outcome, error) {
	if err := policy.Validate(policies); err != nil {
		return nil, err
	}
	c.intents.editing.Lock()
	defer c.intents.editing.Unlock()
	snapshot := c.config.Topology.Get()
	if err := c.checkClashes(snapshot, policies); err != nil {
		return nil, err
	}
	var change store.Change
	outcomes := make([]Outcome, len(policies))
	for i, p := range policies {
		old := c.intents.policy(p.Name)
		if key, err := checkRouters(snapshot, &p, old, allowUnknown); err != nil {
			return nil, &policy.Fault{Index: i, Key: key, Err: err}
		}
		if _, fault := p.Request(c.config.Groups); fault != nil {
			fault.Index = i
			return nil, fault
		}
		switch {
		case old == nil:
			outcomes[i] = Created
		case reflect.DeepEqual(*old, p):
			continue
		default:
			outcomes[i] = Updated
			// None of these can change in an LSP that exists (RFC 9862 §4.1).
			if identityOf(snapshot, old) != identityOf(snapshot, &p) {
				change.AddRemovals = append(change.AddRemovals, removalOf(old))
			}
		}
		// An LSP that was to go, and is wanted again just as it is, may stay.
		change.Put, change.DropRemovals = append(change.Put, p), append(change.DropRemovals, removalOf(&p))
	}
	if len(change.Put) == 0 {
		return outcomes, nil
	}
	if err := c.intents.commit(change); err != nil {
		return nil, err
	}
	for _, p := range change.Put {
		c.config.Log.Info("policy applied", "policy", p.Name, "headend", p.Headend, "endpoint", p.Endpoint)
	}
	c.intents.changed.Notify()
	return outcomes, nil
}

// Delete removes policies, all or none. Their LSPs go as soon as their head-ends have sessions.
func (c *Controller) Delete(names []string) error {
	c.intents.editing.Lock()
	defer c.intents.editing.Unlock()
	change := store.Change{Delete: names}
	for _, name := range names {
		old := c.intents.policy(name)
		if old == nil {
			return c.unknownPolicy(name)
		}
		change.AddRemovals = append(change.AddRemovals, removalOf(old))
	}
	if err := c.intents.commit(change); err != nil {
		return err
	}
	for _, name := range names {
		c.config.Log.Info("policy deleted", "policy", name)
	}
	c.intents.changed.Notify()
	return nil
}

func (c *Controller) unknownPolicy(name string) error {
	var known []string
	for _, p := range c.intents.all() {
		known = append(known, p.Name)
	}
	if len(known) == 0 {
		return fmt.Errorf("%w %q: there are none", ErrUnknownPolicy, name)
	}
	return fmt.Errorf("%w %q: the nearest known are %s", ErrUnknownPolicy, name, strings.Join(suggest.Nearest(name, known, 3), ", "))
}

func removalOf(p *policy.Policy) store.Removal {
	return store.Removal{Name: p.Name, Headend: p.Headend, Endpoint: p.Endpoint, Color: p.Color, Dataplane: p.Dataplane}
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
func (c *Controller) checkClashes(snapshot *ted.Snapshot, policies []policy.Policy) error {
	type candidate struct {
		identity
		preference uint32
	}
	applied := make(map[string]bool, len(policies))
	for _, p := range policies {
		applied[p.Name] = true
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
	for _, p := range c.intents.all() {
		if !applied[p.Name] {
			_, _ = add(p) // it was accepted, though under an earlier topology
		}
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
