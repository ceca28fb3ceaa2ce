package feed

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"slices"
	"time"
)

// The types and subtypes of RFC 6396 and RFC 8050.
const (
	mrtHeaderSize = 12

	mrtTableDump = 13
	mrtBGP       = 16
	mrtBGPTimed  = 17

	peerIndexTable    = 1
	ribGeneric        = 6
	ribGenericAddPath = 12
)

// mrtMessages are the BGP4MP subtypes that tell of what a peer sent.
var mrtMessages = map[uint16]struct {
	asSize               int
	stateChange, addPath bool
}{0: {2, true, false}, 1: {2, false, false}, 4: {4, false, false}, 5: {4, true, false}, 8: {2, false, true}, 9: {4, false, true}}

var errMRT = errors.New("the MRT record is cut short")

func isMRT(start []byte) bool {
	return len(start) >= mrtHeaderSize && slices.Contains([]uint16{mrtTableDump, mrtBGP, mrtBGPTimed}, be.Uint16(start[4:])) && start[6] == 0 && start[8] == 0
}

type mrtReader struct {
	source  io.Reader
	emit    func(Event)
	records int
	peers   []netip.Addr
}

func (r *mrtReader) advance() error {
	const largestRecord = 1 << 24
	var header [mrtHeaderSize]byte
	if _, err := io.ReadFull(r.source, header[:]); err != nil {
		return err
	}
	r.records++
	kind, subtype, size := be.Uint16(header[4:]), be.Uint16(header[6:]), be.Uint32(header[8:])
	if size > largestRecord {
		return fmt.Errorf("record %d: %w: an MRT record of %d bytes", r.records, ErrCapture, size)
	}
	body := &cursor{data: make([]byte, size)}
	if _, err := io.ReadFull(r.source, body.data); err != nil {
		return io.ErrUnexpectedEOF
	}
	event := Event{Place: r.records, Time: time.Unix(int64(be.Uint32(header[:])), 0)}
	switch {
	case kind == mrtBGPTimed:
		body.take(4)
		fallthrough
	case kind == mrtBGP:
		r.readMessage(event, subtype, body)
	case kind == mrtTableDump && subtype == peerIndexTable:
		r.readPeers(body)
	case kind == mrtTableDump && (subtype == ribGeneric || subtype == ribGenericAddPath):
		r.readRoutes(event, subtype == ribGenericAddPath, body)
	}
	if body.short {
		event.Kind, event.Err = Malformed, errMRT
		r.emit(event)
	}
	return nil
}

func (r *mrtReader) readMessage(event Event, subtype uint16, body *cursor) {
	const afiIPv6, established = 2, 6
	layout, ok := mrtMessages[subtype]
	if !ok {
		return
	}
	body.take(2*layout.asSize + 2)
	ipv6 := body.uint16() == afiIPv6
	event.Peer = body.address(ipv6)
	body.address(ipv6)
	switch {
	case body.short:
	case !layout.stateChange:
		event.decode(body.data, layout.addPath)
	case body.uint16() == established:
		event.Kind = PeerDown
	}
	r.emit(event)
}

func (r *mrtReader) readPeers(body *cursor) {
	const ipv6, longAS = 0x01, 0x02
	body.take(4)
	body.take(int(body.uint16()))
	r.peers = nil
	for count := body.uint16(); count > 0 && !body.short; count-- {
		kind := body.take(5)[0]
		r.peers = append(r.peers, body.address(kind&ipv6 != 0))
		body.take(2 + int(kind&longAS))
	}
}

// readRoutes makes an UPDATE of each entry, whose own MP_REACH_NLRI has only a next hop.
func (r *mrtReader) readRoutes(event Event, addPath bool, body *cursor) {
	family := []byte{0x40, 0x04, 71}
	if !bytes.Equal(body.take(7)[4:], family) {
		return
	}
	header := body.take(4)
	nlri := slices.Concat(header, body.take(int(be.Uint16(header[2:]))))
	for count := body.uint16(); count > 0 && !body.short; count-- {
		entry := event
		if index := int(body.uint16()); index < len(r.peers) {
			entry.Peer = r.peers[index]
		}
		reach := slices.Concat(family, []byte{0, 0})
		if body.take(4); addPath {
			reach = append(reach, body.take(4)...)
		}
		reach = append(reach, nlri...)
		// Of two MP_REACH_NLRI, the decoder takes the last.
		attributes := slices.Concat(body.take(int(body.uint16())), be.AppendUint16([]byte{0x90, 14}, uint16(len(reach))), reach)
		message := be.AppendUint16(slices.Clone(marker), uint16(bgpHeaderSize+4+len(attributes)))
		if entry.decode(append(be.AppendUint16(append(message, 2, 0, 0), uint16(len(attributes))), attributes...), addPath); !body.short {
			r.emit(entry)
		}
	}
}

// A cursor gives zeros past the end of its data, and remembers that it did.
type cursor struct {
	data  []byte
	short bool
}

func (c *cursor) take(size int) []byte {
	if size > len(c.data) {
		c.data, c.short = make([]byte, size), true
	}
	taken := c.data[:size]
	c.data = c.data[size:]
	return taken
}

func (c *cursor) uint16() uint16 { return be.Uint16(c.take(2)) }

func (c *cursor) address(ipv6 bool) netip.Addr {
	if ipv6 {
		return netip.AddrFrom16([16]byte(c.take(16))).Unmap()
	}
	return netip.AddrFrom4([4]byte(c.take(4)))
}
