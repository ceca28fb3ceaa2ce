package ted

import (
	"slices"
	"strings"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
)

// SRGBs stand in for those that an exporter leaves out. A router is named by its host name, its IGP ID or
// a loopback. The zero [Ref] stands for every other router that advertises a Prefix-SID.
type SRGBs map[Ref]bgpls.LabelRange

// AssumeSRGBs gives them to the routers that advertise none.
func (db *DB) AssumeSRGBs(srgbs SRGBs) {
	db.srgbs = SRGBs{}
	for ref, srgb := range srgbs {
		db.srgbs[Ref{name: strings.ToLower(ref.name), address: ref.address}] = srgb
	}
	for key := range db.drafts {
		db.dirty[key] = struct{}{}
	}
}

func (s SRGBs) assume(node *Node) {
	if len(s) == 0 || node.IsLAN() || len(node.Attribute.SRGB.Ranges) > 0 {
		return
	}
	refs := []Ref{{name: strings.ToLower(node.Attribute.Name)}, ParseRef(node.IGPID.String())}
	for _, address := range node.routerIDs() {
		refs = append(refs, AddressRef(address))
	}
	for _, prefix := range node.Prefixes {
		if prefix.isOwnHost() {
			refs = append(refs, AddressRef(prefix.Prefix.Addr()))
		}
	}
	if refs = slices.DeleteFunc(refs, func(ref Ref) bool { return ref == Ref{} }); node.hasPrefixSID() {
		refs = append(refs, Ref{})
	}
	for _, ref := range refs {
		if srgb, given := s[ref]; given {
			node.Attribute, node.assumedSRGB = new(*node.Attribute), true
			node.Attribute.SRGB.Ranges = []bgpls.LabelRange{srgb}
			return
		}
	}
}

func (n *Node) hasPrefixSID() bool {
	return slices.ContainsFunc(n.Prefixes, func(p Prefix) bool { return !p.Leaked && len(p.Attribute.PrefixSIDs) > 0 })
}

// LacksSRGB reports whether a node has an SRGB that is not known: it advertises a
// Prefix-SID, and the exporter gives no node of its domain an SRGB.
func (s *Snapshot) LacksSRGB(id NodeID) bool {
	node := s.nodes[id]
	return len(node.Attribute.SRGB.Ranges) == 0 && node.hasPrefixSID() && !s.domains().haveSRGBs[s.Domain(id)]
}
