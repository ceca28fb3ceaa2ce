// Package checkpoint keeps the feeds' records on disk as they were received, since GoBGP cannot give them again.
//
// The file has the tables of one moment, and then a journal of the updates since. Any
// beginning of that journal is a true earlier state, so the process may be killed at any time.
package checkpoint

import (
	"net/netip"
	"time"

	"github.com/gobgp-pce/gobgp-pce/internal/feeds/dump"
)

// Feed is what is kept of one neighbour.
type Feed struct {
	Peer netip.Addr
	dump.Table
	Position
	// Expires is set once the BGP session is known to have ended.
	Expires time.Time
}

// Position says how far into a BGP session a table reaches.
type Position struct {
	// Since is when the session came up, by GoBGP's clock.
	Since time.Time
	// Updates is GoBGP's count of UPDATEs when it had got just those in the table, or 0 if that is not known.
	Updates uint64
	// Discarded is how many of them GoBGP could not parse, and Dropped how many of those it did not pass on.
	Discarded, Dropped uint64
	// Surplus is how many more records the table had than GoBGP.
	Surplus int
}
