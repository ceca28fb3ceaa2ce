package optimize

// A memo is a table by router or link that can be emptied at no cost.
type memo[T any] struct {
	entries []memoEntry[T]
	edition uint64
}

type memoEntry[T any] struct {
	edition uint64
	value   T
}

func newMemo[T any](size int) memo[T] { return memo[T]{make([]memoEntry[T], size), 1} }

func (m *memo[T]) clear() { m.edition++ }

// at returns the place of a value, and whether it was asked for since the memo was emptied.
func (m *memo[T]) at(index int32) (value *T, known bool) {
	entry := &m.entries[index]
	known, entry.edition = entry.edition == m.edition, m.edition
	return &entry.value, known
}
