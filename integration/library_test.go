package integration

import (
	"context"
	"log/slog"
	"testing"

	"github.com/osrg/gobgp/v4/pkg/config"
	"github.com/osrg/gobgp/v4/pkg/server"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/plugin"
	"github.com/gobgp-pce/gobgp-pce/plugin/gobgp4"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

func TestLibraryOnV4StartedBeforeItsSpeaker(t *testing.T) {
	r := newRig(t)
	speaker := server.NewBgpServer()
	pce, err := plugin.New(plugin.Config{
		Host: gobgp4.Server(speaker), StateDir: r.stateDir, Logger: slog.New(slog.NewTextHandler(t.Output(), nil)),
		Listen: plugin.Listen{PCEP: "127.0.0.1:0", API: "127.0.0.1:0", HTTP: r.http.String()},
	})
	must(t, err)
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	ran := make(chan error)
	go func() { ran <- pce.Run(ctx) }()
	defer speaker.Stop()
	defer func() {
		cancel()
		must(t, <-ran)
	}()

	go speaker.Serve()
	settings, err := config.ReadConfigFile(r.toml, "toml")
	must(t, err)
	_, err = config.InitialConfig(ctx, speaker, settings, false)
	must(t, err)
	must(t, pce.WaitAttached(ctx))
	r.pcep, r.r0.MSD = pce.Addresses().PCEP, bgpls.Some[uint8](2)
	r.feed()
	r.awaitLabels(r.headend(6), "own", within2)
	if snapshot, _ := pce.Topology(); snapshot.Find(ted.ParseRef("d4")) == nil {
		t.Error("the plugin's snapshot lacks d4")
	}
}
