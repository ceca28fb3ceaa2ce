// Package radixheap is a priority queue for Dijkstra's algorithm.
package radixheap

import "math/bits"

// Heap is quicker than a binary heap, but nothing may be pushed below what was
// last taken out. The zero value is empty.
type Heap struct {
	// buckets are by the highest bit in which a priority differs from last.
	buckets [65][]Entry
	last    uint64
	size    int
}

// Entry is an item with its priority.
type Entry struct {
	Priority uint64
	Item     int32
}

// Push adds an item.
func (h *Heap) Push(priority uint64, item int32) {
	bucket := &h.buckets[bits.Len64(priority^h.last)]
	*bucket, h.size = append(*bucket, Entry{priority, item}), h.size+1
}

// Next takes out the lowest entry. It reports that the heap is empty once, and then takes any priority again.
func (h *Heap) Next() (Entry, bool) {
	if h.size == 0 {
		h.last = 0
		return Entry{}, false
	}
	if len(h.buckets[0]) == 0 {
		h.spread()
	}
	ties := h.buckets[0]
	h.buckets[0], h.size = ties[:len(ties)-1], h.size-1
	return ties[len(ties)-1], true
}

// Clear empties the heap, and keeps its memory.
func (h *Heap) Clear() {
	for i := range h.buckets {
		h.buckets[i] = h.buckets[i][:0]
	}
	h.last, h.size = 0, 0
}

func (h *Heap) spread() {
	lowest := 1
	for len(h.buckets[lowest]) == 0 {
		lowest++
	}
	entries := h.buckets[lowest]
	h.buckets[lowest], h.last = entries[:0], entries[0].Priority
	for _, e := range entries {
		h.last = min(h.last, e.Priority)
	}
	for _, e := range entries {
		bucket := &h.buckets[bits.Len64(e.Priority^h.last)]
		*bucket = append(*bucket, e)
	}
}
