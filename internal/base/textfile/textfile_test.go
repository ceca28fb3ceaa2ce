package textfile_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/gobgp-pce/gobgp-pce/internal/base/textfile"
)

func TestEveryEncodingGivesTheSameText(t *testing.T) {
	for name, content := range map[string]string{
		"UTF-8":                "k\xc3\xb6ln\r\n",
		"UTF-8 with a mark":    "\xef\xbb\xbfk\xc3\xb6ln\r\n",
		"UTF-16 little-endian": "\xff\xfek\x00\xf6\x00l\x00n\x00\r\x00\n\x00",
		"UTF-16 big-endian":    "\xfe\xff\x00k\x00\xf6\x00l\x00n\x00\r\x00\n",
	} {
		text := textfile.Decode([]byte(content))
		if err := textfile.Check("f", text); string(text) != "köln\r\n" || err != nil {
			t.Errorf("%s: got %q, %v", name, text, err)
		}
	}
}

func TestFirstLineThatIsNoTextIsNamed(t *testing.T) {
	for name, c := range map[string]struct{ content, place, cause string }{
		"Latin-1":               {"a\tb\nk\xf6ln\n\xff", "f:2:", "UTF-8"},
		"Latin-1 after a mark":  {"\xef\xbb\xbfa\n\nk\xf6ln", "f:3:", "UTF-8"},
		"UTF-16 without a mark": {"a\x00\n\x00", "f:1:", "0x00"},
		"an escape sequence":    {"a\r\nb\r\n\x1b[0m", "f:3:", "0x1b"},
		"DEL":                   {"\x7f", "f:1:", "0x7f"},
	} {
		got := fmt.Sprint(textfile.Check("f", textfile.Decode([]byte(c.content))))
		if !strings.HasPrefix(got, c.place) || !strings.Contains(got, c.cause) {
			t.Errorf("%s: got %s, want %s and %s", name, got, c.place, c.cause)
		}
	}
}
