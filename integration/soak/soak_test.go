package soak

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"net/netip"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"sync/atomic"
	"testing"

	"go.uber.org/goleak"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/feeds/gobgpd"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
	"github.com/gobgp-pce/gobgp-pce/pcep"
	"github.com/gobgp-pce/gobgp-pce/plugin"
)

var (
	faults = flag.Int("faults", 48, "how many faults to inject")
	seed   = flag.Uint64("seed", 0, "the seed of the faults; 0 takes one at random")
)

// The last head-end speaks only BGP, and the others PCEP too.
const headends, withPCEP, openMSD = 7, 6, 4

type soak struct {
	*testing.T
	*rand.Rand
	net      *sim.Network
	pccs     []*sim.PCC
	refusals atomic.Int32
	policies map[string]*api.Policy
	applied  map[string]bool
	backup   backup
	drains   drains

	bgp                netip.AddrPort
	speaker, reflector *sim.Speaker
	routes             sim.Receiver
	config             plugin.Config
	pce                *plugin.Plugin
	client             api.PceServiceClient
	conn               *grpc.ClientConn
	stop               func()
}

func (s *soak) must(err error) {
	s.Helper()
	if err != nil {
		s.Fatal(err)
	}
}

func TestRandomFaults(t *testing.T) { run(t, false) }

func TestRandomFaultsWithBooking(t *testing.T) { run(t, true) }

func run(t *testing.T, booking bool) {
	for *seed == 0 {
		*seed = rand.Uint64()
	}
	t.Log("seed", *seed)
	s := &soak{T: t, Rand: rand.New(rand.NewPCG(*seed, 0)), policies: map[string]*api.Policy{}, applied: map[string]bool{}}
	stopGoBGP := s.setUp(booking)
	defer stopGoBGP()
	s.feed()
	s.reflect()
	before := goleak.IgnoreCurrent()
	s.start()
	defer func() { s.stop() }()
	for range 40 {
		s.editPolicy()
	}
	s.settle("the start")

	kinds := map[string]func(){
		"link": s.flap, "metric": s.reweigh, "MSD": s.changeMSD, "policy": s.editPolicy, "session": s.dropSession, "reboot": s.reboot,
		"feed": s.loseFeed, "PCErr": s.refuse, "restart": s.restart, "silence": s.silence, "restore": s.withoutDrains(s.restore), "drain": s.editDrain,
		"reflector": s.loseReflector, "capacity": s.resize,
	}
	// The slow kinds come once in every 48.
	deck := append(slices.Repeat([]string{"link", "metric", "MSD", "policy", "session", "reboot"}, 5), "link", "reflector", "policy", "feed", "PCErr", "silence", "restart", "restart", "restore", "restore")
	deck = append(deck, slices.Repeat([]string{map[bool]string{false: "drain", true: "capacity"}[booking]}, 8)...)
	var heaps []uint64
	for i := range *faults {
		if i%len(deck) == 0 {
			s.Shuffle(len(deck), func(a, b int) { deck[a], deck[b] = deck[b], deck[a] })
		}
		kinds[deck[i%len(deck)]]()
		if s.settle(fmt.Sprintf("fault %d (%s)", i+1, deck[i%len(deck)])); (i+1)%max(1, *faults/4) == 0 {
			heaps = append(heaps, heap())
		}
	}
	const slack = 2 << 20
	if t.Log("bytes on the heap after each quarter:", heaps); slices.Max(heaps) > heaps[0]+heaps[0]/5+slack {
		t.Error("memory grows")
	}
	s.stop()
	s.stop = func() {}
	// GoBGP and the speaker outlive the PCE, and start goroutines for each BGP session.
	goleak.VerifyNone(t, append(ofBGP, before)...)
}

var ofBGP = []goleak.Option{
	goleak.IgnoreAnyFunction("github.com/gobgp-pce/gobgp-pce/internal/sim.dialBGP.func1"),
	goleak.IgnoreAnyFunction("github.com/osrg/gobgp/v4/pkg/server.(*fsmHandler).recvMessageloop"),
	goleak.IgnoreAnyFunction("github.com/osrg/gobgp/v4/pkg/server.(*fsmHandler).sendMessageloop"),
	goleak.IgnoreAnyFunction("github.com/osrg/gobgp/v4/pkg/server.(*fsmHandler).loop"),
	goleak.IgnoreAnyFunction("github.com/eapache/channels.(*InfiniteChannel).infiniteBuffer"),
}

func heap() uint64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.GC() // for what pools held
	runtime.ReadMemStats(&stats)
	return stats.HeapAlloc
}

func (s *soak) setUp(booking bool) (stopGoBGP func()) {
	s.net = sim.Carrier(s.Rand, 25)
	for _, link := range s.net.Links {
		link.Capacity = 10 * gigabit / 8
	}
	for i, router := range s.net.Routers[:withPCEP] {
		pcc := sim.NewPCC(router.Address, openMSD)
		pcc.SetHabits(s.habits(i == 0))
		pcc.Intercept = func(m pcep.Message) bool {
			srp := pcep.First[*pcep.SRP](m.Objects)
			if srp == nil || s.refusals.Add(-1) < 0 {
				return false
			}
			const internalError = 24<<8 | 2
			_ = pcc.Session().Send(pcep.NewMessage(pcep.MsgError, srp, &pcep.Error{Code: internalError}))
			return true
		}
		s.pccs = append(s.pccs, pcc)
	}
	var err error
	s.bgp, err = sim.FreePort(s.Context())
	s.must(err)
	toml, log := filepath.Join(s.TempDir(), "gobgpd.toml"), slog.New(slog.NewTextHandler(s.Output(), &slog.HandlerOptions{Level: slog.LevelError}))
	s.must(os.WriteFile(toml, []byte(sim.GoBGPConfig(s.bgp, sim.Loopback, sim.Loopback.Next())+sim.PolicyFamilies(false)), 0o600))
	const anyPort = "127.0.0.1:0"
	s.config = plugin.Config{StateDir: s.TempDir(), Logger: log, HoldDown: -1, Booking: booking, Listen: plugin.Listen{PCEP: anyPort, API: anyPort, HTTP: anyPort}}
	embedded, err := gobgpd.Embed(s.Context(), toml, "", "", log)
	s.must(err)
	s.config.Host = embedded.Host
	return func() {
		s.speaker.Close()
		s.reflector.Close()
		embedded.Stop()
	}
}

func (s *soak) start() {
	var err error
	s.pce, err = plugin.New(s.config)
	s.must(err)
	ctx, cancel := context.WithCancel(s.Context())
	ended := make(chan error)
	go func(pce *plugin.Plugin) { ended <- pce.Run(ctx) }(s.pce)
	conn, err := grpc.NewClient(s.pce.Addresses().API.String(), grpc.WithTransportCredentials(insecure.NewCredentials()))
	s.must(err)
	s.conn = conn
	s.client, s.stop = api.NewPceServiceClient(conn), func() {
		cancel()
		s.must(errors.Join(conn.Close(), <-ended))
		for _, pcc := range s.pccs {
			pcc.Disconnect()
		}
	}
	for _, pcc := range s.pccs {
		s.connect(pcc)
	}
}

func (s *soak) connect(pcc *sim.PCC) {
	conn, err := sim.Dial(s.Context(), sim.Loopback, s.pce.Addresses().PCEP)
	s.must(err)
	// A session is known by its first report, since all come from one address.
	pcc.Configure(sim.LSP{ID: 1 << 19, Name: "own", Endpoint: s.net.Routers[headends].Address})
	s.must(pcc.Connect(s.Context(), conn))
}

func (s *soak) feed() {
	var err error
	s.speaker, err = sim.DialBGP(s.Context(), sim.Loopback, s.bgp)
	s.must(err)
	s.advertise(append(s.net.Updates(), sim.EndOfRIB))
}

func (s *soak) reflect() {
	var err error
	s.reflector, err = s.routes.Dial(s.Context(), sim.Loopback.Next(), s.bgp)
	s.must(err)
}

// advertise is lost while there is no BGP session.
func (s *soak) advertise(updates []*bgpls.Update) {
	if s.speaker != nil {
		s.must(s.speaker.Send(updates...))
	}
}
