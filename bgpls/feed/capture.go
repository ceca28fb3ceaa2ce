package feed

import (
	"bufio"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// ErrCapture is the cause of every error about the form of a capture.
var ErrCapture = errors.New("not a capture")

// CaptureReader turns a capture into events. The capture is text with one whole
// BGP message a line, in hex; a # starts a comment.
type CaptureReader struct {
	lines *bufio.Scanner
	line  int
}

// NewCaptureReader reads UTF-8, or UTF-16 that has a byte-order mark.
func NewCaptureReader(source io.Reader) *CaptureReader {
	lines := bufio.NewScanner(transform.NewReader(source, unicode.BOMOverride(transform.Nop)))
	lines.Buffer(nil, maxMessageSize)
	return &CaptureReader{lines: lines}
}

// Next returns the next event, or io.EOF after the last.
func (r *CaptureReader) Next() (Event, error) {
	for r.lines.Scan() {
		r.line++
		text, _, _ := strings.Cut(r.lines.Text(), "#")
		message, err := hex.DecodeString(strings.Join(strings.Fields(text), ""))
		if err != nil {
			return Event{}, r.formError(r.line, err)
		}
		if len(message) == 0 {
			continue
		}
		event := Event{Line: r.line}
		if event.decode(message, false); event.Kind != 0 {
			return event, nil
		}
	}
	switch err := r.lines.Err(); {
	case errors.Is(err, bufio.ErrTooLong):
		return Event{}, r.formError(r.line+1, err)
	case err != nil:
		return Event{}, err
	}
	return Event{}, io.EOF
}

func (r *CaptureReader) formError(line int, cause error) error {
	return fmt.Errorf("line %d: %w: %w; expected one BGP message a line, in hex", line, ErrCapture, cause)
}
