package headend

import (
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"net/netip"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/pcep"
)

func words(values ...uint32) []byte {
	data, _ := binary.Append(nil, binary.BigEndian, values)
	return data
}

func (p *Peer) associationOf(c *lsp.Candidate) pcep.Objects {
	switch {
	case !p.SRPolicy:
		return nil
	case p.Dialect.coloring == legacyAssociation:
		return optional(&pcep.Association{Type: junosAssociation, Source: c.Source, Unknown: []pcep.TLV{
			{Type: junosPolicyID, Value: slices.Concat(words(c.Color), c.Destination.AsSlice())},
			{Type: junosCandidateID, Value: words(pcep.OriginPCEP<<24, 0, 0, 0, 0, 0, discriminatorOf(c.Policy))},
			{Type: junosPreference, Value: words(c.Preference)},
		}})
	}
	return optional(&pcep.Association{
		Type: pcep.SRPolicyAssociation, ID: 1, Source: c.Source,
		Policy: &pcep.SRPolicy{
			Color: c.Color, Endpoint: c.Destination, Preference: &c.Preference,
			Name: c.Name, CandidateName: c.Name,
			// The originator stays zero, so that the ID outlives a move of the PCE (RFC 9862 §4.2).
			Candidate: &pcep.CandidateID{Origin: pcep.OriginPCEP, Discriminator: discriminatorOf(c.Policy)},
		},
	})
}

// discriminatorOf tells candidate paths apart by their names, which outlive a restart and a change of preference.
func discriminatorOf(intent *policy.Policy) uint32 { return crc32.ChecksumIEEE([]byte(intent.Name)) }

// vendorColorOf is Cisco's way to give colour and preference. FRR needs the
// colour first. A router that cannot read it may ignore it, since it is not required.
func (p *Peer) vendorColorOf(intent *policy.Policy) pcep.Objects {
	if !p.takesVendorColor() {
		return nil
	}
	return optional(&pcep.Vendor{Enterprise: cisco, Data: words(ciscoColor<<16|4, intent.Color, ciscoPreference<<16|4, intent.Preference)})
}

// The enterprise number of Cisco's vendor object, and the TLVs in that.
const cisco, ciscoColor, ciscoPreference = 9, 1, 3

// The C flag of the stateful capability, and the TLV that it allows (RFC 9863 §3).
const colorCapability, colorTLV = 1 << (31 - 20), 67

func (p *Peer) takesVendorColor() bool {
	return p.Dialect.coloring == associationAndVendor || p.Dialect.coloring != associationOrNothing && !p.SRPolicy
}

func (p *Peer) takesColorTLV() bool {
	return p.Stateful && p.session.LocalOpen().Stateful.OtherFlags&colorCapability != 0
}

func (p *Peer) colorTLVOf(intent *policy.Policy) []pcep.TLV {
	if !p.takesColorTLV() {
		return nil
	}
	return []pcep.TLV{{Type: colorTLV, Value: words(intent.Color)}}
}

// deliveries says whether the router can be told a policy's colour and preference.
func (p *Peer) deliveries() (color, preference lsp.Delivery) {
	switch coloring := p.Dialect.coloring; {
	case p.Dialect.OneCandidate:
		return lsp.Delivered, lsp.Undeliverable
	case p.SRPolicy, coloring == associationAndVendor, coloring == vendorAlone:
	case coloring == associationOrNothing:
		color, preference = lsp.Undeliverable, lsp.Undeliverable
	default:
		color, preference = lsp.Attempted, lsp.Attempted
	}
	if p.takesColorTLV() {
		color = lsp.Delivered
	}
	return color, preference
}

// readVendorColor reads the two forms that an association overrides.
func (r *report) readVendorColor(object *pcep.LSP, entry pcep.Objects) {
	for vendor := range pcep.All[*pcep.Vendor](entry) {
		for tlvs := vendor.Data; vendor.Enterprise == cisco && len(tlvs) >= 8; {
			kind, size, value := binary.BigEndian.Uint16(tlvs), int(binary.BigEndian.Uint16(tlvs[2:])), bgpls.Some(binary.BigEndian.Uint32(tlvs[4:]))
			if size == 4 && kind == ciscoColor {
				r.Reported.Color = value
			} else if size == 4 && kind == ciscoPreference {
				r.Reported.Preference = value
			}
			tlvs = tlvs[min(len(tlvs), 4+(size+3)&^3):]
		}
	}
	if i := slices.IndexFunc(object.Unknown, func(tlv pcep.TLV) bool { return tlv.Type == colorTLV && len(tlv.Value) == 4 }); i >= 0 {
		r.Reported.Color = bgpls.Some(binary.BigEndian.Uint32(object.Unknown[i].Value))
	}
}

func (r *report) readPolicy(policy *pcep.SRPolicy) {
	if policy.Color != 0 {
		r.Reported.Color = bgpls.Some(policy.Color)
	}
	if policy.Preference != nil {
		r.Reported.Preference = bgpls.Some(*policy.Preference)
	}
	if c := policy.Candidate; c != nil {
		r.Reported.ID = fmt.Sprintf("origin %d, originator %d:%s, discriminator %d", c.Origin, c.AS, c.Originator, c.Discriminator)
	}
}

// checkPolicies refuses an LSP that is to be in two SR Policies (RFC 9862 §4).
func checkPolicies(entry pcep.Objects) error {
	joined := 0
	for association := range pcep.All[*pcep.Association](entry) {
		if association.Policy != nil && !association.Remove {
			joined++
		}
	}
	if joined > 1 {
		return fmt.Errorf("an LSP can be in one SR Policy only: %w", pcep.ErrCannotJoin)
	}
	return nil
}

// policyIn returns nil for an association that is not of an SR Policy.
func policyIn(association *pcep.Association) *pcep.SRPolicy {
	if association.Type != junosAssociation {
		return association.Policy
	}
	found := new(pcep.SRPolicy)
	for _, tlv := range association.Unknown {
		switch {
		case tlv.Type == junosPolicyID && len(tlv.Value) == 8:
			found.Color, found.Endpoint = binary.BigEndian.Uint32(tlv.Value), netip.AddrFrom4([4]byte(tlv.Value[4:]))
		case tlv.Type == junosPreference && len(tlv.Value) == 4:
			found.Preference = new(binary.BigEndian.Uint32(tlv.Value))
		}
	}
	return found
}

// checkAssociation returns the errors of RFC 9862 §4 and §5.1, which routers in the field make.
func (p *Peer) checkAssociation(r *report) error {
	announced := p.session.PeerOpen().SRPolicy != nil
	switch a := r.association; {
	case a == nil && announced && p.SRPolicy && !r.RSVP && !r.removed:
		return pcep.ErrMissingPolicy
	case a == nil || a.Policy == nil:
		return nil
	case !announced:
		return pcep.ErrMissingPolicyCap
	case a.ID != 1 || a.Policy.Color == 0 || !a.Policy.Endpoint.IsValid():
		return pcep.ErrPolicyIDMismatch
	case a.Policy.Candidate == nil:
		return pcep.ErrMissingPolicyTLV
	}
	return nil
}
