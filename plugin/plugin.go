// Package plugin runs a stateful PCE beside a GoBGP speaker: it asks the
// speaker for its BGP-LS routes over BMP, keeps a TED of them, and serves PCEP,
// the gRPC API, and over HTTP a page, metrics and health checks.
//
// A [Plugin] is safe for concurrent use. It never changes the speaker's
// configuration, apart from adding and removing its own BMP station and its own SR Policy routes.
package plugin

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"net/url"
	"path/filepath"
	"strings"
	"sync"

	clientv3 "go.etcd.io/etcd/client/v3"
	"golang.org/x/net/netutil"
	"golang.org/x/sync/errgroup"
	"google.golang.org/grpc"

	"github.com/gobgp-pce/gobgp-pce/internal/controller"
	"github.com/gobgp-pce/gobgp-pce/internal/frontend/access"
	"github.com/gobgp-pce/gobgp-pce/internal/frontend/metrics"
	"github.com/gobgp-pce/gobgp-pce/internal/frontend/rpc"
	"github.com/gobgp-pce/gobgp-pce/internal/frontend/web"
	"github.com/gobgp-pce/gobgp-pce/internal/state/cluster"
	"github.com/gobgp-pce/gobgp-pce/internal/state/store"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// Plugin is a PCE that is ready to run.
type Plugin struct {
	config               Config
	store                store.Store
	pcep, api, http, bmp net.Listener
	station              *station
	ingester             *ingester
	controller           *controller.Controller
	// etcd and member are nil for a single instance.
	etcd    *clientv3.Client
	member  *cluster.Member
	metrics *metrics.Metrics
	guard   access.Guard
	local   *rpc.Local
	conn    *grpc.ClientConn

	reloading sync.Mutex
	keys      keys
	// reloaded is the configuration that Reload last put in force, or else the first.
	reloaded Config
}

// New opens the store and the listeners. They are released when Run returns,
// so call it, if only with a cancelled context.
func New(config Config) (*Plugin, error) {
	if err := config.complete(); err != nil {
		return nil, err
	}
	settings, err := config.settings()
	if err != nil {
		return nil, err
	}
	p := &Plugin{config: config, reloaded: config, keys: keysOf(config.Peers), metrics: metrics.New(), local: rpc.NewLocal()}
	if p.conn, err = p.local.Connect("the embedding program"); err != nil {
		return nil, err
	}
	if err := p.listen(); err != nil {
		return nil, errors.Join(err, p.release())
	}
	stored, err := p.openStore()
	if err != nil {
		return nil, errors.Join(err, p.release())
	}
	var others controller.Cluster
	if p.member != nil {
		others = p.member
	}
	p.ingester = newIngester(config, p.checkpointPath(), stored.Station.IsValid() || len(stored.Policies)+len(stored.Admitted) > 0)
	p.ingester.routes = newRoutes(config)
	p.station = &station{config: config, listener: p.bmp, address: p.stationAddress(), store: p.store, leftover: stored.Station, out: p.ingester.in}
	limits := config.Limits
	p.controller = controller.New(controller.Config{
		Topology: &p.ingester.topology, Store: p.store, Stored: stored, Routes: p.ingester.routes,
		Settings: settings, CacheBytes: int(config.CacheMiB) << 20, DryRun: config.DryRun, Observer: p.metrics, Cluster: others, Log: config.Logger,
		Events: p.newEvents(), Booking: config.Booking,
		Limits: controller.Limits{Sessions: int(limits.Sessions), Handshakes: int(limits.Handshakes), LSPs: int(limits.LSPs), Requests: int(limits.Requests)},
	})
	return p, nil
}

func (p *Plugin) listen() error {
	for _, l := range []struct {
		purpose, address string
		listener         *net.Listener
		listen           func(string) (net.Listener, error)
	}{
		{"PCEP", p.config.Listen.PCEP, &p.pcep, func(address string) (net.Listener, error) { return listenPCEP(address, p.keys) }},
		{"API", p.config.Listen.API, &p.api, listenTCP},
		{"HTTP", p.config.Listen.HTTP, &p.http, listenTCP},
		{"BMP", p.config.Listen.BMP, &p.bmp, listenForFew},
	} {
		var err error
		if *l.listener, err = l.listen(l.address); err != nil {
			return fmt.Errorf("cannot listen for %s on %s: %w; stop what uses it, or choose another HOST:PORT", l.purpose, l.address, err)
		}
	}
	if err := p.config.checkStation(addressOf(p.bmp)); err != nil {
		return err
	}
	rules, err := p.config.Access.rules(p.Addresses())
	p.guard.Set(rules)
	return err
}

func (p *Plugin) stationAddress() netip.AddrPort {
	bound, advertised := addressOf(p.bmp), p.config.AdvertiseBMP
	return netip.AddrPortFrom(cmp.Or(advertised.Addr().Unmap(), bound.Addr()), cmp.Or(advertised.Port(), bound.Port()))
}

// checkpointPath is empty if there is no directory for one. The instances of a cluster may share theirs.
func (p *Plugin) checkpointPath() string {
	directory, name := cmp.Or(p.config.CheckpointDir, p.config.StateDir), "feeds"
	if directory == "" {
		return ""
	}
	if p.member != nil {
		prefix, instance := p.identity()
		name += "-" + url.QueryEscape(strings.TrimPrefix(prefix, "/")+instance)
	}
	return filepath.Join(directory, name+".checkpoint")
}

func listenTCP(address string) (net.Listener, error) {
	return new(net.ListenConfig).Listen(context.Background(), "tcp", address)
}

// listenForFew keeps other callers from using up the descriptors that routers need.
func listenForFew(address string) (net.Listener, error) {
	listener, err := listenTCP(address)
	if err != nil {
		return nil, err
	}
	return netutil.LimitListener(listener, access.MostConnections), nil
}

func (p *Plugin) release() error {
	_ = p.conn.Close() // it fails only if it is closed
	for _, listener := range []net.Listener{p.pcep, p.api, p.http, p.bmp} {
		if listener != nil {
			_ = listener.Close() // its server may have closed it already
		}
	}
	var err error
	if p.store != nil {
		err = p.store.Close()
	}
	if p.etcd != nil {
		_ = p.etcd.Close() // nothing is left to write
	}
	return err
}

// Run serves until the context is cancelled, which is no error. It then closes
// the PCEP sessions, and leaves the routers their paths. Call it once.
func (p *Plugin) Run(ctx context.Context) error {
	addresses := p.Addresses()
	p.config.Logger.Info("listening", "pcep", addresses.PCEP, "api", addresses.API, "http", addresses.HTTP)
	service := &rpc.Service{
		Controller: p.controller, Topology: &p.ingester.topology, Feeds: &p.ingester.status,
		Store: p.store, Guard: &p.guard, Cluster: p.member, LargestRequest: int(p.config.Limits.APIMessageMiB) << 20, Log: p.config.Logger,
	}
	tasks, ctx := errgroup.WithContext(ctx)
	tasks.Go(func() error { return p.station.run(ctx) })
	tasks.Go(func() error { return p.ingester.run(ctx) })
	tasks.Go(func() error { return p.controller.Serve(ctx, p.pcep) })
	tasks.Go(func() error { return service.Serve(ctx, p.api, p.local, p.config.RegisterServices) })
	pages := &web.Server{Service: service, Metrics: p.metrics, Local: p.local}
	tasks.Go(func() error { return pages.Serve(ctx, p.http) })
	if routes := p.ingester.routes; routes != nil {
		tasks.Go(func() error { routes.Run(ctx); return nil })
	}
	stopEvents := p.runEvents(ctx)
	var clustering sync.WaitGroup
	// The lease is given up only once no session is left to initiate by.
	membership, leave := context.WithCancel(context.WithoutCancel(ctx))
	if p.member != nil {
		clustering.Go(func() { p.member.Run(membership, p.controller, service) })
		clustering.Go(func() { service.PublishStatus(ctx) })
		clustering.Go(func() { service.AnswerOthers(ctx) })
	}
	err := tasks.Wait()
	leave()
	stopEvents()
	clustering.Wait()
	return errors.Join(err, p.release())
}

// Addresses are where a plugin listens.
type Addresses struct{ PCEP, API, HTTP, BMP netip.AddrPort }

// Addresses returns the addresses in use, with the ports that were chosen for 0.
func (p *Plugin) Addresses() Addresses {
	return Addresses{PCEP: addressOf(p.pcep), API: addressOf(p.api), HTTP: addressOf(p.http), BMP: addressOf(p.bmp)}
}

func addressOf(listener net.Listener) netip.AddrPort {
	address, _ := netip.ParseAddrPort(listener.Addr().String())
	return address
}

// WaitAttached returns once the host's BMP stream is connected. With GoBGP before
// v4.10, add link-state neighbours only then: what it receives earlier comes degraded.
func (p *Plugin) WaitAttached(ctx context.Context) error {
	for {
		status, outdated := p.ingester.status.Watch()
		if status.Attached {
			return nil
		}
		select {
		case <-outdated:
		case <-ctx.Done():
			return fmt.Errorf("%s: %w", status.Detachment, ctx.Err())
		}
	}
}

// Topology returns the latest snapshot, and a channel that is closed when there is a newer one.
func (p *Plugin) Topology() (*ted.Snapshot, <-chan struct{}) { return p.ingester.topology.Watch() }
