package headend

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/pcep"
)

// Kind names a dialect. The zero value leaves it to a guess.
type Kind uint8

// The kinds of router.
const (
	Guessed Kind = iota
	Standard
	FRR
	IOSXR
	OldIOSXR
	Junos
	OldJunos
	SROS
	Draft10
	Draft00
	FreeRtr
)

// Dialect is how a kind of router departs from the RFCs. What is safe for all
// of them is not a setting: every message has one request, and every PCInitiate
// its END-POINTS, since FRR crashes otherwise.
type Dialect struct {
	Name string
	// MostLabels is where the router cuts a list short without saying so.
	MostLabels bgpls.Optional[uint8]
	// IPv4Only routers crash on a path to an IPv6 endpoint, or have no way to be given its colour.
	IPv4Only bool
	// FixedBinding routers take a binding SID only when the LSP is created.
	FixedBinding bool
	// OneCandidate routers take one initiated path for a colour and endpoint.
	OneCandidate bool
	// Handover is how long the router may take to give a lost PCE's LSPs to another by itself. It would crash on a request for them.
	Handover time.Duration
	// Settle is how long after the end of synchronisation the router may still report LSPs that it has.
	Settle time.Duration
	// ManySessions routers open one for each request, and those may overlap.
	ManySessions bool

	coloring coloring
	// form is that of the hops, unless the peer's settings have another.
	form Form
	// unswapped and prefixSIDsOnly are as in a [pathcomp.Request].
	unswapped, prefixSIDsOnly bool
	// chanceMetric routers send a METRIC whose type and flags mean nothing.
	chanceMetric bool
	// bareAttributes routers are known to take an initiated path without a METRIC, and not known to take every type.
	bareAttributes bool
	// defersEmpty routers neither apply nor report an empty ERO until another LSP changes.
	defersEmpty bool
	// asksForPolicies routers, after a long absence, send a bare PCReq for an initiated LSP in place of its report.
	asksForPolicies bool
	// marksOwn routers set the C flag on any LSP that has a list from a PCE, and on no other.
	marksOwn bool
	// keepsAttributes routers hold on to their constraints through a PCUpd, and
	// overwrite them with any METRIC that it has.
	keepsAttributes bool
	// unterminatedNames routers copy a name without room for a NUL after it.
	unterminatedNames bool
	// onlyLabels routers refuse an index, and crash on a hop without a SID.
	onlyLabels bool
	// vendorBinding routers have binding labels in TLV 65505.
	vendorBinding bool
	// oldBinding routers may report a binding label in TLV 60, laid out like that.
	oldBinding bool
	// draftCapability routers may read TLV 26 only where the drafts had it.
	draftCapability bool
	// deepRequests routers may bound a request's depth above the MSD of their Open.
	deepRequests bool
	// ownObjects routers mark objects of their own as required, and report the attributes in use beside those that they want.
	ownObjects bool
	// drafted routers follow a draft of RFC 8664, and mean a label even without the M flag.
	drafted bool
	// earliest routers have the R flag, subobject type 5 and no setup types.
	earliest bool
}

// A coloring is how a router is told the colour and preference of a policy.
type coloring uint8

const (
	// associationOrVendor and the two after it use the SR Policy association only if the Open lists it.
	associationOrVendor coloring = iota
	associationAndVendor
	associationOrNothing
	vendorAlone
	legacyAssociation
)

var dialects = []Dialect{
	Standard: {Name: "standard"},
	FRR: {
		Name: "frr", MostLabels: bgpls.Some[uint8](9), IPv4Only: true, defersEmpty: true, marksOwn: true, Settle: 500 * time.Millisecond, asksForPolicies: true,
		unswapped: true, FixedBinding: true, OneCandidate: true, Handover: 15 * time.Second, coloring: vendorAlone, keepsAttributes: true, unterminatedNames: true, onlyLabels: true, vendorBinding: true,
	},
	IOSXR:    {Name: "ios-xr", Settle: 2 * time.Second, coloring: associationAndVendor, vendorBinding: true, draftCapability: true, deepRequests: true, form: SIDAndNAI},
	OldIOSXR: {Name: "ios-xr-old", Settle: 2 * time.Second, coloring: vendorAlone, vendorBinding: true, draftCapability: true, deepRequests: true, form: SIDAndNAI},
	Junos:    {Name: "junos", coloring: associationOrNothing, draftCapability: true, oldBinding: true, bareAttributes: true, form: SIDAndNAI},
	OldJunos: {Name: "junos-old", IPv4Only: true, coloring: legacyAssociation, draftCapability: true, oldBinding: true, bareAttributes: true, form: SIDAndNAI},
	SROS:     {Name: "sr-os", coloring: associationOrNothing, ownObjects: true},
	Draft10:  {Name: "draft-10", draftCapability: true, drafted: true},
	Draft00:  {Name: "draft-00", drafted: true, earliest: true, form: SIDAndNAI},
	FreeRtr:  {Name: "freertr", MostLabels: bgpls.Some[uint8](1), ManySessions: true, form: IndexAndNAI, prefixSIDsOnly: true, chanceMetric: true, draftCapability: true},
}

// UnmarshalText reads a dialect's name, in any letter case.
func (k *Kind) UnmarshalText(text []byte) error {
	var names []string
	for kind := Standard; int(kind) < len(dialects); kind++ {
		if names = append(names, dialects[kind].Name); strings.EqualFold(string(text), dialects[kind].Name) {
			*k = kind
			return nil
		}
	}
	return fmt.Errorf("unknown dialect %q: use one of %s", text, strings.Join(names, ", "))
}

const (
	oldCiscoAssociation, junosAssociation pcep.AssociationType = 0x14, 0xffe1
	// The TLVs of the second.
	junosPolicyID, junosCandidateID, junosPreference = 0xffe3, 0xffe4, 0xffe5
)

func (s Settings) dialectOf(open *pcep.Open) Dialect { return dialects[cmp.Or(s.Dialect, guess(open))] }

// guess never gives SR OS or a draft, which no Open tells apart.
func guess(open *pcep.Open) Kind {
	const vendorTLV, juniper = 7, 2636
	lists := func(kinds ...pcep.AssociationType) bool {
		return !slices.ContainsFunc(kinds, func(kind pcep.AssociationType) bool { return !slices.Contains(open.AssociationTypes, kind) })
	}
	switch types := open.SetupTypes; {
	case lists(junosAssociation):
		return OldJunos
	case lists(oldCiscoAssociation):
		return OldIOSXR
	case slices.ContainsFunc(open.Unknown, func(tlv pcep.TLV) bool {
		return tlv.Type == vendorTLV && len(tlv.Value) >= 4 && binary.BigEndian.Uint32(tlv.Value) == juniper
	}):
		return Junos
	case lists(2, 3, 5, 6, 9):
		return IOSXR
	case open.Keepalive == 40*time.Second && open.DeadTimer == 120*time.Second && types == nil && len(open.AssociationTypes)+len(open.Unknown) == 0 &&
		open.Stateful != nil && *open.Stateful == pcep.StatefulCapability{Update: true} && open.DraftSR != nil && *open.DraftSR == pcep.SRCapability{MSD: 16}:
		return FreeRtr
	// Early versions had TLV 26 beside TLV 34, in place of inside it.
	case open.Stateful != nil && types != nil && slices.Equal(types.Types, []pcep.SetupType{pcep.SetupSR}) &&
		(open.DraftSR == nil || types.SR == nil) && len(open.AssociationTypes) == 0 && open.SRPolicy == nil && len(open.Unknown) == 0:
		return FRR
	}
	return Standard
}

// symbolicName adds the NUL that FRR would otherwise seek beyond its buffer.
// Only a name that fills its heap block exactly needs one: 24, 40 or 56 bytes.
func (d Dialect) symbolicName(name string) string {
	const smallestBlock, blockStep = 24, 16
	if d.unterminatedNames && len(name) >= smallestBlock && (len(name)-smallestBlock)%blockStep == 0 {
		return name + "\x00"
	}
	return name
}

// standardise leaves out the objects that mean nothing to another vendor, and restates those that do.
// What can be told from the objects themselves does not hang on the dialect, which may have been guessed wrong.
func (d Dialect) standardise(objects pcep.Objects) (standard pcep.Objects) {
	// METRIC type 4 is the bandwidth that a set of paths consumes (RFC 5541), and BANDWIDTH type 5 is unassigned.
	const ciscoDepth, ciscoBandwidth = 4, 5
	for _, object := range objects {
		switch body := object.Body.(type) {
		case *pcep.Metric:
			if d.chanceMetric && !object.Required {
				continue
			}
			if body.Type == ciscoDepth && body.Bound {
				object.Body = &pcep.Metric{Type: pcep.MetricSIDDepth, Bound: true, Value: body.Value}
			}
		case *pcep.Unknown:
			if body.Class == pcep.ClassBandwidth && body.Type == ciscoBandwidth || d.ownObjects && body.Code() == pcep.ErrUnknownClass {
				continue
			}
		}
		standard = append(standard, object)
	}
	return standard
}
