package gobgpd

import (
	"context"
	"fmt"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"strings"

	"github.com/osrg/gobgp/v4/pkg/config"
	"github.com/osrg/gobgp/v4/pkg/server"
	"google.golang.org/grpc"

	"github.com/gobgp-pce/gobgp-pce/plugin"
	"github.com/gobgp-pce/gobgp-pce/plugin/gobgp4"
)

// Embed runs GoBGP from a gobgpd configuration. With an apiAddress it serves
// GoBGP's own API too.
func Embed(ctx context.Context, configFile, apiAddress string, log *slog.Logger) (host plugin.Host, stop func(), err error) {
	if _, err := os.Stat(configFile); err != nil {
		return nil, nil, fmt.Errorf("cannot read the GoBGP configuration: %w", err)
	}
	settings, err := config.ReadConfigFile(configFile, formatOf(configFile))
	if err != nil {
		return nil, nil, fmt.Errorf("%s is no valid gobgpd configuration: %w", configFile, err)
	}
	options := []server.ServerOption{server.LoggerOption(log.With("part", "gobgp"), new(slog.LevelVar))}
	if apiAddress != "" {
		// GoBGP would only log that it cannot listen, and go on without.
		probe, err := new(net.ListenConfig).Listen(ctx, "tcp", apiAddress)
		if err != nil {
			return nil, nil, fmt.Errorf("cannot serve GoBGP's API on %s: %w; stop what uses it, or choose another HOST:PORT", apiAddress, err)
		}
		_ = probe.Close()
		const largestMessage = 256 << 20 // as in gobgpd
		options = append(options, server.GrpcListenAddress(apiAddress),
			server.GrpcOption([]grpc.ServerOption{grpc.MaxRecvMsgSize(largestMessage), grpc.MaxSendMsgSize(largestMessage)}))
	}
	speaker := server.NewBgpServer(options...)
	go speaker.Serve()
	if _, err := config.InitialConfig(ctx, speaker, settings, false); err != nil {
		speaker.Stop()
		return nil, nil, fmt.Errorf("GoBGP cannot start from %s: %w", configFile, err)
	}
	return gobgp4.Server(speaker), speaker.Stop, nil
}

// formatOf takes a file for TOML, as gobgpd does, unless its name says otherwise.
func formatOf(file string) string {
	switch strings.ToLower(filepath.Ext(file)) {
	case ".yaml", ".yml":
		return "yaml"
	case ".json":
		return "json"
	}
	return "toml"
}
