package pcep

import (
	"fmt"
	"net/netip"
)

// SRP ties a report or an error to the update that caused it (RFC 8231 §7.2).
type SRP struct {
	ID uint32
	// Remove makes a PCInitiate delete its LSP (RFC 8281 §5.2).
	Remove    bool
	SetupType SetupType
	Unknown   []TLV
}

const srpRemove = 0x01

func (*SRP) header() (Class, uint8) { return ClassSRP, 1 }

func (s *SRP) decode(_ uint8, data []byte) (err error) {
	if len(data) < 8 {
		return errLength
	}
	s.Remove, s.ID = data[3]&srpRemove != 0, be.Uint32(data[4:])
	s.Unknown, err = decodeTLVs(data[8:], s.SetupType.decodeTLV)
	return err
}

func (s *SRP) append(b []byte) []byte {
	b = be.AppendUint32(be.AppendUint32(b, bit[uint32](s.Remove, srpRemove)), s.ID)
	return appendTLVs(s.SetupType.append(b), s.Unknown)
}

// LSP is the LSP object (RFC 8231 §7.3).
type LSP struct {
	// ID is the PLSP-ID, of 20 bits. In a report, 0 marks the end of synchronisation.
	ID                              uint32
	Delegate, Sync, Remove, AdminUp bool
	// Create marks an LSP that a PCE initiated (RFC 8281 §5.3.1).
	Create bool
	State  LSPState
	// Name holds the bytes of the symbolic name, unchecked.
	Name        string
	Identifiers *LSPIdentifiers
	// ErrorCode is that of TLV 20, or 0.
	ErrorCode uint32
	Bindings  []Binding
	Unknown   []TLV
}

// LSPState is the operational state of an LSP.
type LSPState uint8

// The states of RFC 8231 §7.3.
const (
	LSPDown LSPState = iota
	LSPUp
	LSPActive
	LSPGoingDown
	LSPGoingUp
)

func (s LSPState) String() string {
	if s > LSPGoingUp {
		return fmt.Sprintf("state-%d", uint8(s))
	}
	return [...]string{"down", "up", "active", "going-down", "going-up"}[s]
}

// LSPIdentifiers is TLV 18 or 19 (RFC 8231 §7.3.1). Its addresses are of one family.
type LSPIdentifiers struct {
	Sender           netip.Addr
	LSPID, TunnelID  uint16
	ExtendedTunnelID netip.Addr
	Endpoint         netip.Addr
}

const (
	lspDelegate   = 0x001
	lspSync       = 0x002
	lspRemove     = 0x004
	lspAdminUp    = 0x008
	lspCreate     = 0x080
	lspStateShift = 4
	lspStateMask  = 0x7
	lspIDShift    = 12
)

func (*LSP) header() (Class, uint8) { return ClassLSP, 1 }

func (l *LSP) decode(_ uint8, data []byte) error {
	if len(data) < 4 {
		return errLength
	}
	word := be.Uint32(data)
	l.ID, l.State = word>>lspIDShift, LSPState(word>>lspStateShift&lspStateMask)
	l.Delegate, l.Sync, l.Remove = word&lspDelegate != 0, word&lspSync != 0, word&lspRemove != 0
	l.AdminUp, l.Create = word&lspAdminUp != 0, word&lspCreate != 0
	others, err := decodeTLVs(data[4:], l.decodeTLV)
	for _, tlv := range others { // unlike the rest, bindings may repeat
		if binding, ok := decodeBinding(tlv); ok {
			l.Bindings = append(l.Bindings, binding)
		} else {
			l.Unknown = append(l.Unknown, tlv)
		}
	}
	return err
}

func (l *LSP) decodeTLV(code uint16, value []byte) (err error) {
	switch code {
	case tlvName:
		l.Name = string(value)
	case tlvIPv4Identifiers:
		l.Identifiers, err = decodeIdentifiers(value, 4)
	case tlvIPv6Identifiers:
		l.Identifiers, err = decodeIdentifiers(value, 16)
	case tlvLSPError:
		l.ErrorCode, err = decodeWord(value)
	default:
		return errUnknownTLV
	}
	return err
}

func (l *LSP) append(b []byte) []byte {
	b = be.AppendUint32(b, l.ID<<lspIDShift|uint32(l.State&lspStateMask)<<lspStateShift|
		bit[uint32](l.Delegate, lspDelegate)|bit[uint32](l.Sync, lspSync)|bit[uint32](l.Remove, lspRemove)|
		bit[uint32](l.AdminUp, lspAdminUp)|bit[uint32](l.Create, lspCreate))
	b = appendTextTLV(l.Identifiers.append(b), tlvName, l.Name)
	if l.ErrorCode != 0 {
		b = appendWordTLV(b, tlvLSPError, l.ErrorCode)
	}
	for _, binding := range l.Bindings {
		b = binding.append(b)
	}
	return appendTLVs(b, l.Unknown)
}

func decodeIdentifiers(value []byte, size int) (*LSPIdentifiers, error) {
	if len(value) != 3*size+4 {
		return nil, errLength
	}
	return &LSPIdentifiers{
		Sender: addrOf(value[:size]), LSPID: be.Uint16(value[size:]), TunnelID: be.Uint16(value[size+2:]),
		ExtendedTunnelID: addrOf(value[size+4 : 2*size+4]), Endpoint: addrOf(value[2*size+4:]),
	}, nil
}

func (i *LSPIdentifiers) append(b []byte) []byte {
	if i == nil {
		return b
	}
	_, size := familyOf(i.Endpoint)
	value := be.AppendUint16(be.AppendUint16(appendAddr(nil, i.Sender, size), i.LSPID), i.TunnelID)
	value = appendAddr(appendAddr(value, i.ExtendedTunnelID, size), i.Endpoint, size)
	if i.Endpoint.Is6() {
		return appendTLV(b, tlvIPv6Identifiers, value)
	}
	return appendTLV(b, tlvIPv4Identifiers, value)
}
