package pcep

import (
	"bytes"
	"net/netip"
)

// Association is the ASSOCIATION object (RFC 8697 §6.1).
type Association struct {
	Remove bool
	Type   AssociationType
	ID     uint16
	Source netip.Addr
	// Policy is set when Type is SRPolicyAssociation.
	Policy *SRPolicy
	// Disjoint is set when Type is DisjointAssociation.
	Disjoint *Disjointness
	Unknown  []TLV
}

// AssociationType is a value of IANA's "ASSOCIATION Type Field" registry.
type AssociationType uint16

// SRPolicyAssociation makes an LSP a candidate path of an SR Policy (RFC 9862 §4).
const SRPolicyAssociation AssociationType = 6

// SRPolicy holds the TLVs of an SR Policy association (RFC 9862 §4.4, §4.5).
type SRPolicy struct {
	Color uint32
	// Endpoint is not valid when TLV 31 is absent.
	Endpoint      netip.Addr
	Name          string
	Candidate     *CandidateID
	CandidateName string
	Preference    *uint32
}

// CandidateID identifies a candidate path within its policy.
type CandidateID struct {
	Origin        uint8
	AS            uint32
	Originator    netip.Addr
	Discriminator uint32
}

// OriginPCEP is the Origin of a path that a PCE initiates.
const OriginPCEP = 10

const (
	associationRemove = 0x01
	candidateIDSize   = 28
)

func (a *Association) header() (Class, uint8) {
	objectType, _ := familyOf(a.Source)
	return ClassAssociation, objectType
}

func (a *Association) decode(objectType uint8, data []byte) (err error) {
	end := 8 + addressSize(objectType)
	if len(data) < end {
		return errLength
	}
	a.Remove, a.Type = data[3]&associationRemove != 0, AssociationType(be.Uint16(data[4:]))
	a.ID, a.Source = be.Uint16(data[6:]), addrOf(data[8:end])
	decode := knowsNoTLV
	switch a.Type {
	case SRPolicyAssociation:
		a.Policy = new(SRPolicy)
		decode = a.Policy.decodeTLV
	case DisjointAssociation:
		a.Disjoint = new(Disjointness)
		decode = a.Disjoint.decodeTLV
	}
	a.Unknown, err = decodeTLVs(data[end:], decode)
	return err
}

func (a *Association) append(b []byte) []byte {
	_, size := familyOf(a.Source)
	b = be.AppendUint32(b, bit[uint32](a.Remove, associationRemove))
	b = appendAddr(be.AppendUint16(be.AppendUint16(b, uint16(a.Type)), a.ID), a.Source, size)
	if a.Policy != nil {
		b = a.Policy.append(b)
	}
	if a.Disjoint != nil {
		b = a.Disjoint.append(b)
	}
	return appendTLVs(b, a.Unknown)
}

func (p *SRPolicy) decodeTLV(code uint16, value []byte) error {
	switch code {
	case tlvExtendedID:
		if len(value) != 4+4 && len(value) != 4+16 {
			return ErrPolicyIDMismatch
		}
		p.Color, p.Endpoint = be.Uint32(value), addrOf(value[4:])
	case tlvPolicyName:
		p.Name = string(value)
	case tlvCandidateID:
		if len(value) != candidateIDSize {
			return errLength
		}
		// An IPv4 originator is in the last 4 of 16 bytes (RFC 9256 §2.4).
		originator := bytes.TrimPrefix(value[8:24], make([]byte, 12))
		p.Candidate = &CandidateID{Origin: value[0], AS: be.Uint32(value[4:]), Originator: addrOf(originator), Discriminator: be.Uint32(value[24:])}
	case tlvCandidateName:
		p.CandidateName = string(value)
	case tlvPreference:
		preference, err := decodeWord(value)
		p.Preference = &preference
		return err
	default:
		return errUnknownTLV
	}
	return nil
}

func (p *SRPolicy) append(b []byte) []byte {
	if p.Endpoint.IsValid() {
		b = appendTLV(b, tlvExtendedID, append(be.AppendUint32(nil, p.Color), p.Endpoint.AsSlice()...))
	}
	b = appendTextTLV(b, tlvPolicyName, p.Name)
	if c := p.Candidate; c != nil {
		_, size := familyOf(c.Originator)
		value := append(be.AppendUint32([]byte{c.Origin, 0, 0, 0}, c.AS), make([]byte, 16-size)...)
		b = appendTLV(b, tlvCandidateID, be.AppendUint32(appendAddr(value, c.Originator, size), c.Discriminator))
	}
	b = appendTextTLV(b, tlvCandidateName, p.CandidateName)
	if p.Preference != nil {
		b = appendWordTLV(b, tlvPreference, *p.Preference)
	}
	return b
}

// Vendor is the VENDOR-INFORMATION object (RFC 7470 §4).
type Vendor struct {
	Enterprise uint32
	Data       []byte
}

func (*Vendor) header() (Class, uint8) { return ClassVendor, 1 }

func (v *Vendor) decode(_ uint8, data []byte) error {
	if len(data) < 4 {
		return errLength
	}
	v.Enterprise, v.Data = be.Uint32(data), bytes.Clone(data[4:])
	return nil
}

func (v *Vendor) append(b []byte) []byte { return append(be.AppendUint32(b, v.Enterprise), v.Data...) }
