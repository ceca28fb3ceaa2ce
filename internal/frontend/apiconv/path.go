// Package apiconv converts between the API's messages and the PCE's own types,
// for the gRPC service and for commands that work without a daemon.
package apiconv

import (
	"errors"
	"net/netip"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/base/printable"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
)

var (
	metrics = []api.Metric{
		pathcomp.IGP: api.Metric_METRIC_IGP, pathcomp.TE: api.Metric_METRIC_TE,
		pathcomp.Delay: api.Metric_METRIC_DELAY, pathcomp.Hops: api.Metric_METRIC_HOPS,
		pathcomp.MinDelay: api.Metric_METRIC_MIN_DELAY, pathcomp.Bandwidth: api.Metric_METRIC_BANDWIDTH,
	}
	dataplanes = []api.Dataplane{pathcomp.MPLS: api.Dataplane_DATAPLANE_MPLS, pathcomp.SRv6: api.Dataplane_DATAPLANE_SRV6}
	packings   = []api.Packing{
		policy.Unpacked: api.Packing_PACKING_NONE, policy.PackedByHeadend: api.Packing_PACKING_HEADEND, policy.PackedByPCE: api.Packing_PACKING_PCE,
	}
	msdSources = []api.MsdSource{
		pathcomp.NoLimit: api.MsdSource_MSD_SOURCE_NONE, pathcomp.FromLink: api.MsdSource_MSD_SOURCE_LINK,
		pathcomp.FromNode: api.MsdSource_MSD_SOURCE_NODE, pathcomp.FromOpen: api.MsdSource_MSD_SOURCE_OPEN,
		pathcomp.FromConfig: api.MsdSource_MSD_SOURCE_CONFIG, pathcomp.FromRequest: api.MsdSource_MSD_SOURCE_REQUEST,
		pathcomp.FromPlatform: api.MsdSource_MSD_SOURCE_PLATFORM,
	}
	segmentKinds = []api.SegmentKind{
		pathcomp.PrefixSegment: api.SegmentKind_SEGMENT_KIND_PREFIX, pathcomp.AdjacencySegment: api.SegmentKind_SEGMENT_KIND_ADJACENCY,
	}
	causes = []api.NoPathCause{
		pathcomp.UnknownHeadend: api.NoPathCause_NO_PATH_CAUSE_UNKNOWN_HEADEND, pathcomp.UnknownEndpoint: api.NoPathCause_NO_PATH_CAUSE_UNKNOWN_ENDPOINT,
		pathcomp.Disconnected: api.NoPathCause_NO_PATH_CAUSE_DISCONNECTED, pathcomp.Constrained: api.NoPathCause_NO_PATH_CAUSE_CONSTRAINED,
		pathcomp.MissingSIDs: api.NoPathCause_NO_PATH_CAUSE_MISSING_SIDS, pathcomp.TooDeep: api.NoPathCause_NO_PATH_CAUSE_TOO_DEEP,
		pathcomp.NoAlgorithm: api.NoPathCause_NO_PATH_CAUSE_NO_ALGORITHM, pathcomp.OverBudget: api.NoPathCause_NO_PATH_CAUSE_OVER_BUDGET,
		pathcomp.InvalidList: api.NoPathCause_NO_PATH_CAUSE_INVALID_LIST, pathcomp.NotDisjoint: api.NoPathCause_NO_PATH_CAUSE_NOT_DISJOINT,
	}
)

// Metric converts a metric.
func Metric(metric pathcomp.Metric) api.Metric {
	if metric.IsUserDefined() {
		return api.Metric(metric)
	}
	return metrics[metric]
}

// Answer converts the result of a computation. Only an error that is no answer stays one.
func Answer(path *pathcomp.Path, err error) (*api.ComputePathResponse, error) {
	if err == nil {
		return &api.ComputePathResponse{Result: &api.ComputePathResponse_Path{Path: Path(path)}}, nil
	}
	if why, ok := errors.AsType[*pathcomp.NoPathError](err); ok {
		noPath := &api.NoPath{Cause: causes[why.Reason], Reason: printable.Text(err.Error()), Msd: MSD(why.MSD)}
		return &api.ComputePathResponse{Result: &api.ComputePathResponse_NoPath{NoPath: noPath}}, nil
	}
	return nil, err
}

// Path converts a path, and nil to nil.
func Path(path *pathcomp.Path) *api.Path {
	if path == nil {
		return nil
	}
	out := BareList(path.Hops())
	out.Metric, out.Cost, out.Msd, out.Unproven = Metric(path.Metric), path.Cost, MSD(path.MSD), path.Unproven
	out.Dataplane, out.Algorithm, out.Containers = dataplanes[path.Dataplane], uint32(path.Algorithm), each(path.Containers, pathcomp.SID.String)
	for i, s := range path.Segments {
		segment := out.GetSegments()[i]
		segment.Kind, segment.From, segment.To, segment.Cost = segmentKinds[s.Kind], s.From.Name, s.To.Name, s.Cost
		addLandmark(segment, s.Landmark)
		if path.Dataplane == pathcomp.SRv6 {
			segment.Behavior = new(uint32(s.Behavior))
		}
	}
	return out
}

// BareList converts hops whose meaning is not known.
func BareList(hops []pathcomp.Hop) *api.Path {
	out := new(api.Path)
	for _, hop := range hops {
		segment := new(api.Segment)
		switch label, isLabel := hop.SID.Value.Label(); {
		case hop.SID.Present && isLabel:
			segment.Sid = &api.Segment_Label{Label: uint32(label)}
		case hop.SID.Present:
			segment.Sid = &api.Segment_Address{Address: hop.SID.Value.String()}
		case hop.Index.Present:
			segment.Sid = &api.Segment_Index{Index: hop.Index.Value}
		}
		addLandmark(segment, hop.Landmark)
		out.Segments = append(out.Segments, segment)
	}
	return out
}

// ParseHops is the inverse of BareList, but for the IDs of unnumbered links.
func ParseHops(path *api.Path) []pathcomp.Hop {
	return each(path.GetSegments(), func(s *api.Segment) (hop pathcomp.Hop) {
		switch s.GetSid().(type) {
		case *api.Segment_Label:
			hop.SID = bgpls.Some(pathcomp.LabelSID(bgpls.Label(s.GetLabel())))
		case *api.Segment_Address:
			address, err := netip.ParseAddr(s.GetAddress())
			hop.SID = bgpls.Optional[pathcomp.SID]{Value: pathcomp.AddressSID(address), Present: err == nil}
		case *api.Segment_Index:
			hop.Index = bgpls.Some(s.GetIndex())
		}
		hop.Landmark.Local, _ = netip.ParseAddr(s.GetLocal()) // either may be empty
		hop.Landmark.Remote, _ = netip.ParseAddr(s.GetRemote())
		return hop
	})
}

func addLandmark(segment *api.Segment, l pathcomp.Landmark) {
	if l.Local.IsValid() {
		segment.Local = l.Local.String()
	}
	if l.IsLink() {
		segment.Remote = l.Remote.String()
	}
}

// ParseDataplane takes an unspecified data plane as MPLS.
func ParseDataplane(in api.Dataplane) (pathcomp.Dataplane, bool) {
	return parseEnum[pathcomp.Dataplane](dataplanes, in)
}

// MSD converts a limit.
func MSD(msd pathcomp.MSD) *api.Msd {
	out := &api.Msd{Source: msdSources[msd.Source]}
	if msd.Source != pathcomp.NoLimit {
		out.Value = new(uint32(msd.Value))
	}
	return out
}

// DescribeMSD puts a limit in words.
func DescribeMSD(msd *api.Msd) string {
	source := max(0, slices.Index(msdSources, msd.GetSource()))
	return pathcomp.MSD{Value: int(msd.GetValue()), Source: pathcomp.MSDSource(source)}.String()
}

// Optional converts a number that may be absent.
func Optional[T uint8 | uint32](number bgpls.Optional[T]) *uint32 {
	if !number.Present {
		return nil
	}
	return new(uint32(number.Value))
}
