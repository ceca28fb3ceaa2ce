package pathcomp

import (
	"fmt"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/ted"
)

// A nextHop is a router that one node of the head-end reaches by a link or across a LAN.
type nextHop struct {
	from, to ted.NodeID
	weight   uint64
}

func (t *task) findMismatched() {
	if !t.request.Unswapped || t.dataplane != MPLS {
		return
	}
	for _, from := range t.vertices[t.head].siblings {
		add := func(to ted.NodeID, weight uint64) {
			if !slices.Equal(t.node(from).Attribute.SRGB.Ranges, t.node(to).Attribute.SRGB.Ranges) {
				t.mismatched = append(t.mismatched, nextHop{from, to, weight})
			}
		}
		for _, e := range t.edges[forward][from] {
			if !t.vertices[e.far].lan {
				add(e.far, uint64(e.weight))
				continue
			}
			for _, exit := range t.edges[forward][e.far] {
				add(exit.far, uint64(e.weight)+uint64(exit.weight))
			}
		}
	}
}

// misreader returns a next hop that would take the label of a step for another's.
func (t *task) misreader(s step) (ted.NodeID, bool) {
	for _, hop := range t.mismatched {
		if hop.from != s.from || hop.to == s.owner || s.adjacency != nil || !t.transit[hop.to] {
			continue
		}
		pushed, _ := t.node(hop.from).Attribute.SRGB.Label(s.index)
		if its, _ := t.node(hop.to).Attribute.SRGB.Label(s.index); its != pushed &&
			hop.weight+uint64(t.tree(hop.to, forward).distance(s.owner)) == uint64(t.tree(hop.from, forward).distance(s.owner)) {
			return hop.to, true
		}
	}
	return 0, false
}

// admits reports whether the request allows a kind of SID, and the head-end can use it.
func (t *task) admits(s step) bool {
	return t.request.Protection.admits(s) && (s.adjacency == nil || !t.request.PrefixSIDsOnly)
}

// refuseStep says why a list may not have a step whose links are usable, or is nil.
func (t *task) refuseStep(s step) error {
	switch hop, misreads := t.misreader(s); {
	case !t.request.Protection.admits(s):
		return fmt.Errorf("it is not %s", t.request.Protection)
	case !t.admits(s):
		return fmt.Errorf("%s does not support Adj-SIDs", t.name(t.head))
	case misreads:
		return fmt.Errorf("%s pushes it unswapped, and its next hop %s has another SRGB", t.name(t.head), t.name(hop))
	}
	return nil
}
