package pcep

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
)

// Message is one PCEP message.
type Message struct {
	Type    MessageType
	Objects Objects
}

// MessageType is a value of IANA's "PCEP Messages" registry.
type MessageType uint8

// The messages of RFC 5440, RFC 8231, RFC 8281 and RFC 8253.
const (
	MsgOpen         MessageType = 1
	MsgKeepalive    MessageType = 2
	MsgRequest      MessageType = 3
	MsgReply        MessageType = 4
	MsgNotification MessageType = 5
	MsgError        MessageType = 6
	MsgClose        MessageType = 7
	MsgReport       MessageType = 10
	MsgUpdate       MessageType = 11
	MsgInitiate     MessageType = 12
	MsgStartTLS     MessageType = 13
)

var messageNames = map[MessageType]string{
	MsgOpen: "Open", MsgKeepalive: "Keepalive", MsgRequest: "PCReq", MsgReply: "PCRep", MsgNotification: "PCNtf",
	MsgError: "PCErr", MsgClose: "Close", MsgReport: "PCRpt", MsgUpdate: "PCUpd", MsgInitiate: "PCInitiate", MsgStartTLS: "StartTLS",
}

// IsKnown reports whether this package names the type.
func (t MessageType) IsKnown() bool { return messageNames[t] != "" }

func (t MessageType) String() string {
	if t.IsKnown() {
		return messageNames[t]
	}
	return fmt.Sprintf("message type %d", uint8(t))
}

var (
	// ErrFraming means that the lengths in a message do not add up, so that
	// nothing after it can be trusted. RFC 5440 answers it with a Close.
	ErrFraming = errors.New("malformed message")
	// ErrTooLong means that a value does not fit its length field.
	ErrTooLong = errors.New("too long to encode")
)

const (
	version    = 1
	headerSize = 4
)

var be = binary.BigEndian

// NewMessage returns a message whose objects have no flag set.
func NewMessage(kind MessageType, bodies ...Body) Message {
	m := Message{Type: kind}
	for _, body := range bodies {
		m.Objects = append(m.Objects, Object{Body: body})
	}
	return m
}

// ReadMessage reads exactly one message. An object whose content is wrong
// costs only itself, and comes back as an [*Invalid].
func ReadMessage(r io.Reader) (Message, error) {
	var header [headerSize]byte
	if _, err := io.ReadFull(r, header[:]); err != nil {
		return Message{}, err
	}
	m, size := Message{Type: MessageType(header[1])}, int(be.Uint16(header[2:]))
	if header[0]>>5 != version {
		return m, fmt.Errorf("%w: PCEP version %d", ErrFraming, header[0]>>5)
	}
	if size < headerSize {
		return m, fmt.Errorf("%w: %s of %d bytes", ErrFraming, m.Type, size)
	}
	body := make([]byte, size-headerSize)
	if _, err := io.ReadFull(r, body); errors.Is(err, io.EOF) {
		return m, io.ErrUnexpectedEOF
	} else if err != nil {
		return m, err
	}
	for len(body) > 0 {
		object, rest, err := cutObject(body)
		if err != nil {
			return m, fmt.Errorf("%w: %s: %w", ErrFraming, m.Type, err)
		}
		m.Objects, body = append(m.Objects, object), rest
	}
	return m, nil
}

// AppendBinary appends the message in its wire form.
func (m Message) AppendBinary(b []byte) ([]byte, error) {
	start := len(b)
	b = append(b, version<<5, byte(m.Type), 0, 0)
	for _, object := range m.Objects {
		b = object.append(b)
	}
	// No object or TLV can overflow its own length without overflowing this one.
	size := len(b) - start
	if size > math.MaxUint16 {
		return b[:start], fmt.Errorf("%s of %d bytes: %w", m.Type, size, ErrTooLong)
	}
	be.PutUint16(b[start+2:], uint16(size))
	return b, nil
}

// Entries splits a PCReq, PCRep, PCRpt, PCUpd or PCInitiate into the objects of
// each request or LSP. What precedes the first forms an entry of its own.
func (m Message) Entries() []Objects {
	var entries []Objects
	start := 0
	for i, object := range m.Objects {
		if i > start && m.begins(object.Class(), m.Objects[start:i]) {
			entries, start = append(entries, m.Objects[start:i:i]), i
		}
	}
	return append(entries, m.Objects[start:])
}

func (m Message) begins(class Class, current Objects) bool {
	if m.Type == MsgRequest || m.Type == MsgReply {
		return class == ClassRP
	}
	// A report need not have an SRP (RFC 8231 §6.1).
	return class == ClassSRP || class == ClassLSP && slices.ContainsFunc(current, func(o Object) bool { return o.Class() == ClassLSP })
}
