package bgpls

import (
	"cmp"
	"net/netip"
	"reflect"
	"slices"
)

// Merge takes from another copy of the same record what a lacks, and changes
// neither. It returns a itself if the other adds nothing.
func (a *Attribute) Merge(other *Attribute) *Attribute {
	merged := Attribute{
		Name: cmp.Or(a.Name, other.Name), NodeFlags: a.NodeFlags | other.NodeFlags,
		RouterIDs: union(a.RouterIDs, other.RouterIDs, netip.Addr.Is4),
		NodeMSD:   a.NodeMSD.or(other.NodeMSD), SRGB: a.SRGB.or(other.SRGB), SRLB: a.SRLB.or(other.SRLB),
		Algorithms: filled(a.Algorithms, other.Algorithms), Definitions: filled(a.Definitions, other.Definitions),
		SRv6Flags: cmp.Or(a.SRv6Flags, other.SRv6Flags),

		LinkIDs: cmp.Or(a.LinkIDs, other.LinkIDs), LinkMSD: a.LinkMSD.or(other.LinkMSD),
		IGPMetric: a.IGPMetric, NarrowMetric: a.NarrowMetric, TE: a.Or(other.TE), ASLAs: filled(a.ASLAs, other.ASLAs),
		AdjacencySIDs: filled(a.AdjacencySIDs, other.AdjacencySIDs), PeeringSIDs: filled(a.PeeringSIDs, other.PeeringSIDs),
		EndXSIDs: filled(a.EndXSIDs, other.EndXSIDs),

		PrefixMetric: cmp.Or(a.PrefixMetric, other.PrefixMetric), PrefixFlags: cmp.Or(a.PrefixFlags, other.PrefixFlags),
		PrefixSIDs: mergePrefixSIDs(a.PrefixSIDs, other.PrefixSIDs), Originator: cmp.Or(a.Originator, other.Originator),
		Locator: cmp.Or(a.Locator, other.Locator),

		Endpoint: cmp.Or(a.Endpoint, other.Endpoint), Structure: cmp.Or(a.Structure, other.Structure),
		Unknown: union(a.Unknown, other.Unknown, func(t TLV) uint16 { return t.Type }),
	}
	if !a.IGPMetric.Present {
		merged.IGPMetric, merged.NarrowMetric = other.IGPMetric, other.NarrowMetric
	}
	if reflect.DeepEqual(&merged, a) {
		return a
	}
	return &merged
}

func (m MSDs) or(other MSDs) MSDs { return union(m, other, func(msd MSD) MSDType { return msd.Type }) }

func (b LabelBlock) or(other LabelBlock) LabelBlock {
	if len(b.Ranges) == 0 && len(other.Ranges) > 0 {
		return other
	}
	return b
}

// mergePrefixSIDs also fills in flags, which some exporters leave at 0.
func mergePrefixSIDs(sids, others []PrefixSID) []PrefixSID {
	merged := slices.Clone(union(sids, others, func(sid PrefixSID) Algorithm { return sid.Algorithm }))
	for i, sid := range merged {
		if at := slices.IndexFunc(others, func(o PrefixSID) bool { return o.Algorithm == sid.Algorithm && o.SID == sid.SID }); at >= 0 {
			merged[i].Flags = cmp.Or(sid.Flags, others[at].Flags)
		}
	}
	return merged
}

// union adds to first those of second whose kind it lacks.
func union[S ~[]E, E any, K comparable](first, second S, kindOf func(E) K) S {
	all := slices.Clip(first)
	for _, item := range second {
		if !slices.ContainsFunc(first, func(own E) bool { return kindOf(own) == kindOf(item) }) {
			all = append(all, item)
		}
	}
	return all
}
