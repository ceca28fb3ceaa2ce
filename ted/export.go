package ted

import (
	"iter"
	"net/netip"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
)

// Updates yields announcements that, applied to an empty feed, give this topology again.
func (s *Snapshot) Updates() iter.Seq[*bgpls.Update] {
	return func(yield func(*bgpls.Update) bool) {
		for _, node := range s.nodes {
			for nlri, attribute := range s.recordsOf(node) {
				if attribute == noAttribute {
					attribute = nil
				}
				if !yield(&bgpls.Update{Announced: []bgpls.Route{{NLRI: nlri}}, Attribute: attribute, NextHop: netip.IPv4Unspecified()}) {
					return
				}
			}
		}
	}
}

func (s *Snapshot) recordsOf(node *Node) iter.Seq2[bgpls.NLRI, *bgpls.Attribute] {
	return func(yield func(bgpls.NLRI, *bgpls.Attribute) bool) {
		of := func(kind bgpls.NLRIType, topology uint16) bgpls.NLRI {
			return bgpls.NLRI{Type: kind, Protocol: node.Area.Protocol, Instance: node.Area.Instance, Local: node.descriptor(), Topology: topology}
		}
		more := !node.Announced || yield(of(bgpls.NodeNLRI, 0), node.Attribute)
		for _, link := range node.Links {
			nlri := of(bgpls.LinkNLRI, link.Topology)
			nlri.Remote, nlri.Link = s.nodes[link.To].descriptor(), link.Descriptor
			more = more && yield(nlri, link.Attribute)
		}
		for _, prefix := range node.Prefixes {
			nlri := of(bgpls.IPv4PrefixNLRI, prefix.Topology)
			if nlri.Prefix, nlri.RouteType = prefix.Prefix, prefix.routeType; prefix.Prefix.Addr().Is6() {
				nlri.Type = bgpls.IPv6PrefixNLRI
			}
			more = more && yield(nlri, prefix.Attribute)
		}
		for _, sid := range node.SRv6SIDs {
			nlri := of(bgpls.SRv6SIDNLRI, sid.Topology)
			nlri.SID = sid.Address
			more = more && yield(nlri, sid.Attribute)
		}
	}
}

func (n *Node) descriptor() bgpls.NodeDescriptor {
	return bgpls.NodeDescriptor{
		AS: bgpls.Optional[uint32]{Value: n.AS, Present: n.AS != 0}, IGPID: n.IGPID, BGPRouterID: n.key.bgpID, Unknown: n.key.other,
		Area: bgpls.Optional[uint32]{Value: n.Area.ID, Present: n.Area.Protocol.IsOSPF() || n.Area.ID != 0},
	}
}
