package policy

import (
	"errors"
	"fmt"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/internal/tedlinks"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// The causes for what a topology lacks, beside [ted.ErrUnknownRouter].
var (
	ErrUnknownLink = errors.New("unknown link")
	ErrUnknownSRLG = errors.New("unknown SRLG")
)

// An Inventory finds what policies name in one topology. It is not safe for concurrent use.
type Inventory struct {
	snapshot *ted.Snapshot
	// links keeps the outcome of each search, and srlgs is filled on its first use.
	links map[Link]error
	srlgs map[uint32]bool
}

// NewInventory does no work until it is asked.
func NewInventory(snapshot *ted.Snapshot) *Inventory {
	return &Inventory{snapshot: snapshot, links: map[Link]error{}}
}

// Check finds the slips in a policy that would leave a constraint without effect. It lets pass
// what the earlier version had, which may be nil: that was accepted, and a router or link may just be down.
func (v *Inventory) Check(p, earlier *Policy, allowUnknown bool) (f Faults) {
	if earlier == nil {
		earlier = new(Policy)
	}
	from, to := v.snapshot.Find(p.Headend), v.snapshot.Find(p.Endpoint)
	isHeadend := func(ref ted.Ref) bool {
		return (ref == p.Headend || from != nil && v.snapshot.Find(ref) == from) && (p.Headend != earlier.Headend || !slices.Contains(earlier.AvoidRouters, ref))
	}
	f.addIf(from != nil && to == from, "endpoint", "%q is the head-end too", p.Endpoint)
	f.addIf(slices.ContainsFunc(p.AvoidRouters, isHeadend), "avoid-routers", "has the head-end, which no path can avoid: take it out")
	if allowUnknown || !v.snapshot.Ready() {
		return f
	}
	return slices.Concat(f,
		unknown("headend", []ted.Ref{p.Headend}, []ted.Ref{earlier.Headend}, v.findRouter),
		unknown("endpoint", []ted.Ref{p.Endpoint}, []ted.Ref{earlier.Endpoint}, v.findRouter),
		v.CheckRouters(&p.Route, &earlier.Route),
		unknown("avoid-links", p.AvoidLinks, earlier.AvoidLinks, v.findLink),
		unknown("avoid-srlgs", p.AvoidSRLGs, earlier.AvoidSRLGs, v.findSRLG))
}

// CheckRouters finds those of a route that the topology lacks, and an earlier version did not have.
func (v *Inventory) CheckRouters(r, earlier *Route) Faults {
	return slices.Concat(
		unknown("via", r.Via, earlier.Via, v.findRouter),
		unknown("avoid-routers", r.AvoidRouters, earlier.AvoidRouters, v.findRouter),
		unknown("segments", r.listedRouters(), earlier.listedRouters(), v.findRouter))
}

func unknown[T comparable](key string, items, earlier []T, find func(T) error) (f Faults) {
	const most = 10 // the wording of each takes a search
	for _, item := range items {
		if err := find(item); err != nil && len(f) < most && !slices.Contains(earlier, item) {
			f = append(f, &Fault{Key: key, Err: err})
		}
	}
	return f
}

// listedRouters leaves out IPv6 addresses, which may be SIDs.
func (r *Route) listedRouters() (refs []ted.Ref) {
	for _, segment := range r.Segments {
		for _, ref := range []ted.Ref{segment.hop.Router, segment.hop.Neighbor} {
			if address, _ := ref.Address(); ref != (ted.Ref{}) && !address.Is6() {
				refs = append(refs, ref)
			}
		}
	}
	return refs
}

func (v *Inventory) findRouter(ref ted.Ref) error {
	_, err := v.snapshot.Resolve(ref)
	return err
}

func (v *Inventory) findLink(link Link) error {
	err, isKnown := v.links[link]
	if !isKnown {
		_, err = link.In(v.snapshot)
		v.links[link] = err
	}
	return err
}

func (v *Inventory) findSRLG(group uint32) error {
	if v.srlgs == nil {
		v.srlgs = map[uint32]bool{}
		for link := range tedlinks.Of(v.snapshot.Nodes()...) {
			for _, its := range SRLGsOf(link) {
				v.srlgs[its] = true
			}
		}
	}
	if v.srlgs[group] || v.snapshot.Degraded() { // degraded records may have lost it
		return nil
	}
	return fmt.Errorf("%w %d: no link is in it", ErrUnknownSRLG, group)
}
