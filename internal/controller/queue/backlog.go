package queue

import "time"

// Backlog is one worker's work, which has each item once in a class at most. The zero value is empty. It is not safe for concurrent use.
type Backlog[T comparable] struct {
	items [classes][]T
	// since has when each item came.
	since [classes]map[T]time.Time
	// passed counts how often each class has had to let a more urgent one go first.
	passed [classes]int
}

// Load is the work that waits in one class.
type Load struct {
	Length int
	// Oldest is when the first of it came, and zero if there is none.
	Oldest time.Time
}

// Plus adds up the work of two workers.
func (l Load) Plus(other Load) Load {
	if l.Length == 0 || other.Length > 0 && other.Oldest.Before(l.Oldest) {
		l.Oldest = other.Oldest
	}
	return Load{l.Length + other.Length, l.Oldest}
}

// Push adds an item, unless the class has it.
func (b *Backlog[T]) Push(class Class, item T) {
	if b.since[class] == nil {
		b.since[class] = map[T]time.Time{}
	}
	if _, has := b.since[class][item]; !has {
		b.items[class], b.since[class][item] = append(b.items[class], item), time.Now()
	}
}

// Load returns that of a class.
func (b *Backlog[T]) Load(class Class) Load {
	if len(b.items[class]) == 0 {
		return Load{}
	}
	return Load{len(b.items[class]), b.since[class][b.items[class][0]]}
}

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
		delete(b.since[class], item)
	}
	if len(b.items[class]) == 0 {
		b.items[class], b.since[class] = nil, nil
	}
	return class, popped
}
