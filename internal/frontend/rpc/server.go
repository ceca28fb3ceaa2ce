package rpc

import (
	"context"
	"fmt"
	"net"
	"runtime/debug"
	"strings"
	"sync"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	grpchealth "google.golang.org/grpc/health"
	"google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/peer"
	"google.golang.org/grpc/reflection"
	"google.golang.org/grpc/status"
	"google.golang.org/grpc/tap"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/internal/frontend/access"
)

func (s *Service) newServer(listener *access.Listener, local *Local) *grpc.Server {
	const handshakeWait, mostStreams = 10 * time.Second, 256
	options := []grpc.ServerOption{
		grpc.MaxRecvMsgSize(s.LargestRequest), grpc.WaitForHandlers(true), grpc.ConnectionTimeout(handshakeWait), grpc.MaxConcurrentStreams(mostStreams),
		grpc.InTapHandle(func(ctx context.Context, call *tap.Info) (context.Context, error) {
			return s.admit(ctx, call, listener, local)
		}),
		grpc.UnaryInterceptor(func(ctx context.Context, in any, call *grpc.UnaryServerInfo, handle grpc.UnaryHandler) (out any, err error) {
			defer s.survive(call.FullMethod, &err)
			return handle(ctx, in)
		}),
		grpc.StreamInterceptor(func(service any, stream grpc.ServerStream, call *grpc.StreamServerInfo, handle grpc.StreamHandler) (err error) {
			defer s.survive(call.FullMethod, &err)
			return handle(service, stream)
		}),
	}
	if config := s.Guard.TLS("h2"); config != nil {
		options = append(options, grpc.Creds(exceptLocal{credentials.NewTLS(config), local}))
	}
	return grpc.NewServer(options...)
}

func (s *Service) survive(method string, err *error) {
	if cause := recover(); cause != nil {
		s.Log.Error("internal error in a call of the API", "method", method, "cause", cause, "stack", string(debug.Stack()))
		*err = status.Error(codes.Internal, "internal error; the PCE's log has the details")
	}
}

type callerKey struct{}

// admit comes before a request is read, so that a stranger cannot make the PCE take in a large one.
func (s *Service) admit(ctx context.Context, call *tap.Info, listener *access.Listener, local *Local) (context.Context, error) {
	from, ok := peer.FromContext(ctx)
	if !ok {
		return nil, status.Error(codes.Unauthenticated, "the caller has no address")
	}
	if local.has(from.Addr) {
		return context.WithValue(ctx, callerKey{}, strings.Join(call.Header.Get(callerHeader), ", ")), nil
	}
	secured, _ := from.AuthInfo.(credentials.TLSInfo)
	token, _ := strings.CutPrefix(strings.Join(call.Header.Get("authorization"), ""), "Bearer ")
	who, err := s.Guard.Identify(from.Addr.String(), &secured.State, token)
	switch {
	case err == nil:
		listener.Admit(from.LocalAddr, from.Addr.String())
	case call.FullMethodName == grpc_health_v1.Health_Check_FullMethodName:
		listener.Prolong(from.LocalAddr, from.Addr.String())
	default:
		return nil, status.Error(codes.Unauthenticated, err.Error())
	}
	return context.WithValue(ctx, callerKey{}, who), nil
}

func callerOf(ctx context.Context) string {
	who, _ := ctx.Value(callerKey{}).(string)
	return who
}

// Serve runs until the context is cancelled. registerMore may be nil.
func (s *Service) Serve(ctx context.Context, socket net.Listener, local *Local, registerMore func(grpc.ServiceRegistrar)) error {
	listener := access.NewListener(socket, "API", s.Log)
	server := s.newServer(listener, local)
	api.RegisterPceServiceServer(server, s)
	api.RegisterBulkServiceServer(server, bulk{service: s})
	api.RegisterDrainServiceServer(server, s.DrainService())
	api.RegisterEventServiceServer(server, s.EventService())
	readiness := grpchealth.NewServer()
	grpc_health_v1.RegisterHealthServer(server, readiness)
	reflection.Register(server)
	if registerMore != nil {
		registerMore(server)
	}
	var serving sync.WaitGroup
	defer serving.Wait()
	defer server.Stop()
	failed := make(chan error, 2)
	for started := false; ; started = true {
		snapshot, outdated := s.Topology.Watch()
		state := grpc_health_v1.HealthCheckResponse_NOT_SERVING
		if snapshot.Ready() {
			state = grpc_health_v1.HealthCheckResponse_SERVING
		}
		readiness.SetServingStatus(api.PceService_ServiceDesc.ServiceName, state)
		if !started {
			serving.Go(func() { failed <- server.Serve(listener) })
			serving.Go(func() { failed <- server.Serve(local.listener) })
		}
		select {
		case <-outdated:
		case err := <-failed:
			return fmt.Errorf("API server: %w", err)
		case <-ctx.Done():
			return nil
		}
	}
}
