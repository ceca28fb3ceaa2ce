// Package audit lists what a person should fix in a network, each with its consequence.
package audit

import (
	"cmp"
	"fmt"
	"maps"
	"net/netip"
	"reflect"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/base/printable"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// Report gathers findings.
type Report struct {
	snapshot *ted.Snapshot
	findings []*api.Finding
}

// Topology checks a snapshot.
func Topology(snapshot *ted.Snapshot) *Report {
	r := Exporter(snapshot)
	if len(snapshot.Routers()) == 0 {
		r.Add(api.FindingKind_FINDING_KIND_EMPTY_TOPOLOGY, "the topology", "it has no router, so nothing was checked", "there is no path until a BGP-LS feed has sent its table")
	}
	for _, router := range snapshot.Routers() {
		r.checkRouter(router)
	}
	for _, node := range snapshot.Nodes() {
		r.checkLinks(node)
		r.checkSRv6SIDs(node)
	}
	r.checkIndexes()
	r.checkAlgorithms()
	return r
}

// Findings returns them by kind, and each once.
func (r *Report) Findings() []*api.Finding {
	order := func(a, b *api.Finding) int {
		return cmp.Or(cmp.Compare(a.GetKind(), b.GetKind()), cmp.Compare(a.GetSubject(), b.GetSubject()), cmp.Compare(a.GetProblem(), b.GetProblem()))
	}
	slices.SortFunc(r.findings, order)
	return slices.CompactFunc(r.findings, func(a, b *api.Finding) bool { return order(a, b) == 0 })
}

// Add records a finding.
func (r *Report) Add(kind api.FindingKind, subject, problem, consequence string) {
	r.findings = append(r.findings, &api.Finding{Kind: kind, Subject: printable.Text(subject), Problem: printable.Text(problem), Consequence: consequence})
}

// LeftOut records what could not be read.
func (r *Report) LeftOut(source, fault string) {
	r.Add(api.FindingKind_FINDING_KIND_LEFT_OUT, source, fault, "the topology lacks that record, or its attributes")
}

func (r *Report) name(id ted.NodeID) string { return r.snapshot.RouterOf(id).Name }

func (r *Report) checkRouter(router *ted.Router) {
	var inIGP, labels, srv6, nodeSID, linkMSD bool
	for _, id := range router.Nodes {
		node := r.snapshot.Nodes()[id]
		inIGP = inIGP || !node.IsLAN() && node.Area.Protocol != bgpls.BGP
		labels, srv6 = labels || node.Attribute.SRGB.Size() > 0 || r.snapshot.LacksSRGB(id), srv6 || len(node.SRv6SIDs) > 0
		nodeSID = nodeSID || len(r.snapshot.NodeSIDs(id)) > 0
		linkMSD = linkMSD || slices.ContainsFunc(node.Links, func(l ted.Link) bool { return l.Attribute.LinkMSD.Get(bgpls.BaseMPLSImposition).Present })
	}
	switch {
	case !inIGP:
		return
	case !labels && !srv6:
		r.Add(api.FindingKind_FINDING_KIND_NO_SID, router.Name, "it advertises neither an SRGB nor an SRv6 SID", "no SR-MPLS prefix segment crosses it, and no segment ends at it")
	case labels && !nodeSID:
		r.Add(api.FindingKind_FINDING_KIND_NO_SID, router.Name, "it has no Node-SID"+r.passedOver(router), "only Adj-SIDs lead to it, so segment lists get longer or do not exist")
	}
	if labels && !linkMSD && !r.snapshot.NodeMSD(router, bgpls.BaseMPLSImposition).Present {
		r.Add(api.FindingKind_FINDING_KIND_NO_MSD, router.Name, "it advertises no MSD for MPLS labels", "only the MSD in its PCEP Open limits its segment lists")
	}
	if srv6 && !r.snapshot.NodeMSD(router, bgpls.MaxSegmentsLeft).Present {
		r.Add(api.FindingKind_FINDING_KIND_NO_MSD, router.Name, "it advertises no Max Segments Left for SRv6",
			"the limit is taken as 0 if it advertises another SRv6 MSD, and otherwise is not checked")
	}
	for _, ref := range append([]string{router.Name}, addressTexts(router.Addresses)...) {
		if r.snapshot.Find(ted.ParseRef(ref)) == nil {
			r.Add(api.FindingKind_FINDING_KIND_AMBIGUOUS, ref, "more than one router has this name or address", "it cannot identify a router, in policies or in PCEP")
		}
	}
}

// passedOver says why the first Prefix-SID of a router that has no node SID is none.
func (r *Report) passedOver(router *ted.Router) string {
	for _, id := range router.Nodes {
		for _, p := range r.snapshot.Nodes()[id].Prefixes {
			if len(p.Attribute.PrefixSIDs) == 0 {
				continue
			}
			why := "another router has its prefix or its index too"
			switch {
			case p.Leaked:
				why = "the prefix is leaked or redistributed"
			case !p.Prefix.IsSingleIP():
				why = "it is not a host prefix"
			case !p.Attribute.PrefixSIDs[0].IsGlobal():
				why = "the SID is a local label"
			case p.Anycast:
				why = "its flags mark it as anycast"
			}
			return fmt.Sprintf("; the Prefix-SID of %s is not used, because %s", p.Prefix, why)
		}
	}
	return ""
}

func addressTexts(addresses []netip.Addr) (texts []string) {
	for _, address := range addresses {
		texts = append(texts, address.String())
	}
	return texts
}

func localAddress(link ted.Link) netip.Addr {
	return cmp.Or(link.Descriptor.LocalIPv4, link.Descriptor.LocalIPv6)
}

func (r *Report) describe(link ted.Link) string {
	subject := fmt.Sprintf("%s to %s", r.name(link.From), r.name(link.To))
	if address := localAddress(link); address.IsValid() {
		subject += " at " + address.String()
	}
	return subject
}

func (r *Report) checkLinks(node *ted.Node) {
	for _, link := range node.Links {
		switch {
		case node.Area.Protocol == bgpls.BGP:
		case !link.TwoWay:
			r.Add(api.FindingKind_FINDING_KIND_ONE_WAY_LINK, r.describe(link), "the other direction is not advertised in "+node.Area.String(), "no path uses the link")
		case !link.Attribute.IGPMetric.Present && !node.IsLAN():
			r.Add(api.FindingKind_FINDING_KIND_LEFT_OUT, r.describe(link), "it has no IGP metric", "no path uses the link, and prefix segments may differ from the IGP's paths")
		}
		for _, sid := range link.Attribute.EndXSIDs {
			r.checkLocator(node, sid.SID, sid.Algorithm)
		}
	}
}

func (r *Report) checkSRv6SIDs(node *ted.Node) {
	for _, sid := range node.SRv6SIDs {
		if endpoint := sid.Attribute.Endpoint; endpoint.Value.Behavior.IsEnd() {
			r.checkLocator(node, sid.Address, endpoint.Value.Algorithm)
		}
	}
}

func (r *Report) checkLocator(node *ted.Node, sid netip.Addr, algorithm bgpls.Algorithm) {
	if _, ok := r.snapshot.Locator(r.snapshot.RouterOf(node.ID), sid, algorithm); !ok {
		r.Add(api.FindingKind_FINDING_KIND_LEFT_OUT, r.name(node.ID),
			fmt.Sprintf("SID %s is not covered by a locator of algorithm %d that only this router advertises", sid, algorithm), "no path uses the SID")
	}
}

func (r *Report) checkIndexes() {
	type domain struct {
		area ted.Area
		as   uint32
	}
	// users says what each index of a domain stands for.
	users := map[domain]map[uint32][]string{}
	for _, node := range r.snapshot.Nodes() {
		d := domain{node.Area, node.AS}
		if users[d] == nil {
			users[d] = map[uint32][]string{}
		}
		for _, prefix := range node.Prefixes {
			for _, sid := range prefix.Attribute.PrefixSIDs {
				if use := fmt.Sprintf("%s (algorithm %d)", prefix.Prefix, sid.Algorithm); sid.IsGlobal() && !slices.Contains(users[d][sid.SID.Value], use) {
					users[d][sid.SID.Value] = append(users[d][sid.SID.Value], use)
				}
			}
		}
	}
	highest := map[domain]uint32{}
	for d, indexes := range users {
		for _, index := range slices.Sorted(maps.Keys(indexes)) {
			if highest[d] = index; len(indexes[index]) > 1 {
				r.Add(api.FindingKind_FINDING_KIND_SID_COLLISION, fmt.Sprintf("index %d", index),
					fmt.Sprintf("both %s and %s have it", indexes[index][0], indexes[index][1]), "no path uses the index")
			}
		}
	}
	for _, node := range r.snapshot.Nodes() {
		d := domain{node.Area, node.AS}
		if size := node.Attribute.SRGB.Size(); size > 0 && highest[d] >= size {
			r.Add(api.FindingKind_FINDING_KIND_INDEX_PAST_SRGB, r.name(node.ID),
				fmt.Sprintf("its SRGB has %d labels, and %s has index %d", size, users[d][highest[d]][0], highest[d]),
				"no prefix segment with an index outside its SRGB crosses it")
		}
	}
}

func (r *Report) checkAlgorithms() {
	for _, algorithm := range r.snapshot.Algorithms() {
		subject := fmt.Sprintf("algorithm %d in %s", algorithm.Number, algorithm.Area)
		if algorithm.Unusable != nil {
			r.Add(api.FindingKind_FINDING_KIND_UNUSABLE_ALGORITHM, subject, algorithm.Unusable.Error(), "no path uses the algorithm there")
		}
		if algorithm.Definition == nil {
			continue
		}
		island, _ := r.snapshot.Island(algorithm.Advertiser)
		for _, node := range r.snapshot.Nodes() {
			its, _ := r.snapshot.Island(node.ID)
			if r.snapshot.Domain(node.ID) == r.snapshot.Domain(algorithm.Advertiser) && its == island && slices.ContainsFunc(node.Attribute.Definitions, func(d bgpls.Definition) bool {
				d.Priority = algorithm.Definition.Priority
				return d.Algorithm == algorithm.Number && !reflect.DeepEqual(&d, algorithm.Definition)
			}) {
				r.Add(api.FindingKind_FINDING_KIND_DEFINITIONS_DISAGREE, subject,
					fmt.Sprintf("the definition (FAD) of %s differs from that of %s, which wins", r.name(node.ID), r.name(algorithm.Advertiser)), "its paths change if the winner goes down")
			}
		}
	}
}
