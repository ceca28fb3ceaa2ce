package cli

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"log/slog"
	"os"
	"os/signal"
	"runtime/debug"
	"runtime/metrics"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/gobgp-pce/gobgp-pce/internal/config"
	"github.com/gobgp-pce/gobgp-pce/internal/feeds/gobgpd"
	"github.com/gobgp-pce/gobgp-pce/plugin"
)

// A daemon is a run of serve.
type daemon struct {
	// latest are the settings in force.
	latest atomic.Pointer[config.Daemon]
	level  slog.LevelVar
	// embedded is nil beside a gobgpd.
	embedded *gobgpd.Embedded
}

func (a *app) serve(ctx context.Context, read func() (*config.Daemon, error), canReread bool) error {
	hangUps := make(chan os.Signal, 1)
	signal.Notify(hangUps, syscall.SIGHUP)
	defer signal.Stop(hangUps)
	settings, err := read()
	if err != nil {
		return err
	}
	d := new(daemon)
	d.take(settings)
	log := a.logger(&d.level)
	host, release, err := d.host(ctx, log)
	if err != nil {
		return err
	}
	defer release()
	settings.Plugin.Host, settings.Plugin.Logger = host, log
	pce, err := plugin.New(settings.Plugin)
	if err != nil {
		return err
	}
	if !canReread {
		read = func() (*config.Daemon, error) { return nil, errors.New("it came from standard input") }
	}
	ended, checks := make(chan error), time.NewTicker(time.Second)
	defer checks.Stop()
	go func() { ended <- pce.Run(ctx) }()
	for {
		select {
		case err := <-ended:
			return err
		case <-checks.C:
			if tightenCollector() {
				checks.Stop()
			}
		case <-hangUps:
			if err := d.reload(ctx, pce, read, log); err != nil {
				log.Error("the configuration was not reloaded, and the running one stays in force", "cause", err)
			}
		}
	}
}

// tightenCollector keeps a large heap from doubling between collections, unless the operator has set GOGC. It reports whether it is done.
func tightenCollector() bool {
	const large, percent = 1 << 30, 40
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	if metrics.Read(live); os.Getenv("GOGC") == "" && live[0].Value.Uint64() > large {
		debug.SetGCPercent(percent)
		return true
	}
	return os.Getenv("GOGC") != ""
}

func (d *daemon) take(settings *config.Daemon) {
	d.latest.Store(settings)
	d.level.Set(settings.LogLevel)
}

func (d *daemon) reload(ctx context.Context, pce *plugin.Plugin, read func() (*config.Daemon, error), log *slog.Logger) error {
	fresh, err := read()
	if err != nil {
		return err
	}
	old := d.latest.Load()
	if fresh.IsBlank && !old.IsBlank { // as a full disk or a failed template leaves it
		return errors.New("the file has no key any more: put its content back, or write {} in it to return to the defaults")
	}
	if old.GoBGP != fresh.GoBGP || old.GoBGPConfig != fresh.GoBGPConfig || old.GoBGPAPI != fresh.GoBGPAPI ||
		(old.GoBGPTLS == config.TLS{}) != (fresh.GoBGPTLS == config.TLS{}) {
		return errors.New("a change of the GoBGP, or of how it is reached, needs a restart")
	}
	updateGoBGP := func(context.Context) error { return nil }
	if d.embedded != nil {
		if updateGoBGP, err = d.embedded.Reread(); err != nil {
			return err
		}
	}
	if err := pce.Reload(fresh.Plugin); err != nil {
		return err
	}
	if old.GoBGPTLS.CA != "" && fresh.GoBGPTLS.CA == "" {
		log.Warn("the reload removed the CA of gobgpd")
	}
	d.take(fresh)
	if err := updateGoBGP(ctx); err != nil {
		log.Error("the PCE's configuration was reloaded, but not GoBGP's", "cause", err)
	} else {
		log.Info("the configuration was reloaded")
	}
	return nil
}

func (d *daemon) host(ctx context.Context, log *slog.Logger) (_ plugin.Host, release func(), err error) {
	switch s := d.latest.Load(); {
	case s.GoBGPConfig != "":
		if d.embedded, err = gobgpd.Embed(ctx, s.GoBGPConfig, s.GoBGPAPI, cmp.Or(s.Plugin.CheckpointDir, s.Plugin.StateDir), log); err != nil {
			return nil, nil, err
		}
		return d.embedded.Host, d.embedded.Stop, nil
	case s.GoBGPTLS == config.TLS{}:
		return gobgpd.Attach(cmp.Or(s.GoBGP, defaultGoBGP), nil)
	default:
		return gobgpd.Attach(cmp.Or(s.GoBGP, defaultGoBGP), func() (*tls.Config, error) { return d.latest.Load().GoBGPTLS.Client() })
	}
}
