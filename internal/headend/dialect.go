package headend

import (
	"encoding/binary"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/pcep"
)

// Dialect is how a kind of router departs from the RFCs. What is safe for all
// of them is not a setting: every message has one request, every PCInitiate
// its END-POINTS and every hop its SID, since FRR dies otherwise.
type Dialect struct {
	Name string
	// MostLabels is where the router cuts a list short without saying so.
	MostLabels bgpls.Optional[uint8]
	// IPv4Only routers die of a path to an IPv6 endpoint.
	IPv4Only bool
	// SilentWhenEmptied routers obey an empty ERO, but send no report.
	SilentWhenEmptied bool
	// keepsAttributes routers hold on to their constraints through a PCUpd, and
	// overwrite them with any METRIC that it has.
	keepsAttributes bool
	// unterminatedNames routers copy a name without room for a NUL after it.
	unterminatedNames bool
}

var (
	standard = Dialect{Name: "standard"}
	frr      = Dialect{
		Name: "frr", MostLabels: bgpls.Some[uint8](9), IPv4Only: true, SilentWhenEmptied: true,
		keepsAttributes: true, unterminatedNames: true,
	}
)

// guessDialect knows FRR by an Open with TLVs 16 and 34 alone, and only Segment Routing in the latter.
func guessDialect(open *pcep.Open) Dialect {
	if open.Stateful != nil && open.SetupTypes != nil && slices.Equal(open.SetupTypes.Types, []pcep.SetupType{pcep.SetupSR}) &&
		open.DraftSR == nil && len(open.AssociationTypes) == 0 && open.SRPolicy == nil && len(open.Unknown) == 0 {
		return frr
	}
	return standard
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

// vendorColor is Cisco's way to give colour and preference. FRR reads no other, and needs the colour first.
func vendorColor(color, preference uint32) *pcep.Vendor {
	const cisco, colorTLV, preferenceTLV = 9, 0x0001_0004, 0x0003_0004
	var data []byte
	for _, word := range []uint32{colorTLV, color, preferenceTLV, preference} {
		data = binary.BigEndian.AppendUint32(data, word)
	}
	return &pcep.Vendor{Enterprise: cisco, Data: data}
}
