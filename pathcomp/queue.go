package pathcomp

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
