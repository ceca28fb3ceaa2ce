package streams_test

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/gobgp-pce/gobgp-pce/internal/base/streams"
)

func TestDrainVisitsAllThatComesBeforeTheEnd(t *testing.T) {
	for end, want := range map[error]error{
		io.EOF:                            nil,
		fmt.Errorf("wrapped: %w", io.EOF): nil,
		io.ErrUnexpectedEOF:               io.ErrUnexpectedEOF,
	} {
		source := bufio.NewReader(io.MultiReader(strings.NewReader("abc"), iotest.ErrReader(end)))
		var visited []byte
		err := streams.Drain(source.ReadByte, func(b byte) { visited = append(visited, b) })
		if string(visited) != "abc" || !errors.Is(err, want) {
			t.Errorf("ending with %v: visited %q, and got %v", end, visited, err)
		}
	}
}
