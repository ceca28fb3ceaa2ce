package pathcomp

import (
	"errors"
	"fmt"
	"iter"
	"net/netip"

	"github.com/gobgp-pce/gobgp-pce/ted"
)

// read says what each SID of a list means at the router that reads it. It takes containers apart.
func (t *task) read(hops []Hop) (steps []step, err error) {
	if len(hops) == 0 {
		return nil, errors.New("the segment list is empty")
	}
	at := t.head
	for i, hop := range hops {
		for rest, more := hop, true; more; {
			next, ok := t.readAt(at, rest)
			if !ok {
				return nil, fmt.Errorf("segment %d (%s): %w", i+1, hop, t.whyUnreadable(at, hop))
			}
			steps, at = append(steps, next), next.to()
			if more = next.srv6 != nil && hop.SID.Present && next.srv6.address != rest.SID.Value.address; more {
				rest.SID.Value.address = shift(rest.SID.Value.address, next.srv6)
			}
		}
	}
	return steps, nil
}

// readAt tries a router's areas in order, level 1 first, until one has a route.
func (t *task) readAt(router ted.NodeID, hop Hop) (meaning step, known bool) {
	for _, from := range t.vertices[router].siblings {
		if found, ok := t.readHop(from, hop); ok {
			if meaning, known = found, true; found.owner == found.from || t.tree(found.from, forward).distance(found.owner) != none {
				break
			}
		}
	}
	return meaning, known
}

func (t *task) readLabel(from ted.NodeID, sid SID) (step, bool) {
	for s := range t.adjacencySteps(from, from) {
		if s.adjacency.sid == sid {
			return s, true
		}
	}
	label, isLabel := sid.Label()
	index, global := t.node(from).Attribute.SRGB.Index(label)
	if !isLabel || !global {
		return step{}, false
	}
	return t.readIndex(from, index)
}

func (t *task) readIndex(from ted.NodeID, index uint32) (meaning step, known bool) {
	for _, owner := range t.owners[sidKey{t.vertices[from].area, index}] {
		if owner != from && (!known || t.tree(from, forward).distance(owner) != none) {
			meaning, known = step{from: from, owner: owner, index: index}, true
		}
	}
	return meaning, known
}

// readAddress takes the longest SID that the address is or, as a container, begins with.
func (t *task) readAddress(from ted.NodeID, sid SID) (longest step, ok bool) {
	router := t.snapshot.Find(ted.AddressRef(sid.address))
	if router == nil || !sid.address.IsValid() {
		return step{}, false
	}
	for _, owner := range router.Nodes {
		from := from
		if t.router(owner) == t.router(from) {
			from = owner // a router knows its own SIDs of every area
		} else if t.vertices[owner].area != t.vertices[from].area {
			continue
		}
		for _, steps := range []iter.Seq[step]{t.prefixSteps(from, owner), t.adjacencySteps(from, owner)} {
			for s := range steps {
				its := s.srv6
				if its.address == sid.address {
					return s, true
				}
				if t.packed && its.shifts && netip.PrefixFrom(its.address, its.block.Bits()+its.bits).Contains(sid.address) && (!ok || its.bits > longest.srv6.bits) {
					longest, ok = s, true
				}
			}
		}
	}
	return longest, ok
}

// prefixSteps yields the SIDs that lead to a node and no further.
func (t *task) prefixSteps(from, owner ted.NodeID) iter.Seq[step] {
	return func(yield func(step) bool) {
		if t.dataplane == MPLS {
			if index := t.vertices[owner].index; index != none && owner != from {
				yield(step{from: from, owner: owner, index: index})
			}
			return
		}
		for _, end := range t.srv6(owner).ends {
			if t.router(owner) != t.head && !yield(step{from: from, owner: owner, srv6: end}) {
				return
			}
		}
	}
}

// adjacencySteps yields the SIDs that leave a node by one link. Only those of SRv6 can be routed to it.
func (t *task) adjacencySteps(from, owner ted.NodeID) iter.Seq[step] {
	return func(yield func(step) bool) {
		for _, sibling := range t.vertices[owner].siblings {
			if owner == from && sibling != owner {
				continue
			}
			adjacencies := t.adjacencies(sibling)
			for i := range adjacencies {
				a := &adjacencies[i]
				if t.request.Protection == PreferProtected {
					a = &adjacencies[len(adjacencies)-1-i]
				}
				reachable := owner == from || a.srv6 != nil && t.node(owner).Advertises(a.srv6.locator)
				if reachable && !yield(step{from: from, owner: owner, adjacency: a, srv6: a.srv6}) {
					return
				}
			}
		}
	}
}
