package watch_test

import (
	"slices"
	"sync"
	"testing"
	"testing/synctest"

	"github.com/gobgp-pce/gobgp-pce/internal/base/watch"
)

func isClosed(c <-chan struct{}) bool {
	select {
	case <-c:
		return true
	default:
		return false
	}
}

func TestSignalWakesOnlyThoseWhoWaitedBefore(t *testing.T) {
	var signal watch.Signal
	signal.Notify()
	first, second := signal.Next(), signal.Next()
	if isClosed(first) {
		t.Fatal("a notification from before the wait was kept")
	}
	signal.Notify()
	signal.Notify()
	if later := signal.Next(); !isClosed(first) || !isClosed(second) || isClosed(later) {
		t.Errorf("closed: first %t, second %t, later %t", isClosed(first), isClosed(second), isClosed(later))
	}
}

func TestOnlyAnotherValueOutdatesOne(t *testing.T) {
	var value watch.Value[int]
	value.Set(7)
	got, outdated := value.Watch()
	value.Set(7)
	if got != 7 || isClosed(outdated) {
		t.Errorf("after the same value: got %d, outdated %t", got, isClosed(outdated))
	}
	value.Set(8)
	if value.Get() != 8 || !isClosed(outdated) {
		t.Errorf("after another value: got %d, outdated %t", value.Get(), isClosed(outdated))
	}
}

// A lost notification would leave a reader waiting, which synctest reports as a deadlock.
func TestEveryReaderEndsWithTheLastValue(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const last = 10_000
		var value watch.Value[int]
		var readers sync.WaitGroup
		for range 8 {
			readers.Go(func() {
				var seen []int
				for got, outdated := value.Watch(); got != last; got, outdated = value.Watch() {
					seen = append(seen, got)
					<-outdated
				}
				if !slices.IsSorted(seen) {
					t.Errorf("the values came out of order: %v", seen)
				}
			})
		}
		for i := range last {
			value.Set(i + 1)
		}
		readers.Wait()
	})
}
