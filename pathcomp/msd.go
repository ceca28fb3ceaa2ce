package pathcomp

import (
	"cmp"
	"fmt"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
)

// Depth is what is known of a head-end's limit apart from BGP-LS. With the
// zero value, BGP-LS alone decides.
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
}

// MSD is the most SIDs that a list may have, and where that number comes from.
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
		FromRequest:  "asked for with the path",
		FromPlatform: "the most that the router's software takes",
	}[m.Source])
}

// InForce returns the limit, given what BGP-LS says of the outgoing link and of
// the head-end (RFC 8491 §4, RFC 8664 §5.1).
func (d Depth) InForce(link, node bgpls.Optional[uint8]) MSD {
	var msd MSD
	switch {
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

// Compare orders limits from the lowest to none at all.
func (m MSD) Compare(other MSD) int {
	return cmp.Or(cmp.Compare(m.limit(), other.limit()), cmp.Compare(m.Source, other.Source))
}

func (m MSD) limit() int {
	if m.Source == NoLimit {
		return longestList
	}
	return m.Value
}
