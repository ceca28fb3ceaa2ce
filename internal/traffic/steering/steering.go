// Package steering says which policy the traffic between two routers follows.
//
// BGP-LS and PCEP do not tell what a head-end steers into a policy. So all of a
// demand is taken to follow the valid policy of its two routers that has the
// highest colour (RFC 9256 §8.4.1), on its best candidate path (§2.9).
package steering

import (
	"cmp"
	"math"
	"net/netip"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/frontend/apiconv"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/internal/traffic/load"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// Candidate is a policy's candidate path, or an LSP of a router's own.
type Candidate struct {
	// Name and Headend are as in an effect of a what-if.
	Name, Headend, Endpoint string
	Color, Preference       uint32
	// List is nil while it has no path.
	List *api.Path
}

// Installed returns what carries traffic, stands by, or only lacks a path. It leaves out RSVP-TE.
func Installed(policies []*api.PolicyStatus, lsps []*api.Lsp) (candidates []Candidate) {
	// While an update is under way or has failed, the router forwards on an earlier list.
	inUse := map[string]*api.Path{}
	for _, lsp := range lsps {
		if lsp.GetOfPolicy() && lsp.GetState() == api.State_STATE_UP {
			inUse[lsp.GetName()] = lsp.GetPath()
		}
	}
	for _, status := range policies {
		p := status.GetPolicy()
		c := Candidate{Name: p.GetName(), Headend: p.GetHeadend(), Endpoint: p.GetEndpoint(), Color: p.GetColor(), Preference: p.GetPreference()}
		switch status.GetState() {
		case api.State_STATE_UP, api.State_STATE_ADVERTISED, api.State_STATE_STANDBY:
			c.List = status.GetPath()
		case api.State_STATE_NO_PATH:
		default:
			c.List = inUse[p.GetName()]
			if c.List == nil {
				continue
			}
		}
		candidates = append(candidates, c)
	}
	for _, lsp := range lsps {
		c := Candidate{Name: lsp.GetName(), Headend: lsp.GetHeadend(), Endpoint: lsp.GetEndpoint(), Color: lsp.GetColor(), Preference: policy.DefaultPreference}
		if lsp.Preference != nil {
			c.Preference = lsp.GetPreference()
		}
		if lsp.GetState() == api.State_STATE_UP {
			c.List = cmp.Or(lsp.GetRecordedPath(), lsp.GetPath())
		}
		if !lsp.GetOfPolicy() && !lsp.GetRsvp() && (c.List != nil || lsp.GetProgress() == api.State_STATE_NO_PATH) {
			candidates = append(candidates, c)
		}
	}
	return candidates
}

// Table has the candidates between each two routers, the most preferred first.
type Table map[load.Pair][]Candidate

// NewTable leaves out the candidates whose routers the network lacks.
func NewTable(network *load.Network, candidates []Candidate) Table {
	table := Table{}
	for _, c := range candidates {
		headend := network.Snapshot.Find(ted.ParseRef(c.Headend))
		endpoint, _ := network.Snapshot.ResolveFrom(headend, ted.ParseRef(c.Endpoint))
		if headend != nil && endpoint != nil {
			pair := load.Pair{From: network.ID(headend), To: network.ID(endpoint)}
			table[pair] = append(table[pair], c)
		}
	}
	for _, ranked := range table {
		slices.SortStableFunc(ranked, func(a, b Candidate) int {
			return cmp.Or(cmp.Compare(b.Color, a.Color), cmp.Compare(b.Preference, a.Preference), cmp.Compare(a.Name, b.Name))
		})
	}
	return table
}

// Active is the candidate that a demand follows.
type Active struct {
	Candidate
	Path *pathcomp.Path
}

// Choose takes each pair's first candidate whose list holds in a snapshot. It also returns those that it passed over for a list that does not.
func (t Table) Choose(planner *pathcomp.Planner, snapshot *ted.Snapshot) (active map[load.Pair]Active, invalid []Candidate) {
	active = map[load.Pair]Active{}
	for pair, ranked := range t {
		for _, c := range ranked {
			if len(c.List.GetSegments()) == 0 {
				continue
			}
			if path := c.follow(planner, snapshot); path != nil {
				active[pair] = Active{c, path}
				break
			}
			invalid = append(invalid, c)
		}
	}
	return active, invalid
}

// Shares returns where the active candidates send their traffic.
func Shares(network *load.Network, active map[load.Pair]Active) load.Steering {
	shares := make(load.Steering, len(active))
	for pair, its := range active {
		shares[pair] = network.SharesOf(its.Path)
	}
	return shares
}

// follow asks only where the list leads. Its constraints and its head-end's MSD are the controller's concern.
func (c Candidate) follow(planner *pathcomp.Planner, snapshot *ted.Snapshot) *pathcomp.Path {
	request := pathcomp.Request{
		Headend: ted.ParseRef(c.Headend), Endpoint: ted.ParseRef(c.Endpoint), Algorithm: bgpls.Algorithm(c.List.GetAlgorithm()), FilterSIDs: true,
		Packed: len(c.List.GetContainers()) > 0, Depth: pathcomp.Depth{Assumed: bgpls.Some[uint8](math.MaxUint8)},
	}
	request.Dataplane, _ = apiconv.ParseDataplane(c.List.GetDataplane())
	var hops []pathcomp.Hop
	for _, segment := range c.List.GetSegments() {
		hops = append(hops, hopOf(segment))
	}
	if endpoint := snapshot.Find(request.Endpoint); hops[len(hops)-1].Landmark.Local.Is6() && endpoint.Address(true).IsValid() {
		request.Endpoint = ted.AddressRef(endpoint.Address(true)) // the labels are those of IPv6
	}
	path, err := planner.CheckHops(snapshot, request, hops)
	if err != nil {
		request.Indexes = true
		path, _ = planner.CheckHops(snapshot, request, hops)
	}
	return path
}

func hopOf(segment *api.Segment) (hop pathcomp.Hop) {
	hop.Landmark.Local, _ = netip.ParseAddr(segment.GetLocal())
	hop.Landmark.Remote, _ = netip.ParseAddr(segment.GetRemote())
	switch segment.GetSid().(type) {
	case *api.Segment_Label:
		hop.SID = bgpls.Some(pathcomp.LabelSID(bgpls.Label(segment.GetLabel())))
	case *api.Segment_Address:
		address, _ := netip.ParseAddr(segment.GetAddress())
		hop.SID = bgpls.Some(pathcomp.AddressSID(address))
	case *api.Segment_Index:
		hop.Index = bgpls.Some(segment.GetIndex())
	}
	return hop
}
