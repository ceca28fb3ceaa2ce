package gobgpd

import (
	"context"
	"log/slog"
	"maps"
	"os"
	"slices"
	"sync"
	"time"

	"github.com/gobgp-pce/gobgp-pce/internal/srpolicy"
	"github.com/gobgp-pce/gobgp-pce/plugin"
)

// A keeper is a host that writes down the SR Policy routes that it is given. The next run
// puts them back before any session is up, so that no End-of-RIB goes out without them (RFC 4724 §4.1).
type keeper struct {
	fullHost
	path string
	log  *slog.Logger

	mu     sync.Mutex
	routes map[srpolicy.NLRI]plugin.PolicyRoute
	// isNeeded says that graceful restart is configured for them.
	isNeeded, isSaved bool
}

func (k *keeper) AdvertisePolicies(ctx context.Context, announced, withdrawn []plugin.PolicyRoute) error {
	if err := k.fullHost.AdvertisePolicies(ctx, announced, withdrawn); err != nil {
		return err
	}
	k.mu.Lock()
	defer k.mu.Unlock()
	for _, r := range withdrawn {
		delete(k.routes, nlriOf(&r))
	}
	for _, r := range announced {
		k.routes[nlriOf(&r)] = r
	}
	k.isSaved = false
	return nil
}

func nlriOf(r *plugin.PolicyRoute) srpolicy.NLRI {
	return srpolicy.NLRI{Distinguisher: r.Distinguisher, Color: r.Color, Endpoint: r.Endpoint}
}

func (k *keeper) setNeeded(isNeeded bool) {
	k.mu.Lock()
	defer k.mu.Unlock()
	k.isNeeded, k.isSaved = isNeeded && k.path != "", false
}

func (k *keeper) restore(ctx context.Context, routes []plugin.PolicyRoute) {
	if err := k.AdvertisePolicies(ctx, routes, nil); err != nil {
		k.log.Warn("cannot restore the SR Policy routes of the last run; they are recomputed", "cause", err)
		return
	}
	k.log.Info("restarting gracefully, with the SR Policy routes of the last run", "routes", len(routes))
}

// run saves until quit is closed, since routers keep the routes after a crash too.
func (k *keeper) run(quit <-chan struct{}) {
	const leastRest, restFactor = time.Second, 10
	for rest, hasFailed := leastRest, false; ; {
		select {
		case <-quit:
			return
		case <-time.After(rest):
		}
		start := time.Now()
		_, err := k.save()
		if err != nil && !hasFailed {
			k.warn(err)
		}
		rest, hasFailed = max(leastRest, restFactor*time.Since(start)), err != nil
	}
}

func (k *keeper) warn(err error) {
	k.log.Warn("cannot save the SR Policy routes, so a restart would take them down for a while", "cause", err)
}

// save reports whether there is anything for the next run to put back.
func (k *keeper) save() (hasRoutes bool, err error) {
	k.mu.Lock()
	var routes []plugin.PolicyRoute
	wasSaved := k.isSaved
	if hasRoutes = k.isNeeded && len(k.routes) > 0; hasRoutes && !wasSaved {
		routes = slices.Collect(maps.Values(k.routes))
	}
	k.isSaved = true
	k.mu.Unlock()
	switch {
	case hasRoutes && wasSaved:
		err = os.Chtimes(k.path, time.Time{}, time.Now())
	case hasRoutes:
		err = writeRoutes(k.path, routes)
	case !wasSaved:
		_ = os.Remove(k.path) // mostly there is none
	}
	if err != nil {
		k.mu.Lock()
		defer k.mu.Unlock()
		k.isSaved = false
	}
	return hasRoutes && err == nil, err
}
