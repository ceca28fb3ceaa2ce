package controller_test

import (
	"fmt"
	"runtime"
	"sync/atomic"
	"testing"
	"time"

	"github.com/gobgp-pce/gobgp-pce/internal/controller"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
)

// An overlap counts searches. Each then takes a moment, so that it can tell how many run at once.
type overlap struct{ searches, running, most atomic.Int32 }

func (o *overlap) Searched(time.Duration) {
	o.searches.Add(1)
	if running := o.running.Add(1); running > o.most.Load() {
		o.most.Store(running)
	}
	time.Sleep(time.Microsecond)
	o.running.Add(-1)
}

func (*overlap) Sent(controller.Purpose)   {}
func (*overlap) Failed(controller.Trouble) {}

func TestOneHeadendUsesSeveralCoresAndSearchesOnce(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(4))
	const count = 40
	seen := new(overlap)
	inWorld(t, func(w *world) {
		w.learn()
		r := w.router(2).connect()
		policies := make([]policy.Policy, count)
		for i := range policies {
			policies[i] = gold()
			policies[i].Name, policies[i].Color = fmt.Sprint("p", i), uint32(i+1)
		}
		w.apply(policies...)
		time.Sleep(time.Second)
		w.expect("LSPs", len(r.LSPs()), count)
		w.expect("searches", seen.searches.Load(), count)
		w.expect("several at once", seen.most.Load() > 1, true)
	}, func(c *controller.Config) { c.Observer = seen })
}
