package sim

import (
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
)

// Carrier returns one large area: a square grid with most of its diagonals,
// and long links among one router in 25. TE metrics have nothing to do with the
// IGP's, which is the hard case for a search within an MSD.
func Carrier(random *rand.Rand, size int) *Network {
	n := new(Network)
	n.addArea(random, size, size, bgpls.ISISLevel2)
	return n
}

// Areas returns so many such areas. The first is the backbone, of level 2. Each
// other is an island of level 1, with two routers that have two links into the backbone.
func Areas(random *rand.Rand, areas, size int) *Network {
	n := new(Network)
	backbone := n.addArea(random, size, areas*size, bgpls.ISISLevel2)
	for range areas - 1 {
		island := n.addArea(random, size, areas*size, bgpls.ISISLevel1)
		for _, border := range []*Router{island[size/4], island[3*size/4]} {
			for _, core := range random.Perm(size)[:2] {
				n.Connect(border, backbone[core], Metrics{IGP: 30, TE: 1 + random.Uint32N(100), Delay: 100 + random.Uint32N(1000)})
			}
		}
	}
	return n
}

// addArea takes the size of the whole network too, for the SRGBs.
func (n *Network) addArea(random *rand.Rand, size, whole int, level bgpls.Protocol) []*Router {
	first, side := len(n.Routers), int(math.Sqrt(float64(size)))
	for i := range size {
		router := n.AddRouter(fmt.Sprint("r", first+i))
		router.SRGB, router.MSD = bgpls.LabelRange{First: 100_000, Size: uint32(whole + 1)}, bgpls.Some([]uint8{3, 5, 6, 10}[random.IntN(4)])
	}
	area := n.Routers[first:]
	connect := func(a, b int, igp uint32) {
		length := math.Hypot(float64(a%side-b%side), float64(a/side-b/side))
		link := n.Connect(area[a], area[b], Metrics{IGP: igp, TE: 1 + random.Uint32N(100), Delay: 10 + uint32(length*(60+140*random.Float64()))})
		link.Level, link.Back.Level = level, level
	}
	for i := range size {
		for kind, step := range [][2]int{{1, 0}, {0, 1}, {1, 1}, {-1, 1}} {
			x, other := i%side+step[0], i+step[0]+side*step[1]
			if x >= 0 && x < side && other < size && (kind < 2 || random.IntN(10) > 0) {
				connect(i, other, 10+10*(random.Uint32N(3)/2))
			}
		}
	}
	core := random.Perm(size)[:max(2, size/25)]
	for i := range 3 * len(core) {
		connect(core[i/3], core[(i/3+1+random.IntN(len(core)-1))%len(core)], 30)
	}
	return area
}

// Densify adds short links within areas, until there are so many links, counting each direction.
func (n *Network) Densify(random *rand.Rand, links int) {
	for len(n.Links) < links {
		first := n.Links[random.IntN(len(n.Links))]
		second := first.To.Links[random.IntN(len(first.To.Links))]
		if second.Level == first.Level && second.To != first.From && len(first.From.LinksTo(second.To)) == 0 {
			link := n.Connect(first.From, second.To, Metrics{IGP: 20, TE: 1 + random.Uint32N(100), Delay: first.Delay + second.Delay})
			link.Level, link.Back.Level = first.Level, first.Level
		}
	}
}
