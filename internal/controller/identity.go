package controller

import (
	"fmt"
	"net/netip"
	"time"

	"github.com/gobgp-pce/gobgp-pce/internal/controller/headend"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// An identity is which router a session belongs to, and whether it is the one to initiate LSPs there.
type identity struct {
	settings PeerConfig
	// address is the session's, and sender the first that the peer gave for itself.
	address, sender netip.Addr
	// ref names the router, which is nil while the TED lacks it.
	ref    ted.Ref
	router *ted.Router
	claim  claim
	// isFirst is false while another session of the router has the stronger claim.
	isFirst bool
	// cluster may be nil. wanted is the router that it has been asked for.
	cluster  Cluster
	wanted   string
	wantedAt time.Time
}

func (id *identity) resolve(find func(ted.Ref) *ted.Router) {
	refs := []ted.Ref{byConfig: id.settings.Router, bySourceAddress: ted.AddressRef(id.address), byOwnWord: ted.AddressRef(id.sender)}
	if id.settings.Router != (ted.Ref{}) {
		refs = refs[:bySourceAddress]
	} else if id.settings.Shared {
		refs[bySourceAddress] = ted.Ref{}
	}
	id.router, id.claim = nil, claim{}
	for rank, ref := range refs {
		if router := find(ref); router != nil && ref != (ted.Ref{}) {
			id.ref, id.router, id.claim = ref, router, claim{router: router.Key, basis: basis(rank)}
			return
		}
	}
}

// name is empty while the TED lacks the router.
func (id *identity) name() string {
	if id.router == nil {
		return ""
	}
	return id.router.Name
}

// owns is asked again just before each initiation, since a lease expires without notice.
func (id *identity) owns() bool {
	return id.isFirst && (id.cluster == nil || id.cluster.Owns(id.router.Key))
}

// apply asks the cluster for the router while the session could initiate on it, and else leaves it to others.
func (id *identity) apply(couldInitiate bool) {
	wanted := ""
	if couldInitiate && id.isFirst {
		wanted = id.router.Key
	}
	if id.cluster == nil || wanted == id.wanted {
		return
	}
	if id.wanted != "" {
		id.cluster.Want(id.wanted, -1)
	}
	if id.wanted, id.wantedAt = wanted, time.Now(); wanted != "" {
		id.cluster.Want(wanted, 1)
	}
}

// tookOver reports whether another instance must have had the router, since it was long in coming.
func (id *identity) tookOver() bool {
	return id.wanted != "" && time.Since(id.wantedAt) > 2*time.Second
}

const notReady = "the topology is not ready: no BGP-LS feed has sent its whole table"

// obstacle says why no LSP of the session may be touched, or is empty.
func (id *identity) obstacle(snapshot *ted.Snapshot, peer *headend.Peer) string {
	switch {
	case !snapshot.Ready():
		return notReady
	case id.router == nil && id.settings.Router != (ted.Ref{}):
		return fmt.Sprintf("the session's configured router %q is not in the TED", id.settings.Router)
	case id.router == nil:
		return fmt.Sprintf("no router in the TED has the session's address %s; name its router under peers in the config", id.address)
	case id.claim.basis == byOwnWord && !id.isFirst:
		return fmt.Sprintf("only the session's own reports identify it as %s, which already has another session", id.router.Name)
	case !peer.Stateful:
		return "the head-end's PCEP session is stateless"
	case !peer.Synchronised:
		return "the head-end has not finished LSP state synchronisation"
	}
	return ""
}
