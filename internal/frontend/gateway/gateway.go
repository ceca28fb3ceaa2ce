// Package gateway serves the gRPC API as HTTP and JSON, by grpc-gateway, and has its OpenAPI document.
// It leaves to its user the question of who may call.
package gateway

import (
	"context"
	"errors"
	"net/http"
	"strings"

	"github.com/grpc-ecosystem/grpc-gateway/v2/runtime"
	"google.golang.org/grpc"
	"google.golang.org/protobuf/encoding/protojson"

	"github.com/gobgp-pce/gobgp-pce/api"
)

const jsonType = "application/json"

// marshaler writes protobuf's own JSON, which the document describes, with the keys that the commands have.
var marshaler = &runtime.JSONPb{MarshalOptions: protojson.MarshalOptions{UseProtoNames: true, EmitDefaultValues: true}}

// Covers reports whether a path is among those that a [Gateway] answers.
func Covers(path string) bool {
	return strings.HasPrefix(path, "/"+string(api.File_api_pce_proto.Package())+".")
}

// Config sets a gateway up.
type Config struct {
	// Connect reaches the API in the name of a caller.
	Connect func(caller string) (*grpc.ClientConn, error)
	// AllowsChanges is asked at each call.
	AllowsChanges func() bool
	// LargestRequest is in bytes.
	LargestRequest int
}

// Gateway has a route for each method of package api. It is safe for concurrent use.
type Gateway struct {
	config Config
	mux    *runtime.ServeMux
}

// New fails only for protos that it cannot serve.
func New(config Config) (*Gateway, error) {
	g := &Gateway{config: config}
	g.mux = runtime.NewServeMux(runtime.WithDisablePathLengthFallback(), runtime.WithRoutingErrorHandler(misrouted))
	all, err := methods()
	for _, m := range all {
		handle := func(w http.ResponseWriter, r *http.Request, _ map[string]string) {
			if err := g.call(w, r, m); err != nil {
				fail(w, err)
			}
		}
		err = errors.Join(err, g.mux.HandlePath(http.MethodPost, m.path, handle))
		if !m.isChange {
			err = errors.Join(err, g.mux.HandlePath(http.MethodGet, m.path, handle))
		}
	}
	return g, err
}

type callerKey struct{}

// Serve answers a caller who has been let in, and whom the log is to name so.
func (g *Gateway) Serve(w http.ResponseWriter, r *http.Request, caller string) {
	// With empty metadata, no header of gRPC gets into the reply.
	ctx := runtime.NewServerMetadataContext(r.Context(), runtime.ServerMetadata{})
	g.mux.ServeHTTP(w, r.WithContext(context.WithValue(ctx, callerKey{}, caller)))
}
