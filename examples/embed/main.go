// Command embed is a BGP speaker on GoBGP v3 with the PCE inside.
//
//	go run ./examples/embed -f gobgpd.toml -state-dir ./state
package main

import (
	"context"
	"flag"
	"log"
	"os"
	"os/signal"
	"syscall"

	"github.com/osrg/gobgp/v3/pkg/config"
	"github.com/osrg/gobgp/v3/pkg/server"
	"golang.org/x/sync/errgroup"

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
	flag.Parse()
	if err := run(*file, settings); err != nil {
		log.Fatal(err)
	}
}

func run(file string, settings plugin.Config) error {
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
	return tasks.Wait()
}
