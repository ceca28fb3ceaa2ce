package plugin

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"net/netip"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/base/tcpmd5"
	"github.com/gobgp-pce/gobgp-pce/internal/controller"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/headend"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/pcep"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// Peer holds the settings of the PCEP peer at one address.
type Peer struct {
	Address netip.Addr
	// Router is needed only when BGP-LS does not show whose address that is.
	Router  ted.Ref
	Dialect Dialect
	HopForm HopForm
	// MSD and SRv6MSD count when neither BGP-LS nor the peer's Open has one.
	MSD, SRv6MSD bgpls.Optional[uint8]
	// LowerMSD keeps a learned MSD from raising that of the Open.
	LowerMSD bool
	// ReserveLabels is how many labels of the MSD are kept free for services.
	ReserveLabels uint8
	// Disable lists the data planes that are not offered to the peer.
	Disable []pathcomp.Dataplane
	// Packing holds for the peer's SRv6 paths, unless a policy says otherwise.
	Packing Packing
	// DraftAlgorithms says that the peer follows draft-ietf-pce-sid-algo-05, not RFC 9933.
	DraftAlgorithms bool
	// DraftSRv6 is set for a peer that follows draft-negi-pce-segment-routing-ipv6-04, not RFC 9603.
	DraftSRv6 *DraftSRv6

	// MD5Key, of up to 80 bytes, signs the peer's TCP segments (RFC 2385). It needs Linux.
	MD5Key Secret
	// Plain lets the peer do without the PCE's TLS. TLSName is what its certificate must be for, if not its address.
	Plain   bool
	TLSName string
	// Shared says that several routers connect from the address, as behind a NAT. Each is then identified by its own reports.
	Shared bool
	// IsolateGroups keeps the peer out of the disjoint associations of other peers, whose paths it could else make move.
	IsolateGroups bool
}

// Dialect is a kind of router, with its departures from the RFCs.
type Dialect uint8

// The dialects. DialectGuessed goes by the peer's Open.
const (
	DialectGuessed Dialect = iota
	DialectStandard
	DialectFRR
	DialectIOSXR
	DialectOldIOSXR
	DialectJunos
	DialectOldJunos
	DialectSROS
	DialectDraft10
	DialectDraft00
	DialectFreeRtr
)

// HopForm is what the hops of a path hold. Where it cannot express a segment list, or the
// peer cannot take it, HopSIDAndNAI is sent.
type HopForm uint8

// The forms of RFC 8664 §4.3.1. HopSID is the SID with whatever the peer's dialect needs; HopSIDAlone has no NAI even then.
const (
	HopSID HopForm = iota
	HopSIDAndNAI
	HopNAI
	HopIndex
	HopLabelEntry
	HopSIDAlone
)

// Packing says who packs compressed SRv6 SIDs into containers.
type Packing uint8

const (
	// Unpacked counts each SID against the MSDs.
	Unpacked Packing = iota
	// PackedByHeadend counts containers, and sends the SIDs one by one.
	PackedByHeadend
	// PackedByPCE counts and sends containers.
	PackedByPCE
)

func (p Packing) ofPolicy() policy.Packing { return policy.Unpacked + policy.Packing(p) }

// DraftSRv6 holds the code points that a peer uses where its draft has none.
type DraftSRv6 struct {
	// SetupType is from 2 up, and NAIType from 7 to 15.
	SetupType     pcep.SetupType
	CapabilityTLV uint16
	NAIType       pcep.NAIType
}

func (p *Peer) validate() error {
	const srCapabilityTLV, highestNAIType = 26, 15
	switch d := p.DraftSRv6; {
	case !p.Address.IsValid():
		return errors.New("it has no address")
	case p.Shared && p.Router != ted.Ref{}:
		return errors.New("a shared address does not belong to a single router: leave the router out")
	case len(p.MD5Key) > tcpmd5.LongestKey:
		return fmt.Errorf("its TCP-MD5 key is longer than %d bytes", tcpmd5.LongestKey)
	case p.Packing > PackedByPCE, p.Dialect > DialectFreeRtr, p.HopForm > HopSIDAlone:
		return fmt.Errorf("unknown packing, dialect or hop form: %d, %d, %d", p.Packing, p.Dialect, p.HopForm)
	case d != nil && (d.SetupType <= pcep.SetupSR || d.CapabilityTLV == 0 || d.CapabilityTLV == srCapabilityTLV ||
		d.NAIType <= pcep.LinkLocalAdjacency || d.NAIType > highestNAIType):
		return errors.New("draft SRv6 needs a setup type from 2 up, a capability TLV other than 0 and 26, and an NAI type from 7 to 15")
	}
	return nil
}

func (c *Config) peers() (map[netip.Addr]controller.PeerConfig, error) {
	peers := map[netip.Addr]controller.PeerConfig{}
	for _, p := range c.Peers {
		address := p.Address.Unmap()
		if _, repeated := peers[address]; repeated {
			return nil, fmt.Errorf("peer %s is listed twice", address)
		}
		if err := p.validate(); err != nil {
			return nil, fmt.Errorf("peer %s: %w", address, err)
		}
		var digest [sha256.Size]byte
		if p.MD5Key != "" {
			digest = sha256.Sum256([]byte(p.MD5Key))
		}
		peers[address] = controller.PeerConfig{
			KeyDigest: digest, Plain: p.Plain, TLSName: p.TLSName, Shared: p.Shared,
			Router: p.Router, Hardware: controller.Hardware{
				MSD: [2]bgpls.Optional[uint8]{pathcomp.MPLS: p.MSD, pathcomp.SRv6: p.SRv6MSD}, LowerOfBoth: p.LowerMSD, Reserve: p.ReserveLabels, Packing: p.Packing.ofPolicy(),
			},
			Settings: headend.Settings{
				Dialect: headend.Kind(p.Dialect), Form: headend.Form(p.HopForm), Off: p.Disable, IsolateGroups: p.IsolateGroups,
				DraftAlgorithms: p.DraftAlgorithms, DraftSRv6: (*headend.DraftSRv6)(p.DraftSRv6),
			},
		}
	}
	return peers, nil
}
