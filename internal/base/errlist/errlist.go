// Package errlist collects the errors of one input, so that a person can fix them all at once.
package errlist

import (
	"errors"
	"slices"
)

// Most bounds the memory and the output that a large, wrong input takes.
const Most = 100

// ErrMore ends a list that was cut short.
var ErrMore = errors.New("there are more errors: fix these first")

// List holds errors in the order that they were found. The zero value is empty.
type List []error

// Add takes nil as no error, and the Err of a List as its errors.
func (l *List) Add(err error) {
	for _, item := range Of(err) {
		switch {
		case len(*l) < Most:
			*l = append(*l, item)
		case len(*l) == Most:
			*l = append(*l, ErrMore)
		}
	}
}

// IsFull reports whether it is no use to look for further errors.
func (l *List) IsFull() bool { return len(*l) > Most }

// Err has a line for each error, and is nil for an empty list.
func (l *List) Err() error {
	if len(*l) == 0 {
		return nil
	}
	return joined(slices.Clone(*l))
}

// Of returns the errors that [List.Err] joined, and any other error alone.
func Of(err error) []error {
	if all, ok := err.(joined); ok || err == nil { //nolint:errorlint // What wraps a list has a text of its own.
		return all
	}
	return []error{err}
}

type joined []error

func (j joined) Error() string { return errors.Join(j...).Error() }

func (j joined) Unwrap() []error { return j }
