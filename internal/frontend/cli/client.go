package cli

import (
	"context"
	"errors"
	"fmt"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/internal/base/streams"
)

// A client is a connection to the daemon.
type client struct {
	api.PceServiceClient
	conn *grpc.ClientConn
}

// call runs requests against the daemon, and puts their failure in words.
func (a *app) call(do func(client) error) error {
	const largestResponse = 256 << 20
	options, err := a.security.dialOptions(a.api)
	if err != nil {
		return err
	}
	conn, err := grpc.NewClient(a.api, append(options, grpc.WithNoProxy(), grpc.WithConnectParams(grpc.ConnectParams{MinConnectTimeout: 5 * time.Second}),
		grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(largestResponse)))...)
	if err != nil {
		return fmt.Errorf("--api %s: %w", a.api, err)
	}
	defer func() { _ = conn.Close() }()
	err = do(client{api.NewPceServiceClient(conn), conn})
	switch failure, isRPC := status.FromError(err); {
	case err == nil || !isRPC:
		return err
	case failure.Code() == codes.Unavailable:
		return fmt.Errorf("cannot reach the PCE at %s: check that 'gobgp-pce serve' or 'gobgp-pce lab' is running, that --api is its address, and that both ends use TLS or neither (%s)", a.api, failure.Message())
	case failure.Code() == codes.ResourceExhausted:
		return fmt.Errorf("%s: split the file, or raise the PCE's limit \"api-message-mib\"", failure.Message())
	case failure.Code() == codes.Unimplemented:
		return fmt.Errorf("what answers at %s is not gobgp-pce, or an older one: check --api (%s)", a.api, failure.Message())
	default:
		return errors.New(failure.Message())
	}
}

// query is call, followed by the daemon's warnings, which bear on any answer.
func (a *app) query(ctx context.Context, do func(client) error) error {
	return a.call(func(c client) error {
		if err := do(c); err != nil {
			return err
		}
		state, err := c.GetStatus(ctx, new(api.GetStatusRequest))
		for _, warning := range state.GetWarnings() {
			a.note("warning: " + warning)
		}
		return err
	})
}

// gather joins the parts of a list.
func gather[Response, Item any](stream grpc.ServerStreamingClient[Response], err error, part func(*Response) []Item) ([]Item, error) {
	if err != nil {
		return nil, err
	}
	var items []Item
	err = streams.Drain(stream.Recv, func(response *Response) { items = append(items, part(response)...) })
	return items, err
}

func (c client) policies(ctx context.Context) ([]*api.PolicyStatus, error) {
	stream, err := c.ListPolicies(ctx, new(api.ListPoliciesRequest))
	return gather(stream, err, (*api.ListPoliciesResponse).GetPolicies)
}

func (c client) applyPolicies(ctx context.Context, request *api.ApplyPoliciesRequest) ([]*api.AppliedPolicy, error) {
	stream, err := api.NewBulkServiceClient(c.conn).ApplyPolicies(ctx, request)
	applied, err := gather(stream, err, (*api.ApplyPoliciesResponse).GetPolicies)
	if status.Code(err) != codes.Unimplemented {
		return applied, err
	}
	response, err := c.ApplyPolicies(ctx, request) // an older PCE has only this
	return response.GetPolicies(), err
}

func (c client) lsps(ctx context.Context) ([]*api.Lsp, error) {
	stream, err := c.ListLsps(ctx, new(api.ListLspsRequest))
	return gather(stream, err, (*api.ListLspsResponse).GetLsps)
}

func (c client) sessions(ctx context.Context) ([]*api.Session, error) {
	stream, err := c.ListSessions(ctx, new(api.ListSessionsRequest))
	return gather(stream, err, (*api.ListSessionsResponse).GetSessions)
}
