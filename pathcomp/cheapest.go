package pathcomp

import (
	"math"

	"github.com/gobgp-pce/gobgp-pce/ted"
)

// cheapest has the least cost of a router's states with at most so many SIDs, in one cache line.
// Where states differ in nothing else, that tells which are covered, but for ties.
type cheapest struct {
	// rows is by the most waypoints ahead, and by router. It has the complement of each cost, so that 0 is none.
	rows [2][][16]uint32
	used []ted.NodeID
	// legs is how many of rows are in use.
	legs int
}

func (c *cheapest) reset(t *task) {
	for _, rows := range c.rows[:c.legs] {
		for _, router := range c.used {
			clear(rows[router][:])
		}
	}
	c.used, c.legs = c.used[:0], 0
	for t.dataplane == MPLS && len(t.bounds) == 0 && len(t.via) < len(c.rows) && c.legs <= len(t.via) {
		if len(c.rows[c.legs]) < len(t.vertices) {
			c.rows[c.legs] = make([][16]uint32, len(t.vertices))
		}
		c.legs++
	}
}

func (c *cheapest) note(router ted.NodeID, got score, ahead int) {
	for ; ahead < c.legs && got.cost < math.MaxUint32; ahead++ {
		row := &c.rows[ahead][router]
		for sids := int(got.sids); sids < len(row); sids++ {
			row[sids] = max(row[sids], ^uint32(got.cost))
		}
	}
	c.used = append(c.used, router)
}

// beats reports whether some state is cheaper and no longer, if the table can tell.
func (c *cheapest) beats(router ted.NodeID, got score, ahead int) (beats, ok bool) {
	if ahead >= c.legs || int(got.sids) >= len(c.rows[0][0]) || got.cost >= math.MaxUint32 {
		return false, false
	}
	least := uint64(^c.rows[ahead][router][got.sids])
	return least < got.cost, least != got.cost
}
