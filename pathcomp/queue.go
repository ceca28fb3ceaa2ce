package pathcomp

import "math/bits"

// A queue is a binary min-heap of small items. The searches spend most of
// their time here, where container/heap would cost an allocation an item.
type queue []entry

type entry struct {
	priority uint64
	item     int32
}

func (q *queue) push(priority uint64, item int32) {
	heap := append(*q, entry{})
	at := len(heap) - 1
	for ; at > 0 && heap[(at-1)/2].priority > priority; at = (at - 1) / 2 {
		heap[at] = heap[(at-1)/2]
	}
	heap[at] = entry{priority, item}
	*q = heap
}

func (q *queue) pop() entry {
	heap := *q
	top, last := heap[0], heap[len(heap)-1]
	heap = heap[:len(heap)-1]
	*q = heap
	if len(heap) == 0 {
		return top
	}
	at := 0
	for child := 1; child < len(heap); child = 2*at + 1 {
		if child+1 < len(heap) && heap[child+1].priority < heap[child].priority {
			child++
		}
		if heap[child].priority >= last.priority {
			break
		}
		heap[at], at = heap[child], child
	}
	heap[at] = last
	return top
}

// A risingQueue is a radix heap. It is quicker than a queue, but nothing
// may be pushed below what was last popped, as in Dijkstra's algorithm.
type risingQueue struct {
	// buckets are by the highest bit in which a priority differs from last.
	buckets [65][]entry
	last    uint64
	size    int
}

func (q *risingQueue) push(priority uint64, item int32) {
	bucket := &q.buckets[bits.Len64(priority^q.last)]
	*bucket, q.size = append(*bucket, entry{priority, item}), q.size+1
}

// next reports that the queue is empty once, and then takes any priority again.
func (q *risingQueue) next() (entry, bool) {
	if q.size == 0 {
		q.last = 0
		return entry{}, false
	}
	if len(q.buckets[0]) == 0 {
		q.spread()
	}
	ties := q.buckets[0]
	q.buckets[0], q.size = ties[:len(ties)-1], q.size-1
	return ties[len(ties)-1], true
}

func (q *risingQueue) clear() {
	for i := range q.buckets {
		q.buckets[i] = q.buckets[i][:0]
	}
	q.last, q.size = 0, 0
}

func (q *risingQueue) spread() {
	lowest := 1
	for len(q.buckets[lowest]) == 0 {
		lowest++
	}
	entries := q.buckets[lowest]
	q.buckets[lowest], q.last = entries[:0], entries[0].priority
	for _, e := range entries {
		q.last = min(q.last, e.priority)
	}
	for _, e := range entries {
		bucket := &q.buckets[bits.Len64(e.priority^q.last)]
		*bucket = append(*bucket, e)
	}
}
