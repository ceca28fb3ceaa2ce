package rpc

import (
	"google.golang.org/grpc"

	"github.com/gobgp-pce/gobgp-pce/api"
)

// bulk implements [api.BulkServiceServer].
type bulk struct {
	api.UnimplementedBulkServiceServer
	service *Service
}

func (b bulk) ApplyPolicies(in *api.ApplyPoliciesRequest, stream grpc.ServerStreamingServer[api.ApplyPoliciesResponse]) error {
	whole, err := b.service.ApplyPolicies(stream.Context(), in)
	if err != nil {
		return err
	}
	return sendParts(whole.GetPolicies(), same, func(part []*api.AppliedPolicy, _ bool) error {
		return stream.Send(&api.ApplyPoliciesResponse{Policies: part})
	})
}
