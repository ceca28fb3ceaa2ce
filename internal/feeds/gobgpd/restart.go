package gobgpd

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/osrg/gobgp/v4/pkg/config"
	"github.com/osrg/gobgp/v4/pkg/config/oc"
)

// restartTimeOf returns for how long neighbours are asked to keep SR Policy routes through a restart, or 0.
func restartTimeOf(settings *oc.BgpConfigSet) (longest time.Duration) {
	isPreserved := func(f oc.AfiSafi) bool {
		name := f.Config.AfiSafiName
		return f.MpGracefulRestart.Config.Enabled && (name == oc.AFI_SAFI_TYPE_IPV4_SRPOLICY || name == oc.AFI_SAFI_TYPE_IPV6_SRPOLICY)
	}
	add := func(restart oc.GracefulRestartConfig, families []oc.AfiSafi) {
		const defaultHoldTime = 90
		if restart.Enabled && slices.ContainsFunc(families, isPreserved) {
			longest = max(longest, time.Duration(cmp.Or(restart.RestartTime, defaultHoldTime))*time.Second)
		}
	}
	for _, n := range settings.Neighbors {
		add(n.GracefulRestart.Config, n.AfiSafis)
	}
	for _, g := range settings.PeerGroups {
		add(g.GracefulRestart.Config, g.AfiSafis)
	}
	return longest
}

// start is gobgpd's, but that the routes of the last run are in the table before any neighbour is.
func (e *Embedded) start(ctx context.Context, settings *oc.BgpConfigSet) error {
	routes, err := readRoutes(e.keeper.path, restartTimeOf(settings))
	if err != nil {
		e.keeper.log.Warn("cannot read the SR Policy routes of the last run; they are recomputed", "file", e.keeper.path, "cause", err)
	}
	if len(routes) == 0 {
		_, err := config.InitialConfig(ctx, e.speaker, settings, false)
		return err
	}
	restarting := asRestarting(*settings)
	alone := *restarting
	alone.Neighbors, alone.DynamicNeighbors = nil, nil
	if _, err := config.InitialConfig(ctx, e.speaker, &alone, false); err != nil {
		return err
	}
	e.keeper.restore(ctx, routes)
	_, err = config.UpdateConfig(ctx, e.speaker, &alone, restarting)
	return err
}

// asRestarting has the sessions set the Restart State and Forwarding State bits. GoBGP then sends nothing until each
// neighbour has sent End-of-RIB. By default it waits six minutes for one that is down, which would hold up every repair.
func asRestarting(settings oc.BgpConfigSet) *oc.BgpConfigSet {
	const longestDeferral = 10
	shorten := func(c *oc.GracefulRestartConfig) {
		if c.Enabled {
			c.DeferralTime = min(cmp.Or(c.DeferralTime, longestDeferral), longestDeferral)
		}
	}
	settings.Neighbors, settings.PeerGroups = slices.Clone(settings.Neighbors), slices.Clone(settings.PeerGroups)
	for i := range settings.Neighbors {
		restart := &settings.Neighbors[i].GracefulRestart
		restart.State.LocalRestarting = restart.Config.Enabled
		shorten(&restart.Config)
	}
	for i := range settings.PeerGroups {
		shorten(&settings.PeerGroups[i].GracefulRestart.Config)
	}
	return &settings
}
