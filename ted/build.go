package ted

import (
	"maps"
	"slices"
)

// An idRange has the nodes of one key: one for each AS that uses it.
type idRange struct{ start, end NodeID }

// rebuild makes anew only the nodes that changed and their neighbours, unless
// a node came or went, which renumbers them all.
func (db *DB) rebuild() *Snapshot {
	if len(db.dirty) == 0 {
		return db.last
	}
	// linked has the ASes by which the fresh drafts know each of their neighbours.
	affected, linked := map[nodeKey]struct{}{}, map[nodeKey][]uint32{}
	for key := range db.dirty {
		affected[key] = struct{}{}
		fresh := db.draftsOf(key)
		for _, d := range slices.Concat(db.drafts[key], fresh) {
			for i := range d.links {
				affected[d.links[i].to] = struct{}{}
			}
		}
		mention(linked, fresh)
		if db.drafts[key] = fresh; fresh == nil {
			delete(db.drafts, key)
		}
	}
	db.dirty = map[nodeKey]struct{}{}

	// A node without records lasts while it is linked to. If no fresh draft does, it takes a full build to tell.
	for key := range affected {
		ids, known := db.last.ids[key]
		if !known || !slices.EqualFunc(db.last.nodes[ids.start:ids.end], db.asesOf(key, linked[key]), func(n *Node, as uint32) bool { return n.AS == as }) {
			return db.buildAll()
		}
	}
	return db.buildSome(affected)
}

func mention(linked map[nodeKey][]uint32, drafts []*draft) {
	for _, d := range drafts {
		for i := range d.links {
			if link := &d.links[i]; !slices.Contains(linked[link.to], link.toAS) {
				linked[link.to] = append(linked[link.to], link.toAS)
			}
		}
	}
}

// asesOf returns the AS of each node of a key, in order: those with records, and those that only links tell of.
func (db *DB) asesOf(key nodeKey, mentioned []uint32) (ases []uint32) {
	for _, d := range db.drafts[key] {
		ases = append(ases, d.as)
	}
	for _, as := range slices.Backward(slices.Sorted(slices.Values(mentioned))) {
		if !slices.ContainsFunc(ases, func(known uint32) bool { return agree(known, as) }) {
			ases = append(ases, as)
		}
	}
	slices.Sort(ases)
	return ases
}

func (db *DB) buildAll() *Snapshot {
	linked := make(map[nodeKey][]uint32, len(db.drafts))
	for key := range db.drafts {
		linked[key] = nil
	}
	for _, drafts := range db.drafts {
		mention(linked, drafts)
	}
	s := &Snapshot{ids: make(map[nodeKey]idRange, len(linked)), nodes: make([]*Node, 0, len(linked))}
	for _, key := range slices.SortedFunc(maps.Keys(linked), nodeKey.compare) {
		start := NodeID(len(s.nodes))
		for _, as := range db.asesOf(key, linked[key]) {
			s.nodes = append(s.nodes, &Node{ID: NodeID(len(s.nodes)), AS: as, key: key})
		}
		s.ids[key] = idRange{start, NodeID(len(s.nodes))}
	}
	for id, bare := range s.nodes {
		s.nodes[id] = db.buildNode(s, bare)
	}
	s.directory = newDirectory(s.nodes)
	s.interfaces, s.derived = new(interfaceIndex), new(derived)
	return s
}

func (db *DB) buildSome(affected map[nodeKey]struct{}) *Snapshot {
	s := *db.last
	s.nodes, s.derived = slices.Clone(s.nodes), new(derived)
	renamed := false
	for key := range affected {
		for id := s.ids[key].start; id < s.ids[key].end; id++ {
			old := s.nodes[id]
			s.nodes[id] = db.buildNode(&s, old)
			renamed = renamed || !sameIdentity(old, s.nodes[id])
			if !slices.EqualFunc(old.Links, s.nodes[id].Links, func(a, b Link) bool { return a.Descriptor == b.Descriptor }) {
				s.interfaces = new(interfaceIndex)
			}
		}
	}
	if renamed {
		s.directory, s.interfaces = newDirectory(s.nodes), new(interfaceIndex)
	}
	return &s
}

// draftOf returns nil for a node that has no records.
func (db *DB) draftOf(node *Node) *draft {
	for _, d := range db.drafts[node.key] {
		if d.as == node.AS {
			return d
		}
	}
	return nil
}

// buildNode takes only the ID, the key and the AS from the node that it replaces.
func (db *DB) buildNode(s *Snapshot, old *Node) *Node {
	key := old.key
	node := &Node{ID: old.ID, Area: key.area, IGPID: key.igpID, AS: old.AS, Attribute: noAttribute, key: key}
	d := db.draftOf(node)
	if d == nil {
		return node
	}
	node.Attribute, node.Prefixes, node.Stale, node.Degraded = d.attribute, d.prefixes, d.stale, d.degraded
	node.SRv6SIDs, node.Announced, node.unmarkedLAN = d.sids, d.announced, d.isUnmarkedLAN(key.area)
	db.srgbs.assume(node)
	node.Links = make([]Link, len(d.links))
	for i, link := range d.links {
		far := s.farEnd(link, node.AS)
		node.Links[i] = Link{
			From: node.ID, To: far.ID, Topology: link.topology,
			Descriptor: link.descriptor, Attribute: link.attribute, TwoWay: d.isTwoWay(key, link, db.draftOf(far)),
		}
	}
	return node
}

// farEnd takes a link that names no AS to stay within its own.
func (s *Snapshot) farEnd(link draftLink, ownAS uint32) *Node {
	ids := s.ids[link.to]
	if link.toAS != 0 {
		ownAS = link.toAS
	}
	for _, node := range s.nodes[ids.start:ids.end] {
		if node.AS == ownAS {
			return node
		}
	}
	return s.nodes[ids.start]
}
