package plugin

import (
	"errors"
	"fmt"
	"net/netip"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/controller"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/advertiser"
	"github.com/gobgp-pce/gobgp-pce/internal/srpolicy"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// BGPHeadend holds the settings of a router whose policies are installed by BGP.
type BGPHeadend struct {
	Router ted.Ref
	// ID is its BGP Identifier, which is needed only where that is not its IPv4 router ID.
	ID netip.Addr
	// MSD and SRv6MSD count when BGP-LS has none. ReserveLabels and Packing are as for a [Peer].
	MSD, SRv6MSD  bgpls.Optional[uint8]
	ReserveLabels uint8
	Packing       Packing

	// These add sub-TLVs. A router that does not know one may ignore the whole route (RFC 9830 §4.2.2).
	Names    bool
	Priority bgpls.Optional[uint8]
	// ExplicitNull is the value of RFC 9830's ENLP sub-TLV, from 1 to 4, or 0 for none.
	ExplicitNull uint8
}

// defaultDistinguisherPrefix is far from the small numbers that people choose.
const defaultDistinguisherPrefix = 197

func (c *Config) bgpHeadends() (all []controller.BGPHeadend, _ error) {
	const lastExplicitNull = 4
	routers, ids := map[ted.Ref]bool{}, map[netip.Addr]bool{}
	for _, h := range c.BGPHeadends {
		var err error
		switch {
		case h.Router == ted.Ref{}:
			return nil, errors.New("a BGP head-end names no router")
		case routers[h.Router]:
			err = errors.New("it is listed twice")
		case h.ID.IsValid() && (!h.ID.Is4() || h.ID.IsUnspecified()):
			err = fmt.Errorf("%s is not a BGP Identifier: write that as an IPv4 address other than 0.0.0.0", h.ID)
		case h.ID.IsValid() && ids[h.ID]:
			err = fmt.Errorf("another has the BGP Identifier %s too, and would use its routes", h.ID)
		case h.Packing > PackedByPCE, h.ExplicitNull > lastExplicitNull:
			err = fmt.Errorf("unknown packing or Explicit NULL label policy: %d, %d", h.Packing, h.ExplicitNull)
		}
		if err != nil {
			return nil, fmt.Errorf("BGP head-end %s: %w", h.Router, err)
		}
		routers[h.Router], ids[h.ID] = true, true
		all = append(all, controller.BGPHeadend{
			Router: h.Router, ID: h.ID,
			Hardware: controller.Hardware{MSD: [2]bgpls.Optional[uint8]{pathcomp.MPLS: h.MSD, pathcomp.SRv6: h.SRv6MSD}, Reserve: h.ReserveLabels, Packing: h.Packing.ofPolicy()},
			Settings: advertiser.Settings{Names: h.Names, Priority: h.Priority, ExplicitNull: srpolicy.ExplicitNull(h.ExplicitNull)},
		})
	}
	return all, nil
}
