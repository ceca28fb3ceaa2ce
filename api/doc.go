// Package api is the gRPC interface of gobgp-pce, generated from the .proto
// files beside it by "make generate". Start at [PceServiceClient].
package api
