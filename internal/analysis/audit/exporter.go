package audit

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

const wrongBranches = "costs and ECMP branches near it may be wrong, and constraints may not hold"

// Exporter finds only what no IGP can have, and so shows that the exporting router leaves something out.
func Exporter(snapshot *ted.Snapshot) *Report {
	r := &Report{snapshot: snapshot}
	domains := map[ted.NodeID][]*ted.Node{}
	for _, node := range snapshot.Nodes() {
		if domain := snapshot.Domain(node.ID); node.Area.Protocol != bgpls.BGP && !node.IsLAN() {
			domains[domain] = append(domains[domain], node)
		}
	}
	for _, routers := range domains {
		r.checkDomain(routers)
		r.checkMergedLANs(routers)
		r.checkDeadLinks(routers)
		r.checkMissingLANs(routers)
	}
	return r
}

func (r *Report) gap(subject, problem, consequence string) {
	r.Add(api.FindingKind_FINDING_KIND_EXPORTER_GAP, subject, problem, consequence)
}

// checkDomain names once what would else be said of every router or link.
func (r *Report) checkDomain(routers []*ted.Node) {
	var links, nameless, measured, withoutSRGB int
	steerable := false
	for _, node := range routers {
		if r.snapshot.LacksSRGB(node.ID) {
			withoutSRGB++
		}
		steerable = steerable || len(node.SRv6SIDs) > 0 || len(r.snapshot.NodeSIDs(node.ID)) > 0
		for _, link := range node.Links {
			if links++; link.Descriptor == (bgpls.LinkDescriptor{}) && !r.snapshot.Nodes()[link.To].IsLAN() {
				nameless++
			}
			if link.Attribute.IGPMetric.Present {
				measured++
			}
			steerable = steerable || len(link.Attribute.AdjacencySIDs) > 0
		}
	}
	subject := areaOf(routers[0])
	switch {
	case links == 0:
		return
	case measured == 0:
		r.gap(subject, "no link has an IGP metric; have the exporting router send the BGP-LS attribute", "no path crosses the area")
	case !steerable:
		r.gap(subject, "no router has a Prefix-SID, an Adj-SID or an SRv6 SID; enable Segment Routing, and export it into BGP-LS", "nothing can be steered there")
	case withoutSRGB > 0:
		r.gap(subject, fmt.Sprintf("%d routers have Prefix-SIDs but no SRGB; give their SRGBs under srgb in pce.yaml", withoutSRGB),
			"only a peer with hop-form: index gets paths there")
	}
	if nameless > 0 {
		r.gap(subject, fmt.Sprintf("%d links have neither addresses nor identifiers, so each may stand for several parallel links", nameless),
			"costs and ECMP branches are wrong where there are such")
	}
}

func areaOf(node *ted.Node) string {
	if node.AS == 0 {
		return node.Area.String()
	}
	return fmt.Sprintf("%s of AS %d", node.Area, node.AS)
}

// checkMergedLANs finds the router that has been given the links of its pseudonode.
func (r *Report) checkMergedLANs(routers []*ted.Node) {
	for _, node := range routers {
		if slices.ContainsFunc(node.Links, func(l ted.Link) bool { return l.To == node.ID }) {
			r.gap(r.name(node.ID), "it has a link to itself, so the exporter has merged it with the pseudonode of its LAN", wrongBranches)
		}
	}
}

// checkDeadLinks relies on an exporter that gives most interface addresses as prefixes to give all that are up.
func (r *Report) checkDeadLinks(routers []*ted.Node) {
	type end struct {
		node    ted.NodeID
		address netip.Addr
	}
	hosts := map[end]bool{}
	for _, node := range routers {
		for _, prefix := range node.Prefixes {
			if prefix.Prefix.IsSingleIP() && node.Area.Protocol.IsOSPF() {
				hosts[end{node.ID, prefix.Prefix.Addr()}] = true
			}
		}
	}
	var alive int
	var doubtful []ted.Link
	for _, node := range routers {
		for _, link := range node.Links {
			switch d := link.Descriptor; {
			case len(hosts) == 0 || !link.TwoWay || link.To < link.From || !d.LocalIPv4.IsValid() || r.snapshot.Nodes()[link.To].IsLAN():
			case hosts[end{link.From, d.LocalIPv4}] || hosts[end{link.To, d.RemoteIPv4}]:
				alive++
			case !slices.ContainsFunc(node.Prefixes, func(p ted.Prefix) bool { return !p.Leaked && p.Prefix.Contains(d.LocalIPv4) }):
				doubtful = append(doubtful, link)
			}
		}
	}
	for i := 0; alive >= len(doubtful) && i < len(doubtful); i++ {
		r.gap(r.describe(doubtful[i]), "neither end advertises its address as a prefix, as those of the other links do, so it is probably down",
			"paths are still computed over the link, and traffic may take another route")
	}
}

// checkMissingLANs finds a subnet that has several routers but no pseudonode, and is not a plain link either.
func (r *Report) checkMissingLANs(routers []*ted.Node) {
	members := map[netip.Prefix][]*ted.Node{}
	for _, node := range routers {
		for _, p := range node.Prefixes {
			const leastHostBits = 3 // fewer leave no room for a third router
			known := members[p.Prefix]
			if hostBits := p.Prefix.Addr().BitLen() - p.Prefix.Bits(); !p.Leaked && hostBits >= leastHostBits && (len(known) == 0 || known[len(known)-1] != node) {
				members[p.Prefix] = append(known, node)
			}
		}
	}
	for subnet, nodes := range members {
		// A plain link with an address in it shows that the routers are neighbours there, and no stub network's.
		if len(nodes) < 3 || !slices.ContainsFunc(nodes, func(n *ted.Node) bool {
			return slices.ContainsFunc(n.Links, func(l ted.Link) bool {
				return !r.snapshot.Nodes()[l.To].IsLAN() && subnet.Contains(localAddress(l)) && isSubnetOf(subnet, n, l)
			})
		}) {
			continue
		}
		var names []string
		for _, node := range nodes[:min(len(nodes), 5)] {
			names = append(names, r.name(node.ID))
		}
		r.gap(subnet.String(), fmt.Sprintf("%d routers are on this subnet (%s), but it is exported as plain links, without a pseudonode", len(nodes), strings.Join(names, ", ")), wrongBranches)
	}
}

// isSubnetOf is false for a summary, which covers the link's own subnet.
func isSubnetOf(subnet netip.Prefix, node *ted.Node, link ted.Link) bool {
	return !slices.ContainsFunc(node.Prefixes, func(p ted.Prefix) bool {
		return p.Prefix.Bits() > subnet.Bits() && !p.Prefix.IsSingleIP() && p.Prefix.Contains(localAddress(link))
	})
}
