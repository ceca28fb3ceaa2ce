// Package rpc serves the gRPC API.
package rpc

import (
	"cmp"
	"context"
	"log/slog"
	"slices"
	"strings"
	"sync/atomic"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/internal/analysis/explain"
	"github.com/gobgp-pce/gobgp-pce/internal/base/printable"
	"github.com/gobgp-pce/gobgp-pce/internal/base/watch"
	"github.com/gobgp-pce/gobgp-pce/internal/controller"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/drain"
	"github.com/gobgp-pce/gobgp-pce/internal/feeds/health"
	"github.com/gobgp-pce/gobgp-pce/internal/frontend/access"
	"github.com/gobgp-pce/gobgp-pce/internal/frontend/apiconv"
	"github.com/gobgp-pce/gobgp-pce/internal/state/cluster"
	"github.com/gobgp-pce/gobgp-pce/internal/state/store"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// Service implements [api.PceServiceServer], whose .proto documents each call.
type Service struct {
	api.UnimplementedPceServiceServer
	Controller *controller.Controller
	Topology   *watch.Value[*ted.Snapshot]
	Feeds      *watch.Value[*health.Status]
	Guard      *access.Guard
	// LargestRequest is in bytes.
	LargestRequest int
	Log            *slog.Logger
	// Store is asked only for its warnings, and may be nil.
	Store store.Store
	// Cluster is nil for a single instance.
	Cluster *cluster.Member

	studies atomic.Int32
	audited atomic.Pointer[audited]
	relay   relay
}

var feedStates = []api.FeedState{
	ted.Loading: api.FeedState_FEED_STATE_LOADING, ted.Live: api.FeedState_FEED_STATE_LIVE, ted.Stale: api.FeedState_FEED_STATE_STALE,
}

// GetStatus implements the API.
func (s *Service) GetStatus(context.Context, *api.GetStatusRequest) (*api.GetStatusResponse, error) {
	return s.Status(), nil
}

// Status is GetStatus.
func (s *Service) Status() *api.GetStatusResponse {
	feeds, snapshot := s.Feeds.Get(), s.Topology.Get()
	response := &api.GetStatusResponse{Attached: feeds.Attached, Ready: snapshot.Ready(), Degraded: snapshot.Degraded(), UnprovenSearches: s.Controller.Planner().Unproven()}
	response.HeldUpdates, response.DryRun = uint32(s.Controller.Held()), s.Controller.IsDryRun()
	warnings := slices.Concat(feeds.Warnings(), s.Controller.Warnings(), s.Controller.Events().Warnings())
	if s.Store != nil {
		warnings = append(warnings, s.Store.Warnings()...)
	}
	if s.Cluster != nil {
		warnings = append(warnings, s.Cluster.Warnings()...)
	}
	for _, warning := range warnings {
		response.Warnings = append(response.Warnings, printable.Text(warning))
	}
	for _, f := range feeds.Feeds {
		response.Feeds = append(response.Feeds, &api.Feed{
			Peer: f.Peer.String(), State: feedStates[f.State], Records: uint32(f.Records), DegradedRecords: uint32(f.Degraded),
			MalformedUpdates: uint32(f.Omission.Count), DroppedUpdates: uint32(f.Dropped),
		})
	}
	for _, peer := range snapshot.Awaited() {
		response.AwaitedFeeds = append(response.AwaitedFeeds, peer.String())
	}
	return response
}

// ComputePath implements the API.
func (s *Service) ComputePath(ctx context.Context, in *api.ComputePathRequest) (out *api.ComputePathResponse, err error) {
	snapshot := s.Topology.Get()
	request, err := apiconv.ParseRequest(in, snapshot, s.Controller.Complete)
	if err := s.mayCompute(snapshot, err); err != nil {
		return nil, err
	}
	abandoned := s.query(ctx, func() { out, err = s.answer(snapshot, request, in.GetExplain()) })
	return out, cmp.Or(abandoned, err)
}

func (s *Service) answer(snapshot *ted.Snapshot, request pathcomp.Request, isExplained bool) (out *api.ComputePathResponse, err error) {
	drained := s.Controller.Drains().In(snapshot)
	path, cause := s.Controller.Compute(snapshot, "", request)
	if isExplained {
		question := explain.Question{Planner: s.Controller.PlannerFor(snapshot, "", request), Snapshot: snapshot, Request: drain.Avoiding(request, drained.AvoidedBy(path))}
		out, err = question.Explain(path, cause)
	} else {
		out, err = apiconv.Answer(path, cause)
	}
	if err == nil {
		out.Drained = drainedNames(drained.Crossed(path))
	}
	return out, err
}

// ComputePair implements the API.
func (s *Service) ComputePair(ctx context.Context, in *api.ComputePairRequest) (out *api.ComputePairResponse, err error) {
	snapshot := s.Topology.Get()
	request, err := apiconv.ParsePair(in, snapshot, s.Controller.Complete)
	if err := s.mayCompute(snapshot, err); err != nil {
		return nil, err
	}
	abandoned := s.query(ctx, func() {
		pair, drained := s.Controller.ComputePair(snapshot, request), s.Controller.Drains().In(snapshot)
		if out, err = apiconv.PairAnswer(pair, request.Diversity); err == nil {
			out.First.Drained, out.Second.Drained = drainedNames(drained.Crossed(pair.Paths[0])), drainedNames(drained.Crossed(pair.Paths[1]))
		}
	})
	return out, cmp.Or(abandoned, err)
}

// query fails, and leaves the work undone, if its caller goes before it has its turn.
func (s *Service) query(ctx context.Context, work func()) error {
	return status.FromContextError(s.Controller.Query(ctx, work)).Err()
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
