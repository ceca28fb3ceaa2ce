package plugin

import (
	"errors"
	"fmt"
	"net"
	"reflect"
)

// Reload puts new settings in force, all or none: Allow, Peers, BGPHeadends, PCEPTLS, Strict, IsolateGroups,
// Disable, AdminGroups, MinGain, HoldDown, Brake, DrainMetric and Access. It closes the PCEP
// sessions whose settings change, and their routers keep their paths. A change of
// anything else is logged, and waits for a restart. Host, Logger and RegisterServices are ignored.
func (p *Plugin) Reload(config Config) error {
	p.reloading.Lock()
	defer p.reloading.Unlock()
	config.Host = p.config.Host
	if err := config.complete(); err != nil {
		return err
	}
	settings, settingsErr := config.settings()
	rules, rulesErr := config.Access.rules(p.Addresses())
	if err := errors.Join(settingsErr, rulesErr); err != nil {
		return err
	}
	if (config.Access.TLS == nil) != (p.config.Access.TLS == nil) {
		return errors.New("TLS for the API can be turned on or off only by a restart")
	}
	if err := p.rekey(keysOf(config.Peers)); err != nil {
		return err
	}
	p.guard.Set(rules)
	p.controller.Reconfigure(settings)
	for _, protection := range protectionsLost(&p.reloaded, &config) {
		p.config.Logger.Warn("the reload removed " + protection)
	}
	p.reloaded = config
	if !reflect.DeepEqual(config.fixed(), p.config.fixed()) {
		p.config.Logger.Warn("listeners, feeds, limits, the store, the cache, the distinguisher prefix, booking and dry-run keep their settings until a restart")
	}
	return nil
}

func (p *Plugin) rekey(fresh keys) error {
	socket, err := p.pcep.(*net.TCPListener).SyscallConn() //nolint:forcetypeassert // It listens on TCP.
	if err != nil {
		return fmt.Errorf("the PCEP listener: %w", err)
	}
	if err = p.keys.replace(socket, fresh); err == nil {
		p.keys = fresh
	}
	return err
}

// fixed returns the part that Reload cannot change.
func (c *Config) fixed() Config {
	return Config{
		StateDir: c.StateDir, CheckpointDir: c.CheckpointDir, Listen: c.Listen, AdvertiseBMP: c.AdvertiseBMP,
		FeedPeers: c.FeedPeers, StaleTime: c.StaleTime, SRGBs: c.SRGBs, Resync: c.Resync, CacheMiB: c.CacheMiB, DryRun: c.DryRun, Limits: c.Limits,
		DistinguisherPrefix: c.DistinguisherPrefix, Booking: c.Booking,
		Etcd: Etcd{URLs: c.Etcd.URLs, User: c.Etcd.User, Password: c.Etcd.Password, Prefix: c.Etcd.Prefix, Instance: c.Etcd.Instance, Lease: c.Etcd.Lease},
	}
}
