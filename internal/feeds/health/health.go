// Package health says how the PCE stands with GoBGP and its feeds, in the same
// words for the log, the API and HTTP.
package health

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/gobgp-pce/gobgp-pce/internal/feeds/dump"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// Status never changes; a new one takes its place.
type Status struct {
	Attached bool
	// Detachment says why there is no BMP stream.
	Detachment string
	Ready      bool
	Feeds      []Feed
	Awaited    []netip.Addr
	// Endings are those of the neighbours that are not back with their tables.
	Endings []Ending
	// Oversized are the neighbours that have sent too many records.
	Oversized []netip.Addr
	// Checkpoint has the warnings about it.
	Checkpoint []string
}

// Feed is a feed with what is known of its faults.
type Feed struct {
	ted.FeedStatus
	Doubts dump.Doubts
	// Restored says that the records are from the checkpoint.
	Restored bool
	// Replaced says that a stale feed's neighbour is back.
	Replaced bool
	Omission Omission
	// Dropped counts the UPDATEs that GoBGP neither parsed nor passed on.
	Dropped uint64
}

// Omission counts what was left out of one neighbour's updates.
type Omission struct {
	Count int
	Last  string
}

// Warnings lists what needs attention, each with its fix.
func (s *Status) Warnings() []string {
	var warnings []string
	if !s.Attached {
		warnings = append(warnings, s.Detachment)
	}
	for _, peer := range s.Oversized {
		warnings = append(warnings, Oversized(peer))
	}
	for _, ending := range s.Endings {
		warnings = append(warnings, ending.String())
	}
	for _, feed := range s.Feeds {
		warnings = append(warnings, feed.warnings()...)
	}
	if s.Attached && (!s.Ready || len(s.Awaited) > 0) {
		warnings = append(warnings, s.waiting())
	}
	return append(warnings, s.Checkpoint...)
}

func (s *Status) waiting() string {
	has := func(holds func(Feed) bool) bool { return slices.ContainsFunc(s.Feeds, holds) }
	switch {
	case s.Ready:
		return fmt.Sprintf("waiting for the link-state table of %s; until it arrives, an installed path moves only for a change that the PCE has seen", Peers(s.Awaited))
	case has(func(f Feed) bool { return f.State == ted.Loading && f.Records > 0 }):
		return "not ready: no feed has sent its whole table yet"
	case has(func(f Feed) bool { return f.State == ted.Loading && f.Doubts != 0 }):
		return "not ready: GoBGP has kept no record"
	case has(func(f Feed) bool { return f.State != ted.Stale }):
		return "not ready: no link-state neighbour has sent a record; check that a router exports its IGP into BGP-LS"
	case len(s.Endings) > 0:
		return "not ready: no link-state session is up"
	}
	return `not ready: GoBGP has no established link-state neighbour; check its neighbours, and that they have afi-safi-name = "ls"`
}

// Peers lists the first few.
func Peers(peers []netip.Addr) string {
	const most = 5
	var texts []string
	for _, peer := range peers[:min(most, len(peers))] {
		texts = append(texts, peer.String())
	}
	if len(peers) > most {
		texts = append(texts, fmt.Sprintf("and %d more", len(peers)-most))
	}
	return strings.Join(texts, ", ")
}

func (f Feed) warnings() (warnings []string) {
	switch {
	case f.Restored:
		warnings = append(warnings, fmt.Sprintf("%d records from %s are from the checkpoint, and stale until that neighbour is back with its table", f.Records, f.Peer))
	case f.State == ted.Stale && !f.Replaced:
		warnings = append(warnings, fmt.Sprintf("the feed from %s was lost, and %d of its records are stale; check that BGP session", f.Peer, f.Records))
	}
	if f.Loss != ted.NoLoss {
		warnings = append(warnings, f.Degradation())
	}
	if f.Dropped > 0 {
		warnings = append(warnings, fmt.Sprintf("GoBGP could not parse %d UPDATEs from %s and dropped them whole, so records may be missing, or withdrawn ones still in use; "+
			"v3 does so for a default route, a link-local link address or an NLRI type that it does not know: use GoBGP v4.12, or keep those out of the feed and reset the session", f.Dropped, f.Peer))
	}
	return warnings
}

// Degradation says what a feed may lack.
func (f Feed) Degradation() string {
	var faults []string
	for _, d := range []struct {
		doubt dump.Doubts
		text  string
	}{
		{dump.NeverWhole, "this GoBGP drops MSDs, prefix metrics and most TLVs of delay, SRv6 and Flexible Algorithms from what it had before, so paths use the MSD of the PCEP Open, " +
			"and it keeps one record where levels, areas or topologies have several"},
		{dump.MaskedMetrics, "GoBGP cuts IGP metrics of one byte to 6 bits, so costs and ECMP branches may be wrong"},
		{dump.Discarded, "GoBGP could not parse some UPDATEs, so records or their attributes may be missing"},
		{dump.Merged, "GoBGP keeps one record where topologies, areas or ASes have several, so some may be missing or out of date"},
		{dump.MergedWithdrawal, "GoBGP lost a record that stood for several topologies or levels, and all are taken as withdrawn"},
	} {
		if f.Doubts&d.doubt != 0 {
			faults = append(faults, d.text)
		}
	}
	switch {
	case f.Doubts&dump.NeverWhole != 0 || f.Degraded == 0:
	case f.Loss == ted.MissedUpdates:
		faults = append(faults, "they keep their last known MSDs, delays and SIDs, which may have changed in UPDATEs that the PCE missed")
	case f.Doubts == 0:
		faults = append(faults, "those that are new lack MSDs and delays, and the others keep their last known ones, which may have changed")
	}
	subject := fmt.Sprintf("%d of the %d records from %s rely", f.Degraded, f.Records, f.Peer)
	if f.Degraded == 0 {
		subject = fmt.Sprintf("the table from %s relies", f.Peer)
	}
	return fmt.Sprintf("degraded: %s on what GoBGP had before the PCE attached: %s; reset that BGP session, as --resync does", subject, strings.Join(faults, "; "))
}

// Oversized explains a feed that was given up.
func Oversized(peer netip.Addr) string {
	return fmt.Sprintf(`the feed from %s has too many records, and is ignored until its session is reset; if it is right, raise the limit "records"`, peer)
}
