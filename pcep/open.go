package pcep

import (
	"fmt"
	"slices"
	"time"
)

// Open is the OPEN object (RFC 5440 §7.3).
type Open struct {
	// Keepalive and DeadTimer count whole seconds, up to 255; 0 turns them off.
	Keepalive, DeadTimer time.Duration
	SessionID            uint8
	Stateful             *StatefulCapability
	SetupTypes           *SetupTypeCapability
	// DraftSR is the SR capability where the drafts put it (RFC 8664 Appendix A).
	DraftSR          *SRCapability
	AssociationTypes []AssociationType
	SRPolicy         *SRPolicyCapability
	Unknown          []TLV
}

// StatefulCapability is TLV 16 (RFC 8231 §7.1.1, RFC 8281 §4.1).
type StatefulCapability struct {
	Update, Initiate bool
	// OtherFlags holds the bits that have no field.
	OtherFlags uint32
}

// SetupType says how a path is set up (RFC 8408).
type SetupType uint8

// Values of IANA's "PCEP Path Setup Types" registry.
const (
	SetupRSVP SetupType = 0
	SetupSR   SetupType = 1
	SetupSRv6 SetupType = 3
)

// SetupTypeCapability is TLV 34 (RFC 8408 §3).
type SetupTypeCapability struct {
	Types   []SetupType
	SR      *SRCapability
	SRv6    *SRv6Capability
	Unknown []TLV
}

// SRCapability is sub-TLV 26 (RFC 8664 §4.1.2).
type SRCapability struct {
	// NoLimit is the X flag, ResolvesNAI the N flag, and Algorithms the S flag of RFC 9933.
	NoLimit, ResolvesNAI, Algorithms bool
	MSD                              uint8
}

// SRPolicyCapability is TLV 71 (RFC 9862 §5.1).
type SRPolicyCapability struct {
	// Stateless is the L flag: SR Policies may be asked for with a PCReq.
	Stateless bool
	// OtherFlags holds the bits that have no field.
	OtherFlags uint32
}

const (
	statefulUpdate   = 0x01
	statefulInitiate = 0x04
	srNoLimit        = 0x01
	srResolvesNAI    = 0x02
	srAlgorithms     = 0x04
	policyStateless  = 0x10
)

func (*Open) header() (Class, uint8) { return ClassOpen, 1 }

func (o *Open) decode(_ uint8, data []byte) (err error) {
	if len(data) < 4 || data[0]>>5 != version {
		return ErrInvalidOpen
	}
	o.Keepalive, o.DeadTimer, o.SessionID = time.Duration(data[1])*time.Second, time.Duration(data[2])*time.Second, data[3]
	o.Unknown, err = decodeTLVs(data[4:], o.decodeTLV)
	return err
}

func (o *Open) decodeTLV(code uint16, value []byte) (err error) {
	var flags uint32
	switch code {
	case tlvStateful:
		flags, err = decodeWord(value)
		o.Stateful = &StatefulCapability{
			Update: flags&statefulUpdate != 0, Initiate: flags&statefulInitiate != 0,
			OtherFlags: flags &^ (statefulUpdate | statefulInitiate),
		}
	case tlvSetupTypes:
		o.SetupTypes = new(SetupTypeCapability)
		err = o.SetupTypes.decode(value)
	case tlvSRCapability:
		o.DraftSR, err = decodeSRCapability(value)
	case tlvAssociationTypes:
		if len(value)%2 != 0 {
			return errLength
		}
		for kind := range slices.Chunk(value, 2) {
			o.AssociationTypes = append(o.AssociationTypes, AssociationType(be.Uint16(kind)))
		}
	case tlvSRPolicy:
		flags, err = decodeWord(value)
		o.SRPolicy = &SRPolicyCapability{Stateless: flags&policyStateless != 0, OtherFlags: flags &^ policyStateless}
	default:
		return errUnknownTLV
	}
	return err
}

// append puts TLVs 16 and 34 first, since FRR reads no further than the first it does not know.
func (o *Open) append(b []byte) []byte {
	seconds := func(d time.Duration) byte { return byte(min(d/time.Second, 255)) }
	b = append(b, version<<5, seconds(o.Keepalive), seconds(o.DeadTimer), o.SessionID)
	if c := o.Stateful; c != nil {
		b = appendWordTLV(b, tlvStateful, c.OtherFlags|bit[uint32](c.Update, statefulUpdate)|bit[uint32](c.Initiate, statefulInitiate))
	}
	if o.SetupTypes != nil {
		b = appendTLV(b, tlvSetupTypes, o.SetupTypes.encode())
	}
	b = o.DraftSR.append(b)
	if len(o.AssociationTypes) > 0 {
		var list []byte
		for _, kind := range o.AssociationTypes {
			list = be.AppendUint16(list, uint16(kind))
		}
		b = appendTLV(b, tlvAssociationTypes, list)
	}
	if c := o.SRPolicy; c != nil {
		b = appendWordTLV(b, tlvSRPolicy, c.OtherFlags|bit[uint32](c.Stateless, policyStateless))
	}
	return appendTLVs(b, o.Unknown)
}

func (c *SetupTypeCapability) decode(value []byte) (err error) {
	if len(value) < 4 || value[3] == 0 || 4+int(value[3]) > len(value) {
		return fmt.Errorf("no list of setup types: %w", ErrMalformedObject)
	}
	end := 4 + int(value[3])
	for _, kind := range value[4:end] {
		c.Types = append(c.Types, SetupType(kind))
	}
	c.Unknown, err = decodeTLVs(value[min(len(value), padded(end)):], func(code uint16, value []byte) (err error) {
		switch code {
		case tlvSRCapability:
			c.SR, err = decodeSRCapability(value)
			return err
		case tlvSRv6Capability:
			c.SRv6 = new(SRv6Capability)
			return c.SRv6.UnmarshalBinary(value)
		}
		return errUnknownTLV
	})
	return err
}

func (c *SetupTypeCapability) encode() []byte {
	value := []byte{0, 0, 0, byte(len(c.Types))}
	for _, kind := range c.Types {
		value = append(value, byte(kind))
	}
	subTLVs, last := c.Unknown, 0
	if c.SRv6 != nil {
		srv6, _ := c.SRv6.MarshalBinary()
		subTLVs = append([]TLV{{Type: tlvSRv6Capability, Value: srv6}}, subTLVs...)
	}
	if len(subTLVs) > 0 {
		last = len(subTLVs[len(subTLVs)-1].Value)
	}
	if encoded := appendTLVs(c.SR.append(nil), subTLVs); len(encoded) > 0 {
		// The length leaves out the last padding (RFC 8408 §3).
		return append(pad(value, 0), encoded[:len(encoded)-(padded(last)-last)]...)
	}
	return value
}

func decodeSRCapability(value []byte) (*SRCapability, error) {
	if len(value) != 4 {
		return nil, errLength
	}
	return &SRCapability{NoLimit: value[2]&srNoLimit != 0, ResolvesNAI: value[2]&srResolvesNAI != 0, Algorithms: value[2]&srAlgorithms != 0, MSD: value[3]}, nil
}

func (c *SRCapability) append(b []byte) []byte {
	if c == nil {
		return b
	}
	flags := bit[uint8](c.NoLimit, srNoLimit) | bit[uint8](c.ResolvesNAI, srResolvesNAI) | bit[uint8](c.Algorithms, srAlgorithms)
	return appendTLV(b, tlvSRCapability, []byte{0, 0, flags, c.MSD})
}
