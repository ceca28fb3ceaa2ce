// Command embed is a BGP speaker on GoBGP v3 with the PCE inside. It logs
// each change of an LSP, and keeps a policy between two routers if it is given them.
//
//	go run ./examples/embed -f gobgpd.toml -state-dir ./state -headend lisbon -endpoint warsaw
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"os"
	"os/signal"
	"syscall"

	"github.com/osrg/gobgp/v3/pkg/config"
	"github.com/osrg/gobgp/v3/pkg/server"
	"golang.org/x/sync/errgroup"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/plugin"
	"github.com/gobgp-pce/gobgp-pce/plugin/gobgp3"
)

func main() {
	var settings plugin.Config
	file := flag.String("f", "gobgpd.toml", "GoBGP's configuration")
	flag.StringVar(&settings.StateDir, "state-dir", "state", "where policies are kept")
	flag.StringVar(&settings.Listen.PCEP, "pcep", plugin.DefaultPCEP, "address for routers")
	flag.StringVar(&settings.Listen.API, "api", plugin.DefaultAPI, "address for the gobgp-pce command")
	flag.StringVar(&settings.Listen.HTTP, "http", plugin.DefaultHTTP, "address for health checks")
	policy := &api.Policy{Name: "embedded", Color: 900, Constraints: &api.Constraints{Metric: api.Metric_METRIC_TE}}
	flag.StringVar(&policy.Headend, "headend", "", "the router that is to have a policy")
	flag.StringVar(&policy.Endpoint, "endpoint", "", "the router that the policy leads to")
	flag.Parse()
	if err := run(*file, settings, policy); err != nil {
		log.Fatal(err)
	}
}

func run(file string, settings plugin.Config, policy *api.Policy) error {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	whole, err := config.ReadConfigFile(file, "toml")
	if err != nil {
		return err
	}
	speaker := server.NewBgpServer()
	go speaker.Serve()
	defer speaker.Stop()

	// The neighbours come last: GoBGP v3 drops the MSDs of what it learns before the plugin is attached.
	alone := *whole
	alone.Neighbors, alone.DynamicNeighbors = nil, nil
	started, err := config.InitialConfig(ctx, speaker, &alone, false)
	if err != nil {
		return err
	}

	settings.Host = gobgp3.Server(speaker)
	pce, err := plugin.New(settings)
	if err != nil {
		return err
	}
	tasks, ctx := errgroup.WithContext(ctx)
	tasks.Go(func() error { return pce.Run(ctx) })
	tasks.Go(func() error {
		if err := pce.WaitAttached(ctx); err != nil {
			return err
		}
		_, err := config.UpdateConfig(ctx, speaker, started, whole)
		return err
	})
	tasks.Go(func() error {
		err := control(ctx, api.NewPceServiceClient(pce.Conn()), policy)
		if code := status.Code(err); code == codes.Canceled || code == codes.Unavailable {
			return nil // the PCE is stopping, and Run says why
		}
		return err
	})
	return tasks.Wait()
}

// control is the program's own part. Its client reaches the PCE with no socket.
func control(ctx context.Context, pce api.PceServiceClient, policy *api.Policy) error {
	if policy.GetHeadend() != "" || policy.GetEndpoint() != "" {
		// The topology may be yet to come.
		request := &api.ApplyPoliciesRequest{Policies: []*api.Policy{policy}, AllowUnknownRouters: true}
		if _, err := pce.ApplyPolicies(ctx, request); err != nil {
			return fmt.Errorf("the policy was refused: %w", err)
		}
	}
	changes, err := pce.WatchLsps(ctx, new(api.WatchLspsRequest))
	if err != nil {
		return err
	}
	for {
		change, err := changes.Recv()
		if err != nil {
			return err
		}
		for _, lsp := range change.GetLsps() {
			log.Printf("LSP %q of %q is %s, at a cost of %d", lsp.GetName(), lsp.GetHeadend(), lsp.GetState(), lsp.GetPath().GetCost())
		}
		for _, lsp := range change.GetRemoved() {
			log.Printf("LSP %q of %q is gone", lsp.GetName(), lsp.GetHeadend())
		}
	}
}
