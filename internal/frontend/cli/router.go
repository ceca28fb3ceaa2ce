package cli

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
)

// writeRouters shows every value that a constraint reads, which is more than a table has room for.
func (a *app) writeRouters(topology *api.Topology) error {
	var lines []string
	for _, node := range topology.GetNodes() {
		lines = slices.Concat(lines, []string{"Router " + node.GetName()}, details("  ", node, nodeDetails), []string{""})
	}
	for _, link := range topology.GetLinks() {
		lines = append(lines, fmt.Sprintf("Link from %s to %s", link.GetFrom(), link.GetTo()))
		lines = append(append(lines, details("  ", link, linkDetails)...), "")
	}
	return errors.Join(a.lines(lines...), section(a, topology.GetPrefixes(), prefixColumns[1:]))
}

var nodeDetails = []column[*api.Node]{
	{"Addresses", func(n *api.Node) string { return strings.Join(n.GetAddresses(), " ") }},
	{"IGP ID", (*api.Node).GetIgpId},
	{"Areas", func(n *api.Node) string { return strings.Join(n.GetAreas(), " ") }},
	{"SRGB", func(n *api.Node) string { return joined(n.GetSrgb(), " ", rangeText) }},
	{"SRLB", func(n *api.Node) string { return joined(n.GetSrlb(), " ", rangeText) }},
	{"SID index", func(n *api.Node) string { return joined(n.GetNodeSids(), " ", prefixSIDText) }},
	{"SRv6 SIDs", func(n *api.Node) string { return joined(n.GetSrv6Sids(), ", ", srv6SIDText) }},
	{"MSD", func(n *api.Node) string { return joined(n.GetMsds(), ", ", namedMSDText) }},
	{"Algorithms", func(n *api.Node) string { return numbersText(n.GetAlgorithms()) }},
	{"Definitions", func(n *api.Node) string {
		return joined(n.GetDefinitions(), "; ", func(d *api.Definition) string {
			return fmt.Sprintf("%d: %s, priority %d", d.GetAlgorithm(), definitionText(d), d.GetPriority())
		})
	}},
	{"Notes", func(n *api.Node) string {
		return list(nodeNotes(n), when(n.GetImplied(), "known only from its prefixes"))
	}},
}

var linkDetails = []column[*api.Link]{
	{"Local", func(l *api.Link) string { return interfaceText(l.GetLocalAddresses(), l.LocalInterface) }},
	{"Remote", func(l *api.Link) string { return interfaceText(l.GetRemoteAddresses(), l.RemoteInterface) }},
	{"Area", (*api.Link).GetArea},
	{"Metrics", func(l *api.Link) string {
		return list(keyed("igp", optional(l.IgpMetric)), keyed("te", optional(l.TeMetric)), delayText("delay", l.Delay), delayText("min-delay", l.MinDelay),
			joined(l.GetGenericMetrics(), ", ", genericMetricText))
	}},
	{"Bandwidth", func(l *api.Link) string { return allBandwidthsText(l.GetBandwidths()) }},
	{"Booked", bookedText},
	{"Admin groups", func(l *api.Link) string { return groupsText(l.GetAdminGroups()) }},
	{"SRLGs", func(l *api.Link) string { return numbersText(l.GetSrlgs()) }},
	{"Flex-Algo", func(l *api.Link) string {
		f := l.GetFlexible()
		if f == nil {
			return ""
		}
		return list(keyed("te", optional(f.TeMetric)), delayText("min-delay", f.MinDelay), joined(f.GetGenericMetrics(), ", ", genericMetricText),
			keyed("admin groups", groupsText(f.GetAdminGroups())), keyed("SRLGs", numbersText(f.GetSrlgs())))
	}},
	{"Adj-SIDs", func(l *api.Link) string {
		return joined(l.GetAdjacencySids(), ", ", func(sid *api.AdjacencySid) string {
			return adjacencySIDText(sid) + when(sid.GetProtected(), " protected") + when(sid.GetIpv6(), " for IPv6") + when(sid.GetNeighbor() != "", " to "+sid.GetNeighbor())
		})
	}},
	{"End.X SIDs", func(l *api.Link) string { return joined(l.GetEndXSids(), ", ", srv6SIDText) }},
	{"MSD", func(l *api.Link) string { return joined(l.GetMsds(), ", ", namedMSDText) }},
	{"Notes", linkNotes},
}

func interfaceText(addresses []string, id *uint32) string {
	return list(strings.Join(addresses, " "), keyed("interface", optional(id)))
}

func delayText(name string, microseconds *uint32) string {
	return when(microseconds != nil, name+" "+optional(microseconds)+" us")
}

func genericMetricText(m *api.GenericMetric) string {
	if metric, known := pathcomp.MetricOf(bgpls.MetricType(m.GetType())); known {
		return fmt.Sprintf("%s %d", metric, m.GetValue())
	}
	return fmt.Sprintf("type %d: %d", m.GetType(), m.GetValue())
}

func allBandwidthsText(b *api.Bandwidths) string {
	if b == nil {
		return ""
	}
	rate := func(name string, bits *uint64) string {
		if bits == nil {
			return ""
		}
		return name + " " + rateText(*bits)
	}
	return list(rate("free", b.Free), rate("maximum", b.Maximum), rate("reservable", b.Reservable), rate("residual", b.Residual),
		rate("available", b.Available), rate("utilized", b.Utilized), keyed("unreserved by priority", joined(b.GetUnreserved(), " ", rateText)))
}

func srv6SIDText(sid *api.Srv6Sid) string {
	return fmt.Sprint(sid.GetSid(), " ", bgpls.Behavior(sid.GetBehavior())) + when(sid.GetAlgorithm() != 0, "@"+number(sid.GetAlgorithm()))
}

// msdNames are those of RFC 8491, RFC 9088 and RFC 9352.
var msdNames = map[uint32]string{1: "labels", 2: "ERLD", 41: "Segments Left", 42: "End Pop", 44: "H.Encaps", 45: "End D"}

func namedMSDText(msd *api.AdvertisedMsd) string {
	if name, known := msdNames[msd.GetType()]; known {
		return name + " " + number(msd.GetValue())
	}
	return fmt.Sprintf("type %d: %d", msd.GetType(), msd.GetValue())
}
