// Package textfile reads text as editors save it: in UTF-8, with or without a byte-order mark, or in UTF-16 with one.
package textfile

import (
	"bytes"
	"fmt"
	"unicode/utf8"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// Decode returns UTF-8 with no byte-order mark. Stray bytes stay, for [Check] to find.
func Decode(content []byte) []byte {
	text, _, _ := transform.Bytes(unicode.BOMOverride(transform.Nop), content) // neither of them fails
	return text
}

// Check names the first line of a decoded file that is not text.
func Check(name string, text []byte) error {
	isControl := func(r rune) bool { return r < ' ' && r != '\t' && r != '\n' && r != '\r' || r == 0x7f }
	number := 0
	for line := range bytes.Lines(text) {
		number++
		if !utf8.Valid(line) {
			return fmt.Errorf("%s:%d: this line is not UTF-8: save the file as UTF-8", name, number)
		}
		if at := bytes.IndexFunc(line, isControl); at >= 0 {
			return fmt.Errorf("%s:%d: this line has the control character %#02x: remove it, or save the file as UTF-8", name, number, line[at])
		}
	}
	return nil
}
