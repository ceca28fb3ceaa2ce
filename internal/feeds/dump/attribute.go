package dump

import (
	"cmp"
	"reflect"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
)

const narrowMask = 0x3f

// mend puts back into a dumped attribute what GoBGP would have taken out of the one that was received before.
// It returns the earlier one itself if no change shows. isSure says that none can be hidden.
func (k Kind) mend(dumped, earlier *bgpls.Attribute) (_ *bgpls.Attribute, isSure bool) {
	if dumped == nil {
		return earlier, earlier == nil && !k.DropsTLVs
	}
	if earlier == nil {
		return dumped, !k.DropsTLVs && !dumped.NarrowMetric
	}
	mended := new(*dumped)
	if dumped.NarrowMetric && earlier.NarrowMetric && dumped.IGPMetric.Value == earlier.IGPMetric.Value&narrowMask {
		mended.IGPMetric = earlier.IGPMetric
	}
	if k.DropsTLVs {
		mended = withDropped(mended, earlier)
	}
	if isSure = !k.DropsTLVs && !dumped.NarrowMetric; isSame(*mended, *earlier) {
		return earlier, isSure
	}
	return mended, isSure
}

// withDropped takes from the earlier attribute the TLVs whose absence from a dump says nothing.
func withDropped(dumped, earlier *bgpls.Attribute) *bgpls.Attribute {
	// Every version from v3.10 on keeps these.
	hidden := *earlier
	hidden.Name, hidden.NodeFlags, hidden.RouterIDs, hidden.Algorithms = "", 0, nil, nil
	hidden.SRGB, hidden.SRLB = bgpls.LabelBlock{}, bgpls.LabelBlock{}
	hidden.IGPMetric, hidden.TEMetric, hidden.NarrowMetric, hidden.SRLGs = bgpls.Optional[uint32]{}, bgpls.Optional[uint32]{}, false, nil
	hidden.AdjacencySIDs, hidden.PeeringSIDs, hidden.PrefixSIDs = nil, nil, nil

	mended := new(*dumped.Merge(&hidden))
	isOnLAN := func(sid bgpls.AdjacencySID) bool { return sid.Neighbor != "" }
	for _, sid := range earlier.AdjacencySIDs {
		if isOnLAN(sid) && !slices.ContainsFunc(dumped.AdjacencySIDs, isOnLAN) {
			mended.AdjacencySIDs = append(slices.Clip(mended.AdjacencySIDs), sid)
		}
	}
	// The words after the first come from the extended admin groups.
	if len(dumped.AdminGroups) == 1 && len(earlier.AdminGroups) > 1 {
		mended.AdminGroups = slices.Concat(dumped.AdminGroups, earlier.AdminGroups[1:])
	}
	return mended
}

func isSame(a, b bgpls.Attribute) bool {
	byType := func(x, y bgpls.TLV) int { return cmp.Compare(x.Type, y.Type) }
	a.Unknown, b.Unknown = slices.SortedStableFunc(slices.Values(a.Unknown), byType), slices.SortedStableFunc(slices.Values(b.Unknown), byType)
	return reflect.DeepEqual(a, b)
}
