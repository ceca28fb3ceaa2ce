// Package rpc serves the gRPC API.
package rpc

import (
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	grpchealth "google.golang.org/grpc/health"
	"google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/reflection"
	"google.golang.org/grpc/status"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/internal/apiconv"
	"github.com/gobgp-pce/gobgp-pce/internal/controller"
	"github.com/gobgp-pce/gobgp-pce/internal/health"
	"github.com/gobgp-pce/gobgp-pce/internal/printable"
	"github.com/gobgp-pce/gobgp-pce/internal/watch"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// Service implements [api.PceServiceServer], whose .proto documents each call.
type Service struct {
	api.UnimplementedPceServiceServer
	Controller *controller.Controller
	Topology   *watch.Value[*ted.Snapshot]
	Feeds      *watch.Value[*health.Status]
}

const (
	// largestRequest has room for some 500,000 policies.
	largestRequest = 64 << 20
	// itemsPerPart keeps the messages of a stream far below 4 MiB.
	itemsPerPart = 250
)

// Serve runs until the context is cancelled. registerMore may be nil.
func (s *Service) Serve(ctx context.Context, listener net.Listener, registerMore func(grpc.ServiceRegistrar)) error {
	server := grpc.NewServer(grpc.MaxRecvMsgSize(largestRequest), grpc.WaitForHandlers(true))
	api.RegisterPceServiceServer(server, s)
	readiness := grpchealth.NewServer()
	grpc_health_v1.RegisterHealthServer(server, readiness)
	reflection.Register(server)
	if registerMore != nil {
		registerMore(server)
	}
	served := make(chan error, 1)
	for started := false; ; started = true {
		snapshot, outdated := s.Topology.Watch()
		state := grpc_health_v1.HealthCheckResponse_NOT_SERVING
		if snapshot.Ready() {
			state = grpc_health_v1.HealthCheckResponse_SERVING
		}
		readiness.SetServingStatus(api.PceService_ServiceDesc.ServiceName, state)
		if !started {
			go func() { served <- server.Serve(listener) }()
		}
		select {
		case <-outdated:
		case err := <-served:
			return fmt.Errorf("API server: %w", err)
		case <-ctx.Done():
			server.Stop()
			if err := <-served; !errors.Is(err, grpc.ErrServerStopped) {
				return err
			}
			return nil
		}
	}
}

var feedStates = []api.FeedState{
	ted.Loading: api.FeedState_FEED_STATE_LOADING, ted.Live: api.FeedState_FEED_STATE_LIVE, ted.Stale: api.FeedState_FEED_STATE_STALE,
}

// GetStatus implements the API.
func (s *Service) GetStatus(context.Context, *api.GetStatusRequest) (*api.GetStatusResponse, error) {
	feeds, snapshot := s.Feeds.Get(), s.Topology.Get()
	response := &api.GetStatusResponse{Attached: feeds.Attached, Ready: snapshot.Ready(), Degraded: snapshot.Degraded(), UnprovenSearches: s.Controller.Planner().Unproven()}
	for _, warning := range feeds.Warnings() {
		response.Warnings = append(response.Warnings, printable.Text(warning))
	}
	for _, f := range feeds.Feeds {
		response.Feeds = append(response.Feeds, &api.Feed{
			Peer: f.Peer.String(), State: feedStates[f.State], Records: uint32(f.Records), DegradedRecords: uint32(f.Degraded),
		})
	}
	return response, nil
}

// ComputePath implements the API.
func (s *Service) ComputePath(_ context.Context, in *api.ComputePathRequest) (*api.ComputePathResponse, error) {
	snapshot := s.Topology.Get()
	request, err := apiconv.ParseRequest(in, snapshot, s.Controller.Complete)
	if err := s.mayCompute(snapshot, err); err != nil {
		return nil, err
	}
	return apiconv.Answer(s.Controller.Planner().Compute(snapshot, request))
}

// ComputePair implements the API.
func (s *Service) ComputePair(_ context.Context, in *api.ComputePairRequest) (*api.ComputePairResponse, error) {
	snapshot := s.Topology.Get()
	request, err := apiconv.ParsePair(in, snapshot, s.Controller.Complete)
	if err := s.mayCompute(snapshot, err); err != nil {
		return nil, err
	}
	return apiconv.PairAnswer(s.Controller.Planner().ComputePair(snapshot, request), request.Diversity)
}

func (s *Service) mayCompute(snapshot *ted.Snapshot, invalid error) error {
	switch {
	case invalid != nil:
		return status.Error(codes.InvalidArgument, printable.Text(invalid.Error()))
	case !snapshot.Ready():
		return status.Error(codes.FailedPrecondition, "there is no topology to compute on: "+strings.Join(s.Feeds.Get().Warnings(), "; "))
	}
	return nil
}

// sendParts converts and sends a list in parts, at least one, and marks the last.
func sendParts[In, Out any](items []In, convert func(In) Out, send func(part []Out, last bool) error) error {
	if len(items) == 0 {
		return send(nil, true)
	}
	left := len(items)
	for chunk := range slices.Chunk(items, itemsPerPart) {
		part := make([]Out, len(chunk))
		for i, item := range chunk {
			part[i] = convert(item)
		}
		left -= len(chunk)
		if err := send(part, left == 0); err != nil {
			return err
		}
	}
	return nil
}
