// Package quorum makes etcd's client reach the members that have a quorum, and notice when it changes members.
package quorum

import (
	"context"
	"errors"
	"time"

	"go.etcd.io/etcd/api/v3/etcdserverpb"
	"go.etcd.io/etcd/api/v3/v3rpc/rpctypes"
	clientv3 "go.etcd.io/etcd/client/v3"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/gobgp-pce/gobgp-pce/internal/base/idle"
)

// DialOptions put each unary call through [Call], and end a watch when its connection is lost.
func DialOptions() []grpc.DialOption {
	return []grpc.DialOption{grpc.WithChainUnaryInterceptor(interceptCall), grpc.WithChainStreamInterceptor(interceptWatch)}
}

// Call repeats a call that is refused for want of a leader. Such a call was not made, and the client takes the members in turn.
func Call(ctx context.Context, call func(context.Context) error) error {
	// A call that the deadline cuts short would turn a certain refusal into a doubt.
	const atOnce, pause, margin = 5, 50 * time.Millisecond, 250 * time.Millisecond
	ctx = clientv3.WithRequireLeader(ctx)
	for attempt := 1; ; attempt++ {
		err := call(ctx)
		deadline, isBounded := ctx.Deadline()
		switch {
		case !errors.Is(rpctypes.Error(err), rpctypes.ErrNoLeader):
			return err
		case attempt < atOnce:
			continue
		case isBounded && time.Until(deadline) < margin:
			return err
		}
		if !idle.Sleep(ctx, pause) {
			return err
		}
	}
}

func interceptCall(ctx context.Context, method string, in, out any, conn *grpc.ClientConn, invoke grpc.UnaryInvoker, options ...grpc.CallOption) error {
	return Call(ctx, func(ctx context.Context) error { return invoke(ctx, method, in, out, conn, options...) })
}

func interceptWatch(ctx context.Context, desc *grpc.StreamDesc, conn *grpc.ClientConn, method string, open grpc.Streamer, options ...grpc.CallOption) (grpc.ClientStream, error) {
	stream, err := open(ctx, desc, conn, method, options...)
	if err != nil || method != etcdserverpb.Watch_Watch_FullMethodName {
		return stream, err
	}
	return watchStream{stream}, nil
}

// A watchStream fails with a code that the client does not resume from. It would resume
// at the revision that it last saw, which in a restored etcd belongs to another history.
type watchStream struct{ grpc.ClientStream }

func (s watchStream) RecvMsg(message any) error {
	if err := s.ClientStream.RecvMsg(message); err != nil {
		return status.Errorf(codes.Aborted, "the watch was lost: %v", err)
	}
	return nil
}
