package feed_test

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"strings"
	"testing"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"github.com/gobgp-pce/gobgp-pce/bgpls/feed"
	"github.com/gobgp-pce/gobgp-pce/internal/base/testhex"
)

// The NLRI and the UPDATE of one IS-IS router, 0000.0000.0007.
const (
	nodeNLRI   = "0001 0017 02 0000000000000000 0100 000a 0203 0006 000000000007"
	nodeUpdate = marker + "003f 02 0000 0028 900e0024 400447 04 c0000209 00" + nodeNLRI
	withPath7  = marker + "0043 02 0000 002c 900e0028 400447 04 c0000209 00 00000007" + nodeNLRI
)

// story tells the updates and faults of a capture.
func story(capture []byte) string {
	var told []string
	for reader := feed.NewCaptureReader(bytes.NewReader(capture)); ; {
		switch event, err := reader.Next(); {
		case errors.Is(err, io.EOF):
			return strings.Join(told, "; ")
		case err != nil:
			return err.Error()
		case event.Kind == feed.Malformed:
			told = append(told, event.Err.Error())
		case event.Kind == feed.Update && event.Update.EndOfRIB:
			told = append(told, "end")
		case event.Kind == feed.Update && len(event.Update.Announced) > 0:
			route := event.Update.Announced[0]
			told = append(told, fmt.Sprint(event.Peer, " ", route.NLRI.Local.IGPID, " ", route.PathID))
		}
	}
}

// A cut is the bytes of a connection that one packet has.
type cut struct{ from, to int }

func packets(tb testing.TB, nextGeneration bool, stream []byte, cuts ...cut) []byte {
	tb.Helper()
	var file bytes.Buffer
	var write func(gopacket.CaptureInfo, []byte) error
	var err error
	flush := func() error { return nil }
	if nextGeneration {
		w, openErr := pcapgo.NewNgWriter(&file, layers.LinkTypeRaw)
		write, flush, err = w.WritePacket, w.Flush, openErr
	} else {
		w := pcapgo.NewWriter(&file)
		write, err = w.WritePacket, w.WriteFileHeader(1<<16, layers.LinkTypeRaw)
	}
	for _, c := range cuts {
		packet := gopacket.NewSerializeBuffer()
		err = errors.Join(err, gopacket.SerializeLayers(packet, gopacket.SerializeOptions{FixLengths: true},
			&layers.IPv4{Version: 4, Protocol: layers.IPProtocolTCP, SrcIP: net.IP{192, 0, 2, 9}, DstIP: net.IP{192, 0, 2, 1}},
			&layers.TCP{SrcPort: 40000, DstPort: 1179, Seq: uint32(1000 + c.from), ACK: true},
			gopacket.Payload(stream[c.from:min(c.to, len(stream))])))
		err = errors.Join(err, write(gopacket.CaptureInfo{CaptureLength: len(packet.Bytes()), Length: len(packet.Bytes())}, packet.Bytes()))
	}
	if err = errors.Join(err, flush()); err != nil {
		tb.Fatal(err)
	}
	return file.Bytes()
}

func mrt(kind, subtype int, body string) string {
	return fmt.Sprintf("00000064 %04x %04x %08x %s", kind, subtype, len(testhex.Bytes(body)), body)
}

func zipped(data []byte) []byte {
	var b bytes.Buffer
	w := gzip.NewWriter(&b)
	_, _ = w.Write(data)
	_ = w.Close()
	return b.Bytes()
}

func TestEveryFormOfCapture(t *testing.T) {
	const (
		node    = "192.0.2.9 0000.0000.0007 0"
		whole   = node + "; end"
		mrtPeer = "0000fde8 0000fde8 0000 0001 c0000209 c0000201"
	)
	bgp := testhex.Bytes(nodeUpdate + endOfRIB)
	monitor := testhex.Bytes(initiation + peerUp(9, linkState, linkState) + bmp(0, peerHeader(0, 9)+nodeUpdate) + bmp(0, peerHeader(0, 9)+endOfRIB))
	for name, c := range map[string]struct {
		capture []byte
		want    string
	}{
		"raw BMP":              {monitor, whole},
		"raw BMP, cut short":   {monitor[:len(monitor)-3], node + "; the capture is cut short"},
		"pcap, out of order":   {packets(t, false, bgp, cut{0, 10}, cut{40, 99}, cut{10, 40}, cut{10, 40}), whole},
		"pcapng of BMP":        {packets(t, true, monitor, cut{0, 100}, cut{100, 999}), whole},
		"pcap, joined late":    {packets(t, false, slices.Concat(bgp, bgp), cut{70, 999}), "22 bytes are part of no whole message; " + whole},
		"pcap, a packet lost":  {packets(t, false, bgp, cut{0, 63}, cut{73, 99}), node + "; the capture lacks 10 bytes of the connection from 192.0.2.9; the connection from 192.0.2.9 ends in mid-message"},
		"ADD-PATH, no OPEN":    {packets(t, false, testhex.Bytes(withPath7), cut{0, 99}), "192.0.2.9 0000.0000.0007 7"},
		"MRT messages":         {testhex.Bytes(mrt(16, 4, mrtPeer+nodeUpdate) + mrt(17, 4, "00000000"+mrtPeer+endOfRIB)), whole},
		"MRT record too short": {testhex.Bytes(mrt(16, 4, "0000fde8")), "the MRT record is cut short"},
		"MRT table": {testhex.Bytes(mrt(13, 1, "c0000201 0000 0001 02 c0000209 c0000209 0000fde8") +
			mrt(13, 6, "00000000 400447"+nodeNLRI+"0001 0000 00000064 0004 40010100")), node},
	} {
		for _, capture := range [][]byte{c.capture, zipped(c.capture)} {
			if got := story(capture); got != c.want {
				t.Errorf("%s: got %q, want %q", name, got, c.want)
			}
		}
	}
}

func FuzzCapture(f *testing.F) {
	f.Add(testhex.Bytes(initiation + peerUp(9, linkState, linkState) + bmp(0, peerHeader(0, 9)+nodeUpdate)))
	f.Add(testhex.Bytes(mrt(13, 1, "c0000201 0000 0001 02 c0000209 c0000209 0000fde8") + mrt(13, 6, "00000000 400447"+nodeNLRI+"0001 0000 00000064 0004 40010100")))
	f.Add(packets(f, false, testhex.Bytes(nodeUpdate), cut{0, 10}, cut{10, 99}))
	f.Add(packets(f, true, testhex.Bytes(nodeUpdate), cut{0, 99}))
	f.Fuzz(func(t *testing.T, capture []byte) {
		if bytes.HasPrefix(capture, []byte{0x1f, 0x8b}) {
			return
		}
		if plain, fromZip := story(capture), story(zipped(capture)); plain != fromZip {
			t.Errorf("got %q, and gzipped %q", plain, fromZip)
		}
	})
}
