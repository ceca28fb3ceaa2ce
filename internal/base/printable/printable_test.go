package printable_test

import (
	"testing"

	"github.com/gobgp-pce/gobgp-pce/internal/base/printable"
)

func TestText(t *testing.T) {
	for input, want := range map[string]string{
		"zürich 1":       "zürich 1",
		"a\x1b[2Jb":      `a\x1b[2Jb`,
		"two\nlines\t":   `two\nlines\t`,
		"bad\xffbyte":    `bad\xffbyte`,
		"flip\u202eback": `flip\u202eback`,
	} {
		if got := printable.Text(input); got != want {
			t.Errorf("Text(%q) = %q, want %q", input, got, want)
		}
	}
}
