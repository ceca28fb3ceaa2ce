package ted

import (
	"cmp"
	"fmt"
	"net/netip"
	"reflect"
	"slices"
	"strings"

	"github.com/k-sone/critbitgo"

	"github.com/gobgp-pce/gobgp-pce/internal/base/printable"
)

// A directory says who is who. Snapshots share one until a name, a router ID,
// a host prefix or a locator changes.
type directory struct {
	routers  []*Router
	routerOf []*Router
	nodeSIDs [][]NodeSID
	flagged  map[areaOfAS]bool
	// index is that of the last directory that was made in full, and amendment is nil for that one.
	*index
	amendment   *amendment
	suggestions suggestions
}

// An index finds the routers that claim a name or an address.
type index struct {
	// byName is keyed in lower case.
	byName    map[string][]*Router
	routerIDs addressIndex
	hosts     addressIndex
	locators  locatorIndex
}

// newDirectory takes what areasWithNodeFlags says of the whole topology.
func newDirectory(nodes []*Node, flagged map[areaOfAS]bool) *directory {
	d := &directory{routerOf: make([]*Router, len(nodes)), flagged: flagged, index: &index{
		byName:    make(map[string][]*Router, 2*len(nodes)),
		routerIDs: newAddressIndex(), hosts: newAddressIndex(), locators: locatorIndex{critbitgo.NewNet()},
	}}
	for id, first := range firstNodes(nodes) {
		if first == NodeID(id) {
			d.routerOf[id] = &Router{Key: routerKey(nodes, id)}
			d.routers = append(d.routers, d.routerOf[id])
		}
		router := d.routerOf[first]
		d.routerOf[id], router.Nodes = router, append(router.Nodes, NodeID(id))
		for _, address := range nodes[id].routerIDs() {
			d.routerIDs.add(address, router)
		}
		for _, prefix := range nodes[id].Prefixes {
			if prefix.isOwnHost() {
				d.hosts.add(prefix.Prefix.Addr(), router)
			}
			if prefix.isOwnLocator() {
				d.locators.add(prefix, router)
			}
		}
	}
	d.nodeSIDs = electNodeSIDs(nodes, d.settleClaims(nodes), flagged)
	for _, router := range d.routers {
		d.describe(router, nodes)
	}
	d.unlistUnknown(nodes)
	return d
}

func (d *directory) unlistUnknown(nodes []*Node) {
	d.routers = slices.DeleteFunc(d.routers, func(r *Router) bool {
		return !slices.ContainsFunc(r.Nodes, func(id NodeID) bool { return nodes[id].isKnown() })
	})
}

// routerKey has the AS only where another AS has a node of the same IGP ID, since feeds may differ on giving it.
func routerKey(nodes []*Node, id int) string {
	key := nodes[id].key
	if id > 0 && nodes[id-1].key == key || id+1 < len(nodes) && nodes[id+1].key == key {
		return fmt.Sprintf("%s/as%d", key, nodes[id].AS)
	}
	return key.String()
}

// sameIdentity reports whether the directory would read two versions of a node alike.
func sameIdentity(a, b *Node) bool {
	telling := func(n *Node) []Prefix {
		return slices.DeleteFunc(slices.Clone(n.Prefixes), func(p Prefix) bool { return !p.isOwnHost() && !p.isOwnLocator() && len(p.Attribute.PrefixSIDs) == 0 })
	}
	return a.isKnown() == b.isKnown() && a.IsLAN() == b.IsLAN() && a.isDeparted() == b.isDeparted() &&
		a.Attribute.Name == b.Attribute.Name && slices.Equal(a.routerIDs(), b.routerIDs()) &&
		slices.EqualFunc(telling(a), telling(b), func(p, q Prefix) bool {
			same := slices.Equal(p.Attribute.PrefixSIDs, q.Attribute.PrefixSIDs) && reflect.DeepEqual(p.Attribute.Locator, q.Attribute.Locator)
			p.Attribute, q.Attribute = nil, nil
			return same && p == q
		})
}

func (p Prefix) isOwnHost() bool { return p.Prefix.IsSingleIP() && !p.Leaked }

// isKnown tells a node from a name that only another's link gives. A BGP peer never has more than that.
func (n *Node) isKnown() bool {
	return n.Announced || len(n.Links)+len(n.Prefixes)+len(n.SRv6SIDs) > 0 || n.key.bgpID.IsValid()
}

// aliases returns the addresses by which other protocols may know the node.
func (n *Node) aliases() []netip.Addr {
	aliases := n.routerIDs()
	if id, ok := netip.AddrFromSlice([]byte(n.IGPID)); ok {
		aliases = append(aliases, id)
	}
	for _, prefix := range n.Prefixes {
		if prefix.isOwnHost() && !prefix.Anycast && len(prefix.Attribute.PrefixSIDs) > 0 && len(n.Attribute.RouterIDs) == 0 {
			aliases = append(aliases, prefix.Prefix.Addr())
		}
	}
	return aliases
}

// routerIDs looks at the links too, where some producers put the only copy.
func (n *Node) routerIDs() []netip.Addr {
	if n.IsLAN() {
		return nil
	}
	if n.key.bgpID.IsValid() {
		return []netip.Addr{n.key.bgpID}
	}
	ids := n.Attribute.RouterIDs
	for i := 0; len(ids) == 0 && i < len(n.Links); i++ {
		ids = n.Links[i].Attribute.RouterIDs
	}
	return slices.DeleteFunc(slices.Clone(ids), netip.Addr.IsUnspecified)
}

// firstNodes returns, for each node, the first node of the same router. Within one IGP
// the IGP's ID decides; between protocols, a shared address. Between two ASes it takes a shared host name too.
func firstNodes(nodes []*Node) []NodeID {
	routers, ases := newPartition(len(nodes)), make([]uint32, len(nodes))
	join := func(a, b NodeID, acrossASes bool) {
		if x, y := ases[routers.first(a)], ases[routers.first(b)]; agree(x, y) || acrossASes {
			routers.join(a, b)
			ases[routers.first(a)] = cmp.Or(x, y)
		}
	}
	byIGPID, byRouterID := make(map[nodeKey][]NodeID, len(nodes)), make(map[netip.Addr][]NodeID, len(nodes))
	for _, node := range nodes {
		if ases[node.ID] = node.AS; node.IsLAN() {
			continue
		}
		key := node.key
		key.area = key.area.igp()
		for _, twin := range byIGPID[key] {
			if nodes[twin].Area != node.Area {
				join(twin, node.ID, false)
			}
		}
		byIGPID[key] = append(byIGPID[key], node.ID)
		for _, address := range node.aliases() {
			// Of each AS the last counts, so that an address which many have by mistake does not make them all one.
			twins := byRouterID[address]
			for _, twin := range twins {
				if name := node.Attribute.Name; nodes[twin].Area.igp() != key.area {
					join(twin, node.ID, name != "" && name == nodes[twin].Attribute.Name)
				}
			}
			byRouterID[address] = append(slices.DeleteFunc(twins, func(twin NodeID) bool { return nodes[twin].AS == node.AS }), node.ID)
		}
	}
	return routers.firsts()
}

// describe gives a router its addresses and names.
func (d *directory) describe(router *Router, nodes []*Node) {
	var hostName string
	var loopbacks, others []netip.Addr
	for _, id := range router.Nodes {
		node := nodes[id]
		hostName = cmp.Or(hostName, printable.Text(node.Attribute.Name))
		router.Addresses = append(router.Addresses, node.routerIDs()...)
		for _, prefix := range node.Prefixes {
			switch address := prefix.Prefix.Addr(); {
			case !prefix.isOwnHost() || !slices.Equal(d.hosts.owners(address), []*Router{router}):
			case len(prefix.Attribute.PrefixSIDs) > 0:
				loopbacks = append(loopbacks, address)
			default:
				others = append(others, address)
			}
		}
		d.addName(node.IGPID.String(), router)
	}
	seen := map[netip.Addr]bool{}
	router.Addresses = slices.DeleteFunc(slices.Concat(router.Addresses, loopbacks, others), func(address netip.Addr) bool {
		repeated := seen[address]
		seen[address] = true
		return repeated
	})

	first := nodes[router.Nodes[0]]
	switch ids := first.routerIDs(); {
	case hostName != "" && !first.IsLAN():
		router.Name = hostName
	case len(ids) > 0:
		router.Name = ids[0].String()
	default:
		router.Name = cmp.Or(first.IGPID.String(), router.Key)
	}
	d.addName(router.Name, router)
}

func (d *directory) addName(name string, router *Router) {
	if name = strings.ToLower(name); name != "" && !slices.Contains(d.byName[name], router) {
		d.byName[name] = append(d.byName[name], router)
	}
}
