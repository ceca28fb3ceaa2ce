package ted

import (
	"cmp"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"sync"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
)

// Algorithm is an SR algorithm within one area.
type Algorithm struct {
	Number bgpls.Algorithm
	Area   Area
	// Participants are the routers that say they take part, in order.
	Participants []NodeID
	// Definition is the one that wins for a Flexible Algorithm, or nil.
	Definition *bgpls.Definition
	// Advertiser is the node whose Definition it is.
	Advertiser NodeID
	// Unusable says why no path can be computed with the algorithm, or is nil.
	Unusable error
}

// Algorithms returns every algorithm that a router takes part in or defines, by
// number and area. Each AS has its own, and so have level-1 areas that are not connected.
func (s *Snapshot) Algorithms() []*Algorithm {
	s.derived.electOnce.Do(func() { s.derived.algorithms = s.elect() })
	return s.derived.algorithms
}

// Island returns the first node of the connected IS-IS level-1 area that a node
// is in. BGP-LS does not tell such areas apart.
func (s *Snapshot) Island(node NodeID) (first NodeID, isLevel1 bool) {
	if s.nodes[node].Area.Protocol != bgpls.ISISLevel1 {
		return 0, false
	}
	s.derived.islandOnce.Do(func() { s.derived.islands = s.findIslands() })
	return s.derived.islands[node], true
}

// derived is what a snapshot works out on first use.
type derived struct {
	electOnce, islandOnce, domainOnce sync.Once
	domains                           *domains
	algorithms                        []*Algorithm
	islands                           []NodeID
}

// derivesAlike reports whether two versions of a node give the same domains, islands and algorithms.
func derivesAlike(a, b *Node) bool {
	isAlike := a.Attribute == b.Attribute || a.assumedSRGB && b.assumedSRGB && reflect.DeepEqual(a.Attribute, b.Attribute)
	return isAlike && slices.EqualFunc(a.Links, b.Links, func(x, y Link) bool { return x.To == y.To && x.TwoWay == y.TwoWay })
}

func (s *Snapshot) findIslands() []NodeID {
	const unseen = -1
	islands := slices.Repeat([]NodeID{unseen}, len(s.nodes))
	for _, first := range s.nodes {
		if first.Area.Protocol != bgpls.ISISLevel1 || islands[first.ID] != unseen {
			continue
		}
		islands[first.ID] = first.ID
		for stack := []NodeID{first.ID}; len(stack) > 0; {
			at := s.nodes[stack[len(stack)-1]]
			stack = stack[:len(stack)-1]
			for i := range at.Links {
				if link := &at.Links[i]; link.TwoWay && islands[link.To] == unseen {
					islands[link.To], stack = first.ID, append(stack, link.To)
				}
			}
		}
	}
	return islands
}

func (s *Snapshot) elect() []*Algorithm {
	type scope struct {
		number         bgpls.Algorithm
		domain, island NodeID
	}
	var all []*Algorithm
	byScope := map[scope]*Algorithm{}
	of := func(node *Node, number bgpls.Algorithm) *Algorithm {
		island, _ := s.Island(node.ID)
		key := scope{number, s.Domain(node.ID), island}
		if byScope[key] == nil {
			byScope[key] = &Algorithm{Number: number, Area: node.Area}
			all = append(all, byScope[key])
		}
		return byScope[key]
	}
	for _, node := range s.nodes {
		for _, number := range node.algorithms() {
			if a := of(node, number); len(a.Participants) == 0 || a.Participants[len(a.Participants)-1] != node.ID {
				a.Participants = append(a.Participants, node.ID)
			}
		}
		for i := range node.Attribute.Definitions {
			if definition := &node.Attribute.Definitions[i]; definition.Algorithm.IsFlexible() {
				of(node, definition.Algorithm).consider(node.ID, definition)
			}
		}
	}
	for _, a := range all {
		a.Unusable = a.fault()
	}
	slices.SortStableFunc(all, func(a, b *Algorithm) int { return cmp.Compare(a.Number, b.Number) })
	return all
}

func (n *Node) algorithms() []bgpls.Algorithm {
	if a := n.Attribute; len(a.Algorithms) == 0 && (len(a.SRGB.Ranges) > 0 || a.SRv6Flags.Present) {
		return []bgpls.Algorithm{0}
	}
	return n.Attribute.Algorithms
}

// consider relies on nodes coming in the order of their IGP IDs: of equal
// priorities the highest ID wins, participant or not (RFC 9350 §5.3).
func (a *Algorithm) consider(node NodeID, definition *bgpls.Definition) {
	if a.Definition == nil || definition.Priority > a.Definition.Priority || definition.Priority == a.Definition.Priority && node != a.Advertiser {
		a.Definition, a.Advertiser = definition, node
	}
}

// fault lets no runner-up take over from a winner that is not understood (RFC 9350 §5.3).
func (a *Algorithm) fault() error {
	const strictSPF, prefixMetricFlag, firstUserMetric, producerUnsupported = 1, 0x80, 128, 1046
	d := a.Definition
	switch {
	case a.Number <= strictSPF:
		return nil
	case !a.Number.IsFlexible():
		return errors.New("of the algorithms below 128, only 0 and 1 are defined")
	case d == nil:
		return errors.New("no router advertises a definition of it")
	case d.Calculation > strictSPF:
		return fmt.Errorf("its winning definition has the unknown calculation type %d", d.Calculation)
	case d.Metric > bgpls.BandwidthMetric && d.Metric < firstUserMetric:
		return fmt.Errorf("its winning definition has the unknown metric type %d", d.Metric)
	case len(d.Unknown) > 0 && d.Unknown[0].Type == producerUnsupported:
		return errors.New("its winning definition has rules that the BGP-LS producer could not export")
	case len(d.Unknown) > 0:
		return fmt.Errorf("its winning definition has the unsupported sub-TLV %d", d.Unknown[0].Type)
	}
	for i, flags := range d.Flags {
		if i == 0 && flags&^prefixMetricFlag != 0 || i > 0 && flags != 0 {
			return fmt.Errorf("its winning definition has the unknown flags %#x", d.Flags)
		}
	}
	return nil
}
