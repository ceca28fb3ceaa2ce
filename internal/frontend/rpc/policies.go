package rpc

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"google.golang.org/genproto/googleapis/rpc/errdetails"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/internal/analysis/crossing"
	"github.com/gobgp-pce/gobgp-pce/internal/base/errlist"
	"github.com/gobgp-pce/gobgp-pce/internal/base/printable"
	"github.com/gobgp-pce/gobgp-pce/internal/controller"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/intent"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
	"github.com/gobgp-pce/gobgp-pce/internal/frontend/apiconv"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/internal/state/store"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
)

var (
	outcomes = []api.Outcome{
		intent.Unchanged: api.Outcome_OUTCOME_UNCHANGED, intent.Created: api.Outcome_OUTCOME_CREATED, intent.Updated: api.Outcome_OUTCOME_UPDATED,
		intent.Deleted: api.Outcome_OUTCOME_DELETED,
	}
	states = []api.State{
		lsp.Waiting: api.State_STATE_WAITING, lsp.NoPath: api.State_STATE_NO_PATH,
		lsp.Sent: api.State_STATE_SENT, lsp.Failed: api.State_STATE_FAILED,
		lsp.Down: api.State_STATE_DOWN, lsp.GoingUp: api.State_STATE_GOING_UP,
		lsp.GoingDown: api.State_STATE_GOING_DOWN, lsp.Up: api.State_STATE_UP,
		lsp.Standby: api.State_STATE_STANDBY, lsp.Planned: api.State_STATE_PLANNED, lsp.Advertised: api.State_STATE_ADVERTISED,
	}
)

// ApplyPolicies implements the API.
func (s *Service) ApplyPolicies(ctx context.Context, in *api.ApplyPoliciesRequest) (*api.ApplyPoliciesResponse, error) {
	policies := make([]policy.Policy, len(in.GetPolicies()))
	var faults errlist.List
	for i, message := range in.GetPolicies() {
		var fault *policy.Fault
		if policies[i], fault = apiconv.ParsePolicy(message); fault != nil {
			policy.Faults{fault}.AddTo(&faults, i)
		}
	}
	if err := faults.Err(); err != nil {
		return nil, refusal(err)
	}
	results, err := s.Controller.Apply(policies, intent.ApplyOptions{
		AllowUnknown: in.GetAllowUnknownRouters(), Prune: in.GetPrune(), DryRun: in.GetDryRun(), By: callerOf(ctx),
	})
	if _, ok := errors.AsType[*policy.Fault](err); ok {
		return nil, refusal(err)
	} else if err != nil {
		return nil, storeFailure(err)
	}
	response := new(api.ApplyPoliciesResponse)
	for _, r := range results {
		response.Policies = append(response.Policies, &api.AppliedPolicy{Name: r.Name, Outcome: outcomes[r.Outcome]})
	}
	if in.GetDryRun() {
		err = s.preview(ctx, results, response.GetPolicies())
	}
	return response, err
}

func (s *Service) preview(ctx context.Context, results []intent.Applied, into []*api.AppliedPolicy) (err error) {
	installed := map[string]*pathcomp.Path{}
	for _, p := range s.Controller.Policies() {
		if p.State != lsp.Planned {
			installed[p.Name] = p.Path
		}
	}
	snapshot := s.Topology.Get()
	compute := s.Controller.Previewer(snapshot, results, installed)
	for i := 0; i < len(results) && err == nil; i++ {
		if into[i].Installed = apiconv.Path(installed[results[i].Name]); snapshot.Ready() && results[i].Outcome != intent.Deleted {
			abandoned := s.query(ctx, func() { into[i].Preview, err = apiconv.Answer(compute(results[i].Policy)) })
			err = cmp.Or(abandoned, err)
		}
	}
	return err
}

// storeFailure is never UNAVAILABLE, which would say that the PCE was not reached.
func storeFailure(err error) error {
	if errors.Is(err, store.ErrUnavailable) {
		return status.Error(codes.FailedPrecondition, err.Error())
	}
	return status.Error(codes.Internal, err.Error())
}

// refusal takes a list of faults. A status travels in a header, of which some clients take only 8 KiB.
func refusal(faults error) error {
	const mostBytes = 4 << 10
	bad := new(errdetails.BadRequest)
	for _, err := range errlist.Of(faults) {
		fault, ok := errors.AsType[*policy.Fault](err)
		if !ok || proto.Size(bad) > mostBytes {
			bad.FieldViolations = append(bad.FieldViolations, &errdetails.BadRequest_FieldViolation{Field: "policies", Description: errlist.ErrMore.Error()})
			break
		}
		bad.FieldViolations = append(bad.FieldViolations, &errdetails.BadRequest_FieldViolation{
			Field:       fmt.Sprintf("policies[%d].%s", fault.Index, strings.ReplaceAll(fault.Key, "-", "_")),
			Description: printable.Text(fault.Err.Error()),
		})
	}
	first := bad.GetFieldViolations()[0]
	refused, err := status.New(codes.InvalidArgument, first.GetField()+": "+first.GetDescription()).WithDetails(bad)
	if err != nil {
		return err
	}
	return refused.Err()
}

// DeletePolicies implements the API.
func (s *Service) DeletePolicies(ctx context.Context, in *api.DeletePoliciesRequest) (*api.DeletePoliciesResponse, error) {
	switch err := s.Controller.Delete(in.GetNames(), callerOf(ctx)); {
	case errors.Is(err, intent.ErrUnknownPolicy):
		return nil, status.Error(codes.NotFound, err.Error())
	case err != nil:
		return nil, storeFailure(err)
	}
	return new(api.DeletePoliciesResponse), nil
}

// ListPolicies implements the API.
func (s *Service) ListPolicies(in *api.ListPoliciesRequest, stream grpc.ServerStreamingServer[api.ListPoliciesResponse]) error {
	policies, untraced, err := s.filterPolicies(stream.Context(), in.GetFilter())
	if err != nil {
		return err
	}
	return sendParts(policies, same, func(part []*api.PolicyStatus, last bool) error {
		response := &api.ListPoliciesResponse{Policies: part}
		if last {
			response.Untraced = untraced
		}
		return stream.Send(response)
	})
}

// filterPolicies converts only those that may stay. In a cluster another instance may know the state better.
func (s *Service) filterPolicies(ctx context.Context, in *api.ListFilter) (_ []*api.PolicyStatus, untraced uint32, err error) {
	f := newFilter(s.Topology.Get(), in)
	own := slices.DeleteFunc(s.Controller.Policies(), func(p controller.PolicyStatus) bool {
		return !f.keepsIdentity(p.Name, p.Headend.String(), p.Endpoint.String()) || f.hasColor() && p.Color != f.GetColor() || s.Cluster == nil && !f.keepsState(states[p.State])
	})
	if err := f.unknown("policy"); err != nil {
		return nil, 0, err
	}
	policies := slices.DeleteFunc(slices.Collect(s.policiesAmong(ctx, own)), func(p *api.PolicyStatus) bool { return !f.keepsState(p.GetState()) })
	return keepCrossing(ctx, s, f.GetCrossing(), policies, func(p *api.PolicyStatus) []crossing.List {
		return []crossing.List{{Headend: p.GetPolicy().GetHeadend(), Endpoint: p.GetPolicy().GetEndpoint(), Path: p.GetPath()}}
	})
}

func (s *Service) convertPolicy(p controller.PolicyStatus) *api.PolicyStatus {
	out := &api.PolicyStatus{
		Policy: apiconv.Policy(p.Policy), State: states[p.State], Reason: printable.Text(p.Reason), Path: apiconv.Path(p.Path), Separation: convertSeparation(p.Separation),
	}
	if p.Part != controller.Bystander {
		out.Instance = s.instance()
	}
	return out
}
