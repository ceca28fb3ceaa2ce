package plugin_test

import (
	"context"
	"fmt"
	"os"

	bgp "github.com/osrg/gobgp/v4/api"
	"github.com/osrg/gobgp/v4/pkg/server"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/plugin"
	"github.com/gobgp-pce/gobgp-pce/plugin/gobgp4"
)

// A program runs the PCE, applies a policy and watches the LSPs.
func ExamplePlugin_Conn() {
	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	speaker := server.NewBgpServer()
	go speaker.Serve()
	defer speaker.Stop()
	if err := speaker.StartBgp(ctx, &bgp.StartBgpRequest{Global: &bgp.Global{Asn: 65000, RouterId: "192.0.2.1", ListenPort: -1}}); err != nil {
		panic(err)
	}

	directory, err := os.MkdirTemp("", "pce")
	if err != nil {
		panic(err)
	}
	defer func() { _ = os.RemoveAll(directory) }()
	pce, err := plugin.New(plugin.Config{
		Host: gobgp4.Server(speaker), StateDir: directory,
		Listen: plugin.Listen{PCEP: "127.0.0.1:0", API: "127.0.0.1:0", HTTP: "127.0.0.1:0"},
	})
	if err != nil {
		panic(err)
	}
	ran := make(chan error)
	go func() { ran <- pce.Run(ctx) }()

	client := api.NewPceServiceClient(pce.Conn())
	applied, err := client.ApplyPolicies(ctx, &api.ApplyPoliciesRequest{
		Policies:            []*api.Policy{{Name: "gold", Headend: "lisbon", Endpoint: "warsaw", Color: 100}},
		AllowUnknownRouters: true,
	})
	if err != nil {
		panic(err)
	}
	fmt.Println("gold:", applied.GetPolicies()[0].GetOutcome())

	changes, err := client.WatchLsps(ctx, new(api.WatchLspsRequest))
	if err != nil {
		panic(err)
	}
	// The first message has what the routers hold now, and each later one what has changed.
	change, err := changes.Recv()
	if err != nil {
		panic(err)
	}
	fmt.Println(len(change.GetLsps()), "LSPs so far")

	stop()
	if err := <-ran; err != nil {
		panic(err)
	}
	// Output:
	// gold: OUTCOME_CREATED
	// 0 LSPs so far
}
