package pcep

import (
	"bytes"
	"fmt"
	"net/netip"
)

// ERO is the explicit route: the path that is intended (RFC 5440 §7.9).
type ERO struct{ Hops []Hop }

// RRO is the recorded route: the path in use (RFC 5440 §7.10).
type RRO struct{ Hops []Hop }

// Hop is a subobject of an ERO or RRO: an [*SRHop], [*SRv6Hop], [*DraftSRv6Hop], [*IPv4Hop] or [*UnknownHop].
type Hop interface {
	appendHop(b []byte) []byte
}

// IPv4Hop is a hop of an RSVP-TE route (RFC 3209 §4.3.3.1, §4.4.1.1).
type IPv4Hop struct {
	Loose  bool
	Prefix netip.Prefix
	// Flags are those of an RRO, or the attribute of an XRO.
	Flags uint8
}

// UnknownHop is a subobject that this package does not decode.
type UnknownHop struct {
	Loose bool
	Type  uint8
	Data  []byte
}

const (
	hopLoose      = 0x80
	hopHeaderSize = 2
	hopIPv4       = 1
	hopDraftSR    = 5
	hopSR         = 36
	hopSRv6       = 40
)

// routeErrors are the codes that differ between ERO and RRO (§5.2.1 and §5.3 of RFC 8664 and RFC 9603).
type routeErrors struct{ emptySR, mixedSR, emptySRv6, mixedSRv6 ErrorCode }

var eroErrors = routeErrors{ErrEmptyEROHop, ErrMixedERO, ErrEmptySRv6EROHop, ErrMixedSRv6ERO}

func (*ERO) header() (Class, uint8) { return ClassERO, 1 }
func (*RRO) header() (Class, uint8) { return ClassRRO, 1 }

func (e *ERO) decode(_ uint8, data []byte) (err error) {
	e.Hops, err = decodeHops(data, eroErrors)
	return err
}

func (r *RRO) decode(_ uint8, data []byte) (err error) {
	r.Hops, err = decodeHops(data, routeErrors{ErrEmptyRROHop, ErrMixedRRO, ErrEmptySRv6RROHop, ErrMixedSRv6RRO})
	return err
}

func (e *ERO) append(b []byte) []byte { return appendHops(b, e.Hops) }
func (r *RRO) append(b []byte) []byte { return appendHops(b, r.Hops) }

func decodeHops(data []byte, codes routeErrors) ([]Hop, error) {
	var hops []Hop
	for len(data) > 0 {
		if len(data) < 4 || data[1] < 4 || int(data[1]) > len(data) {
			return nil, fmt.Errorf("hop %d: %w", len(hops)+1, errLength)
		}
		hop, err := decodeHop(data[0]&hopLoose != 0, data[0]&^hopLoose, data[hopHeaderSize:data[1]], codes)
		if err == nil && len(hops) > 0 {
			err = checkAlike(hops[0], hop, codes)
		}
		if err != nil {
			return nil, fmt.Errorf("hop %d: %w", len(hops)+1, err)
		}
		hops, data = append(hops, hop), data[data[1]:]
	}
	return hops, nil
}

func decodeHop(loose bool, kind uint8, content []byte, codes routeErrors) (Hop, error) {
	switch {
	case kind == hopSR && isDraftSRv6(content):
		return decodeDraftSRv6Hop(loose, content)
	case kind == hopSR:
		return decodeSRHop(loose, content, codes)
	case kind == hopDraftSR && be.Uint16(content) != 0: // else it is today's AS number
		hop, err := decodeSRHop(loose, content, codes)
		if err == nil {
			hop.Draft = true
		}
		return hop, err
	case kind == hopIPv4 && len(content) == 6 && content[4] <= 32:
		return &IPv4Hop{Loose: loose, Prefix: netip.PrefixFrom(addrOf(content[:4]), int(content[4])), Flags: content[5]}, nil
	case kind == hopSRv6:
		return decodeSRv6Hop(loose, content, codes)
	}
	return &UnknownHop{Loose: loose, Type: kind, Data: bytes.Clone(content)}, nil
}

func checkAlike(first, other Hop, codes routeErrors) error {
	a, firstIsSR := first.(*SRHop)
	b, otherIsSR := other.(*SRHop)
	switch {
	case is[*SRv6Hop](first) != is[*SRv6Hop](other):
		return codes.mixedSRv6
	case firstIsSR != otherIsSR, is[*DraftSRv6Hop](first) != is[*DraftSRv6Hop](other):
		return codes.mixedSR
	case firstIsSR && a.Form.isLabel() != b.Form.isLabel(), firstIsSR && (a.Form == NoSID) != (b.Form == NoSID):
		return ErrInconsistentSIDs
	}
	return nil
}

func is[H Hop](hop Hop) bool {
	_, ok := hop.(H)
	return ok
}

func appendHops(b []byte, hops []Hop) []byte {
	for _, hop := range hops {
		start := len(b)
		b = hop.appendHop(b)
		b[start+1] = byte(len(b) - start)
	}
	return b
}

// appendHopHeader leaves the length to appendHops.
func appendHopHeader(b []byte, loose bool, kind uint8) []byte {
	return append(b, bit[uint8](loose, hopLoose)|kind, 0)
}

func (h *UnknownHop) appendHop(b []byte) []byte {
	return append(appendHopHeader(b, h.Loose, h.Type), h.Data...)
}

func (h *IPv4Hop) appendHop(b []byte) []byte {
	return append(appendAddr(appendHopHeader(b, h.Loose, hopIPv4), h.Prefix.Addr(), 4), byte(h.Prefix.Bits()), h.Flags)
}
