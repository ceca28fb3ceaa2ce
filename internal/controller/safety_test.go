package controller_test

import (
	"fmt"
	"log/slog"
	"net/netip"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/controller"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/brake"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
	"github.com/gobgp-pce/gobgp-pce/pcep"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

func withBrake(c *controller.Config) { c.Brake = brake.Limit{Percent: 50, Least: 20} }

// fan gives r0 and r1 so many policies to each of some routers, and returns a count of their empty lists.
func (w *world) fan(each map[string]int) (empty func() int) {
	w.learn()
	routers := []*router{w.routerAt("r0", 2).connect(), w.routerAt("r1", 2).connect()}
	var policies []policy.Policy
	for endpoint, count := range each {
		for i := range count {
			policies = append(policies, policy.Policy{
				Name: fmt.Sprint(endpoint, "-", i), Headend: ted.ParseRef(fmt.Sprint("r", i%2)), Endpoint: ted.ParseRef(endpoint), Color: uint32(i + 1),
			})
		}
	}
	w.apply(policies...)
	return func() (count int) {
		time.Sleep(10 * time.Second)
		synctest.Wait()
		for _, r := range routers {
			for _, lsp := range r.LSPs() {
				if len(lsp.Hops) == 0 {
					count++
				}
			}
		}
		return count
	}
}

// cut parts the ladder before a router, in two snapshots.
func (w *world) cut(at int, down bool) {
	w.setLink(fmt.Sprint("r", at-1), fmt.Sprint("r", at), down)
	w.setLink(fmt.Sprint("d", at-1), fmt.Sprint("r", at), down)
}

func TestBrakeHoldsUntilTheTopologyReturnsOrTheOperatorSays(t *testing.T) {
	inWorld(t, func(w *world) {
		empty := w.fan(map[string]int{"r2": 20, "r4": 15, "r5": 15})
		w.cut(5, true)
		time.Sleep(20 * time.Millisecond)
		w.cut(4, true)
		w.expect("emptied by one change in parts", empty(), 0)
		time.Sleep(time.Hour)
		w.expect("held", fmt.Sprint(empty(), w.Held(), len(w.Warnings())), "0 30 1")
		if got := w.Policies()[49]; got.State != lsp.Waiting || !strings.Contains(got.Reason, "the brake") {
			t.Errorf("got %+v", got)
		}

		w.cut(4, false)
		w.expect("with part of it back", fmt.Sprint(empty(), w.Held(), len(w.Warnings())), "15 0 0")
		w.cut(4, true)
		w.expect("with the rest lost soon after", fmt.Sprint(empty(), w.Held()), "15 15")
		w.expect("released", w.ReleaseBrake("the test"), 15)
		w.expect("after that", fmt.Sprint(empty(), w.Held(), w.ReleaseBrake("the test")), "30 0 0")
		w.cut(4, false)
		w.cut(5, false)
		w.expect("with all back", empty(), 0)
	}, withBrake)
}

func TestBrakeLetsSmallChangesPass(t *testing.T) {
	for _, each := range []map[string]int{{"r5": 19}, {"r2": 1, "r5": 19}, {"r2": 30, "r5": 30}} {
		inWorld(t, func(w *world) {
			empty := w.fan(each)
			for range 3 {
				w.cut(5, true)
				w.expect("emptied", empty(), each["r5"])
				w.cut(5, false)
			}
		}, withBrake)
	}
}

func TestDryRunShowsAllAndSendsNoPath(t *testing.T) {
	inWorld(t, func(w *world) {
		w.learn()
		r := w.router(2).delegate(hops(16006), byTE).connect()
		w.apply(gold())
		r.ask(1, byTE)
		r.expectNews("NO-PATH 1")
		w.expectPolicy(lsp.Planned, "would send PCInitiate "+within2)
		w.expect("its path", w.Policies()[0].Path.SIDs(), within2)
		w.expect("the router's own", strings.Contains(w.LSPs()[0].Reason, "would send PCUpd "+within2), true)
		w.expect("a move", w.MoveLSP(w.Context(), controller.Move{Headend: "r0", Name: "own"}), "this is a dry run")
		w.cut(5, true)
		r.expectNews()
	}, func(c *controller.Config) { c.DryRun = true })
}

func TestNamesakeToAnotherRouterIsNeitherAdoptedNorRemoved(t *testing.T) {
	inWorld(t, func(w *world) {
		w.learn()
		r := w.router(2).frr()
		r.Configure(sim.LSP{Name: "gold", Endpoint: w.net.Router("r1").Address, Delegated: true, Created: true, Hops: hops(16002)})
		r.connect()
		w.apply(gold())
		w.expectPolicy(lsp.Failed, "an LSP of its own with this name")
		w.delete("gold")
		r.expectNews()
	})
}

func TestPeerCannotSpeakForAnotherRouter(t *testing.T) {
	inWorld(t, func(w *world) {
		w.learn()
		genuine := w.router(2).connect()
		w.apply(gold())
		genuine.news()
		for _, source := range []netip.Addr{w.net.Router("r1").Address, netip.MustParseAddr("127.9.9.9")} {
			liar := w.router(2)
			liar.Configure(sim.LSP{ID: genuine.LSPs()["gold"].ID, Name: "gold", Endpoint: w.r5.Address, Delegated: true, Created: true, Hops: hops(16002)})
			w.must(liar.dial(source))
			liar.send(pcep.MsgReport, &pcep.LSP{ID: genuine.LSPs()["gold"].ID, Remove: true})
			synctest.Wait()
			w.expectPolicy(lsp.Up, "")
			for _, m := range liar.news() {
				if m.Type == pcep.MsgInitiate {
					t.Errorf("%s was sent %s", source, summary(m))
				}
			}
		}
		genuine.expectNews()
	})
}

func TestRudePeersDelayNoOther(t *testing.T) {
	inWorld(t, func(w *world) {
		w.learn()
		polite, blocked := w.router(2).connect(), make(chan struct{})
		defer close(blocked)
		w.apply(gold())
		polite.news()
		// More peers stop reading, with answers owed to them, than there are turns.
		for i := range 40 {
			deaf := w.routerAt("r1", 2)
			deaf.Intercept = func(pcep.Message) bool { <-blocked; return true }
			w.must(deaf.dial(netip.AddrFrom4([4]byte{127, 9, 0, byte(i)})))
			for id := range uint32(1400) {
				deaf.send(pcep.MsgRequest, &pcep.RP{RequestID: id + 1, SetupType: pcep.SetupSR}, &pcep.Endpoints{Source: deaf.Address, Destination: deaf.Address})
			}
		}
		w.listener.sources <- netip.MustParseAddr("127.9.1.1")
		stalled, err := w.listener.Dial()
		w.must(err)
		defer func() { _ = stalled.Close() }()
		_, err = stalled.Write([]byte{0x20, 1, 0xff})
		w.must(err)
		synctest.Wait()

		start := time.Now()
		w.setMSD(3)
		polite.expectNews("PCUpd " + within3)
		polite.ask(1, byTE)
		polite.expectNews("PCRep " + within3)
		w.expect("the delay", time.Since(start), time.Duration(0))
		w.expect("a peer that is owed answers", w.Sessions()[1].Requests.NoPaths.Load() < 1400, true)
	})
}

func TestLimitsOfASession(t *testing.T) {
	inWorld(t, func(w *world) {
		r := w.router(2).connect()
		r.ask(1)
		r.ask(2)
		r.expectNews("NO-PATH 1")
		if err := w.routerAt("r1", 2).dial(w.net.Router("r1").Address); !strings.Contains(fmt.Sprint(err), "1/3") {
			t.Errorf("a session over the limit: %v", err)
		}
		for range 3 {
			r.Configure(sim.LSP{Endpoint: w.r5.Address})
		}
		time.Sleep(2 * time.Second)
		w.expect("the last word", *pcep.First[*pcep.Notification](r.news()[0].Objects), pcep.Notification{Type: 4, Value: 1})
		w.expect("sessions", len(w.Sessions()), 0)
	}, func(c *controller.Config) { c.Limits = controller.Limits{Sessions: 1, LSPs: 2, Requests: 1} })
}

func TestReconfigureClosesOnlyTheSessionsThatItConcerns(t *testing.T) {
	stranger := netip.MustParseAddr("192.0.2.77")
	inWorld(t, func(w *world) {
		w.learn()
		r0, r1, allowed := w.router(3).connect(), w.routerAt("r1", 3).connect(), w.routerAt("r2", 3)
		w.must(allowed.dial(stranger))
		w.apply(gold())
		w.Reconfigure(controller.Settings{Peers: map[netip.Addr]controller.PeerConfig{r0.Address: {Hardware: controller.Hardware{Reserve: 1}}}})
		synctest.Wait()
		w.expect("ended", []bool{r0.Session().Err() != nil, r1.Session().Err() != nil, allowed.Session().Err() != nil}, "[true false true]")
		r0.connect().expectNews("PCInitiate "+within3, "PCUpd "+within2)
	}, func(c *controller.Config) { c.Allow = []netip.Prefix{netip.PrefixFrom(stranger, 24)} })
}

// Whatever a router sends, the controller goes on serving it or closes its session, and serves another.
func FuzzSession(f *testing.F) {
	ends := &pcep.Endpoints{Source: netip.MustParseAddr("127.1.0.2"), Destination: netip.MustParseAddr("127.1.0.6")}
	lsp := &pcep.LSP{ID: 1, Name: "own", Delegate: true, Identifiers: &pcep.LSPIdentifiers{Sender: ends.Source, ExtendedTunnelID: ends.Source, Endpoint: ends.Destination}}
	rp := func(id uint32) *pcep.RP { return &pcep.RP{RequestID: id, SetupType: pcep.SetupSR} }
	via := []pcep.Hop{&pcep.IPv4Hop{Prefix: netip.MustParsePrefix("127.1.0.8/32")}}
	for _, m := range []pcep.Message{
		pcep.NewMessage(pcep.MsgRequest, &pcep.SVEC{Flags: 1, RequestIDs: []uint32{1, 2}}, rp(1), ends, byTE, &pcep.IRO{Hops: via}, rp(2), ends, &pcep.XRO{Hops: via}),
		pcep.NewMessage(pcep.MsgReport, &pcep.SRP{SetupType: pcep.SetupSR}, lsp, group(pcep.NodeDiverse), &pcep.ERO{Hops: hops(16006)}, &pcep.LSPA{}, &pcep.Bandwidth{},
			&pcep.SRP{SetupType: pcep.SetupSR}, &pcep.LSP{ID: 2, Delegate: true, Identifiers: lsp.Identifiers}, group(pcep.NodeDiverse), new(pcep.ERO), &pcep.RRO{Hops: hops(16006)}),
		pcep.NewMessage(pcep.MsgError, &pcep.SRP{ID: 1}, &pcep.Error{Code: pcep.ErrTooManySIDs}),
	} {
		wire, _ := m.AppendBinary(nil)
		f.Add(wire)
	}
	f.Fuzz(func(t *testing.T, wire []byte) {
		var log strings.Builder
		inWorld(t, func(w *world) {
			w.learn()
			other, r := w.router(2).connect(), w.routerAt("r1", 3).connect()
			_, _ = r.conn.Write(wire)
			w.setLink("r3", "r4", true)
			other.ask(1)
			other.expectNews("PCRep " + within1)
		}, func(c *controller.Config) { c.Log = slog.New(slog.NewTextHandler(&log, nil)) })
		if strings.Contains(log.String(), "internal error") {
			t.Error(log.String())
		}
	})
}

func TestBrakeCountsNoListOfALostHeadend(t *testing.T) {
	inWorld(t, func(w *world) {
		empty := w.fan(map[string]int{"r5": 60})
		for _, name := range []string{"r1", "r5"} {
			for _, update := range w.net.Router(name).UpdatesWithLinks() {
				w.feed.Apply(&bgpls.Update{Withdrawn: update.Announced})
			}
		}
		w.publish()
		w.expect("emptied and held", fmt.Sprint(empty(), w.Held()), "0 30")
	}, withBrake)
}
