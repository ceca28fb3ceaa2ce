package queue

// Backlog is one worker's work, which has each item once in a class at most. The zero value is empty. It is not safe for concurrent use.
type Backlog[T comparable] struct {
	items [classes][]T
	has   [classes]map[T]bool
	// passed counts how often each class has had to let a more urgent one go first.
	passed [classes]int
}

// Push adds an item, unless the class has it.
func (b *Backlog[T]) Push(class Class, item T) {
	if len(b.items[class]) == 0 {
		b.has[class] = map[T]bool{}
	}
	if !b.has[class][item] {
		b.items[class], b.has[class][item] = append(b.items[class], item), true
	}
}

// Len counts the items of a class.
func (b *Backlog[T]) Len(class Class) int { return len(b.items[class]) }

// Urgency returns the most urgent class that has items, if any has.
func (b *Backlog[T]) Urgency() (Class, bool) {
	for class := range Class(classes) {
		if len(b.items[class]) > 0 {
			return class, true
		}
	}
	return 0, false
}

// Pop takes up to so many items of the most urgent class, or else one of a class that has been passed over too often.
func (b *Backlog[T]) Pop(most int) (Class, []T) {
	const mostPasses = 16
	class, _ := b.Urgency()
	for other := class + 1; other < classes; other++ {
		if len(b.items[other]) == 0 {
			continue
		}
		if b.passed[other]++; b.passed[other] > mostPasses {
			class, most = other, 1
			break
		}
	}
	most = min(most, len(b.items[class]))
	popped := b.items[class][:most:most]
	b.items[class], b.passed[class] = b.items[class][most:], 0
	for _, item := range popped {
		delete(b.has[class], item)
	}
	return class, popped
}
