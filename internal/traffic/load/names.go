package load

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/gobgp-pce/gobgp-pce/ted"
)

// Ref names a router as a file can: by its name if that is plain and its alone, and else by an address.
func (n *Network) Ref(id RouterID) ted.Ref {
	router := n.Routers[id]
	byName := ted.ParseRef(router.Name)
	isPlain := strings.Trim(router.Name, "0123456789") != "" && !strings.ContainsAny(router.Name, "> ")
	if isPlain && n.Snapshot.Find(byName) == router {
		return byName
	}
	for _, address := range router.Addresses {
		if ref := ted.AddressRef(address); n.Snapshot.Find(ref) == router {
			return ref
		}
	}
	return ted.ParseRef(n.Snapshot.Nodes()[router.Nodes[0]].IGPID.String())
}

// Name is "a>b", with the interface where a has several links to b.
func (n *Network) Name(id LinkID) string {
	link := n.Links[id]
	name, d := n.Routers[link.From].Name+">"+n.Routers[link.To].Name, link.Record.Descriptor
	switch address := cmp.Or(d.LocalIPv4, d.LocalIPv6); {
	case !n.IsParallel(id):
		return name
	case address.IsValid():
		return fmt.Sprintf("%s (%s)", name, address)
	}
	return fmt.Sprintf("%s (interface %d)", name, d.IDs.Value.Local)
}

// IsParallel reports whether another link joins the same two routers.
func (n *Network) IsParallel(id LinkID) bool {
	for other, end := n.LinksFrom(n.Links[id].From); other < end; other++ {
		if other != id && n.Links[other].To == n.Links[id].To {
			return true
		}
	}
	return false
}
