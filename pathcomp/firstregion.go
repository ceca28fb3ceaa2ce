package pathcomp

import "github.com/gobgp-pce/gobgp-pce/ted"

// A firstRegion is the head-end's, when every list has to leave it with a segment that ends at an exit.
// The beginning of a list is then of use only if it may reach some exit for less than others of its length,
// which rules out far more than the cost of whole lists does.
type firstRegion struct {
	number int32
	exits  []exit
	// approaches and arrivals are beside exits. An arrival is the least cost so far with at most so many SIDs.
	approaches, arrivals [][]uint64
}

// newFirstRegion returns nil but for SR-MPLS without a load, from inside a region whose every border is an exit.
func (s *search) newFirstRegion() *firstRegion {
	depth := s.distanceOf(s.head)
	if depth < 2 || s.dataplane != MPLS || s.loaded || len(s.siblingsOf(s.head)) > 1 {
		return nil
	}
	f := &firstRegion{number: s.regions.of[s.head]}
	s.openRegion(f.number, depth)
	r := &s.regions.all[f.number]
	if f.exits = s.layers[f.number].exits; len(f.exits) < len(r.borders) {
		return nil
	}
	f.arrivals, s.places = make([][]uint64, len(f.exits)), refill(s.places, int(r.nodes[len(r.nodes)-1])+1, 0)
	for i, id := range r.nodes {
		s.places[id] = int32(i)
	}
	for _, x := range f.exits {
		f.approaches = append(f.approaches, s.priced.approaches[x.root])
	}
	return f
}

func (f *firstRegion) forget(limit int) {
	for i := range f.arrivals {
		f.arrivals[i] = refill(f.arrivals[i], limit+1, unreachable)
	}
}

func (s *search) isInFirstRegion(id ted.NodeID) bool {
	return s.first != nil && s.regions.of[id] == s.first.number
}

// noteArrival takes the beginning of a list that fits.
func (s *search) noteArrival(got score, last step) {
	for i, x := range s.first.exits {
		if arrivals := s.first.arrivals[i]; x.root == last.to() && got.cost < arrivals[got.sids] && s.holds(last) {
			for sids := int(got.sids); sids < len(arrivals); sids++ {
				arrivals[sids] = min(arrivals[sids], got.cost)
			}
		}
	}
}

// mayArriveFirst is for a list that has that cost at a node, and will have at least so many SIDs at an exit.
func (s *search) mayArriveFirst(id ted.NodeID, cost uint64, sids int16) bool {
	for i, x := range s.first.exits {
		there := cost + s.first.approaches[i][s.places[id]]
		if int(sids) < s.limit && there <= s.first.arrivals[i][sids] && there+s.leastFrom(x.root, 0) <= min(s.ceiling, s.best.cost) {
			return true
		}
	}
	return false
}

// isLate reports whether a state, whose prefix segments to the exits have been offered, has nothing more to give.
func (s *search) isLate(id ted.NodeID, got score) bool {
	return s.isInFirstRegion(id) && len(s.siblingsOf(id)) == 1 && !s.mayArriveFirst(id, got.cost, got.sids+2-int16(count(s.tails[id].nextTo == s.round)))
}
