// Package feed reads link-state changes from a BMP stream (RFC 7854) or from a
// capture file. Other address families are skipped without being decoded.
//
// A reader is not safe for concurrent use; the events that it returns are.
package feed

import (
	"net/netip"
	"time"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
)

// Kind says what an event reports.
type Kind uint8

const (
	// PeerUp reports a BGP session that carries link state.
	PeerUp Kind = iota + 1
	// PeerDown reports the end of such a session.
	PeerDown
	// Update reports an UPDATE from a peer.
	Update
	// Malformed reports an UPDATE of which nothing could be read.
	Malformed
)

// Event is one change in a feed.
type Event struct {
	Kind Kind
	// Peer is the BGP speaker, where the source records it.
	Peer netip.Addr
	// Time is by the source's clock, where the source records it.
	Time time.Time
	// Line is the place in a text capture, counted from 1.
	Line int
	// Update is set for the kind Update, and Err for Malformed.
	Update *bgpls.Update
	Err    error
}
