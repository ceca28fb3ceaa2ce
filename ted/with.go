package ted

import "slices"

// With returns a snapshot in which some nodes take the place of those of their
// IDs, to try out a change. They may differ in their links and attributes. The
// names, addresses and node SIDs of the routers stay as they are.
func (s *Snapshot) With(nodes ...*Node) *Snapshot {
	changed := *s
	changed.nodes, changed.interfaces, changed.derived = slices.Clone(s.nodes), new(interfaceIndex), new(derived)
	for _, node := range nodes {
		changed.nodes[node.ID] = node
	}
	return &changed
}
