package rpc

import (
	"maps"
	"slices"

	"google.golang.org/grpc"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/booking"
	"github.com/gobgp-pce/gobgp-pce/internal/frontend/apiconv"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// GetTopology implements the API.
func (s *Service) GetTopology(in *api.GetTopologyRequest, stream grpc.ServerStreamingServer[api.GetTopologyResponse]) error {
	snapshot := s.Topology.Get()
	routers, err := apiconv.RoutersOf(snapshot, in)
	if err != nil {
		return notFound(err)
	}
	return sendRouters(snapshot, routers, s.Controller.Bookings(), func(part *api.Topology, _ bool) error {
		return stream.Send(&api.GetTopologyResponse{Topology: part})
	})
}

// ExportTopology implements the API.
func (s *Service) ExportTopology(_ *api.ExportTopologyRequest, stream grpc.ServerStreamingServer[api.ExportTopologyResponse]) error {
	updates, err := apiconv.Export(s.Topology.Get())
	if err != nil {
		return err
	}
	return sendParts(updates, same, func(part [][]byte, _ bool) error { return stream.Send(&api.ExportTopologyResponse{Updates: part}) })
}

// ListAlgorithms implements the API.
func (s *Service) ListAlgorithms(_ *api.ListAlgorithmsRequest, stream grpc.ServerStreamingServer[api.ListAlgorithmsResponse]) error {
	// One a part, since each may name thousands of routers.
	for part := range slices.Chunk(apiconv.Algorithms(s.Topology.Get()), 1) {
		if err := stream.Send(&api.ListAlgorithmsResponse{Algorithms: part}); err != nil {
			return err
		}
	}
	return nil
}

// WatchTopology implements the API.
func (s *Service) WatchTopology(_ *api.WatchTopologyRequest, stream grpc.ServerStreamingServer[api.WatchTopologyResponse]) error {
	sent := ted.NewDB().Snapshot()
	for {
		snapshot, outdated := s.Topology.Watch()
		changed, removed := difference(sent, snapshot)
		for ids := range slices.Chunk(removed, itemsPerPart) {
			if err := stream.Send(&api.WatchTopologyResponse{RemovedNodeIds: ids, Ready: snapshot.Ready(), Degraded: snapshot.Degraded()}); err != nil {
				return err
			}
		}
		err := sendRouters(snapshot, changed, nil, func(part *api.Topology, last bool) error {
			return stream.Send(&api.WatchTopologyResponse{Topology: part, Consistent: last, Ready: snapshot.Ready(), Degraded: snapshot.Degraded()})
		})
		if err != nil {
			return err
		}
		select {
		case <-outdated:
			sent = snapshot
		case <-stream.Context().Done():
			return stream.Context().Err()
		}
	}
}

// difference relies on snapshots sharing what did not change.
func difference(before, after *ted.Snapshot) (changed []*ted.Router, removed []string) {
	earlier := make(map[string]*ted.Router, len(before.Routers()))
	for _, router := range before.Routers() {
		earlier[router.Key] = router
	}
	for _, router := range after.Routers() {
		if earlier[router.Key] != router || slices.ContainsFunc(router.Nodes, func(id ted.NodeID) bool { return before.Nodes()[id] != after.Nodes()[id] }) {
			changed = append(changed, router)
		}
		delete(earlier, router.Key)
	}
	return changed, slices.Sorted(maps.Keys(earlier))
}

func sendRouters(snapshot *ted.Snapshot, routers []*ted.Router, booked map[booking.LinkID]booking.Link, send func(part *api.Topology, last bool) error) error {
	part := new(api.Topology)
	for _, router := range routers {
		if len(part.GetNodes())+len(part.GetLinks())+len(part.GetPrefixes()) >= itemsPerPart {
			if err := sendTopology(part, false, send); err != nil {
				return err
			}
			part = new(api.Topology)
		}
		apiconv.AddRouter(part, snapshot, router)
		AddBookings(part, snapshot, router, booked)
	}
	return sendTopology(part, true, send)
}
