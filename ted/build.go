package ted

import (
	"maps"
	"slices"
	"sort"
)

// rebuild makes anew only the nodes that changed and their neighbours.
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

	// A node without records lasts while it is linked to. If no fresh draft does, it takes a look at all links to tell.
	var doubted []nodeKey
	for key := range affected {
		if nodes := db.last.nodesOf(key); len(nodes) == 0 || !haveASes(nodes, db.asesOf(key, linked[key])) {
			doubted = append(doubted, key)
		}
	}
	const few = 64
	switch {
	case len(doubted) == 0:
		return db.buildSome(affected)
	case len(db.last.nodes) == 0 || len(affected) > few+len(db.last.nodes)/4:
		return db.buildAll()
	}
	for _, key := range db.last.linkedTo(doubted) {
		affected[key] = struct{}{}
		mention(linked, db.drafts[key])
	}
	doubted = slices.DeleteFunc(doubted, func(key nodeKey) bool { return haveASes(db.last.nodesOf(key), db.asesOf(key, linked[key])) })
	if len(doubted) == 0 {
		return db.buildSome(affected)
	}
	return db.renumber(doubted, affected, linked)
}

func haveASes(nodes []*Node, ases []uint32) bool {
	return slices.EqualFunc(nodes, ases, func(n *Node, as uint32) bool { return n.AS == as })
}

// placeOf returns where the nodes of a key are, or would be: one for each AS that uses it.
func (s *Snapshot) placeOf(key nodeKey) (start, end int) {
	start = sort.Search(len(s.nodes), func(id int) bool { return s.nodes[id].key.compare(key) >= 0 })
	for end = start; end < len(s.nodes) && s.nodes[end].key == key; {
		end++
	}
	return start, end
}

func (s *Snapshot) nodesOf(key nodeKey) []*Node {
	start, end := s.placeOf(key)
	return s.nodes[start:end]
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
	s := &Snapshot{nodes: make([]*Node, 0, len(linked))}
	for _, key := range slices.SortedFunc(maps.Keys(linked), nodeKey.compare) {
		s.addBare(key, db.asesOf(key, linked[key]))
	}
	for id, bare := range s.nodes {
		s.nodes[id] = db.buildNode(s, bare)
	}
	s.directory = newDirectory(s.nodes, areasWithNodeFlags(s.nodes))
	s.interfaces, s.derived = new(interfaceIndex), new(derived)
	return s
}

// addBare adds nodes that are yet to be built.
func (s *Snapshot) addBare(key nodeKey, ases []uint32) {
	for _, as := range ases {
		s.nodes = append(s.nodes, &Node{ID: NodeID(len(s.nodes)), AS: as, key: key})
	}
}

func (db *DB) buildSome(affected map[nodeKey]struct{}) *Snapshot {
	s := *db.last
	s.nodes = slices.Clone(s.nodes)
	var renamed succession
	for key := range affected {
		for _, old := range db.last.nodesOf(key) {
			node := db.buildNode(&s, old)
			if s.nodes[old.ID] = node; !sameIdentity(old, node) {
				renamed.went, renamed.came = append(renamed.went, old), append(renamed.came, node)
			}
			if !slices.EqualFunc(old.Links, node.Links, func(a, b Link) bool { return a.Descriptor == b.Descriptor }) {
				s.interfaces = new(interfaceIndex)
			}
			if !derivesAlike(old, node) {
				s.derived = new(derived)
			}
		}
	}
	if len(renamed.came) > 0 {
		s.directory, s.interfaces = s.directory.after(renamed, s.nodes), new(interfaceIndex)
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
	nodes := s.nodesOf(link.to)
	if link.toAS != 0 {
		ownAS = link.toAS
	}
	for _, node := range nodes {
		if node.AS == ownAS {
			return node
		}
	}
	return nodes[0]
}
