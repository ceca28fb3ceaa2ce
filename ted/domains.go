package ted

// Domain returns the first node of the routing domain that a node is in: its area, within
// its AS and any other that the area's links lead to. Two ASes may number their areas alike.
func (s *Snapshot) Domain(node NodeID) NodeID { return s.domains().first[node] }

type domains struct {
	first []NodeID
	// haveSRGBs has the domains in which some node advertises one.
	haveSRGBs map[NodeID]bool
}

func (s *Snapshot) domains() *domains {
	s.derived.domainOnce.Do(func() { s.derived.domains = findDomains(s.nodes) })
	return s.derived.domains
}

func findDomains(nodes []*Node) *domains {
	sets, firsts, isMixed := newPartition(len(nodes)), map[areaOfAS]NodeID{}, false
	for i, node := range nodes {
		if i > 0 && nodes[i-1].areaOfAS() == node.areaOfAS() {
			sets.join(node.ID-1, node.ID)
			continue
		}
		if first, known := firsts[node.areaOfAS()]; known {
			sets.join(first, node.ID)
		}
		firsts[node.areaOfAS()], isMixed = node.ID, isMixed || i > 0 && nodes[i-1].Area == node.Area
	}
	for i := 0; isMixed && i < len(nodes); i++ {
		for _, link := range nodes[i].Links {
			if link.TwoWay && nodes[link.To].Area == nodes[i].Area {
				sets.join(link.From, link.To)
			}
		}
	}
	d := &domains{first: sets.firsts(), haveSRGBs: map[NodeID]bool{}}
	for _, node := range nodes {
		if len(node.Attribute.SRGB.Ranges) > 0 && !node.assumedSRGB {
			d.haveSRGBs[d.first[node.ID]] = true
		}
	}
	return d
}

type areaOfAS struct {
	area Area
	as   uint32
}

func (n *Node) areaOfAS() areaOfAS { return areaOfAS{n.Area, n.AS} }

// A partition divides nodes into sets, each known by its first.
type partition []NodeID

func newPartition(nodes int) partition {
	p := make(partition, nodes)
	for id := range p {
		p[id] = NodeID(id)
	}
	return p
}

func (p partition) first(id NodeID) NodeID {
	for p[id] != id {
		id, p[id] = p[id], p[p[id]]
	}
	return id
}

func (p partition) join(a, b NodeID) {
	a, b = p.first(a), p.first(b)
	p[max(a, b)] = min(a, b)
}

func (p partition) firsts() []NodeID {
	for id := range p {
		p[id] = p.first(NodeID(id))
	}
	return p
}
