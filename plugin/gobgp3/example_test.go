package gobgp3_test

import (
	"context"
	"fmt"
	"os"

	bgp "github.com/osrg/gobgp/v3/api"
	"github.com/osrg/gobgp/v3/pkg/server"

	"github.com/gobgp-pce/gobgp-pce/plugin"
	"github.com/gobgp-pce/gobgp-pce/plugin/gobgp3"
)

// A PCE beside a GoBGP v3 in the same process.
func ExampleServer() {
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
		Host: gobgp3.Server(speaker), StateDir: directory,
		Listen: plugin.Listen{PCEP: "127.0.0.1:0", API: "127.0.0.1:0", HTTP: "127.0.0.1:0"},
	})
	if err != nil {
		panic(err)
	}
	ran := make(chan error)
	go func() { ran <- pce.Run(ctx) }()

	if err := pce.WaitAttached(ctx); err != nil {
		panic(err)
	}
	// Add the link-state neighbours only now: v3 drops the MSDs of what it has learnt before.
	snapshot, _ := pce.Topology()
	fmt.Println("attached, with", len(snapshot.Routers()), "routers so far")

	stop()
	if err := <-ran; err != nil {
		panic(err)
	}
	// Output: attached, with 0 routers so far
}
