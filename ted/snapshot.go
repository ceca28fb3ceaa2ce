package ted

import (
	"net/netip"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
)

// Snapshot is the topology at one moment.
type Snapshot struct {
	nodes      []*Node
	directory  *directory
	interfaces *interfaceIndex
	derived    *derived
	ready      bool
	loss       Loss
	awaited    []netip.Addr
	restored   *Snapshot
}

// Ready reports whether the snapshot holds the whole table of at least one
// feed that has records. Until then, what it lacks proves nothing.
func (s *Snapshot) Ready() bool { return s.ready }

// Degraded reports whether any record may have lost TLVs, MSDs among them, or be out of date.
func (s *Snapshot) Degraded() bool { return s.loss != NoLoss }

// Loss returns the greatest of any feed in force.
func (s *Snapshot) Loss() Loss { return s.loss }

// Awaited returns the peers whose tables are loading or expected. While there are any, the topology may be a part of the network.
func (s *Snapshot) Awaited() []netip.Addr { return s.awaited }

// Restored returns the topology that the restored feeds alone gave, or nil. It is kept only until a snapshot is ready, whole and awaits nothing.
func (s *Snapshot) Restored() *Snapshot { return s.restored }

// Nodes returns the nodes, indexed by their ID and ordered by area. The order
// depends on the topology alone.
func (s *Snapshot) Nodes() []*Node { return s.nodes }

// Routers returns the routers and LANs, in the order of their first nodes. It
// leaves out those of which nothing is known but that a link leads there.
func (s *Snapshot) Routers() []*Router { return s.directory.routers }

// RouterOf returns the router or LAN that a node belongs to.
func (s *Snapshot) RouterOf(node NodeID) *Router { return s.directory.routerOf[node] }

// NodeSIDs returns the Prefix-SIDs that lead to a node within its area. Those
// of anycast or leaked prefixes, and those whose index another prefix claims
// too, are left out.
func (s *Snapshot) NodeSIDs(node NodeID) []NodeSID { return s.directory.nodeSIDs[node] }

// NodeMSD returns a router's limit of one type: the lowest, if its areas disagree.
func (s *Snapshot) NodeMSD(router *Router, kind bgpls.MSDType) (lowest bgpls.Optional[uint8]) {
	for _, id := range router.Nodes {
		if msd := s.nodes[id].Attribute.NodeMSD.Get(kind); msd.Present && (!lowest.Present || msd.Value < lowest.Value) {
			lowest = msd
		}
	}
	return lowest
}

// Participates reports whether a node takes part in an algorithm. One that
// lists none takes part in algorithm 0 alone (RFC 8667 §3.2).
func (n *Node) Participates(algorithm bgpls.Algorithm) bool {
	if len(n.Attribute.Algorithms) == 0 {
		return algorithm == 0
	}
	return slices.Contains(n.Attribute.Algorithms, algorithm)
}
