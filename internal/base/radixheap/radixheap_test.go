package radixheap_test

import (
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/gobgp-pce/gobgp-pce/internal/base/radixheap"
)

func emptied(h *radixheap.Heap) (priorities []uint64) {
	for entry, ok := h.Next(); ok; entry, ok = h.Next() {
		priorities = append(priorities, entry.Priority)
	}
	return priorities
}

func TestEachItemComesOutOnceAndLowestFirst(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var heap radixheap.Heap
	waiting := map[int32]uint64{0: 0}
	heap.Push(0, 0)
	for pushed := int32(1); len(waiting) > 0; {
		lowest := slices.Min(slices.Collect(maps.Values(waiting)))
		entry, ok := heap.Next()
		if priority, isWaiting := waiting[entry.Item]; !ok || !isWaiting || priority != lowest || entry.Priority != lowest {
			t.Fatalf("got %+v and %t, want an item of priority %d", entry, ok, lowest)
		}
		delete(waiting, entry.Item)
		for i := 0; i < 2 && pushed < 1000; i++ {
			// The steps are of every size, 0 among them.
			waiting[pushed] = lowest + random.Uint64N(1<<random.IntN(50))
			heap.Push(waiting[pushed], pushed)
			pushed++
		}
	}
	if entry, ok := heap.Next(); ok {
		t.Errorf("%+v is left", entry)
	}
}

func TestHeapTakesLowPrioritiesAgainOnceItIsEmpty(t *testing.T) {
	for name, empty := range map[string]func(*radixheap.Heap){
		"by Next":  func(h *radixheap.Heap) { emptied(h) },
		"by Clear": (*radixheap.Heap).Clear,
	} {
		var heap radixheap.Heap
		heap.Push(12, 0)
		heap.Push(13, 0)
		heap.Next()
		empty(&heap)
		for _, priority := range []uint64{12, math.MaxUint64, 0, 1 << 63, 9, 9} {
			heap.Push(priority, 0)
		}
		if got := emptied(&heap); !slices.Equal(got, []uint64{0, 9, 9, 12, 1 << 63, math.MaxUint64}) {
			t.Errorf("emptied %s: got %v", name, got)
		}
	}
}
