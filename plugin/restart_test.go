package plugin

import (
	"errors"
	"os"
	"testing"
	"time"

	"github.com/gobgp-pce/gobgp-pce/ted"
)

func (b *bench) expectDelay(want bool) {
	b.Helper()
	if got := b.ingester.topology.Get().Nodes()[1].Links[0].Attribute.Delay.Present; got != want {
		b.Errorf("a link has its delay: %t, want %t", got, want)
	}
}

func TestResumedSessionIsDegradedOnlyIfItMissedUpdates(t *testing.T) {
	for name, interrupt := range map[string]func(*bench){
		"a restart": (*bench).restart,
		"a new stream": func(b *bench) {
			b.ingester.in <- input{detached: errors.New("gone")}
			b.attach()
		},
	} {
		t.Run(name, func(t *testing.T) {
			onBench(t, Config{}, func(b *bench) {
				b.feed(first, b.table...)
				b.feed(second, b.table...)
				b.send(first, b.withdrawal())
				time.Sleep(time.Millisecond)
				interrupt(b)
				b.edit(second, func(n *Neighbor) { n.Updates++ })
				b.dump(first, append(b.table[:6:6], b.table[7:]...)...)
				b.dump(second, b.table...)
				b.expectAfter(time.Second, "ready=true live:11/0 live:12/12")
				b.expectDelay(true)
				b.expectWarning("12 of the 12 records from 192.0.2.2 rely on what GoBGP had before the PCE attached: they keep their last known MSDs")
			})
		})
	}
}

func TestCheckpointIsStaleUntilItsNeighbourIsBack(t *testing.T) {
	onBench(t, Config{StaleTime: time.Hour}, func(b *bench) {
		b.feed(first, b.table[:4]...)
		b.feed(second, b.table[4:6]...)
		b.hostSees(first, Neighbor{})
		b.hostSees(second, Neighbor{})
		b.restart()
		b.expectWarning("4 records from 192.0.2.1 are from the checkpoint")
		b.feed(first, b.table[:4]...)
		b.expectAfter(59*time.Minute, "ready=true stale:2/0 live:4/0")
		b.expectAwaited(second)
		if restored := b.ingester.topology.Get().Restored(); len(restored.Routers()) != 3 {
			t.Errorf("the restored topology has %v", restored.Routers())
		}
		b.expectAfter(2*time.Minute, "ready=true live:4/0")
		b.expectAwaited()
	})
}

func TestWithoutACheckpointEveryNeighbourIsExpectedForAWhile(t *testing.T) {
	onBench(t, Config{}, func(b *bench) {
		b.hostSees(second, Neighbor{})
		b.feed(first, b.table...)
		b.expectAwaited()
		b.stop()
		if err := os.WriteFile(b.ingester.saver.path, []byte("damaged"), 0o600); err != nil {
			t.Fatal(err)
		}
		b.start(b.ingester.config, true)
		b.dump(first, b.table...)
		b.expectWarning("could not be read, and is rewritten: it is damaged")
		b.expectWarning("this GoBGP drops MSDs")
		b.expectDelay(false)
		b.expectAwaited(second)
		time.Sleep(expectTime)
		b.expectAwaited()

		b.restart()
		b.dump(first, b.table...)
		b.expectAfter(time.Second, "ready=true live:12/12")
		if loss := b.ingester.topology.Get().Loss(); loss != ted.LostRecords {
			t.Errorf("after another restart the loss is %d", loss)
		}
		b.stream(first, b.table...)
		b.expectWarning("")
	})
}

func TestTableThatGoBGPDiscardedWholeIsNamedAndReset(t *testing.T) {
	onBench(t, Config{Resync: true}, func(b *bench) {
		b.hostSees(first, Neighbor{Established: true, Since: time.Now(), EndOfRIB: true, Updates: 13, Discarded: 12})
		b.restart()
		b.dump(first)
		b.expectWarning("GoBGP could not parse some UPDATEs")
		b.expectWarning("not ready: GoBGP has kept no record")
		b.mu.Lock()
		defer b.mu.Unlock()
		if len(b.resets) != 1 {
			t.Errorf("the resets are %v", b.resets)
		}
	})
}
