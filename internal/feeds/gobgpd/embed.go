package gobgpd

import (
	"context"
	"fmt"
	"log/slog"
	"net"
	"path/filepath"
	"sync"

	"github.com/osrg/gobgp/v4/api"
	"github.com/osrg/gobgp/v4/pkg/config"
	"github.com/osrg/gobgp/v4/pkg/config/oc"
	"github.com/osrg/gobgp/v4/pkg/server"
	"google.golang.org/grpc"

	"github.com/gobgp-pce/gobgp-pce/internal/srpolicy"
	"github.com/gobgp-pce/gobgp-pce/plugin"
	"github.com/gobgp-pce/gobgp-pce/plugin/gobgp4"
)

// Embedded is a GoBGP in this process.
type Embedded struct {
	Host    plugin.Host
	speaker *server.BgpServer
	file    string
	running *oc.BgpConfigSet
	keeper  *keeper
	quit    chan struct{}
	saving  sync.WaitGroup
}

// Embed runs GoBGP from a gobgpd configuration. With an apiAddress it serves
// GoBGP's own API too. With a directory it keeps its SR Policy routes there for a graceful restart.
func Embed(ctx context.Context, configFile, apiAddress, directory string, log *slog.Logger) (*Embedded, error) {
	settings, err := readConfig(configFile)
	if err != nil {
		return nil, err
	}
	options := []server.ServerOption{server.LoggerOption(log.With("part", "gobgp"), new(slog.LevelVar))}
	if apiAddress != "" {
		// GoBGP would only log that it cannot listen, and go on without.
		probe, err := new(net.ListenConfig).Listen(ctx, "tcp", apiAddress)
		if err != nil {
			return nil, fmt.Errorf("cannot serve GoBGP's API on %s: %w; stop what uses it, or choose another HOST:PORT", apiAddress, err)
		}
		_ = probe.Close()
		const largestMessage = 256 << 20 // as in gobgpd
		options = append(options, server.GrpcListenAddress(apiAddress),
			server.GrpcOption([]grpc.ServerOption{grpc.MaxRecvMsgSize(largestMessage), grpc.MaxSendMsgSize(largestMessage)}))
	}
	speaker := server.NewBgpServer(options...)
	go speaker.Serve()
	k := &keeper{fullHost: whole(gobgp4.Server(speaker)), log: log, routes: map[srpolicy.NLRI]plugin.PolicyRoute{}}
	if global := settings.Global.Config; directory != "" { // the instances of a cluster may share theirs
		k.path = filepath.Join(directory, fmt.Sprintf("routes-%s-%d.checkpoint", global.RouterId, global.Port))
	}
	e := &Embedded{Host: k, speaker: speaker, file: configFile, running: settings, keeper: k, quit: make(chan struct{})}
	if err := e.start(ctx, settings); err != nil {
		speaker.Stop()
		return nil, fmt.Errorf("GoBGP cannot start from %s: %w", configFile, err)
	}
	k.setNeeded(restartTimeOf(settings) > 0)
	e.saving.Go(func() { k.run(e.quit) })
	return e, nil
}

// Stop ends its BGP sessions. If there are SR Policy routes to keep, those with graceful restart get no NOTIFICATION.
func (e *Embedded) Stop() {
	close(e.quit)
	e.saving.Wait()
	hasRoutes, err := e.keeper.save()
	if err != nil {
		e.keeper.warn(err)
	}
	if hasRoutes {
		_ = e.speaker.StopBgp(context.Background(), &api.StopBgpRequest{AllowGracefulRestart: true}) // it fails only if it has stopped
		return                                                                                       // its API ends with the process
	}
	e.speaker.Stop()
}

// Reread reads the configuration again, and changes nothing until apply is called. That does what SIGHUP does to gobgpd.
func (e *Embedded) Reread() (apply func(context.Context) error, err error) {
	fresh, err := readConfig(e.file)
	if err == nil && fresh.Global.Config.As == 0 && e.running.Global.Config.As != 0 { // an empty file would delete every neighbour
		return nil, fmt.Errorf("%s has no AS in its global section any more, and may be empty: put its content back", e.file)
	}
	return func(ctx context.Context) (err error) {
		if e.running, err = config.UpdateConfig(ctx, e.speaker, e.running, fresh); err != nil {
			return fmt.Errorf("GoBGP cannot load %s: %w", e.file, err)
		}
		e.keeper.setNeeded(restartTimeOf(fresh) > 0)
		return nil
	}, err
}
