package controller_test

import (
	"context"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"google.golang.org/grpc/test/bufconn"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/base/watch"
	"github.com/gobgp-pce/gobgp-pce/internal/controller"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/advertiser"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/intent"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
	"github.com/gobgp-pce/gobgp-pce/internal/state/store"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/pcep"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// A world is a controller on the ladder of five hops, in simulated time. Each
// of its methods returns once everything has come to rest.
type world struct {
	*testing.T
	*controller.Controller
	net      *sim.Network
	r0, r5   *sim.Router
	db       *ted.DB
	feed     *ted.Feed
	topology watch.Value[*ted.Snapshot]
	config   controller.Config
	stateDir string
	listener *listener
	stop     func()
	// gobgp is nil for a speaker that cannot advertise.
	gobgp *speaker
}

// The best lists from r0 to r5 by TE metric, for each MSD.
const (
	within1 = "[16006]"
	within2 = "[16011 16006]"
	within3 = "[16010 16011 16006]"
	within6 = "[16007 16008 16009 16010 16011 16006]"
)

// inWorld starts with an empty TED; setUp may change the config.
func inWorld(t *testing.T, test func(*world), setUp ...func(*controller.Config)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		w := &world{T: t, net: sim.Ladder(5), db: ted.NewDB(), stateDir: t.TempDir()}
		w.r0, w.r5 = w.net.Router("r0"), w.net.Router("r5")
		w.topology.Set(w.db.Snapshot())
		w.config = controller.Config{Topology: &w.topology, Log: slog.New(slog.NewTextHandler(t.Output(), nil))}
		for _, change := range setUp {
			change(&w.config)
		}
		w.start()
		defer func() { w.stop() }()
		test(w)
	})
}

func (w *world) must(err error) {
	w.Helper()
	if err != nil {
		w.Fatal(err)
	}
}

func (w *world) start() {
	var err error
	w.config.Store, w.config.Stored, err = store.Open(w.stateDir)
	w.must(err)
	ctx, cancel := context.WithCancel(w.Context())
	var advertising sync.WaitGroup
	if w.gobgp != nil {
		table := advertiser.NewTable(advertiser.Config{Speaker: w.gobgp, Prefix: prefix, ReadOnly: w.config.DryRun, Log: w.config.Log})
		w.config.Routes = table
		advertising.Go(func() { table.Run(ctx) })
		table.Attached()
	}
	w.Controller = controller.New(w.config)
	w.listener = &listener{Listener: bufconn.Listen(1 << 10), sources: make(chan netip.Addr, 1)}
	served := make(chan error)
	go func() { served <- w.Serve(ctx, w.listener) }()
	w.stop = func() {
		cancel()
		advertising.Wait()
		w.must(<-served)
		w.must(w.config.Store.Close())
	}
}

// restart comes back with an empty TED.
func (w *world) restart() {
	w.stop()
	w.db = ted.NewDB()
	w.publish()
	w.start()
}

func (w *world) publish() {
	w.topology.Set(w.db.Snapshot())
	synctest.Wait()
}

func (w *world) learn() {
	w.feed = w.net.Load(w.db)
	w.publish()
}

func (w *world) advertise(updates ...*bgpls.Update) {
	for _, update := range updates {
		w.feed.Apply(update)
	}
	w.publish()
}

func (w *world) setMSD(msd uint8) {
	w.r0.MSD = bgpls.Some(msd)
	w.advertise(w.r0.Updates()...)
}

func (w *world) setLink(a, b string, down bool) {
	w.advertise(w.net.Router(a).LinksTo(w.net.Router(b))[0].SetDown(down)...)
}

func gold() policy.Policy {
	return policy.Policy{Name: "gold", Headend: ted.ParseRef("r0"), Endpoint: ted.ParseRef("r5"), Color: 100, Preference: 100, Metric: pathcomp.TE}
}

func (w *world) apply(policies ...policy.Policy) {
	w.Helper()
	_, err := w.Apply(policies, intent.ApplyOptions{})
	w.must(err)
	synctest.Wait()
}

func (w *world) delete(name string) {
	w.Helper()
	w.must(w.Delete([]string{name}, "the test"))
	synctest.Wait()
}

func (w *world) expect(what string, got, want any) {
	w.Helper()
	if fmt.Sprint(got) != fmt.Sprint(want) {
		w.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func (w *world) expectPolicy(state lsp.State, reason string) {
	w.Helper()
	if got := w.Policies()[0]; got.State != state || !strings.Contains(got.Reason, reason) || reason == "" && got.Reason != "" {
		w.Errorf("the policy is in state %d because %q, want %d because %q", got.State, got.Reason, state, reason)
	}
}

// A router is a PCC that remembers what it was sent.
type router struct {
	*sim.PCC
	w    *world
	conn net.Conn
	tap  *transcript

	mu    sync.Mutex
	heard []pcep.Message
	// react, if set, handles each message in place of the router.
	react func(pcep.Message)
}

// router returns r0, not yet connected.
func (w *world) router(msd uint8) *router { return w.routerAt("r0", msd) }

func (w *world) routerAt(name string, msd uint8) *router {
	r := &router{PCC: sim.NewPCC(w.net.Router(name).Address, msd), w: w}
	r.Intercept = func(m pcep.Message) bool {
		r.mu.Lock()
		defer r.mu.Unlock()
		if r.heard = append(r.heard, m); r.react != nil {
			r.react(m)
		}
		return r.react != nil
	}
	w.Cleanup(r.Disconnect)
	return r
}

// frr gives the router the Open of pathd.
func (r *router) frr() *router {
	r.Open.AssociationTypes, r.Open.SRPolicy = nil, nil
	return r
}

func (r *router) dial(source netip.Addr) error {
	r.Disconnect()
	synctest.Wait()
	defer synctest.Wait()
	r.w.listener.sources <- source
	conn, err := r.w.listener.Dial()
	r.w.must(err)
	if r.conn = conn; r.tap != nil {
		r.conn = &tapped{Conn: conn, transcript: r.tap}
	}
	return r.Connect(r.w.Context(), r.conn)
}

func (r *router) connect() *router {
	r.w.Helper()
	r.w.must(r.dial(r.Address))
	if r.Open.SRPolicy == nil { // some dialects are given time to settle
		time.Sleep(2 * time.Second)
		synctest.Wait()
	}
	return r
}

func (r *router) reactWith(react func(pcep.Message)) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.react = react
}

func (r *router) refuseWith(code pcep.ErrorCode) {
	s := r.Session()
	r.reactWith(func(m pcep.Message) {
		_ = s.Send(pcep.NewMessage(pcep.MsgError, &pcep.Error{Code: code}, pcep.First[*pcep.SRP](m.Objects)))
	})
}

// news returns what the router has been sent since the last call.
func (r *router) news() []pcep.Message {
	synctest.Wait()
	r.mu.Lock()
	defer r.mu.Unlock()
	heard := r.heard
	r.heard = nil
	return heard
}

func (r *router) expectNews(want ...string) {
	r.w.Helper()
	var got []string
	for _, m := range r.news() {
		got = append(got, summary(m))
	}
	r.w.expect("the router was sent", strings.Join(got, "; "), strings.Join(want, "; "))
}

func summary(m pcep.Message) string {
	switch ero, srp := pcep.First[*pcep.ERO](m.Objects), pcep.First[*pcep.SRP](m.Objects); {
	case m.Type == pcep.MsgError:
		code := pcep.First[*pcep.Error](m.Objects).Code
		return fmt.Sprintf("PCErr %d/%d", code>>8, code&0xff)
	case m.Type == pcep.MsgUpdate && !pcep.First[*pcep.LSP](m.Objects).Delegate:
		return "delegation return"
	case ero != nil:
		return fmt.Sprint(m.Type, " ", sim.SIDs(ero.Hops))
	case srp != nil && srp.Remove:
		return "removal"
	case srp != nil:
		return "delegation request"
	}
	return fmt.Sprint("NO-PATH ", pcep.First[*pcep.NoPath](m.Objects).Vector)
}

func required(bodies ...pcep.Body) (objects pcep.Objects) {
	for _, body := range bodies {
		objects = append(objects, pcep.Object{Required: true, Body: body})
	}
	return objects
}

func (r *router) send(kind pcep.MessageType, bodies ...pcep.Body) {
	r.w.Helper()
	r.w.must(r.Session().Send(pcep.Message{Type: kind, Objects: required(bodies...)}))
}

var byTE = &pcep.Metric{Type: pcep.MetricTE, Computed: true}

func (r *router) ask(id uint32, constraints ...pcep.Body) {
	r.send(pcep.MsgRequest, append([]pcep.Body{
		&pcep.RP{RequestID: id, SetupType: pcep.SetupSR}, &pcep.Endpoints{Source: r.Address, Destination: r.w.r5.Address},
	}, constraints...)...)
}

func hops(labels ...uint32) (hops []pcep.Hop) {
	for _, label := range labels {
		hops = append(hops, &pcep.SRHop{SID: label})
	}
	return hops
}

// delegate configures an LSP to r5, with PLSP-ID 77.
func (r *router) delegate(installed []pcep.Hop, constraints ...pcep.Body) *router {
	r.Configure(sim.LSP{ID: 77, Name: "own", Endpoint: r.w.r5.Address, Delegated: true, Hops: installed, Attributes: required(constraints...)})
	synctest.Wait()
	return r
}

// A listener gives in-memory connections IP addresses.
type listener struct {
	*bufconn.Listener
	sources chan netip.Addr
}

type conn struct {
	net.Conn
	source netip.Addr
}

func (l *listener) Accept() (net.Conn, error) {
	c, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	return conn{c, <-l.sources}, nil
}

func (c conn) RemoteAddr() net.Addr {
	return net.TCPAddrFromAddrPort(netip.AddrPortFrom(c.source, 4189))
}

// CloseWrite makes the server linger, as it does on TCP.
func (conn) CloseWrite() error { return nil }
