package ted

import (
	"net/netip"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
)

// A claim is a host prefix that a node advertises as its own.
type claim struct {
	node    NodeID
	address netip.Addr
}

// settleClaims takes the addresses that several routers claim away from those that only pass them on.
// It returns the claims whose SIDs may lead elsewhere: those, and the anycast within one area.
func (d *directory) settleClaims(nodes []*Node) (void map[claim]bool) {
	claimants := map[netip.Addr][]*Node{}
	for _, node := range nodes {
		for _, prefix := range node.Prefixes {
			if address := prefix.Prefix.Addr(); prefix.isOwnHost() && len(d.hosts.owners(address)) > 1 {
				claimants[address] = append(claimants[address], node)
			}
		}
	}
	void = map[claim]bool{}
	for address, rivals := range claimants {
		var owners []*Router
		for _, node := range rivals {
			router := d.routerOf[node.ID]
			isRival := func(other *Node) bool {
				return d.routerOf[other.ID] != router && agree(other.AS, node.AS) && (node.isDeparted() || !other.isDeparted())
			}
			isCopy := slices.ContainsFunc(rivals, func(other *Node) bool { return isRival(other) && d.copies(nodes, address, node, other) })
			void[claim{node.ID, address}] = isCopy || slices.ContainsFunc(rivals, func(other *Node) bool { return isRival(other) && other.Area == node.Area })
			if !isCopy && !slices.Contains(owners, router) {
				owners = append(owners, router)
			}
		}
		if len(owners) > 0 {
			d.hosts.trie.Set(address.AsSlice(), owners)
		}
	}
	return void
}

// copies reports whether a node's host prefix, which no flag marks as leaked, is that of another
// area's node: the address is that one's router ID, or only a border router could have carried it over.
func (d *directory) copies(nodes []*Node, address netip.Addr, node, origin *Node) bool {
	isID := func(n *Node) bool { return slices.Contains(d.routerIDs.owners(address), d.routerOf[n.ID]) }
	isIn := func(n *Node, area Area) bool {
		return slices.ContainsFunc(d.routerOf[n.ID].Nodes, func(id NodeID) bool { return nodes[id].Area == area })
	}
	return node.Area != origin.Area && !isID(node) && (isID(origin) || isIn(node, origin.Area) && !isIn(origin, node.Area))
}

// electNodeSIDs keeps the Prefix-SIDs that can only lead to their advertiser.
func electNodeSIDs(nodes []*Node, void map[claim]bool, flagged map[areaOfAS]bool) [][]NodeSID {
	type slot struct {
		areaOfAS
		index uint32
	}
	type meaning struct {
		prefix    netip.Prefix
		algorithm bgpls.Algorithm
	}
	meanings, contested := make(map[slot]meaning, len(nodes)), map[slot]bool{}
	elected := make([][]NodeSID, len(nodes))
	for _, node := range nodes {
		for _, prefix := range node.Prefixes {
			address := prefix.Prefix.Addr()
			for _, sid := range prefix.Attribute.PrefixSIDs {
				if !sid.IsGlobal() {
					continue
				}
				at, means := slot{node.areaOfAS(), sid.SID.Value}, meaning{prefix.Prefix, sid.Algorithm}
				if earlier, ok := meanings[at]; ok && earlier != means {
					contested[at] = true
				}
				meanings[at] = means
				isAnycast := prefix.Anycast && (flagged[at.areaOfAS] || !prefix.Attribute.LacksNodeFlag(node.Area.Protocol))
				if prefix.isOwnHost() && !isAnycast && !void[claim{node.ID, address}] {
					elected[node.ID] = append(elected[node.ID], NodeSID{Address: address, Topology: prefix.Topology, Algorithm: sid.Algorithm, Index: sid.SID.Value})
				}
			}
		}
	}
	for id, sids := range elected {
		elected[id] = slices.DeleteFunc(sids, func(sid NodeSID) bool { return contested[slot{nodes[id].areaOfAS(), sid.Index}] })
	}
	return elected
}

// areasWithNodeFlags has those in which a clear N flag means something, since some SID has it set.
func areasWithNodeFlags(nodes []*Node) map[areaOfAS]bool {
	flagged := map[areaOfAS]bool{}
	var last *Node
	for _, node := range nodes {
		if (last == nil || last.areaOfAS() != node.areaOfAS()) &&
			slices.ContainsFunc(node.Prefixes, func(p Prefix) bool { return len(p.Attribute.PrefixSIDs) > 0 && !p.Anycast }) {
			flagged[node.areaOfAS()], last = true, node
		}
	}
	return flagged
}
