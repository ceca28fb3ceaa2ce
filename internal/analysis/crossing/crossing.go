// Package crossing tells whether a list sends traffic over a link or through a router, on any ECMP branch.
package crossing

import (
	"math"
	"net/netip"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/frontend/apiconv"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// A Verdict is what is known of one list.
type Verdict uint8

const (
	// Clear is also the verdict on an empty list.
	Clear Verdict = iota
	// Untraced says that the topology does not tell where the list leads.
	Untraced
	// Crosses holds for the two ends of a list too.
	Crosses
)

// A List is a path as the API shows it.
type List struct {
	Headend, Endpoint string
	Path              *api.Path
	// RSVP says that the path has the addresses of strict hops.
	RSVP bool
}

// An Element is a router or some links in one snapshot.
type Element struct {
	planner  *pathcomp.Planner
	snapshot *ted.Snapshot
	router   *ted.Router
	links    map[linkID]bool
}

// A linkID is one direction of a link, in whatever topology.
type linkID struct {
	from, to   ted.NodeID
	descriptor bgpls.LinkDescriptor
}

func idOf(link *ted.Link) linkID { return linkID{link.From, link.To, link.Descriptor} }

// Find takes a router, or a link as avoid-links does. The address of an interface stands for its link.
func Find(planner *pathcomp.Planner, snapshot *ted.Snapshot, name string) (*Element, error) {
	e, ref := &Element{planner: planner, snapshot: snapshot, links: map[linkID]bool{}}, ted.ParseRef(name)
	address, isAddress := ref.Address()
	router, routerErr := snapshot.Resolve(ref)
	if router != nil && (!isAddress || slices.Contains(router.Addresses, address)) {
		e.router = router
		return e, nil
	}
	var link policy.Link
	if link.UnmarshalText([]byte(name)) != nil {
		return nil, routerErr
	}
	links, err := link.In(snapshot)
	if err != nil && router != nil { // such as an address under its locator
		e.router = router
		return e, nil
	}
	for _, link := range links {
		e.links[idOf(link)] = true
	}
	return e, err
}

// Judge follows the list anew, since the branches of a prefix SID change while the list stays.
func (e *Element) Judge(list List) Verdict {
	if len(list.Path.GetSegments()) == 0 {
		return Clear
	}
	from, to := e.snapshot.Find(ted.ParseRef(list.Headend)), e.snapshot.Find(ted.ParseRef(list.Endpoint))
	if e.router != nil && (e.router == from || e.router == to) {
		return Crosses
	}
	var links []*ted.Link
	var isWhole bool
	if list.RSVP {
		links, isWhole = e.followRoute(from, to, list.Path)
	} else {
		links, isWhole = e.followSIDs(to, list)
	}
	switch {
	case slices.ContainsFunc(links, e.includes):
		return Crosses
	case !isWhole:
		return Untraced
	}
	return Clear
}

func (e *Element) includes(link *ted.Link) bool {
	return e.links[idOf(link)] || e.snapshot.RouterOf(link.To) == e.router
}

// followSIDs sets no constraint and no MSD, since a list that breaks them carries traffic all the same.
func (e *Element) followSIDs(to *ted.Router, list List) (links []*ted.Link, isWhole bool) {
	hops := apiconv.ParseHops(list.Path)
	request := pathcomp.Request{
		Headend: ted.ParseRef(list.Headend), Endpoint: ted.ParseRef(list.Endpoint),
		Algorithm: bgpls.Algorithm(list.Path.GetAlgorithm()), FilterSIDs: true,
		Depth: pathcomp.Depth{Assumed: bgpls.Some[uint8](math.MaxUint8)}, Indexes: !hops[0].SID.Present,
	}
	if list.Path.GetDataplane() == api.Dataplane_DATAPLANE_SRV6 || list.Path.GetSegments()[0].GetAddress() != "" {
		request.Dataplane, request.Packed = pathcomp.SRv6, true
	}
	path, err := e.planner.CheckHops(e.snapshot, request, hops)
	if err != nil && to.Address(true).IsValid() { // the labels may be those of IPv6
		request.Endpoint = ted.AddressRef(to.Address(true))
		path, err = e.planner.CheckHops(e.snapshot, request, hops)
	}
	if err != nil {
		return nil, false
	}
	for _, segment := range path.Segments {
		links = append(links, segment.Links...)
	}
	return links, true
}

// followRoute cannot tell the way to a loose hop.
func (e *Element) followRoute(at, end *ted.Router, route *api.Path) (links []*ted.Link, isWhole bool) {
	isWhole = true
	for _, hop := range route.GetSegments() {
		next := e.snapshot.Find(ted.ParseRef(hop.GetTo()))
		if next == at {
			continue
		}
		address, _ := netip.ParseAddr(hop.GetLocal())
		step := e.linksBetween(at, next, address)
		links, isWhole, at = append(links, step...), isWhole && len(step) > 0, next
	}
	return links, isWhole && at == end
}

// linksBetween gives all parallel links, unless the address is at the far end of one. It crosses a LAN.
func (e *Element) linksBetween(from, to *ted.Router, address netip.Addr) (links []*ted.Link) {
	if from == nil {
		return nil
	}
	for _, id := range from.Nodes {
		for _, link := range e.snapshot.Nodes()[id].Links {
			far, d := e.snapshot.Nodes()[link.To], link.Descriptor
			switch isDirect := e.snapshot.RouterOf(link.To) == to; {
			case isDirect && address.IsValid() && (d.RemoteIPv4 == address || d.RemoteIPv6 == address):
				return []*ted.Link{&link}
			case isDirect:
				links = append(links, &link)
			case far.IsLAN():
				if i := slices.IndexFunc(far.Links, func(exit ted.Link) bool { return e.snapshot.RouterOf(exit.To) == to }); i >= 0 {
					links = append(links, &link, &far.Links[i])
				}
			}
		}
	}
	return links
}
