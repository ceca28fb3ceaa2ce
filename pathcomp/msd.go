package pathcomp

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/tedlinks"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// Depth is what is known of a head-end's limit apart from BGP-LS, for the data
// plane of the request. With the zero value, BGP-LS alone decides.
type Depth struct {
	// Open is the MSD of the head-end's PCEP Open. It counts where BGP-LS has none.
	Open bgpls.Optional[uint8]
	// Configured counts where neither BGP-LS nor the Open has one.
	Configured bgpls.Optional[uint8]
	// LowerOfBoth keeps a learned MSD from raising the Open's.
	LowerOfBoth bool
	// Reserve is the number of labels kept free for services.
	Reserve uint8
	// Requested and Platform can only lower the limit. The first belongs to one
	// path; the second is what the head-end's software is known to take.
	Requested, Platform bgpls.Optional[uint8]
	// Assumed takes the place of all else, BGP-LS included, to see what the head-end's limit costs.
	Assumed bgpls.Optional[uint8]
}

// MSD is the Maximum SID Depth: the most SIDs that a segment list may have, and where that number comes from.
type MSD struct {
	// Value means nothing when Source is NoLimit.
	Value  int
	Source MSDSource
}

// MSDSource is where an MSD comes from.
type MSDSource uint8

// The sources of an MSD; the last four are fields of [Depth].
const (
	NoLimit MSDSource = iota
	FromLink
	FromNode
	FromOpen
	FromConfig
	FromRequest
	FromPlatform
)

// longestList bounds a search that has no limit: no MSD can state more.
const longestList = 255

func (s MSDSource) String() string {
	return [...]string{"none", "link", "node", "open", "config", "request", "platform"}[s]
}

func (m MSD) String() string {
	if m.Source == NoLimit {
		return "no limit"
	}
	return fmt.Sprintf("%d (%s)", m.Value, [...]string{
		FromLink:     "link MSD from BGP-LS",
		FromNode:     "node MSD from BGP-LS",
		FromOpen:     "from the PCEP Open",
		FromConfig:   "configured for the peer",
		FromRequest:  "limit of the policy or request",
		FromPlatform: "limit of the router's software",
	}[m.Source])
}

// Limits is what BGP-LS says of how many SIDs a head-end can impose, and what follows from it.
type Limits struct {
	Node bgpls.Optional[uint8]
	// Links lists the different values of its links, and InForce the different limits on them, lowest first.
	Links   []uint8
	InForce []MSD
}

// LimitsOf returns the limits of a head-end. With a nil router, the depth alone decides.
func LimitsOf(snapshot *ted.Snapshot, router *ted.Router, dataplane Dataplane, depth Depth) Limits {
	if router == nil {
		router = new(ted.Router)
	}
	head := newHeadLimits(snapshot, router, dataplane, depth)
	limits := Limits{Node: snapshot.NodeMSD(router, head.kind)}
	for link := range tedlinks.From(snapshot, router) {
		limits.InForce = append(limits.InForce, head.on(link))
		if msd := link.Attribute.LinkMSD.Get(head.kind); msd.Present {
			limits.Links = append(limits.Links, msd.Value)
		}
	}
	if len(limits.InForce) == 0 {
		limits.InForce = []MSD{head.on(nil)}
	}
	slices.Sort(limits.Links)
	slices.SortFunc(limits.InForce, MSD.compare)
	limits.Links, limits.InForce = slices.Compact(limits.Links), slices.Compact(limits.InForce)
	return limits
}

type headLimits struct {
	kind  bgpls.MSDType
	node  bgpls.Optional[uint8]
	depth Depth
}

func newHeadLimits(snapshot *ted.Snapshot, router *ted.Router, dataplane Dataplane, depth Depth) headLimits {
	h := headLimits{kind: bgpls.BaseMPLSImposition, depth: depth}
	if dataplane == SRv6 {
		h.kind = bgpls.MaxEncaps
	}
	h.node = snapshot.NodeMSD(router, h.kind)
	if dataplane == SRv6 && !depth.Open.Present && advertisesSRv6MSD(snapshot, router) {
		h.node.Present = true // a missing type is 0 (RFC 9352 §4)
	}
	h.node, h.depth.Open = h.read(h.node), h.read(depth.Open)
	return h
}

// read takes an H.Encaps of 0 as one SID, which needs no SRH (RFC 9352 §4.3).
func (h headLimits) read(msd bgpls.Optional[uint8]) bgpls.Optional[uint8] {
	if h.kind == bgpls.MaxEncaps {
		msd.Value = max(1, msd.Value)
	}
	return msd
}

// on returns the limit for traffic that leaves by a link, or with nil that of the node.
func (h headLimits) on(link *ted.Link) MSD {
	if link == nil {
		return h.depth.inForce(bgpls.Optional[uint8]{}, h.node)
	}
	return h.depth.inForce(h.read(link.Attribute.LinkMSD.Get(h.kind)), h.node)
}

// inForce follows RFC 8491 §4, RFC 8664 §5.1 and RFC 9603 §5.1.
func (d Depth) inForce(link, node bgpls.Optional[uint8]) MSD {
	var msd MSD
	switch {
	case d.Assumed.Present:
		return msd.lower(d.Assumed, FromRequest)
	case link.Present:
		msd = msd.lower(link, FromLink)
	case node.Present:
		msd = msd.lower(node, FromNode)
	}
	if msd.Source == NoLimit || d.LowerOfBoth {
		msd = msd.lower(d.Open, FromOpen)
	}
	if msd.Source == NoLimit {
		msd = msd.lower(d.Configured, FromConfig)
	}
	msd.Value = max(0, msd.Value-int(d.Reserve))
	return msd.lower(d.Platform, FromPlatform).lower(d.Requested, FromRequest)
}

func (m MSD) lower(value bgpls.Optional[uint8], source MSDSource) MSD {
	if value.Present && (m.Source == NoLimit || int(value.Value) < m.Value) {
		return MSD{Value: int(value.Value), Source: source}
	}
	return m
}

// compare orders limits from the lowest to none at all.
func (m MSD) compare(other MSD) int {
	return cmp.Or(cmp.Compare(m.limit(), other.limit()), cmp.Compare(m.Source, other.Source))
}

func (m MSD) limit() int {
	if m.Source == NoLimit {
		return longestList
	}
	return m.Value
}
