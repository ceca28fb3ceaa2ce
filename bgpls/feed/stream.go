package feed

import (
	"bytes"
	"fmt"
	"net/netip"
)

const (
	markerSize      = 16
	bgpHeaderSize   = 19
	bgpOpen         = 1
	bgpNotification = 3
)

var marker = bytes.Repeat([]byte{0xff}, markerSize)

// A stream finds the BGP or BMP messages in one direction of a connection,
// which may have been joined late and may have gaps.
type stream struct {
	emit func(Event)
	// sender is the peer of what comes as plain BGP, and place where the capture has got to.
	sender netip.Addr
	place  int

	pending []byte
	station station
	// open is what the sender's OPEN said.
	open capabilities
	// found says that the stream is one of ours, so that what is skipped in it is a loss.
	found   bool
	skipped int
}

func isBMP(data []byte) bool {
	return len(data) >= bmpHeaderSize && bmpSize(data) > 0 && data[5] <= routeMirroring
}

// bgpSize returns 0 for what is no BGP header.
func bgpSize(data []byte) int {
	const highestType = 5
	if len(data) < bgpHeaderSize || !bytes.HasPrefix(data, marker) || data[18] == 0 || data[18] > highestType {
		return 0
	}
	if size := int(be.Uint16(data[markerSize:])); size >= bgpHeaderSize {
		return size
	}
	return 0
}

// nextMessage returns the size of the message that data begins with, or 0.
// Out of step, six bytes prove little: it then takes BMP only with a BGP message inside.
func (s *stream) nextMessage(data []byte) int {
	const wrapping = bmpHeaderSize + peerHeaderSize
	if size := bgpSize(data); size > 0 || !isBMP(data) {
		return size
	}
	if s.skipped > 0 && len(data) >= wrapping+bgpHeaderSize && wrapping+bgpSize(data[wrapping:]) != bmpSize(data) {
		return 0
	}
	return bmpSize(data)
}

func (s *stream) write(data []byte) {
	s.pending = append(s.pending, data...)
	for len(s.pending) >= bgpHeaderSize || isBMP(s.pending) {
		size := s.nextMessage(s.pending)
		switch {
		case size > len(s.pending):
			return
		case size == 0:
			s.pending, s.skipped = s.pending[1:], s.skipped+1
		default:
			if s.skipped > 0 {
				s.complain(fmt.Errorf("%d bytes are part of no whole message", s.skipped))
			}
			s.take(s.pending[:size])
			s.pending, s.skipped, s.found = s.pending[size:], 0, true
		}
	}
}

// gap drops the message that bytes are missing from.
func (s *stream) gap(size int) {
	if s.found {
		s.complain(fmt.Errorf("the capture lacks %d bytes of the connection from %s", size, s.sender))
	}
	s.pending = nil
}

func (s *stream) complain(cause error) {
	s.emit(Event{Kind: Malformed, Peer: s.sender, Place: s.place, Err: cause})
}

func (s *stream) take(message []byte) {
	event := Event{Peer: s.sender}
	switch {
	case bgpSize(message) == 0:
		var err error
		s.station.recorded = true
		if event, err = s.station.eventOf(message[5], message[bmpHeaderSize:]); err != nil {
			s.complain(err)
		}
	case message[bgpHeaderSize-1] == bgpOpen:
		if s.open, _, _ = cutOpen(message); s.open.linkState {
			event.Kind = PeerUp
		}
	case message[bgpHeaderSize-1] == bgpNotification:
		event.Kind = PeerDown
	default:
		event.decode(message, s.open.sendsPathIDs)
	}
	event.Place = s.place
	s.emit(event)
}
