package bgpls

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"net/netip"
)

// Update is the link-state content of one BGP UPDATE.
type Update struct {
	Withdrawn []Route
	Announced []Route
	// Attribute belongs to every announced route. It is nil when it was absent
	// or malformed.
	Attribute *Attribute
	NextHop   netip.Addr
	// EndOfRIB marks the end of a peer's initial table.
	EndOfRIB bool
	// AddPath says that each route carries its PathID (RFC 7911).
	AddPath bool
	// Faults lists the parts that were malformed and left out. Each wraps
	// ErrAttributeLost or ErrNLRILost; the rest of the update holds.
	Faults []error
}

// Route is an NLRI as one peer announces it.
type Route struct {
	NLRI   NLRI
	PathID uint32
}

// What a fault in an update costs (RFC 9552 §8.2.2).
var (
	ErrAttributeLost = errors.New("malformed BGP-LS attribute discarded")
	ErrNLRILost      = errors.New("malformed BGP-LS NLRI discarded")
)

// ErrNotLinkState is the error for a BGP message that is well formed, but not
// an UPDATE for the link-state family.
var ErrNotLinkState = errors.New("not a BGP-LS update")

const (
	markerSize    = 16
	headerSize    = 19
	messageUpdate = 2
	pathIDSize    = 4
	attrOrigin    = 1
	attrASPath    = 2
	attrLocalPref = 5
	attrReach     = 14
	attrUnreach   = 15
	attrLinkState = 29
	// attrDraftLinkState is the code that producers used before one was assigned.
	attrDraftLinkState = 99
	flagOptional       = 0x80
	flagTransitive     = 0x40
	flagLongLength     = 0x10
)

var (
	marker = bytes.Repeat([]byte{0xff}, markerSize)
	// family is AFI 16388 and SAFI 71.
	family = []byte{0x40, 0x04, 71}
)

// DecodeUpdate reads one whole BGP message, marker included. addPath says
// whether the session negotiated ADD-PATH for link state. Messages of other
// families cost no allocation, and give [ErrNotLinkState].
func DecodeUpdate(message []byte, addPath bool) (*Update, error) {
	attributes, err := pathAttributes(message)
	if err != nil {
		return nil, err
	}
	var reach, unreach, linkState, draftLinkState []byte
	for len(attributes) > 0 {
		var code uint8
		var value []byte
		if code, value, attributes, err = cutPathAttribute(attributes); err != nil {
			return nil, err
		}
		switch {
		case code == attrReach && bytes.HasPrefix(value, family):
			reach = value
		case code == attrUnreach && bytes.HasPrefix(value, family):
			unreach = value
		case code == attrLinkState && linkState == nil: // of repeats the first counts (RFC 7606 §3)
			linkState = value
		case code == attrDraftLinkState:
			draftLinkState = value
		}
	}
	if reach == nil && unreach == nil {
		return nil, ErrNotLinkState
	}

	if linkState == nil {
		linkState = draftLinkState
	}
	u := &Update{AddPath: addPath, EndOfRIB: reach == nil && len(unreach) == len(family)}
	if unreach != nil {
		if u.Withdrawn, err = u.decodeRoutes(unreach[len(family):]); err != nil {
			return nil, fmt.Errorf("MP_UNREACH_NLRI: %w", err)
		}
	}
	if reach != nil {
		if err := u.decodeReach(reach[len(family):]); err != nil {
			return nil, fmt.Errorf("MP_REACH_NLRI: %w", err)
		}
	}
	if linkState != nil && len(u.Announced) > 0 {
		if u.Attribute, err = decodeAttribute(linkState); err != nil {
			u.Faults = append(u.Faults, fmt.Errorf("%w: %w", ErrAttributeLost, err))
		}
	}
	return u, nil
}

func pathAttributes(message []byte) ([]byte, error) {
	switch {
	case len(message) < headerSize:
		return nil, fmt.Errorf("BGP header: %w", ErrTruncated)
	case !bytes.HasPrefix(message, marker):
		return nil, fmt.Errorf("BGP marker: %w", ErrValue)
	case int(be.Uint16(message[markerSize:])) != len(message):
		return nil, fmt.Errorf("BGP header says %d bytes, found %d: %w", be.Uint16(message[markerSize:]), len(message), ErrLength)
	case message[headerSize-1] != messageUpdate:
		return nil, ErrNotLinkState
	}
	_, rest, ok := cutCounted(message[headerSize:], 2) // withdrawn IPv4 routes
	if !ok {
		return nil, fmt.Errorf("withdrawn routes: %w", ErrTruncated)
	}
	attributes, _, ok := cutCounted(rest, 2)
	if !ok {
		return nil, fmt.Errorf("path attributes: %w", ErrTruncated)
	}
	return attributes, nil
}

// cutCounted splits off a field that follows its length.
func cutCounted(data []byte, lengthSize int) (field, rest []byte, ok bool) {
	if len(data) < lengthSize {
		return nil, nil, false
	}
	end := lengthSize + int(uintOf(data[:lengthSize]))
	if end > len(data) {
		return nil, nil, false
	}
	return data[lengthSize:end], data[end:], true
}

func cutPathAttribute(data []byte) (code uint8, value, rest []byte, err error) {
	if len(data) < 2 {
		return 0, nil, nil, fmt.Errorf("path attribute header: %w", ErrTruncated)
	}
	lengthSize := 1
	if data[0]&flagLongLength != 0 {
		lengthSize = 2
	}
	value, rest, ok := cutCounted(data[2:], lengthSize)
	if !ok {
		return 0, nil, nil, fmt.Errorf("path attribute %d: %w", data[1], ErrTruncated)
	}
	return data[1], value, rest, nil
}

func (u *Update) decodeReach(data []byte) (err error) {
	nextHop, rest, ok := cutCounted(data, 1)
	if !ok || len(rest) == 0 {
		return fmt.Errorf("next hop: %w", ErrTruncated)
	}
	// A link-local address may follow a global IPv6 one.
	u.NextHop, _ = netip.AddrFromSlice(nextHop[:min(len(nextHop), 16)])
	u.Announced, err = u.decodeRoutes(rest[1:])
	return err
}

func (u *Update) decodeRoutes(data []byte) ([]Route, error) {
	var routes []Route
	for len(data) > 0 {
		var pathID uint32
		if u.AddPath {
			if len(data) < pathIDSize {
				return nil, fmt.Errorf("path ID: %w", ErrTruncated)
			}
			pathID, data = be.Uint32(data), data[pathIDSize:]
		}
		kind, body, rest, err := cutTLV(data)
		if err != nil {
			return nil, err
		}
		data = rest
		if nlri, err := decodeNLRI(NLRIType(kind), body); err != nil {
			u.Faults = append(u.Faults, fmt.Errorf("%w: type %d: %w", ErrNLRILost, kind, err))
		} else {
			routes = append(routes, Route{NLRI: nlri, PathID: pathID})
		}
	}
	return routes, nil
}

// AppendBinary appends the update as an internal BGP peer would send it. The
// caller must keep it within 4,096 bytes unless its session allows more.
func (u *Update) AppendBinary(b []byte) ([]byte, error) {
	const defaultLocalPref = 100
	var attributes []byte
	if len(u.Withdrawn) > 0 || u.EndOfRIB {
		attributes = appendPathAttribute(attributes, flagOptional, attrUnreach, u.appendRoutes(bytes.Clone(family), u.Withdrawn))
	}
	if len(u.Announced) > 0 {
		nextHop := u.NextHop.AsSlice()
		reach := append(append(bytes.Clone(family), byte(len(nextHop))), nextHop...)
		attributes = appendPathAttribute(attributes, flagOptional, attrReach, u.appendRoutes(append(reach, 0), u.Announced))
		attributes = appendPathAttribute(attributes, flagTransitive, attrOrigin, []byte{0})
		attributes = appendPathAttribute(attributes, flagTransitive, attrASPath, nil)
		attributes = appendPathAttribute(attributes, flagTransitive, attrLocalPref, appendUint(nil, defaultLocalPref, 4))
		if u.Attribute != nil {
			attributes = appendPathAttribute(attributes, flagOptional, attrLinkState, u.Attribute.append(nil))
		}
	}
	size := headerSize + 4 + len(attributes)
	if size > math.MaxUint16 {
		return b, fmt.Errorf("UPDATE of %d bytes: %w", size, ErrTooLong)
	}
	b = be.AppendUint16(append(b, marker...), uint16(size))
	b = be.AppendUint16(append(b, messageUpdate, 0, 0), uint16(len(attributes)))
	return append(b, attributes...), nil
}

func (u *Update) appendRoutes(b []byte, routes []Route) []byte {
	for i := range routes {
		if u.AddPath {
			b = be.AppendUint32(b, routes[i].PathID)
		}
		b = routes[i].NLRI.append(b)
	}
	return b
}

func appendPathAttribute(b []byte, flags, code uint8, value []byte) []byte {
	if len(value) > math.MaxUint8 {
		b = be.AppendUint16(append(b, flags|flagLongLength, code), uint16(len(value)))
	} else {
		b = append(b, flags, code, byte(len(value)))
	}
	return append(b, value...)
}
