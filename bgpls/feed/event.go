// Package feed reads link-state changes from a BMP stream (RFC 7854) or from a
// capture file. Other address families are skipped without being decoded.
//
// A reader is not safe for concurrent use; the events that it returns are.
package feed

import (
	"errors"
	"net/netip"
	"slices"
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
	// Place is the line, packet or record of a capture, counted from 1, or 0.
	Place int
	// Update is set for the kind Update, and Err for Malformed.
	Update *bgpls.Update
	Err    error
	// PromisesEndOfRIB is for PeerUp: the peer has the graceful restart capability (RFC 4724 §3).
	PromisesEndOfRIB bool
	// Ending is for PeerDown.
	Ending Ending
}

// decode gives the event no kind if the message is not a link-state UPDATE. It
// takes addPath as a guess: a capture may lack the OPENs, and the dump of GoBGP
// v3 has no path IDs whatever was agreed.
func (e *Event) decode(message []byte, addPath bool) {
	update, err := bgpls.DecodeUpdate(message, addPath)
	if errors.Is(err, bgpls.ErrNotLinkState) {
		return
	}
	if err != nil || !hasKnownRoutes(update) {
		if other, otherErr := bgpls.DecodeUpdate(message, !addPath); otherErr == nil && hasKnownRoutes(other) {
			update, err = other, nil
		}
	}
	if e.Kind, e.Update, e.Err = Update, update, err; err != nil {
		e.Kind = Malformed
	}
}

func hasKnownRoutes(update *bgpls.Update) bool {
	known := func(route bgpls.Route) bool { return route.NLRI.Type.IsKnown() }
	return slices.ContainsFunc(update.Announced, known) || slices.ContainsFunc(update.Withdrawn, known)
}
