package feed

import (
	"bufio"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"slices"
	"sync/atomic"
	"time"
)

// ErrBMP is the cause of every error about the form of a BMP stream.
var ErrBMP = errors.New("invalid BMP stream")

// RFC 7854 §4.
const (
	bmpVersion     = 3
	bmpHeaderSize  = 6
	peerHeaderSize = 42

	routeMonitoring = 0
	peerDown        = 2
	peerUp          = 3
	initiation      = 4
	termination     = 5
	routeMirroring  = 6

	tlvSysDescr = 1
	tlvSysName  = 2

	flagIPv6       = 0x80
	flagPostPolicy = 0x40
	flagAdjRIBOut  = 0x10

	// maxMessageSize leaves room for the largest UPDATE, or two such OPENs.
	maxMessageSize = 1 << 18
)

var be = binary.BigEndian

// BMPReader turns the pre-policy part of a live BMP stream into events.
type BMPReader struct {
	// MostBytes bounds each message after the Initiation; 0 means 256 KiB.
	MostBytes int

	source            *bufio.Reader
	message           []byte
	name, description string
	skipped           atomic.Uint64
	station
}

// A station is what the messages of one BMP stream have said so far.
type station struct {
	peers map[netip.Addr]capabilities
	// recorded takes what a capture may have: routes after policy, and those of a peer whose Peer Up is missing.
	recorded bool
}

// NewBMPReader reads the Initiation message that begins a stream.
func NewBMPReader(source io.Reader) (*BMPReader, error) {
	r := &BMPReader{source: bufio.NewReaderSize(source, 1<<16)}
	kind, body, err := r.read()
	if err != nil {
		return nil, err
	}
	if kind != initiation {
		return nil, fmt.Errorf("%w: it begins with message type %d, not an Initiation", ErrBMP, kind)
	}
	for len(body) >= 4 {
		end := 4 + int(be.Uint16(body[2:]))
		if end > len(body) {
			return nil, fmt.Errorf("%w: a TLV runs past the Initiation", ErrBMP)
		}
		switch be.Uint16(body) {
		case tlvSysName:
			r.name = string(body[4:end])
		case tlvSysDescr:
			r.description = string(body[4:end])
		}
		body = body[end:]
	}
	return r, nil
}

// Name returns the sysName that the sender gave.
func (r *BMPReader) Name() string { return r.name }

// Description returns the sysDescr that the sender gave. GoBGP's is its version.
func (r *BMPReader) Description() string { return r.description }

// Next blocks until the next event. At the end of the stream it returns io.EOF.
func (r *BMPReader) Next() (Event, error) {
	for {
		kind, body, err := r.read()
		if err != nil {
			return Event{}, err
		}
		if kind == termination {
			return Event{}, io.EOF
		}
		if event, err := r.eventOf(kind, body); err != nil || event.Kind != 0 {
			return event, err
		}
		r.skipped.Add(1)
	}
}

// Skipped counts the messages that were not about link state. It alone may be called while Next runs.
func (r *BMPReader) Skipped() uint64 { return r.skipped.Load() }

// read returns a body that is valid until the next call.
func (r *BMPReader) read() (kind uint8, body []byte, err error) {
	r.message = slices.Grow(r.message[:0], bmpHeaderSize)[:bmpHeaderSize]
	if _, err := io.ReadFull(r.source, r.message); err != nil {
		return 0, nil, err
	}
	size, kind := int(be.Uint32(r.message[1:])), r.message[5]
	if r.message[0] != bmpVersion || size < bmpHeaderSize {
		return 0, nil, fmt.Errorf("%w: a message begins with %x", ErrBMP, r.message)
	} else if most := cmp.Or(r.MostBytes, maxMessageSize); size > most {
		return 0, nil, fmt.Errorf("%w: a message of %d bytes is over the limit of %d", ErrBMP, size, most)
	}
	r.message = slices.Grow(r.message[:0], size-bmpHeaderSize)[:size-bmpHeaderSize]
	if _, err = io.ReadFull(r.source, r.message); errors.Is(err, io.EOF) {
		err = io.ErrUnexpectedEOF
	}
	return kind, r.message, err
}

// bmpSize returns 0 for what is no BMP header.
func bmpSize(header []byte) int {
	if size := be.Uint32(header[1:]); header[0] == bmpVersion && size >= bmpHeaderSize && size <= maxMessageSize {
		return int(size)
	}
	return 0
}

// eventOf returns an event of no kind for a message that is not about link state.
func (s *station) eventOf(kind uint8, body []byte) (Event, error) {
	if kind != routeMonitoring && kind != peerUp && kind != peerDown {
		return Event{}, nil
	}
	if len(body) < peerHeaderSize {
		return Event{}, fmt.Errorf("%w: message type %d lacks its peer header", ErrBMP, kind)
	}
	flags := body[1]
	if flags&flagAdjRIBOut != 0 || flags&flagPostPolicy != 0 && !s.recorded {
		return Event{}, nil
	}
	event := Event{Peer: netip.AddrFrom4([4]byte(body[22:26]))}
	if flags&flagIPv6 != 0 {
		event.Peer = netip.AddrFrom16([16]byte(body[10:26])).Unmap()
	}
	event.Time = time.Unix(int64(be.Uint32(body[34:])), int64(be.Uint32(body[38:]))*int64(time.Microsecond))
	body = body[peerHeaderSize:]

	session, carriesLinkState := s.peers[event.Peer]
	switch {
	case kind == peerUp:
		session, err := negotiated(body)
		if err != nil {
			return Event{}, fmt.Errorf("%w: Peer Up for %s: %w", ErrBMP, event.Peer, err)
		}
		if s.peers == nil {
			s.peers = map[netip.Addr]capabilities{}
		}
		if session.linkState {
			s.peers[event.Peer], event.Kind, event.PromisesEndOfRIB = session, PeerUp, session.gracefulRestart
		} else if carriesLinkState { // it is back without the family, and its Peer Down never came
			delete(s.peers, event.Peer)
			event.Kind = PeerDown
		}
	case !carriesLinkState && !s.recorded:
	case kind == peerDown:
		delete(s.peers, event.Peer)
		event.Kind, event.Ending = PeerDown, endingOf(body)
	default:
		event.decode(body, session.receivesPathIDs)
	}
	return event, nil
}
