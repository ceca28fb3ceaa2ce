package errlist_test

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"testing"

	"github.com/gobgp-pce/gobgp-pce/internal/base/errlist"
)

func TestListOfNoErrorIsNil(t *testing.T) {
	var list errlist.List
	list.Add(nil)
	list.Add(new(errlist.List).Err())
	if list.Err() != nil || errlist.Of(list.Err()) != nil {
		t.Errorf("got %#v", list.Err())
	}
}

func TestListsAreFlattenedUnlessWrapped(t *testing.T) {
	first, second := errors.New("first"), errors.New("second")
	inner := errlist.List{second, io.EOF}
	wrapped := fmt.Errorf("in a file: %w", inner.Err())
	var list errlist.List
	list.Add(first)
	list.Add(inner.Err())
	list.Add(wrapped)
	err := list.Err()
	if got := errlist.Of(err); !slices.Equal(got, []error{first, second, io.EOF, wrapped}) {
		t.Errorf("got %q", got)
	}
	if err.Error() != "first\nsecond\nEOF\nin a file: second\nEOF" || !errors.Is(err, io.EOF) {
		t.Errorf("got %q", err)
	}
}

func TestListSaysWhenItIsCutShort(t *testing.T) {
	for added, want := range map[int]struct {
		length int
		isCut  bool
	}{100: {100, false}, 101: {101, true}, 500: {101, true}} {
		var list errlist.List
		for i := range added {
			list.Add(fmt.Errorf("error %d", i))
		}
		got := errlist.Of(list.Err())
		if len(got) != want.length || list.IsFull() != want.isCut || errors.Is(got[len(got)-1], errlist.ErrMore) != want.isCut || got[99].Error() != "error 99" {
			t.Errorf("of %d errors it has %d, and ends with %q; full: %t", added, len(got), got[99:], list.IsFull())
		}
	}
}
