package ted

import "slices"

// A succession says how the nodes of one snapshot became those of the next.
type succession struct {
	// heirs has the later ID of each node, or noNode. It is nil if the IDs are the same.
	heirs []NodeID
	// went and came are the nodes that a directory reads otherwise, as they were and as they are.
	went, came []*Node
}

const noNode NodeID = -1

func (s *succession) heirOf(id NodeID) NodeID {
	if s.heirs == nil {
		return id
	}
	return s.heirs[id]
}

// linkedTo returns the keys of the nodes that have a link to one of the given keys.
func (s *Snapshot) linkedTo(keys []nodeKey) (from []nodeKey) {
	isSought := make([]bool, len(s.nodes))
	for _, key := range keys {
		for _, node := range s.nodesOf(key) {
			isSought[node.ID] = true
		}
	}
	for _, node := range s.nodes {
		for i := range node.Links {
			if isSought[node.Links[i].To] {
				from = append(from, node.key)
				break
			}
		}
	}
	return from
}

// renumber is for when some keys have other nodes than they had. The nodes that are not affected are copied, which is far quicker than building them.
func (db *DB) renumber(replaced []nodeKey, affected map[nodeKey]struct{}, linked map[nodeKey][]uint32) *Snapshot {
	old := db.last.nodes
	s := &Snapshot{nodes: make([]*Node, 0, len(old)+len(replaced)), interfaces: new(interfaceIndex), derived: new(derived)}
	change, next := succession{heirs: slices.Repeat([]NodeID{noNode}, len(old))}, 0
	keepUpTo := func(end int) {
		for ; next < end; next++ {
			change.heirs[next], s.nodes = NodeID(len(s.nodes)), append(s.nodes, old[next])
		}
	}
	slices.SortFunc(replaced, nodeKey.compare)
	for _, key := range replaced {
		start, end := db.last.placeOf(key)
		keepUpTo(start)
		change.went, next = append(change.went, old[start:end]...), end
		s.addBare(key, db.asesOf(key, linked[key]))
	}
	keepUpTo(len(old))
	for id, heir := range change.heirs {
		if heir != noNode {
			s.nodes[heir] = old[id].renumbered(change.heirs)
		}
	}
	for key := range affected {
		_, isReplaced := slices.BinarySearchFunc(replaced, key, nodeKey.compare)
		for i, unbuilt := range s.nodesOf(key) {
			node := db.buildNode(s, unbuilt)
			if s.nodes[node.ID] = node; isReplaced {
				change.came = append(change.came, node)
			} else if was := db.last.nodesOf(key)[i]; !sameIdentity(was, node) {
				change.went, change.came = append(change.went, was), append(change.came, node)
			}
		}
	}
	s.directory = db.last.directory.after(change, s.nodes)
	return s
}

// renumbered returns the node itself if no ID in it changes.
func (n *Node) renumbered(heirs []NodeID) *Node {
	moves := heirs[n.ID] != n.ID
	for i := 0; !moves && i < len(n.Links); i++ {
		moves = heirs[n.Links[i].To] != n.Links[i].To
	}
	if !moves {
		return n
	}
	node := *n
	node.ID, node.Links = heirs[n.ID], slices.Clone(n.Links)
	for i := range node.Links {
		link := &node.Links[i]
		link.From, link.To = node.ID, heirs[link.To]
	}
	return &node
}
