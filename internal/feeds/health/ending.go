package health

import (
	"fmt"
	"net/netip"

	"github.com/gobgp-pce/gobgp-pce/bgpls/feed"
)

// Ending is a BGP session that ended with a NOTIFICATION.
type Ending struct {
	Peer netip.Addr
	feed.Ending
}

const (
	updateError = 3
	cease       = 6
)

// These are the names of RFC 4271 §4.5 and RFC 4486 §4.
var (
	codeNames = map[uint8]string{
		1: "Message Header Error", 2: "OPEN Message Error", updateError: "UPDATE Message Error", 4: "Hold Timer Expired", 5: "Finite State Machine Error", cease: "Cease",
	}
	ceaseNames = map[uint8]string{
		1: "Maximum Number of Prefixes Reached", 2: "Administrative Shutdown", 3: "Peer De-configured", 4: "Administrative Reset", 6: "Other Configuration Change",
	}
)

func (e Ending) String() string {
	text := fmt.Sprintf("%s ended its BGP session with GoBGP by NOTIFICATION %d/%d", e.Peer, e.Code, e.Subcode)
	if e.Local {
		text = fmt.Sprintf("GoBGP ended the BGP session with %s by NOTIFICATION %d/%d", e.Peer, e.Code, e.Subcode)
	}
	if name := ceaseNames[e.Subcode]; e.Code == cease && name != "" {
		text += " (" + name + ")"
	} else if name := codeNames[e.Code]; name != "" {
		text += " (" + name + ")"
	}
	if e.Local && e.Code == updateError {
		text += "; its log has the UPDATE that it could not parse, such as one with an NLRI of an unknown type: keep that out of the feed"
	}
	return text
}
