package plugin

import (
	"testing"
	"time"

	"github.com/gobgp-pce/gobgp-pce/bgpls/feed"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
)

func TestHostThatCountsMoreIsWaitedFor(t *testing.T) {
	onBench(t, Config{}, func(b *bench) {
		b.up(first, true, b.table[1:]...)
		during(time.Minute, func() { b.skipped.Add(1000) })
		b.expectAfter(busyTime-2*time.Second, "ready=false loading:11/0")
		b.expectAfter(4*time.Second, "ready=true live:11/0")
	})
}

func TestRejectedRoutesAreNotWaitedFor(t *testing.T) {
	onBench(t, Config{}, func(b *bench) {
		b.up(first, true, b.table[1:]...)
		b.edit(first, func(n *Neighbor) { n.Rejected = 1 })
		during(3*time.Second, func() { b.stream(first, b.table[1]) })
		b.expectAfter(0, "ready=true live:11/0")
	})
}

func TestPromisedEndOfRIBIsWaitedFor(t *testing.T) {
	for _, keepsIt := range []bool{true, false} {
		onBench(t, Config{}, func(b *bench) {
			b.connect(first, true)
			b.send(first, b.table[:5]...)
			b.expectAfter(promiseTime-2*time.Second, "ready=false loading:5/0")
			b.expectAwaited(first)
			if b.send(first, b.table[5:]...); keepsIt {
				b.send(first, sim.EndOfRIB)
			} else {
				b.expectAfter(promiseTime-time.Second, "ready=false loading:12/0")
			}
			b.expectAfter(3*time.Second, "ready=true live:12/0")
			b.expectAwaited()
		})
	}
}

func TestEndOfRIBBeforeTheTableProvesNothing(t *testing.T) {
	for _, before := range []int{0, 2} {
		onBench(t, Config{}, func(b *bench) {
			b.feed(first, b.table...)
			b.feed(first, b.table[:before]...)
			for _, update := range b.table[before:] {
				b.send(first, update)
				time.Sleep(300 * time.Millisecond)
			}
			b.expectAfter(0, "ready=true stale:12/0 loading:12/0")
			b.expectAfter(3*time.Second, "ready=true live:12/0")
		})
	}
}

func TestNeighbourThatOnlyListensIsNotAwaitedForLong(t *testing.T) {
	onBench(t, Config{}, func(b *bench) {
		b.feed(first)
		b.expectAwaited(first)
		b.expectWarning("no link-state neighbour has sent a record")
		b.feed(second, b.table...)
		b.expectWarning("")
	})
}

func TestOtherFamiliesAreNotQuiet(t *testing.T) {
	for name, traffic := range map[string]func(*bench){
		"of the neighbour": func(b *bench) { b.edit(first, func(n *Neighbor) { n.Updates++ }) },
		"of the stream":    func(b *bench) { b.skipped.Add(1000) },
	} {
		t.Run(name, func(t *testing.T) {
			onBench(t, Config{}, func(b *bench) {
				b.connect(first, false)
				b.send(first, b.table...)
				during(busyTime-time.Second, func() { traffic(b) })
				b.expectAfter(0, "ready=false loading:12/0")
				during(3*time.Second, func() { traffic(b) })
				b.expectAfter(0, "ready=true live:12/0")
			})
		})
	}
}

func TestNeighbourBackWithLessLosesTheRestOnceNothingIsLoading(t *testing.T) {
	onBench(t, Config{}, func(b *bench) {
		b.feed(first, b.table...)
		b.connect(second, true)
		b.feed(first, b.table[0], b.table[1], b.table[2], b.table[3], b.table[6], b.table[7])
		b.expectAfter(0, "ready=true stale:4/0 loading:0/0 live:6/0")
		b.send(second, sim.EndOfRIB)
		b.expectAfter(3*time.Second, "ready=true loading:0/0 live:6/0")
	})
}

func TestPauseInATableThatWasLargerIsNoEnd(t *testing.T) {
	onBench(t, Config{}, func(b *bench) {
		b.feed(first, b.table...)
		b.connect(first, false)
		b.send(first, b.table[:9]...)
		b.expectAfter(shrunkTime-time.Second, "ready=true stale:12/0 loading:9/0")
		b.expectAfter(3*time.Second, "ready=true live:9/0")
	})
}

func TestSessionThatEndsWithoutPeerDownIsLost(t *testing.T) {
	onBench(t, Config{}, func(b *bench) {
		b.feed(first, b.table...)
		b.hostSees(first, Neighbor{})
		b.expectAfter(2*time.Second, "ready=true stale:12/0")
		b.announce(feed.Event{Kind: feed.PeerDown, Peer: first, Ending: feed.Ending{Local: true, Code: 6, Subcode: 1}})
		b.expectWarning("GoBGP ended the BGP session with 192.0.2.1 by NOTIFICATION 6/1 (Maximum Number of Prefixes Reached)")
		b.feed(first, b.table...)
		b.expectWarning("")
	})
}

func TestOnlyAnUpdateThatNeverComesIsDropped(t *testing.T) {
	onBench(t, Config{}, func(b *bench) {
		fail := func(n *Neighbor) { n.Updates, n.Discarded = n.Updates+1, n.Discarded+1 }
		b.connect(first, false)
		b.edit(first, func(n *Neighbor) { n.Discarded++ })
		b.send(first, append(b.table, sim.EndOfRIB)...)
		b.expectWarning("")
		b.edit(first, fail)
		b.expectWarning("GoBGP could not parse 1 UPDATEs from 192.0.2.1")
		b.restart()
		b.dump(first, b.table...)
		b.expectWarning("GoBGP could not parse 1 UPDATEs from 192.0.2.1")

		b.edit(first, func(n *Neighbor) { fail(n); n.Established = false })
		b.expectWarning("was lost")
		b.feed(first, b.table...)
		b.expectWarning("")
	})
}
