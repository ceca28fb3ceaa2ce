// Package health says how the PCE stands with GoBGP and its feeds, in the same
// words for the log, the API and HTTP.
package health

import (
	"fmt"
	"net/netip"

	"github.com/gobgp-pce/gobgp-pce/ted"
)

// Status never changes; a new one takes its place.
type Status struct {
	Attached bool
	// Detachment says why there is no BMP stream.
	Detachment string
	Feeds      []ted.FeedStatus
	Omissions  []Omission
	// Oversized are the neighbours that have sent too many records.
	Oversized []netip.Addr
}

// Omission counts what was left out of one neighbour's updates.
type Omission struct {
	Peer  netip.Addr
	Count int
	Last  string
}

// Warnings lists what needs attention, each with its cure.
func (s *Status) Warnings() []string {
	var warnings []string
	if !s.Attached {
		warnings = append(warnings, s.Detachment)
	}
	for _, peer := range s.Oversized {
		warnings = append(warnings, Oversized(peer))
	}
	ready := false
	for _, feed := range s.Feeds {
		ready = ready || feed.State != ted.Loading
		if feed.State == ted.Stale {
			warnings = append(warnings, fmt.Sprintf("the feed from %s was lost, and %d of its records are stale; check that BGP session", feed.Peer, feed.Records))
		}
		if feed.Degraded > 0 {
			warnings = append(warnings, Degraded(feed.Peer, feed.Degraded))
		}
	}
	switch {
	case ready || !s.Attached:
	case len(s.Feeds) == 0:
		warnings = append(warnings, `not ready: GoBGP has no established link-state neighbour; check its neighbours, and that they have afi-safi-name = "ls"`)
	default:
		warnings = append(warnings, "not ready: no feed has sent its whole table yet")
	}
	return warnings
}

// Degraded explains records that came in the dump of GoBGP v3.
func Degraded(peer netip.Addr, records int) string {
	return fmt.Sprintf("degraded: GoBGP v3 had %d records from %s before the PCE attached, and drops their MSDs and delays; "+
		"paths use the MSD of the PCEP Open until that BGP session is reset, which --resync does", records, peer)
}

// Oversized explains a feed that was given up.
func Oversized(peer netip.Addr) string {
	return fmt.Sprintf(`the feed from %s has too many records, and is ignored until its session is reset; if it is right, raise the limit "records"`, peer)
}
