package apiconv

import (
	"math"
	"net/netip"
	"slices"
	"strconv"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// RoutersOf returns those that a request asks for.
func RoutersOf(snapshot *ted.Snapshot, in *api.GetTopologyRequest) ([]*ted.Router, error) {
	if in.GetRouter() == "" {
		return snapshot.Routers(), nil
	}
	router, err := snapshot.Resolve(ted.ParseRef(in.GetRouter()))
	if err != nil {
		return nil, err
	}
	return []*ted.Router{router}, nil
}

// AddRouter adds a router or LAN to a topology, with its links and prefixes.
func AddRouter(out *api.Topology, snapshot *ted.Snapshot, router *ted.Router) {
	merged := &api.Node{Id: router.Key, Name: router.Name, Addresses: addresses(router.Addresses...), Implied: true}
	out.Nodes = append(out.Nodes, merged)
	for _, id := range router.Nodes {
		node := snapshot.Nodes()[id]
		mergeNode(merged, node, snapshot.NodeSIDs(id))
		fill(&merged.Srv6Sids, node.SRv6SIDs, func(sid ted.SRv6SID) *api.Srv6Sid {
			return srv6SID(snapshot, router, sid.Address, sid.Attribute.Endpoint.Value, sid.Attribute.Structure)
		})
		for i := range node.Links {
			out.Links = append(out.Links, link(snapshot, node, &node.Links[i]))
		}
		for _, p := range node.Prefixes {
			prefix := &api.Prefix{
				NodeId: router.Key, Node: router.Name, Prefix: p.Prefix.String(), Area: node.Area.String(), Topology: uint32(p.Topology),
				Metric: Optional(p.Attribute.PrefixMetric), Leaked: p.Leaked,
				Sids: each(p.Attribute.PrefixSIDs, prefixSID), UnknownTlvs: each(p.Attribute.Unknown, tlv),
			}
			if locator := p.Attribute.Locator; locator != nil {
				prefix.LocatorAlgorithm = new(uint32(locator.Algorithm))
			}
			out.Prefixes = append(out.Prefixes, prefix)
		}
	}
}

// mergeNode takes each value from the router's first area that has it.
func mergeNode(out *api.Node, node *ted.Node, sids []ted.NodeSID) {
	a := node.Attribute
	if len(out.GetAreas()) == 0 {
		out.IgpId, out.Lan = node.IGPID.String(), node.IsLAN()
	}
	out.Areas = append(out.Areas, node.Area.String())
	out.Overloaded, out.Stale, out.Degraded = out.GetOverloaded() || node.IsOverloaded(), out.GetStale() || node.Stale, out.GetDegraded() || node.Degraded
	out.Implied = out.GetImplied() && !node.Announced && len(node.Links) == 0 && node.Area.Protocol != bgpls.BGP
	out.Srv6 = out.GetSrv6() || a.SRv6Flags.Present
	fill(&out.Definitions, a.Definitions, func(d bgpls.Definition) *api.Definition { return definition(&d) })
	fill(&out.Srgb, a.SRGB.Ranges, labelRange)
	fill(&out.Srlb, a.SRLB.Ranges, labelRange)
	fill(&out.Msds, a.NodeMSD, advertisedMSD)
	fill(&out.Algorithms, a.Algorithms, func(algorithm bgpls.Algorithm) uint32 { return uint32(algorithm) })
	fill(&out.UnknownTlvs, a.Unknown, tlv)
	fill(&out.NodeSids, sids, func(sid ted.NodeSID) *api.PrefixSid {
		return &api.PrefixSid{Algorithm: uint32(sid.Algorithm), Index: new(sid.Index)}
	})
}

func link(snapshot *ted.Snapshot, node *ted.Node, l *ted.Link) *api.Link {
	from, to, a, d := snapshot.RouterOf(l.From), snapshot.RouterOf(l.To), l.Attribute, l.Descriptor
	te := a.For(bgpls.SRPolicy)
	out := &api.Link{
		FromId: from.Key, ToId: to.Key, From: from.Name, To: to.Name, Area: node.Area.String(), Topology: uint32(l.Topology), TwoWay: l.TwoWay,
		LocalAddresses: addresses(d.LocalIPv4, d.LocalIPv6), RemoteAddresses: addresses(d.RemoteIPv4, d.RemoteIPv6),
		IgpMetric: Optional(a.IGPMetric), TeMetric: Optional(te.TEMetric), AdminGroups: te.AdminGroups, Srlgs: policy.SRLGsOf(l),
		MinDelay: minDelay(te), GenericMetrics: each(te.GenericMetrics, genericMetric), Flexible: flexibleAttributes(a),
		Msds: each(a.LinkMSD, advertisedMSD), UnknownTlvs: each(slices.DeleteFunc(slices.Clone(a.Unknown), isBandwidth), tlv), Bandwidths: bandwidths(a),
	}
	if d.IDs.Present {
		out.LocalInterface, out.RemoteInterface = new(d.IDs.Value.Local), new(d.IDs.Value.Remote)
	}
	if te.Delay.Present {
		out.Delay = new(te.Delay.Value.Microseconds)
	}
	out.EndXSids = each(a.EndXSIDs, func(sid bgpls.EndXSID) *api.Srv6Sid {
		converted := srv6SID(snapshot, from, sid.SID, sid.Endpoint, sid.Structure)
		converted.Neighbor = sid.Neighbor.String()
		return converted
	})
	out.AdjacencySids = each(a.AdjacencySIDs, func(sid bgpls.AdjacencySID) *api.AdjacencySid {
		label, index := labelOrIndex(sid.SID)
		protocol := node.Area.Protocol
		return &api.AdjacencySid{Label: label, Index: index, Protected: sid.IsProtected(protocol), Ipv6: sid.IsIPv6(protocol), Neighbor: sid.Neighbor.String()}
	})
	for _, sid := range a.PeeringSIDs {
		if label, index := labelOrIndex(sid.SID); sid.Kind != bgpls.PeerSet {
			out.AdjacencySids = append(out.AdjacencySids, &api.AdjacencySid{Label: label, Index: index, Protected: sid.IsProtected()})
		}
	}
	return out
}

// isBandwidth is true of the TLVs that a link shows among its bandwidths, though the attribute keeps them as unknown.
func isBandwidth(t bgpls.TLV) bool {
	alone := bgpls.Attribute{Unknown: []bgpls.TLV{t}}
	return alone.Bandwidths() != bgpls.Bandwidths{}
}

func bandwidths(a *bgpls.Attribute) *api.Bandwidths {
	b := a.Bandwidths()
	if b == (bgpls.Bandwidths{}) {
		return nil
	}
	given := func(bytes bgpls.Optional[float32]) *uint64 {
		if !bytes.Present {
			return nil
		}
		return new(bitsOf(bytes.Value))
	}
	out := &api.Bandwidths{
		Maximum: given(b.Maximum), Reservable: given(b.Reservable), Residual: given(b.Residual), Available: given(b.Available), Utilized: given(b.Utilized),
	}
	if b.Unreserved.Present {
		out.Unreserved = each(b.Unreserved.Value[:], bitsOf)
	}
	if free, ok := a.FreeBandwidth(policy.LowestPriority); ok {
		out.Free = new(bitsOf(free))
	}
	return out
}

// bitsOf keeps the 7 digits that a float32 has, so that 10G is not 9,999,999,488. What is no bandwidth gives 0.
func bitsOf(bytes float32) uint64 {
	bits, _ := strconv.ParseFloat(strconv.FormatFloat(8*float64(bytes), 'e', 6, 64), 64)
	if bits > 0 {
		return uint64(min(bits, math.MaxInt64))
	}
	return 0
}

// Export encodes a snapshot.
func Export(snapshot *ted.Snapshot) (updates [][]byte, err error) {
	for update := range snapshot.Updates() {
		message, err := update.AppendBinary(nil)
		if err != nil {
			return nil, err
		}
		updates = append(updates, message)
	}
	return updates, nil
}

func srv6SID(snapshot *ted.Snapshot, owner *ted.Router, sid netip.Addr, endpoint bgpls.Endpoint, structure bgpls.Optional[bgpls.SIDStructure]) *api.Srv6Sid {
	out := &api.Srv6Sid{Sid: sid.String(), Behavior: uint32(endpoint.Behavior), Algorithm: uint32(endpoint.Algorithm)}
	_, out.UnderLocator = snapshot.Locator(owner, sid, endpoint.Algorithm)
	if s := structure.Value; structure.Present {
		out.Structure = &api.SidStructure{Block: uint32(s.Block), Node: uint32(s.Node), Function: uint32(s.Function), Argument: uint32(s.Argument)}
	}
	return out
}

func labelOrIndex(sid bgpls.SIDValue) (label, index *uint32) {
	if sid.IsLabel {
		return new(sid.Value), nil
	}
	return nil, new(sid.Value)
}

func prefixSID(sid bgpls.PrefixSID) *api.PrefixSid {
	label, index := labelOrIndex(sid.SID)
	return &api.PrefixSid{Algorithm: uint32(sid.Algorithm), Label: label, Index: index}
}

func labelRange(r bgpls.LabelRange) *api.LabelRange {
	return &api.LabelRange{First: uint32(r.First), Size: r.Size}
}

func advertisedMSD(msd bgpls.MSD) *api.AdvertisedMsd {
	return &api.AdvertisedMsd{Type: uint32(msd.Type), Value: uint32(msd.Value)}
}

func tlv(t bgpls.TLV) *api.Tlv { return &api.Tlv{Type: uint32(t.Type), Value: t.Value} }

func addresses(all ...netip.Addr) []string {
	return each(slices.DeleteFunc(slices.Clone(all), func(a netip.Addr) bool { return !a.IsValid() }), netip.Addr.String)
}

func each[In, Out any](items []In, convert func(In) Out) (converted []Out) {
	for _, item := range items {
		converted = append(converted, convert(item))
	}
	return converted
}

func fill[In, Out any](into *[]Out, items []In, convert func(In) Out) {
	if len(*into) == 0 {
		*into = each(items, convert)
	}
}
