package pcep

import "net/netip"

// RP is the request parameters object (RFC 5440 §7.4).
type RP struct {
	// Flags holds the whole field, with the priority in its low 3 bits.
	Flags     uint32
	RequestID uint32
	SetupType SetupType
	Unknown   []TLV
}

// RPSupplyObjective asks for the objective function in the reply (RFC 5541 §3.3).
const RPSupplyObjective = 0x80

func (*RP) header() (Class, uint8) { return ClassRP, 1 }

func (r *RP) decode(_ uint8, data []byte) (err error) {
	if len(data) < 8 {
		return errLength
	}
	r.Flags, r.RequestID = be.Uint32(data), be.Uint32(data[4:])
	r.Unknown, err = decodeTLVs(data[8:], r.SetupType.decodeTLV)
	return err
}

func (r *RP) append(b []byte) []byte {
	b = be.AppendUint32(be.AppendUint32(b, r.Flags), r.RequestID)
	return appendTLVs(r.SetupType.append(b), r.Unknown)
}

func (t *SetupType) decodeTLV(code uint16, value []byte) error {
	if code != tlvSetupType {
		return errUnknownTLV
	}
	word, err := decodeWord(value)
	*t = SetupType(word)
	return err
}

// append leaves out RSVP-TE, which is what the TLV's absence means (RFC 8408 §4).
func (t SetupType) append(b []byte) []byte {
	if t == SetupRSVP {
		return b
	}
	return appendWordTLV(b, tlvSetupType, uint32(t))
}

// Endpoints is the END-POINTS object (RFC 5440 §7.6). Both addresses are of one family.
type Endpoints struct{ Source, Destination netip.Addr }

func (e *Endpoints) header() (Class, uint8) {
	objectType, _ := familyOf(e.Destination)
	return ClassEndpoints, objectType
}

func (e *Endpoints) decode(objectType uint8, data []byte) error {
	size := addressSize(objectType)
	if len(data) != 2*size {
		return errLength
	}
	e.Source, e.Destination = addrOf(data[:size]), addrOf(data[size:])
	return nil
}

func (e *Endpoints) append(b []byte) []byte {
	_, size := familyOf(e.Destination)
	return appendAddr(appendAddr(b, e.Source, size), e.Destination, size)
}

// NoPath is the NO-PATH object (RFC 5440 §7.5).
type NoPath struct {
	Nature uint8
	// ListsConstraints is the C flag: the constraints that failed follow.
	ListsConstraints bool
	Vector           NoPathVector
	Unknown          []TLV
}

// NoPathVector holds the bits of TLV 1.
type NoPathVector uint32

// The bits of RFC 5440 §7.5 and RFC 8800 §5.6.
const (
	PCEUnavailable     NoPathVector = 0x01
	UnknownDestination NoPathVector = 0x02
	UnknownSource      NoPathVector = 0x04
	NoDisjointPath     NoPathVector = 1 << 20
)

const noPathListsConstraints = 0x80

func (*NoPath) header() (Class, uint8) { return ClassNoPath, 1 }

func (n *NoPath) decode(_ uint8, data []byte) (err error) {
	if len(data) < 4 {
		return errLength
	}
	n.Nature, n.ListsConstraints = data[0], data[1]&noPathListsConstraints != 0
	n.Unknown, err = decodeTLVs(data[4:], func(code uint16, value []byte) error {
		if code != tlvNoPathVector {
			return errUnknownTLV
		}
		word, err := decodeWord(value)
		n.Vector = NoPathVector(word)
		return err
	})
	return err
}

func (n *NoPath) append(b []byte) []byte {
	b = append(b, n.Nature, bit[uint8](n.ListsConstraints, noPathListsConstraints), 0, 0)
	if n.Vector != 0 {
		b = appendWordTLV(b, tlvNoPathVector, uint32(n.Vector))
	}
	return appendTLVs(b, n.Unknown)
}
