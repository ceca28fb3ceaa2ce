package api_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	bgp "github.com/osrg/gobgp/v4/api"
	"github.com/osrg/gobgp/v4/pkg/server"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/plugin"
	"github.com/gobgp-pce/gobgp-pce/plugin/gobgp4"
)

// A client applies a policy, and reads a list to its end.
func ExamplePceServiceClient() {
	address, stop := startPCE()
	defer stop()

	conn, err := grpc.NewClient(address, grpc.WithTransportCredentials(insecure.NewCredentials()))
	if err != nil {
		panic(err)
	}
	defer func() { _ = conn.Close() }()
	ctx, client := context.Background(), api.NewPceServiceClient(conn)

	gold := &api.Policy{Name: "gold", Headend: "lisbon", Endpoint: "warsaw", Color: 100, Constraints: &api.Constraints{Metric: api.Metric_METRIC_TE}}
	if _, err := client.ApplyPolicies(ctx, &api.ApplyPoliciesRequest{Policies: []*api.Policy{gold}, AllowUnknownRouters: true}); err != nil {
		panic(err)
	}

	parts, err := client.ListPolicies(ctx, new(api.ListPoliciesRequest))
	if err != nil {
		panic(err)
	}
	for {
		part, err := parts.Recv()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			panic(err)
		}
		for _, listed := range part.GetPolicies() {
			fmt.Println(listed.GetPolicy().GetName(), listed.GetState())
		}
	}
	// Output: gold STATE_WAITING
}

// startPCE stands for "gobgp-pce serve".
func startPCE() (address string, stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	speaker := server.NewBgpServer()
	go speaker.Serve()
	if err := speaker.StartBgp(ctx, &bgp.StartBgpRequest{Global: &bgp.Global{Asn: 65000, RouterId: "192.0.2.1", ListenPort: -1}}); err != nil {
		panic(err)
	}

	directory, err := os.MkdirTemp("", "pce")
	if err != nil {
		panic(err)
	}
	pce, err := plugin.New(plugin.Config{
		Host: gobgp4.Server(speaker), StateDir: directory,
		Listen: plugin.Listen{PCEP: "127.0.0.1:0", API: "127.0.0.1:0", HTTP: "127.0.0.1:0"},
	})
	if err != nil {
		panic(err)
	}
	ran := make(chan error)
	go func() { ran <- pce.Run(ctx) }()
	return pce.Addresses().API.String(), func() {
		cancel()
		err := <-ran
		speaker.Stop()
		if err := errors.Join(err, os.RemoveAll(directory)); err != nil {
			panic(err)
		}
	}
}
