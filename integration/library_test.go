package integration

import (
	"context"
	"log/slog"
	"net/http"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/osrg/gobgp/v4/pkg/config"
	"github.com/osrg/gobgp/v4/pkg/server"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/lab/labpb"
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

func TestEmbeddingProgramAppliesAndWatches(t *testing.T) {
	r := newRig(t)
	r.pce = start(t, built(t, example), append(r.listening(), "-f", r.toml, "-headend", "r0", "-endpoint", "r5")...)
	r.pce.awaitLog(t, `policy=embedded headend=r0 endpoint=r5 color=900 by="the embedding program"`)
	r.awaitHTTP("/healthz", http.StatusOK)
	r.feed()
	pcc := r.headend(3)
	r.awaitLabels(pcc, "embedded", within3)
	r.pce.awaitLog(t, `LSP "embedded" of "r0" is STATE_UP, at a cost of 307`)
	pcc.Disconnect()
	r.pce.awaitLog(t, `LSP "embedded" of "r0" is gone`)
	if got := r.pce.stop(t, syscall.SIGTERM); got != 0 {
		t.Errorf("it exits with %d", got)
	}
}

// ownService stands for a service of the embedding program.
type ownService struct {
	labpb.UnimplementedLabServiceServer
}

func (ownService) SetMsd(context.Context, *labpb.SetMsdRequest) (*labpb.SetMsdResponse, error) {
	return new(labpb.SetMsdResponse), nil
}

func TestConnNeedsNoCredentialsAndLastsAsLongAsRun(t *testing.T) {
	r := newRig(t)
	secured, err := r.authority().issue("127.0.0.1").Server()
	must(t, err)
	speaker := server.NewBgpServer()
	go speaker.Serve()
	defer speaker.Stop()
	pce, err := plugin.New(plugin.Config{
		Host: gobgp4.Server(speaker), StateDir: r.stateDir, Logger: slog.New(slog.NewTextHandler(t.Output(), nil)),
		Listen:           plugin.Listen{PCEP: "127.0.0.1:0", API: "127.0.0.1:0", HTTP: "127.0.0.1:0"},
		Access:           plugin.Access{TLS: secured, Token: "open-sesame"},
		RegisterServices: func(to grpc.ServiceRegistrar) { labpb.RegisterLabServiceServer(to, ownService{}) },
	})
	must(t, err)
	client := api.NewPceServiceClient(pce.Conn())
	brief, cancel := context.WithTimeout(t.Context(), 10*time.Millisecond)
	defer cancel()
	if _, err := client.GetStatus(brief, new(api.GetStatusRequest)); status.Code(err) != codes.DeadlineExceeded {
		t.Errorf("a call before Run does not wait: %v", err)
	}

	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	running, stop := context.WithCancel(ctx)
	ran := make(chan error)
	go func() { ran <- pce.Run(running) }()
	end := sync.OnceFunc(func() {
		stop()
		must(t, <-ran)
	})
	defer end()
	_, err = labpb.NewLabServiceClient(pce.Conn()).SetMsd(ctx, new(labpb.SetMsdRequest))
	must(t, err)
	watch, err := client.WatchLsps(ctx, new(api.WatchLspsRequest))
	must(t, err)
	_, err = watch.Recv()
	must(t, err)

	end()
	_, watchErr := watch.Recv()
	_, callErr := client.GetStatus(ctx, new(api.GetStatusRequest))
	if watchErr == nil || callErr == nil || ctx.Err() != nil {
		t.Errorf("after Run, a stream gives %v and a call %v", watchErr, callErr)
	}
}
