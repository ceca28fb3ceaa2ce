package feed_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/text/encoding/unicode"

	"github.com/gobgp-pce/gobgp-pce/bgpls/feed"
	"github.com/gobgp-pce/gobgp-pce/internal/base/testhex"
)

const (
	marker      = "ffffffffffffffffffffffffffffffff"
	endOfRIB    = marker + "001d 02 0000 0006 800f03 400447"
	ipv4EndRIB  = marker + "0017 02 0000 0000"
	withPathID  = marker + "0027 02 0000 0010 800f0d 400447 00000009 0063 0002 abcd"
	linkState   = "01 04 4004 00 47"
	ipv4Unicast = "01 04 0001 00 01"
)

func bmp(kind int, body string) string {
	return fmt.Sprintf("03 %08x %02x %s", 6+len(testhex.Bytes(body)), kind, body)
}

func peerHeader(flags, lastByte int) string {
	return fmt.Sprintf("00 %02x 0000000000000000 000000000000000000000000 c00002%02x 0000fde8 c0000201 00000064 00000000", flags, lastByte)
}

func open(capabilities string) string {
	size := len(testhex.Bytes(capabilities))
	return marker + fmt.Sprintf("%04x 01 04 fde8 005a c0000201 %02x 02 %02x %s", 31+size, 2+size, size, capabilities)
}

func peerUp(lastByte int, sent, received string) string {
	return bmp(3, peerHeader(0, lastByte)+strings.Repeat("00", 20)+open(sent)+open(received))
}

var initiation = bmp(4, "0001 0001 78  0002 0003 706365")

func TestBMPKeepsOnlyPrePolicyLinkState(t *testing.T) {
	stream := testhex.Bytes(initiation,
		peerUp(1, linkState+"45 04 400447 01", linkState+"45 04 400447 02"),
		peerUp(2, ipv4Unicast+linkState, ipv4Unicast),
		bmp(0, peerHeader(0, 1)+ipv4EndRIB),
		bmp(0, peerHeader(0, 2)+endOfRIB),
		bmp(0, peerHeader(0x40, 1)+endOfRIB),
		bmp(1, peerHeader(0, 1)+"00000000"),
		bmp(0, peerHeader(0, 1)+withPathID),
		bmp(0, peerHeader(0, 1)+marker),
		bmp(2, peerHeader(0, 1)+"04"),
		bmp(5, ""))
	reader, err := feed.NewBMPReader(iotest.OneByteReader(bytes.NewReader(stream)))
	if err != nil || reader.Name() != "pce" {
		t.Fatalf("reader %v, error %v", reader, err)
	}
	var kinds []feed.Kind
	for {
		event, err := reader.Next()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil || event.Peer != netip.MustParseAddr("192.0.2.1") || event.Time.Unix() != 100 {
			t.Fatalf("event %+v, error %v", event, err)
		}
		if event.Kind == feed.Update && event.Update.Withdrawn[0].PathID != 9 {
			t.Errorf("ADD-PATH was not taken from the Peer Up: %+v", event.Update)
		}
		kinds = append(kinds, event.Kind)
	}
	if diff := cmp.Diff([]feed.Kind{feed.PeerUp, feed.Update, feed.Malformed, feed.PeerDown}, kinds); diff != "" {
		t.Error(diff)
	}
	if reader.Skipped() != 5 {
		t.Errorf("%d messages were skipped, want 5", reader.Skipped())
	}
}

func TestBMPTellsHowSessionsBeginAndEnd(t *testing.T) {
	reader, err := feed.NewBMPReader(bytes.NewReader(testhex.Bytes(initiation,
		peerUp(1, linkState, linkState+"40 02 0078"),
		bmp(2, peerHeader(0, 1)+"01"+marker+"0015 03 03 0a"),
		peerUp(1, linkState+"40 02 0078", linkState),
		bmp(2, peerHeader(0, 1)+"03"+marker+"0015 03 06 02"),
		peerUp(1, linkState, linkState),
		peerUp(1, linkState, ipv4Unicast))))
	if err != nil || reader.Description() != "x" {
		t.Fatalf("reader %v, error %v", reader, err)
	}
	for _, want := range []feed.Event{
		{Kind: feed.PeerUp, PromisesEndOfRIB: true},
		{Kind: feed.PeerDown, Ending: feed.Ending{Local: true, Code: 3, Subcode: 10}},
		{Kind: feed.PeerUp},
		{Kind: feed.PeerDown, Ending: feed.Ending{Code: 6, Subcode: 2}},
		{Kind: feed.PeerUp},
		{Kind: feed.PeerDown},
	} {
		got, err := reader.Next()
		if want.Peer, want.Time = got.Peer, got.Time; got != want || err != nil {
			t.Errorf("got %+v and %v, want %+v", got, err, want)
		}
	}
}

func readBMP(stream []byte) error {
	reader, err := feed.NewBMPReader(bytes.NewReader(stream))
	for err == nil {
		_, err = reader.Next()
	}
	return err
}

func TestBadBMP(t *testing.T) {
	for name, c := range map[string]struct {
		stream string
		cause  error
	}{
		"HTTP":              {"474554202f20", feed.ErrBMP},
		"no Initiation":     {bmp(5, ""), feed.ErrBMP},
		"TLV past the end":  {bmp(4, "0002 0009 70"), feed.ErrBMP},
		"four gigabytes":    {initiation + "03 ffffffff 00", feed.ErrBMP},
		"no peer header":    {initiation + bmp(0, "00"), feed.ErrBMP},
		"Peer Up, no OPENs": {initiation + bmp(3, peerHeader(0, 1)), feed.ErrBMP},
		"cut short":         {initiation + "03 00000040 00", io.ErrUnexpectedEOF},
	} {
		if err := readBMP(testhex.Bytes(c.stream)); !errors.Is(err, c.cause) {
			t.Errorf("%s: error %v, want %v", name, err, c.cause)
		}
	}
}

func FuzzBMP(f *testing.F) {
	f.Add(testhex.Bytes(initiation, peerUp(1, linkState, linkState), bmp(0, peerHeader(0, 1)+endOfRIB)))
	f.Fuzz(func(t *testing.T, stream []byte) {
		if err := readBMP(stream); !errors.Is(err, feed.ErrBMP) && !errors.Is(err, io.EOF) && !errors.Is(err, io.ErrUnexpectedEOF) {
			t.Errorf("undocumented error %v", err)
		}
	})
}

func TestCaptureAsPeopleSaveIt(t *testing.T) {
	text := "# a comment\r\n\r\n" + ipv4EndRIB + "\r\n  " + strings.ToUpper(endOfRIB) + " # the end"
	utf16, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(text)
	if err != nil {
		t.Fatal(err)
	}
	for name, file := range map[string]string{"plain": text, "byte-order mark": "\ufeff" + text, "UTF-16": utf16} {
		reader := feed.NewCaptureReader(strings.NewReader(file))
		if event, err := reader.Next(); err != nil || !event.Update.EndOfRIB || event.Place != 4 {
			t.Errorf("%s: event %+v, error %v", name, event, err)
		}
		if _, err := reader.Next(); !errors.Is(err, io.EOF) {
			t.Errorf("%s: error %v at the end", name, err)
		}
	}
}

func TestCaptureNamesTheBadLine(t *testing.T) {
	_, err := feed.NewCaptureReader(strings.NewReader("# fine\nhello\n")).Next()
	if !errors.Is(err, feed.ErrCapture) || !strings.HasPrefix(err.Error(), "line 2:") {
		t.Errorf("error %v", err)
	}
}
