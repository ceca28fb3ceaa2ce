package rpc_test

import (
	"context"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"strings"
	"sync"
	"testing"
	"time"

	clientv3 "go.etcd.io/etcd/client/v3"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/base/streams"
	"github.com/gobgp-pce/gobgp-pce/internal/base/watch"
	"github.com/gobgp-pce/gobgp-pce/internal/controller"
	"github.com/gobgp-pce/gobgp-pce/internal/feeds/health"
	"github.com/gobgp-pce/gobgp-pce/internal/frontend/access"
	"github.com/gobgp-pce/gobgp-pce/internal/frontend/rpc"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
	"github.com/gobgp-pce/gobgp-pce/internal/state/cluster"
	"github.com/gobgp-pce/gobgp-pce/internal/state/events"
	"github.com/gobgp-pce/gobgp-pce/internal/state/store"
	"github.com/gobgp-pce/gobgp-pce/pcep"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// A pce is the service with its controller, and the clients of a local caller.
//
// Its network has two ways from s to t: through a for 2, and through b for 4.
// The labels of s, a, t and b are 16001 to 16004, and s has an MSD of 3.
type pce struct {
	*testing.T
	api.PceServiceClient
	api.DrainServiceClient
	api.EventServiceClient
	conn      *grpc.ClientConn
	service   *rpc.Service
	api, pcep netip.AddrPort
	network   *sim.Network
	db        *ted.DB
	feed      *ted.Feed
	tasks     sync.WaitGroup
}

const caller, patience = "the test", time.Minute

// newPCE returns one that has its topology.
func newPCE(t *testing.T) *pce {
	t.Parallel()
	p := start(t, "", nil)
	p.learn()
	return p
}

// start takes a nil client for a single instance.
func start(t *testing.T, instance string, etcd *clientv3.Client) *pce {
	p := &pce{T: t, network: sim.Sketch("s a 1", "a t 1", "s b 2", "b t 2"), db: ted.NewDB()}
	s := &rpc.Service{
		Topology: new(watch.Value[*ted.Snapshot]), Feeds: new(watch.Value[*health.Status]), Guard: new(access.Guard),
		LargestRequest: 1 << 20, Log: slog.New(slog.NewTextHandler(t.Output(), nil)),
	}
	p.service = s
	s.Topology.Set(p.db.Snapshot())
	s.Feeds.Set(&health.Status{Detachment: "GoBGP is away"})
	s.Guard.Set(new(access.Rules))

	config := controller.Config{Topology: s.Topology, Log: s.Log, Events: events.New(nil, instance, s.Log)}
	var err error
	if etcd == nil {
		config.Store, config.Stored, err = store.Open(t.TempDir())
	} else {
		s.Cluster = cluster.New(etcd, "/pce/", instance, patience, s.Log)
		config.Cluster = s.Cluster
		config.Store, config.Stored, err = store.OpenEtcd(etcd, "/pce/", instance)
	}
	p.must(err)
	s.Controller = controller.New(config)
	t.Cleanup(func() {
		p.tasks.Wait()
		p.must(config.Store.Close())
	})
	p.run()
	return p
}

func (p *pce) run() {
	s, ctx, local := p.service, p.Context(), rpc.NewLocal()
	p.api = p.serve(func(l net.Listener) error { return s.Serve(ctx, l, local, nil) })
	p.pcep = p.serve(func(l net.Listener) error { return s.Controller.Serve(ctx, l) })
	p.tasks.Go(func() { s.Controller.Events().Run(ctx) })
	if s.Cluster != nil {
		p.tasks.Go(func() { s.Cluster.Run(ctx, s.Controller, s) })
		p.tasks.Go(func() { s.PublishStatus(ctx) })
		p.tasks.Go(func() { s.AnswerOthers(ctx) })
	}
	var err error
	p.conn, err = local.Connect(caller)
	p.must(err)
	p.Cleanup(func() { _ = p.conn.Close() })
	p.PceServiceClient, p.DrainServiceClient, p.EventServiceClient = api.NewPceServiceClient(p.conn), api.NewDrainServiceClient(p.conn), api.NewEventServiceClient(p.conn)
}

func (p *pce) serve(on func(net.Listener) error) netip.AddrPort {
	listener, err := new(net.ListenConfig).Listen(p.Context(), "tcp", "127.0.0.1:0")
	p.must(err)
	p.tasks.Go(func() {
		if err := on(listener); err != nil {
			p.Error(err)
		}
	})
	return netip.MustParseAddrPort(listener.Addr().String())
}

func (p *pce) learn() {
	s := p.network.Router("s")
	s.Address, s.MSD = sim.Loopback, bgpls.Some[uint8](3)
	p.feed = p.network.Load(p.db)
	p.service.Feeds.Set(&health.Status{Attached: true, Ready: true})
	p.advertise()
}

func (p *pce) advertise(updates ...*bgpls.Update) {
	for _, update := range updates {
		p.feed.Apply(update)
	}
	p.service.Topology.Set(p.db.Snapshot())
}

// connect returns once s, whose Open has an MSD of 10, is synchronised.
func (p *pce) connect(lsps ...sim.LSP) *sim.PCC {
	router := sim.NewPCC(sim.Loopback, 10)
	for _, l := range lsps {
		router.Configure(l)
	}
	conn, err := sim.Dial(p.Context(), sim.Loopback, p.pcep)
	p.must(err)
	p.must(router.Connect(p.Context(), conn))
	p.Cleanup(router.Disconnect)
	p.await(fmt.Sprintf("true %d", len(lsps)), func() string {
		for session := range p.service.Sessions(p.Context()) {
			return fmt.Sprint(session.GetSynchronised(), session.GetLsps())
		}
		return "no session"
	})
	return router
}

// own returns an LSP to t that the router has from its configuration.
func (p *pce) own(name string, id uint32, labels ...uint32) sim.LSP {
	l := sim.LSP{ID: id, Name: name, Endpoint: p.network.Router("t").Address}
	for _, label := range labels {
		l.Hops = append(l.Hops, &pcep.SRHop{SID: label})
	}
	return l
}

func policyOf(name string, color uint32, via ...string) *api.Policy {
	return &api.Policy{Name: name, Headend: "s", Endpoint: "t", Color: color, Constraints: &api.Constraints{Via: via}}
}

func (p *pce) apply(policies ...*api.Policy) {
	p.Helper()
	_, err := p.ApplyPolicies(p.Context(), &api.ApplyPoliciesRequest{Policies: policies})
	p.must(err)
}

func labelsOf(path *api.Path) (labels []uint32) {
	for _, segment := range path.GetSegments() {
		labels = append(labels, segment.GetLabel())
	}
	return labels
}

// policies has the name, the state and the list of each.
func (p *pce) policies() string {
	var lines []string
	for _, s := range gather(p, (*api.ListPoliciesResponse).GetPolicies)(p.ListPolicies(p.Context(), new(api.ListPoliciesRequest))) {
		lines = append(lines, fmt.Sprint(s.GetPolicy().GetName(), " ", s.GetState(), " ", labelsOf(s.GetPath())))
	}
	return strings.Join(lines, "; ")
}

func (p *pce) lsps(filter *api.ListFilter) []*api.Lsp {
	return gather(p, (*api.ListLspsResponse).GetLsps)(p.ListLsps(p.Context(), &api.ListLspsRequest{Filter: filter}))
}

// gather returns a function that reads a stream to its end, and joins the items of its parts.
func gather[Part, Item any](p *pce, itemsOf func(*Part) []Item) func(grpc.ServerStreamingClient[Part], error) []Item {
	return func(stream grpc.ServerStreamingClient[Part], err error) (items []Item) {
		p.Helper()
		p.must(err)
		p.must(streams.Drain(stream.Recv, func(part *Part) { items = append(items, itemsOf(part)...) }))
		return items
	}
}

// endOf returns the error that a stream ends with.
func endOf[Part any](stream grpc.ServerStreamingClient[Part], err error) error {
	if err != nil {
		return err
	}
	return streams.Drain(stream.Recv, func(*Part) {})
}

func errOf[Response any](_ Response, err error) error { return err }

func namesOf[Item interface{ GetName() string }](items []Item) (names []string) {
	for _, item := range items {
		names = append(names, item.GetName())
	}
	return names
}

// bounded is for a stream that is read until something comes.
func (p *pce) bounded() context.Context {
	ctx, cancel := context.WithTimeout(p.Context(), patience)
	p.Cleanup(cancel)
	return ctx
}

func (p *pce) must(err error) {
	p.Helper()
	if err != nil {
		p.Fatal(err)
	}
}

func (p *pce) expect(what, want string, got ...any) {
	p.Helper()
	if text := strings.TrimSpace(fmt.Sprintln(got...)); text != want {
		p.Errorf("%s: got %s, want %s", what, text, want)
	}
}

func (p *pce) expectCode(err error, code codes.Code, detail string) {
	p.Helper()
	if status.Code(err) != code || !strings.Contains(status.Convert(err).Message(), detail) {
		p.Errorf("got %v, want %s with %q", err, code, detail)
	}
}

func (p *pce) await(want string, get func() string) {
	p.Helper()
	for deadline := time.Now().Add(patience); ; time.Sleep(5 * time.Millisecond) {
		got := get()
		if got == want {
			return
		}
		if time.Now().After(deadline) {
			p.Fatalf("got %s, want %s", got, want)
		}
	}
}
