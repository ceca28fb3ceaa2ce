package idle_test

import (
	"context"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gobgp-pce/gobgp-pce/internal/base/idle"
)

func TestSleepEndsWithItsContext(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithTimeout(t.Context(), 90*time.Second)
		defer cancel()
		start := time.Now()
		if !idle.Sleep(ctx, time.Minute) || time.Since(start) != time.Minute {
			t.Errorf("the first sleep failed, or took %s", time.Since(start))
		}
		if idle.Sleep(ctx, time.Minute) || idle.Sleep(ctx, 0) || time.Since(start) != 90*time.Second {
			t.Errorf("a sleep outlasted the context, or all took %s", time.Since(start))
		}
	})
}

func TestWakingTwiceGivesOneRound(t *testing.T) {
	loop := make(chan struct{}, 1)
	idle.Wake(loop)
	idle.Wake(loop)
	if len(loop) != 1 {
		t.Errorf("%d rounds are due", len(loop))
	}
}
