package feed

import (
	"bufio"
	"bytes"
	"cmp"
	"compress/gzip"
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

// ErrTooLarge means that a capture is over a reader's MostBytes.
var ErrTooLarge = errors.New("the capture is over the limit")

// CaptureReader turns a capture into events. It tells these apart by content,
// gzipped or not: pcap and pcapng of BGP or BMP, MRT, a raw stream of BMP or
// BGP, and text with one whole BGP message a line in hex, where # starts a comment.
type CaptureReader struct {
	// MostBytes bounds the capture, once unpacked; 0 means no limit. Set it before the first Next.
	MostBytes int64

	// advance reads on, and may add events.
	advance func() error
	events  []Event
	err     error
	isOver  bool
}

// NewCaptureReader leaves every error to Next.
func NewCaptureReader(source io.Reader) *CaptureReader {
	r := new(CaptureReader)
	r.advance = func() error { return r.sniff(bufio.NewReader(source), true) }
	return r
}

// Next returns the next event, or io.EOF after the last. A file that is cut
// short ends with a Malformed event.
func (r *CaptureReader) Next() (Event, error) {
	for len(r.events) == 0 && r.err == nil {
		if r.err = r.advance(); r.isOver {
			r.events, r.err = nil, ErrTooLarge
		} else if errors.Is(r.err, io.ErrUnexpectedEOF) {
			r.events, r.err = append(r.events, Event{Kind: Malformed, Err: errors.New("the capture is cut short")}), io.EOF
		}
	}
	if len(r.events) == 0 {
		return Event{}, r.err
	}
	event := r.events[0]
	r.events = r.events[1:]
	return event, nil
}

func (r *CaptureReader) add(event Event) {
	if event.Kind != 0 {
		r.events = append(r.events, event)
	}
}

func (r *CaptureReader) sniff(source *bufio.Reader, mayUnzip bool) (err error) {
	start, _ := source.Peek(markerSize)
	if mayUnzip && bytes.HasPrefix(start, []byte{0x1f, 0x8b}) {
		unzipped, err := gzip.NewReader(source)
		if err != nil {
			return fmt.Errorf("%w: %w", ErrCapture, err)
		}
		return r.sniff(bufio.NewReader(unzipped), false)
	}
	if r.MostBytes > 0 {
		start, source = bytes.Clone(start), bufio.NewReader(&boundedReader{source: source, left: r.MostBytes, over: &r.isOver})
	}
	switch {
	case isPackets(start):
		r.advance, err = r.readPackets(source)
	case bytes.Equal(start, marker), isBMP(start):
		r.advance = r.readStream(source)
	case isMRT(start):
		r.advance = (&mrtReader{source: source, emit: r.add}).advance
	default:
		r.advance = r.readText(source)
	}
	return err
}

type boundedReader struct {
	source io.Reader
	left   int64
	over   *bool
}

func (b *boundedReader) Read(p []byte) (int, error) {
	n, err := b.source.Read(p)
	if b.left -= int64(n); b.left < 0 {
		*b.over = true
		return 0, ErrTooLarge
	}
	return n, err
}

func (r *CaptureReader) readStream(source io.Reader) func() error {
	s, chunk := &stream{emit: r.add}, make([]byte, 1<<16)
	return func() error {
		n, err := source.Read(chunk)
		if s.write(chunk[:n]); errors.Is(err, io.EOF) && len(s.pending) > 0 {
			return io.ErrUnexpectedEOF
		}
		return err
	}
}

// readText takes UTF-8, or UTF-16 that has a byte-order mark.
func (r *CaptureReader) readText(source io.Reader) func() error {
	lines, line := bufio.NewScanner(transform.NewReader(source, unicode.BOMOverride(transform.Nop))), 0
	lines.Buffer(nil, maxMessageSize)
	formError := func(cause error) error {
		return fmt.Errorf("line %d: %w: %w; expected pcap, pcapng, MRT, BMP, or one BGP message a line in hex", line, ErrCapture, cause)
	}
	return func() error {
		if line++; !lines.Scan() {
			if errors.Is(lines.Err(), bufio.ErrTooLong) {
				return formError(lines.Err())
			}
			return cmp.Or(lines.Err(), io.EOF)
		}
		text, _, _ := strings.Cut(lines.Text(), "#")
		message, err := hex.DecodeString(strings.Join(strings.Fields(text), ""))
		if err != nil {
			return formError(err)
		}
		if event := (Event{Place: line}); len(message) > 0 {
			event.decode(message, false)
			r.add(event)
		}
		return nil
	}
}
