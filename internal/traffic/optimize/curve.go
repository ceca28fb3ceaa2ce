package optimize

import "math"

// A curve gives a link's cost: its utilisation as a part of the busiest link's, squared so many times.
type curve struct {
	scale     float64
	squarings int
	// Below lowest a cost is as good as 0, and above highest it would overflow.
	lowest, highest float64
}

func newCurve(busiest float64, squarings int) curve {
	c := curve{scale: 1 / busiest, squarings: squarings, lowest: 1e-9, highest: 1e100}
	for range squarings {
		c.lowest, c.highest = math.Sqrt(c.lowest), math.Sqrt(c.highest)
	}
	return c
}

func (c *curve) cost(utilisation float64) float64 {
	x := utilisation * c.scale
	if x < c.lowest {
		return 0
	}
	if x > c.highest {
		x = c.highest
	}
	for range c.squarings {
		x *= x
	}
	return x
}
