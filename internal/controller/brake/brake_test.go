package brake_test

import (
	"context"
	"log/slog"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gobgp-pce/gobgp-pce/internal/base/watch"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/brake"
)

type sleeper struct{ woken *atomic.Int32 }

func (s *sleeper) Wake() { s.woken.Add(1) }

func TestWhenWithdrawalsGo(t *testing.T) {
	for name, c := range map[string]struct {
		progress   brake.Progress
		asking     int
		unexpected bool
		// goAfter is 0 for those that are held.
		goAfter time.Duration
	}{
		"a few":                               {brake.Progress{Routing: 1, Lists: 100}, 19, false, 100 * time.Millisecond},
		"half":                                {brake.Progress{Routing: 1, Lists: 100}, 50, false, time.Second},
		"more than half":                      {brake.Progress{Routing: 1, Lists: 100}, 51, false, 0},
		"a few, while many are suspect":       {brake.Progress{Routing: 1, Lists: 100, Suspects: 60}, 1, false, 6 * time.Second},
		"a few, while many are unchecked":     {brake.Progress{Routing: 1, Lists: 100, Unchecked: 60}, 1, false, 100 * time.Millisecond},
		"the same, of those that seemed well": {brake.Progress{Routing: 1, Lists: 100, Unchecked: 60}, 1, true, 6 * time.Second},
		"a few, while a head-end lags":        {brake.Progress{Lists: 100}, 1, false, 6 * time.Second},
	} {
		synctest.Test(t, func(t *testing.T) {
			var topology watch.Value[uint64]
			var woken atomic.Int32
			topology.Set(1)
			b := brake.New(func() brake.Limit { return brake.Limit{Percent: 50, Least: 20} }, slog.New(slog.DiscardHandler))
			b.Report(new(brake.Progress), c.progress)
			for range c.asking {
				if b.Allows(&sleeper{&woken}, !c.unexpected) {
					t.Errorf("%s: allowed at once", name)
				}
			}
			ctx, stop := context.WithCancel(t.Context())
			defer stop()
			go b.Run(ctx, &topology)
			time.Sleep(c.goAfter / 3)
			if synctest.Wait(); woken.Load() != 0 {
				t.Errorf("%s: they went early", name)
			}
			time.Sleep(c.goAfter * 2 / 3)
			if c.goAfter == 0 {
				time.Sleep(time.Hour)
				if held, released := b.Held(), b.Release("the test"); held != c.asking || released != held {
					t.Errorf("%s: %d held and %d released", name, held, released)
				}
			}
			if synctest.Wait(); int(woken.Load()) != c.asking || b.Held() != 0 {
				t.Errorf("%s: %d of %d went", name, woken.Load(), c.asking)
			}
		})
	}
}
