package rpc

import (
	"fmt"
	"weak"

	"google.golang.org/grpc"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/internal/analysis/audit"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// CheckTopology implements the API.
func (s *Service) CheckTopology(_ *api.CheckTopologyRequest, stream grpc.ServerStreamingServer[api.CheckTopologyResponse]) error {
	report := audit.Topology(s.Topology.Get())
	for _, f := range s.Feeds.Get().Feeds {
		source := "the feed from " + f.Peer.String()
		if f.Omission.Count > 0 {
			report.LeftOut(source, fmt.Sprintf("%s (the last of %d)", f.Omission.Last, f.Omission.Count))
		}
		if f.Dropped > 0 {
			report.LeftOut(source, fmt.Sprintf("GoBGP dropped %d UPDATEs that it could not parse", f.Dropped))
		}
	}
	for _, session := range s.Controller.Sessions() {
		for dataplane, limits := range session.Limits {
			if open, learned := session.Planes[dataplane].MSD, limits.Node; open.Present && learned.Present && open != learned {
				report.Add(api.FindingKind_FINDING_KIND_MSD_DIFFERS, session.Router,
					fmt.Sprintf("its MSD for %s is %d in its PCEP Open and %d in BGP-LS", pathcomp.Dataplane(dataplane), open.Value, learned.Value),
					"the limit in force is "+limits.InForce[0].String())
			}
		}
	}
	return sendParts(report.Findings(), same, func(part []*api.Finding, _ bool) error {
		return stream.Send(&api.CheckTopologyResponse{Findings: part})
	})
}

// audited keeps the findings of one snapshot, since the page asks for the status again and again.
type audited struct {
	snapshot weak.Pointer[ted.Snapshot]
	gaps     []*api.Finding
}

func (s *Service) exporterGaps(snapshot *ted.Snapshot) []*api.Finding {
	last := s.audited.Load()
	if last == nil || last.snapshot.Value() != snapshot {
		last = &audited{weak.Make(snapshot), audit.Exporter(snapshot).Findings()}
		s.audited.Store(last)
	}
	return last.gaps
}

func same[T any](item T) T { return item }
