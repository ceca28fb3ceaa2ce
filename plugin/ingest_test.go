package plugin

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"net/netip"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/bgpls/feed"
	"github.com/gobgp-pce/gobgp-pce/internal/feeds/dump"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
)

var first, second = netip.MustParseAddr("192.0.2.1"), netip.MustParseAddr("192.0.2.2")

// A bench plays the host and its BMP stream to an ingester, in simulated time.
// It can make the stream lag as no real GoBGP can be made to.
type bench struct {
	*testing.T
	Host
	ingester *ingester
	table    []*bgpls.Update

	// stop ends the ingester, and skipped is the stream's count.
	stop    func()
	skipped atomic.Uint64

	mu        sync.Mutex
	neighbors map[netip.Addr]Neighbor
	failure   error
	resets    []netip.Addr
	abandoned error
}

func onBench(t *testing.T, config Config, test func(*bench)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		b := &bench{T: t, table: sim.Ladder(1).Updates(), neighbors: map[netip.Addr]Neighbor{}}
		config.Host, config.StateDir, config.Logger = b, t.TempDir(), slog.New(slog.NewTextHandler(t.Output(), nil))
		if err := config.complete(); err != nil {
			t.Fatal(err)
		}
		b.start(config, false)
		defer func() { b.stop() }()
		test(b)
	})
}

func (b *bench) start(config Config, hasRun bool) {
	g := newIngester(config, filepath.Join(config.StateDir, "feeds"), hasRun)
	ctx, cancel := context.WithCancel(b.Context())
	ended := make(chan error)
	go func() { ended <- g.run(ctx) }()
	b.ingester, b.stop = g, func() {
		cancel()
		if err := <-ended; err != nil {
			b.Error(err)
		}
	}
	b.attach()
}

func (b *bench) restart() {
	b.stop()
	b.start(b.ingester.config, true)
}

func (b *bench) attach() {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.ingester.in <- input{attached: &attachment{
		dump: dump.KindOf("3.37.0", true), neighbors: maps.Clone(b.neighbors), skipped: b.skipped.Load, abandon: func(cause error) { b.abandoned = cause },
	}}
}

func (b *bench) Neighbor(_ context.Context, address netip.Addr) (Neighbor, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.neighbors[address], b.failure
}

func (b *bench) ResetNeighbor(_ context.Context, address netip.Addr) error {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.resets = append(b.resets, address)
	return nil
}

func (b *bench) hostSees(peer netip.Addr, neighbor Neighbor) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.neighbors[peer] = neighbor
}

func (b *bench) up(peer netip.Addr, endOfRIB bool, updates ...*bgpls.Update) {
	b.hostSees(peer, Neighbor{Established: true, Since: time.Now(), EndOfRIB: endOfRIB, Routes: len(b.table)})
	b.announce(feed.Event{Kind: feed.PeerUp, Peer: peer})
	b.stream(peer, updates...)
}

func (b *bench) announce(event feed.Event) {
	event.Time = time.Now()
	b.ingester.in <- input{event: event}
}

func (b *bench) edit(peer netip.Addr, change func(*Neighbor)) {
	b.mu.Lock()
	defer b.mu.Unlock()
	neighbor := b.neighbors[peer]
	change(&neighbor)
	b.neighbors[peer] = neighbor
}

// connect begins a session whose counts follow what is sent.
func (b *bench) connect(peer netip.Addr, promises bool) {
	b.edit(peer, func(n *Neighbor) {
		*n = Neighbor{Established: true, Since: time.Now(), Updates: n.Updates, Discarded: n.Discarded}
	})
	b.announce(feed.Event{Kind: feed.PeerUp, Peer: peer, PromisesEndOfRIB: promises})
}

// send takes new routes, withdrawals, and an End-of-RIB, which only the host sees.
func (b *bench) send(peer netip.Addr, updates ...*bgpls.Update) {
	for _, update := range updates {
		b.edit(peer, func(n *Neighbor) {
			n.Updates++
			n.Routes, n.EndOfRIB = n.Routes+len(update.Announced)-len(update.Withdrawn), n.EndOfRIB || update.EndOfRIB
		})
		if !update.EndOfRIB {
			b.stream(peer, update)
		}
	}
}

func (b *bench) feed(peer netip.Addr, updates ...*bgpls.Update) {
	b.connect(peer, false)
	b.send(peer, append(slices.Clone(updates), sim.EndOfRIB)...)
	time.Sleep(time.Second)
}

// dump gives the table of a session that is up, without its delays.
func (b *bench) dump(peer netip.Addr, updates ...*bgpls.Update) {
	b.announce(feed.Event{Kind: feed.PeerUp, Peer: peer})
	for _, update := range updates {
		stripped := *update.Attribute
		stripped.Delay = bgpls.Optional[bgpls.Delay]{}
		b.stream(peer, &bgpls.Update{Announced: update.Announced, Attribute: &stripped})
	}
	b.stream(peer, sim.EndOfRIB)
}

// during does something ten times a second.
func during(wait time.Duration, do func()) {
	for range wait / (100 * time.Millisecond) {
		do()
		time.Sleep(100 * time.Millisecond)
	}
}

func (b *bench) expectWarning(want string) {
	b.Helper()
	time.Sleep(3 * time.Second)
	if got := strings.Join(b.ingester.status.Get().Warnings(), "; "); !strings.Contains(got, want) || want == "" && got != "" {
		b.Errorf("the warnings are %q, want %q", got, want)
	}
}

func (b *bench) expectAwaited(want ...netip.Addr) {
	b.Helper()
	synctest.Wait()
	if got := b.ingester.topology.Get().Awaited(); !slices.Equal(got, want) {
		b.Errorf("%v are awaited, want %v", got, want)
	}
}

func (b *bench) stream(peer netip.Addr, updates ...*bgpls.Update) {
	for _, update := range updates {
		b.ingester.in <- input{event: feed.Event{Kind: feed.Update, Peer: peer, Update: update}}
	}
}

func (b *bench) expectAfter(wait time.Duration, want string) {
	b.Helper()
	time.Sleep(wait)
	synctest.Wait()
	got := fmt.Sprint("ready=", b.ingester.topology.Get().Ready())
	for _, f := range b.ingester.status.Get().Feeds {
		got += fmt.Sprintf(" %s:%d/%d", f.State, f.Records, f.Degraded)
	}
	if got != want {
		b.Errorf("got %s, want %s", got, want)
	}
}

func (b *bench) withdrawal() *bgpls.Update { return &bgpls.Update{Withdrawn: b.table[6].Announced} }

func TestReadyWaitsForBMPToCatchUp(t *testing.T) {
	onBench(t, Config{}, func(b *bench) {
		b.up(first, true, b.table[:5]...)
		b.expectAfter(time.Second, "ready=false loading:5/0")
		b.stream(first, b.table[5:]...)
		b.expectAfter(4*settleTime, "ready=true live:12/0")
	})
}

func TestReadyWithoutEndOfRIBDespiteChurn(t *testing.T) {
	onBench(t, Config{}, func(b *bench) {
		b.up(first, false)
		b.expectAfter(time.Minute, "ready=false loading:0/0")
		b.stream(first, b.table...)
		time.Sleep(600 * time.Millisecond)
		for range 2 {
			b.expectAfter(600*time.Millisecond, "ready=false loading:12/0")
			b.stream(first, b.table[0])
		}
		b.expectAfter(1300*time.Millisecond, "ready=true live:12/0")
	})
}

func TestWithdrawalCountsOnlyWhileItsSessionIsUp(t *testing.T) {
	for _, c := range []struct {
		change func(*bench)
		want   string
	}{
		{func(*bench) {}, "ready=true live:11/0"},
		{func(b *bench) { b.hostSees(first, Neighbor{}) }, "ready=true stale:12/0"},
		{func(b *bench) { b.hostSees(first, Neighbor{Established: true, Since: time.Now()}) }, "ready=true stale:12/0"},
	} {
		onBench(t, Config{}, func(b *bench) {
			b.up(first, true, b.table...)
			b.expectAfter(time.Second, "ready=true live:12/0")
			c.change(b)
			b.stream(first, b.withdrawal())
			b.expectAfter(0, c.want)
		})
	}
}

func TestHostThatCannotVouchLosesTheStream(t *testing.T) {
	onBench(t, Config{StaleTime: time.Hour}, func(b *bench) {
		b.up(first, true, b.table...)
		b.expectAfter(time.Second, "ready=true live:12/0")
		b.mu.Lock()
		b.failure = errors.New("gone")
		b.mu.Unlock()
		b.stream(first, b.withdrawal())
		b.expectAfter(59*time.Minute, "ready=true stale:12/0")
		if !errors.Is(b.abandoned, b.failure) {
			b.Errorf("the stream was abandoned for %v", b.abandoned)
		}
		b.expectAfter(2*time.Minute, "ready=false")
	})
}

func TestOnlyFeedPeersCount(t *testing.T) {
	onBench(t, Config{FeedPeers: []netip.Prefix{netip.PrefixFrom(second, 32)}}, func(b *bench) {
		b.up(first, true, b.table...)
		b.expectAfter(time.Minute, "ready=false")
		b.up(second, true, b.table...)
		b.expectAfter(time.Second, "ready=true live:12/0")
	})
}

func TestResyncResetsOneAtATime(t *testing.T) {
	for resync, want := range map[bool][2]string{false: {"[]", "[]"}, true: {"[192.0.2.1]", "[192.0.2.1 192.0.2.2]"}} {
		onBench(t, Config{Resync: resync}, func(b *bench) {
			b.up(first, true, append(b.table, sim.EndOfRIB)...)
			b.up(second, true, append(b.table, sim.EndOfRIB)...)
			b.expectAfter(time.Hour, "ready=true live:12/12 live:12/12")
			before := fmt.Sprint(b.resets)
			b.up(first, true, b.table...)
			b.expectAfter(time.Hour, "ready=true live:12/12 live:12/0")
			if got := [2]string{before, fmt.Sprint(b.resets)}; got != want {
				b.Errorf("resets %v, want %v", got, want)
			}
		})
	}
}

func TestFeedOverTheLimitIsGivenUp(t *testing.T) {
	onBench(t, Config{Limits: Limits{Records: 5}}, func(b *bench) {
		b.up(first, true, b.table...)
		b.expectAfter(time.Minute, "ready=false")
		if got := fmt.Sprint(b.ingester.status.Get().Warnings()); !strings.Contains(got, `raise the limit "records"`) {
			t.Errorf("the warnings are %s", got)
		}
	})
}
