package optimize

import (
	"math"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/internal/traffic/load"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
)

// findList finds the cheapest way over single links, and then the cheapest list
// within the MSD whose segments end on that way. It is nil if none is under the price.
func (t *trier) findList(mostPrice float64) []step {
	if !t.findWay(mostPrice) {
		return nil
	}
	t.collectStops()
	return t.fitList()
}

type reached struct {
	price uint64
	by    load.LinkID
}

// findWay is Dijkstra's algorithm, with prices as whole parts of the highest.
func (t *trier) findWay(mostPrice float64) bool {
	const parts = 1 << 24
	scale := parts / mostPrice
	t.reached.clear()
	t.open.Clear()
	start, _ := t.reached.at(int32(t.demand.From))
	*start = reached{0, noLink}
	t.open.Push(0, int32(t.demand.From))
	for next, ok := t.open.Next(); ok; next, ok = t.open.Next() {
		at := load.RouterID(next.Item)
		if at == t.demand.To {
			return true
		}
		if best, _ := t.reached.at(next.Item); next.Priority > best.price {
			continue
		}
		for link, end := t.LinksFrom(at); link < end; link++ {
			price := t.price(link)
			if price > mostPrice {
				continue
			}
			further, to := next.Priority+1+uint64(max(0, price*scale)), int32(t.Links[link].To)
			if further > parts {
				continue
			}
			if best, known := t.reached.at(to); !known || further < best.price {
				*best = reached{further, link}
				t.open.Push(further, to)
			}
		}
	}
	return false
}

// A stop is a router on the way, with the link that leads there from the stop before.
type stop struct {
	step
	// crossing is the leg over that link, and across any LAN.
	crossing leg
}

// A leg is what a segment costs: its price by ECMP shares, and the delay of its worst branch.
type leg struct {
	price, delay float64
	// areas has those that all of its links are in.
	areas uint64
}

func (l leg) plus(other leg) leg {
	return leg{l.price + other.price, l.delay + other.delay, l.areas & other.areas}
}

var emptyLeg = leg{areas: math.MaxUint64}

func (t *trier) legOver(link load.LinkID) leg {
	return leg{t.price(link), t.links[link].delay, t.links[link].areas}
}

func (t *trier) collectStops() {
	t.stops = t.stops[:0]
	for at := t.demand.To; at != t.demand.From; {
		s := stop{step{to: at}, emptyLeg}
		for at == s.to || t.IsLAN(at) {
			r, _ := t.reached.at(int32(at))
			s.link, s.crossing, at = r.by, s.crossing.plus(t.legOver(r.by)), t.Links[r.by].From
		}
		t.stops = append(t.stops, s)
	}
	t.stops = append(t.stops, stop{step: step{t.demand.From, noLink}})
	slices.Reverse(t.stops)
}

// leg follows the IGP's routes to their destination. The memo must have no legs to another.
func (t *trier) leg(routes *load.Routes, from, to load.RouterID) leg {
	if from == to {
		return emptyLeg
	}
	whole, known := t.legs.at(int32(from))
	if known {
		return *whole
	}
	start := len(t.hops)
	t.hops = routes.AppendNextHops(t.hops, from)
	*whole = emptyLeg
	if len(t.hops) == start {
		*whole = leg{price: math.Inf(1), delay: math.Inf(1)}
	}
	for _, hop := range t.hops[start:] {
		branch := t.legOver(hop.Link).plus(t.leg(routes, t.Links[hop.Link].To, to))
		whole.price, whole.areas = whole.price+hop.Fraction*branch.price, whole.areas&branch.areas
		if branch.delay > whole.delay {
			whole.delay = branch.delay
		}
	}
	t.hops = t.hops[:start]
	return *whole
}

// A partialList is the cheapest that ends at some stop with some number of SIDs.
type partialList struct {
	price, delay float64
	// last is read at the stop of that number.
	last   step
	reader int
}

// fitList works forward along the stops.
func (t *trier) fitList() []step {
	columns := t.routers[t.demand.From].mostSIDs + 1
	t.lists = t.lists[:0]
	for range len(t.stops) * columns {
		t.lists = append(t.lists, partialList{price: math.Inf(1)})
	}
	t.lists[0].price = 0
	for end := 1; end < len(t.stops); end++ {
		s := t.stops[end]
		t.offerAdjacency(end-1, end, emptyLeg, columns)
		if !t.routers[s.to].hasNodeSID {
			continue
		}
		t.legs.clear()
		routes := t.RoutesTo(s.to)
		for reader := range end {
			l := t.leg(routes, t.stops[reader].to, s.to)
			t.offer(reader, end, step{s.to, noLink}, l, columns)
			if t.Dataplane == pathcomp.SRv6 && end+1 < len(t.stops) {
				t.offerAdjacency(reader, end+1, l, columns) // an End.X SID is routed to its owner
			}
		}
	}
	return t.cheapestList(columns)
}

func (t *trier) offerAdjacency(reader, end int, routed leg, columns int) {
	if s := t.stops[end]; t.links[s.link].hasSID {
		t.offer(reader, end, s.step, routed.plus(s.crossing), columns)
	}
}

// offer extends each list that ends at the reader by one segment.
func (t *trier) offer(reader, end int, last step, l leg, columns int) {
	if l.areas == 0 {
		return // a SID holds within one area
	}
	before, after := t.lists[reader*columns:][:columns-1], t.lists[end*columns+1:][:columns-1]
	if t.needsEndSID(last) && len(before) > 0 {
		before, l.price = before[:len(before)-1], l.price+t.pricing.perSID
	}
	l.price += t.pricing.perSID
	if last.link != noLink {
		l.price += t.pricing.perSID / 8 // a node SID outlives the failure of a link
	}
	for sids := range before {
		price, delay := before[sids].price+l.price, before[sids].delay+l.delay
		if price < after[sids].price && delay <= t.mostDelay {
			after[sids] = partialList{price, delay, last, reader}
		}
	}
}

// needsEndSID is true of an End.X SID to the endpoint, since an SRv6 list ends with an End SID.
func (t *trier) needsEndSID(s step) bool {
	return t.Dataplane == pathcomp.SRv6 && s.link != noLink && s.to == t.demand.To
}

func (t *trier) cheapestList(columns int) []step {
	end, sids := len(t.stops)-1, 0
	whole := t.lists[end*columns:]
	for i := range whole {
		if whole[i].price < whole[sids].price {
			sids = i
		}
	}
	if sids == 0 {
		return nil
	}
	steps := make([]step, sids)
	for ; sids > 0; sids-- {
		list := t.lists[end*columns+sids]
		steps[sids-1], end = list.last, list.reader
	}
	if t.needsEndSID(steps[len(steps)-1]) {
		steps = append(steps, step{t.demand.To, noLink})
	}
	return steps
}
