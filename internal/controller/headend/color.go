package headend

import (
	"encoding/binary"
	"hash/crc32"
	"net/netip"
	"slices"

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
	const cisco, colorTLV, preferenceTLV = 9, 0x0001_0004, 0x0003_0004
	if p.Dialect.coloring == associationOrNothing || p.SRPolicy && p.Dialect.coloring != associationAndVendor {
		return nil
	}
	return optional(&pcep.Vendor{Enterprise: cisco, Data: words(colorTLV, intent.Color, preferenceTLV, intent.Preference)})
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
