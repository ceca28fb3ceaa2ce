package ted

import (
	"maps"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
)

// rebuild makes anew only the nodes that changed and their neighbours, unless
// a node came or went, which renumbers them all.
func (db *DB) rebuild() *Snapshot {
	if len(db.dirty) == 0 {
		return db.last
	}
	// A node without records lasts while it is linked to. If no fresh draft does, it takes a full build to tell.
	affected, linked := map[nodeKey]struct{}{}, map[nodeKey]bool{}
	for key := range db.dirty {
		affected[key] = struct{}{}
		fresh := db.draft(key)
		for _, d := range []*draft{db.drafts[key], fresh} {
			for i := 0; d != nil && i < len(d.links); i++ {
				to := d.links[i].to
				affected[to], linked[to] = struct{}{}, linked[to] || d == fresh
			}
		}
		if db.drafts[key] = fresh; fresh == nil {
			delete(db.drafts, key)
		}
	}
	db.dirty = map[nodeKey]struct{}{}

	for key := range affected {
		if _, known := db.last.ids[key]; !known || db.drafts[key] == nil && !linked[key] {
			return db.buildAll()
		}
	}
	return db.buildSome(affected)
}

func (db *DB) buildAll() *Snapshot {
	s := &Snapshot{ids: make(map[nodeKey]NodeID, len(db.drafts))}
	for key, d := range db.drafts {
		s.ids[key] = 0
		for i := range d.links {
			s.ids[d.links[i].to] = 0
		}
	}
	keys := slices.SortedFunc(maps.Keys(s.ids), nodeKey.compare)
	for id, key := range keys {
		s.ids[key] = NodeID(id)
	}
	s.nodes = make([]*Node, len(keys))
	for id, key := range keys {
		s.nodes[id] = db.buildNode(key, s.ids)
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
		node := db.buildNode(key, s.ids)
		old := s.nodes[node.ID]
		s.nodes[node.ID] = node
		renamed = renamed || !sameIdentity(old, node)
		if !slices.EqualFunc(old.Links, node.Links, func(a, b Link) bool { return a.Descriptor == b.Descriptor }) {
			s.interfaces = new(interfaceIndex)
		}
	}
	if renamed {
		s.directory, s.interfaces = newDirectory(s.nodes), new(interfaceIndex)
	}
	return &s
}

func (db *DB) buildNode(key nodeKey, ids map[nodeKey]NodeID) *Node {
	node := &Node{ID: ids[key], Area: key.area, IGPID: key.igpID, AS: key.bgpAS, Attribute: noAttribute, key: key}
	d := db.drafts[key]
	if d == nil {
		return node
	}
	node.Attribute, node.Prefixes, node.Stale, node.Degraded = d.attribute, d.prefixes, d.stale, d.degraded
	node.SRv6SIDs, node.AS, node.Announced = d.sids, d.as, d.announced
	node.Links = make([]Link, len(d.links))
	for i, link := range d.links {
		parallel, back := d.linksTo(link.to, link.topology), db.drafts[link.to].linksTo(key, link.topology)
		// With as many links each way, descriptors that do not mirror are a quirk of the producer.
		twoWay := len(back) >= len(parallel) ||
			slices.ContainsFunc(back, func(b draftLink) bool { return mayMirror(link.descriptor, b.descriptor) })
		node.Links[i] = Link{
			From: node.ID, To: ids[link.to], Topology: link.topology,
			Descriptor: link.descriptor, Attribute: link.attribute, TwoWay: twoWay,
		}
	}
	return node
}

// mayMirror reports whether nothing says that two opposite links are different links.
func mayMirror(a, b bgpls.LinkDescriptor) bool {
	x, y := a.IDs.Value, b.IDs.Value
	return agree(x.Local, y.Remote) && agree(x.Remote, y.Local) &&
		agree(a.LocalIPv4, b.RemoteIPv4) && agree(a.RemoteIPv4, b.LocalIPv4) &&
		agree(a.LocalIPv6, b.RemoteIPv6) && agree(a.RemoteIPv6, b.LocalIPv6)
}

// agree takes a zero value as unknown.
func agree[T comparable](a, b T) bool {
	var unknown T
	return a == b || a == unknown || b == unknown
}
