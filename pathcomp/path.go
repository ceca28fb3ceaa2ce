package pathcomp

import (
	"cmp"
	"net/netip"
	"strconv"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// Path is a valid segment list, with what it means in one snapshot.
type Path struct {
	Segments []Segment
	// Metric is what Cost counts.
	Metric Metric
	// Cost is the sum of the segments' costs.
	Cost uint64
	// MSD is the lowest limit on the links that traffic leaves the head-end by.
	MSD MSD

	Dataplane Dataplane
	// Containers is the segment list with its SIDs packed, if the request was.
	Containers []SID
	// Algorithm is 0 if FellBack, which says that a loose request had no path with its own.
	Algorithm bgpls.Algorithm
	FellBack  bool
	// Unproven says that the search reached its work limit, so that a better segment list may exist.
	Unproven bool

	fewestSIDs bool
}

// SIDs returns the segment list as the head-end takes it, first segment first.
func (p *Path) SIDs() []SID {
	sids := make([]SID, len(p.Segments))
	for i, segment := range p.Segments {
		sids[i] = segment.SID
	}
	return sids
}

// Depth returns what counts against the MSD: the containers, or else the segments.
func (p *Path) Depth() int { return cmp.Or(len(p.Containers), len(p.Segments)) }

// Hops returns SIDs as CheckHops takes them.
func (p *Path) Hops() []Hop { return hopsOf(p.SIDs()) }

// IsBetterThan reports whether p is cheaper than other, or as cheap and
// shorter; or just shorter, if the request was for that. A path that fell back is worse than any that did not.
func (p *Path) IsBetterThan(other *Path) bool { return rankOf(p).less(rankOf(other)) }

// Segment is one SID of a segment list.
type Segment struct {
	SID  SID
	Kind SegmentKind
	// From is the router that reads the SID, and To the one it leads to.
	From, To *ted.Router
	// Index and Landmark are as in a [Hop], where BGP-LS gives them.
	Index    bgpls.Optional[uint32]
	Landmark Landmark
	// Links are all those that the segment's traffic may cross. Those
	// that the IGP takes into a node come before those out of it, and an adjacency's are last.
	Links []*ted.Link
	// Cost is that of the worst way through Links.
	Cost uint64
	// Behavior and Structure are those of an SRv6 SID.
	Behavior  bgpls.Behavior
	Structure bgpls.Optional[bgpls.SIDStructure]
	// Container is the place in the path's Containers of the one that holds the SID.
	Container int
}

// SegmentKind says how a SID forwards.
type SegmentKind uint8

const (
	// PrefixSegment follows the IGP's shortest paths to a router.
	PrefixSegment SegmentKind = iota + 1
	// AdjacencySegment crosses one link or LAN. With SRv6, the IGP first routes it to its owner.
	AdjacencySegment
)

// SID is a segment identifier as it goes in a packet. It is comparable.
// Only for [Request.Indexes] may it be neither a label nor an address.
type SID struct {
	label bgpls.Label
	// isIndex says that label holds an index, since the SRGB is not known.
	isIndex bool
	address netip.Addr
}

const indexPrefix = "index:"

// LabelSID returns the SID of an MPLS label.
func LabelSID(label bgpls.Label) SID { return SID{label: label} }

// AddressSID returns an SRv6 SID.
func AddressSID(address netip.Addr) SID { return SID{address: address} }

// Label returns the label of an SR-MPLS SID.
func (s SID) Label() (bgpls.Label, bool) { return s.label, !s.address.IsValid() && !s.isIndex }

// Address returns the address of an SRv6 SID.
func (s SID) Address() (netip.Addr, bool) { return s.address, s.address.IsValid() }

func (s SID) String() string {
	if s.address.IsValid() {
		return s.address.String()
	}
	if s.isIndex {
		return indexPrefix + strconv.Itoa(int(s.label))
	}
	return strconv.Itoa(int(s.label))
}

// MarshalText returns the label or address.
func (s SID) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// UnmarshalText reads a label or an address.
func (s *SID) UnmarshalText(text []byte) (err error) {
	const labelBits = 20
	label, err := strconv.ParseUint(string(text), 10, labelBits)
	if *s = LabelSID(bgpls.Label(label)); err != nil {
		s.label = 0
		s.address, err = netip.ParseAddr(string(text))
	}
	return err
}

// NoPathError says why no segment list meets a request.
type NoPathError struct {
	Reason Reason
	// MSD is the most generous limit that the head-end had.
	MSD    MSD
	detail string
}

func (e *NoPathError) Error() string { return e.detail }

// Reason is the kind of a [NoPathError].
type Reason uint8

const (
	// UnknownHeadend means that the head-end is not exactly one router.
	UnknownHeadend Reason = iota + 1
	// UnknownEndpoint means that the endpoint is not exactly one other router.
	UnknownEndpoint
	// Disconnected means that no links join the two routers.
	Disconnected
	// Constrained means that every way crosses a link that the request rules out.
	Constrained
	// MissingSIDs means that a way exists, but no SIDs that steer along it.
	MissingSIDs
	// TooDeep means that every segment list exceeds an MSD along the path.
	TooDeep
	// NoAlgorithm means that an end does not take part in the algorithm, or that it is unusable.
	NoAlgorithm
	// OverBudget means that the search reached its work limit before it found a segment list. One may exist.
	OverBudget
	// InvalidList means that an explicit segment list is invalid.
	InvalidList
	// NotDisjoint means that a segment list exists, but none that is disjoint from the other path of a strict pair.
	NotDisjoint
)
