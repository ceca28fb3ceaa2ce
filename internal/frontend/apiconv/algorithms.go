package apiconv

import (
	"google.golang.org/protobuf/proto"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// Algorithms converts those of a snapshot.
func Algorithms(snapshot *ted.Snapshot) []*api.Algorithm {
	name := func(id ted.NodeID) string { return snapshot.RouterOf(id).Name }
	return each(snapshot.Algorithms(), func(a *ted.Algorithm) *api.Algorithm {
		out := &api.Algorithm{Algorithm: uint32(a.Number), Area: a.Area.String(), Participants: each(a.Participants, name)}
		if a.Definition != nil {
			out.Definition, out.Advertiser = definition(a.Definition), name(a.Advertiser)
		}
		if a.Unusable != nil {
			out.Unusable = a.Unusable.Error()
		}
		return out
	})
}

func definition(d *bgpls.Definition) *api.Definition {
	return &api.Definition{
		Algorithm: uint32(d.Algorithm), MetricType: uint32(d.Metric), CalculationType: uint32(d.Calculation), Priority: uint32(d.Priority),
		ExcludeAny: d.ExcludeAny, IncludeAny: d.IncludeAny, IncludeAll: d.IncludeAll, ExcludeSrlgs: d.ExcludeSRLGs,
		Flags: d.Flags, UnknownTlvs: each(d.Unknown, tlv),
	}
}

func flexibleAttributes(a *bgpls.Attribute) *api.FlexibleAttributes {
	te := a.For(bgpls.FlexibleAlgorithm)
	out := &api.FlexibleAttributes{
		TeMetric: Optional(te.TEMetric), MinDelay: minDelay(te), AdminGroups: te.AdminGroups, Srlgs: te.SRLGs,
		GenericMetrics: each(te.GenericMetrics, genericMetric),
	}
	if proto.Size(out) == 0 {
		return nil
	}
	return out
}

func minDelay(te bgpls.TE) *uint32 {
	return Optional(bgpls.Optional[uint32]{Value: te.DelayRange.Value.Min, Present: te.DelayRange.Present})
}

func genericMetric(m bgpls.GenericMetric) *api.GenericMetric {
	return &api.GenericMetric{Type: uint32(m.Type), Value: m.Value}
}
