// Package headend is the PCE's side of one PCEP session. It keeps the router's LSPs by PLSP-ID and
// LSP-ID, tracks each operation to its answer, and encodes it so that this kind of router
// can take it. It does not know why a path was chosen.
package headend

import (
	"fmt"
	"slices"
	"time"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/pcep"
)

// Settings are what no Open can say about a router.
type Settings struct {
	Dialect Kind
	Form    Form
	// Strict answers with the RFC's PCErr what is otherwise tolerated.
	Strict bool
	// IsolateGroups keeps its disjoint associations apart from those of other peers, even if they have the same ID.
	IsolateGroups bool
	// Off lists the data planes that are not offered to it.
	Off []pathcomp.Dataplane
	// DraftAlgorithms says that it follows draft-ietf-pce-sid-algo-05.
	DraftAlgorithms bool
	// DraftSRv6 is nil for a router that follows RFC 9603.
	DraftSRv6 *DraftSRv6
}

// DraftSRv6 holds the code points that draft-negi-pce-segment-routing-ipv6-04 never got.
type DraftSRv6 struct {
	SetupType     pcep.SetupType
	CapabilityTLV uint16
	NAIType       pcep.NAIType
}

// Profile is what a router can do, by its Open and our settings.
type Profile struct {
	Dialect Dialect
	// Stateful routers report their LSPs; Updates and Initiates say which operations they take.
	Stateful, Updates, Initiates bool
	// Planes is indexed by data plane.
	Planes [2]Capability
	// SRPolicy says that the router reads an SR Policy association, and RSVP that it takes RSVP-TE routes.
	SRPolicy, RSVP bool
	// Tolerated lists the faults in the Open that a strict PCE would have refused.
	Tolerated []error
	// fatal is a fault that is never tolerated.
	fatal error
}

// Capability is what both ends have agreed on for one data plane.
type Capability struct {
	Agreed, Algorithms bool
	// NoLimit and ResolvesNAI are the X and N flags.
	NoLimit, ResolvesNAI bool
	// MSD is how many SIDs the router can impose. It is absent when the Open has no usable one.
	MSD bgpls.Optional[uint8]
}

func (s Settings) offers(dataplane pathcomp.Dataplane) bool {
	return !slices.Contains(s.Off, dataplane)
}

func (s Settings) setupType(dataplane pathcomp.Dataplane) pcep.SetupType {
	switch {
	case dataplane == pathcomp.MPLS:
		return pcep.SetupSR
	case s.DraftSRv6 != nil:
		return s.DraftSRv6.SetupType
	}
	return pcep.SetupSRv6
}

// Open returns the PCE's own Open. A PCE has no MSD (§5.1 of RFC 8664 and RFC 9603).
func (s Settings) Open() pcep.Open {
	open := pcep.Open{
		Keepalive: 30 * time.Second, DeadTimer: 120 * time.Second,
		Stateful:         &pcep.StatefulCapability{Update: true, Initiate: true},
		AssociationTypes: []pcep.AssociationType{pcep.DisjointAssociation, pcep.SRPolicyAssociation},
		SRPolicy:         &pcep.SRPolicyCapability{Stateless: true},
	}
	types := new(pcep.SetupTypeCapability)
	if s.offers(pathcomp.MPLS) {
		types.Types, types.SR = append(types.Types, pcep.SetupSR), &pcep.SRCapability{NoLimit: true, Algorithms: true}
	}
	if s.offers(pathcomp.SRv6) {
		types.Types, types.SRv6 = append(types.Types, s.setupType(pathcomp.SRv6)), &pcep.SRv6Capability{Algorithms: true}
	}
	if types.SRv6 != nil && s.DraftSRv6 != nil {
		value, _ := (&pcep.SRv6Capability{NoLimit: true}).MarshalBinary()
		types.SRv6, types.Unknown = nil, []pcep.TLV{{Type: s.DraftSRv6.CapabilityTLV, Value: value}}
	}
	if len(types.Types) > 0 {
		open.SetupTypes = types
	}
	s.Adapt(&open, new(pcep.Open))
	return open
}

// draftSRFlag is the R flag of the earliest draft, whose bit now means TRIGGERED-RESYNC.
const draftSRFlag = 0x08

// Adapt adds to the PCE's Open what only some routers need, and others might not take.
func (s Settings) Adapt(local, peer *pcep.Open) {
	dialect, types := s.dialectOf(peer), local.SetupTypes
	if s.offers(pathcomp.MPLS) && (peer.DraftSR != nil || dialect.draftCapability) {
		local.DraftSR = &pcep.SRCapability{NoLimit: true} // RFC 8664 Appendix A
	}
	if s.offers(pathcomp.MPLS) && dialect.earliest {
		local.Stateful.OtherFlags |= draftSRFlag
	}
	if dialect.coloring == legacyAssociation {
		local.AssociationTypes = []pcep.AssociationType{pcep.DisjointAssociation, pcep.SRPolicyAssociation, junosAssociation}
	}
	// A PCE that offers the association too may not send the TLV (RFC 9863 §2).
	if peer.Stateful != nil && peer.Stateful.OtherFlags&colorCapability != 0 && !s.profileOf(peer).SRPolicy {
		local.Stateful.OtherFlags |= colorCapability
		local.AssociationTypes, local.SRPolicy = []pcep.AssociationType{pcep.DisjointAssociation}, nil
	}
	if types != nil && peer.SetupTypes != nil && slices.Contains(peer.SetupTypes.Types, pcep.SetupRSVP) {
		types.Types = slices.Insert(types.Types, 0, pcep.SetupRSVP)
	}
}

// Accept returns what is wrong with a router's Open, with the RFC's PCErr.
func (s Settings) Accept(open *pcep.Open) error {
	p := s.profileOf(open)
	if p.fatal == nil && s.Strict && len(p.Tolerated) > 0 {
		return p.Tolerated[0]
	}
	return p.fatal
}

func (s Settings) profileOf(open *pcep.Open) Profile {
	p := Profile{Dialect: s.dialectOf(open), RSVP: open.SetupTypes == nil || slices.Contains(open.SetupTypes.Types, pcep.SetupRSVP)}
	p.SRPolicy = p.Dialect.coloring == legacyAssociation || p.Dialect.coloring != vendorAlone && slices.Contains(open.AssociationTypes, pcep.SRPolicyAssociation)
	if c := open.Stateful; c != nil {
		p.Stateful, p.Updates, p.Initiates = true, c.Update, c.Initiate
	}
	if s.offers(pathcomp.MPLS) {
		p.readMPLS(open)
	}
	if types := open.SetupTypes; types != nil && s.offers(pathcomp.SRv6) && slices.Contains(types.Types, s.setupType(pathcomp.SRv6)) {
		capability := s.srv6Capability(types)
		p.readSRv6(capability)
		if s.DraftSRv6 != nil && capability != nil && !capability.NoLimit && !slices.ContainsFunc(capability.MSDs, func(m pcep.MSD) bool { return m.Value > 0 }) {
			p.fatal = fmt.Errorf("its SRv6 capability has neither the L flag nor an MSD: %w", pcep.ErrInvalidOpen) // that draft's §3.3.1.2
		}
		p.Planes[pathcomp.SRv6].Algorithms = p.Planes[pathcomp.SRv6].Algorithms && s.DraftSRv6 == nil
	}
	if open.SetupTypes != nil && !p.Planes[pathcomp.MPLS].Agreed && !p.Planes[pathcomp.SRv6].Agreed {
		p.tolerate("it lists no Segment Routing path setup type that the PCE offers", pcep.ErrMismatchedSetupType)
	}
	return p
}

func (p *Profile) readMPLS(open *pcep.Open) {
	mpls, capability := &p.Planes[pathcomp.MPLS], open.DraftSR
	mpls.Agreed = capability != nil || p.Dialect.earliest && open.Stateful != nil && open.Stateful.OtherFlags&draftSRFlag != 0
	if types := open.SetupTypes; types != nil {
		if mpls.Agreed = slices.Contains(types.Types, pcep.SetupSR); mpls.Agreed && types.SR == nil {
			p.tolerate("it lists SR-MPLS without the SR-PCE-CAPABILITY sub-TLV", pcep.ErrMissingSRCapability)
		} else {
			capability = types.SR
		}
	}
	if !mpls.Agreed || capability == nil {
		return
	}
	switch mpls.Algorithms, mpls.NoLimit, mpls.ResolvesNAI = capability.Algorithms, capability.NoLimit, capability.ResolvesNAI; {
	case capability.NoLimit:
	case capability.MSD == 0:
		p.tolerate("its MSD is 0, which is taken as unknown", pcep.ErrZeroMSD)
	default:
		mpls.MSD = bgpls.Some(capability.MSD)
	}
}

func (s Settings) srv6Capability(types *pcep.SetupTypeCapability) *pcep.SRv6Capability {
	for _, tlv := range types.Unknown {
		if c := new(pcep.SRv6Capability); s.DraftSRv6 != nil && tlv.Type == s.DraftSRv6.CapabilityTLV && c.UnmarshalBinary(tlv.Value) == nil {
			return c
		}
	}
	return types.SRv6
}

func (p *Profile) readSRv6(capability *pcep.SRv6Capability) {
	const draftMaxInsert = 43
	srv6 := &p.Planes[pathcomp.SRv6]
	if srv6.Agreed = true; capability == nil {
		p.tolerate("it lists SRv6 without the SRv6-PCE-CAPABILITY sub-TLV", pcep.ErrMissingSRv6Capability)
		return
	}
	if srv6.Algorithms, srv6.NoLimit, srv6.ResolvesNAI = capability.Algorithms, capability.NoLimit, capability.ResolvesNAI; capability.NoLimit {
		return
	}
	for _, msd := range capability.MSDs {
		switch kind := bgpls.MSDType(msd.Type); {
		case kind == bgpls.MaxEncaps && !srv6.MSD.Present:
			srv6.MSD = bgpls.Some(msd.Value)
		case kind == draftMaxInsert:
			p.tolerate("it has MSD type 43, which only the drafts had", pcep.ErrInvalidOpen)
		case !kind.IsSRv6():
			p.fatal = fmt.Errorf("its SRv6 capability has MSD type %d, which is not an SRv6 MSD type: %w", kind, pcep.ErrInvalidOpen)
		}
	}
}

func (p *Profile) tolerate(fault string, code pcep.ErrorCode) {
	p.Tolerated = append(p.Tolerated, fmt.Errorf("%s: %w", fault, code))
}
