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
	n, side := new(Network), int(math.Sqrt(float64(size)))
	for i := range size {
		router := n.AddRouter(fmt.Sprint("r", i))
		router.SRGB, router.MSD = bgpls.LabelRange{First: 100_000, Size: uint32(size + 1)}, bgpls.Some([]uint8{3, 5, 6, 10}[random.IntN(4)])
	}
	connect := func(a, b int, igp uint32) {
		length := math.Hypot(float64(a%side-b%side), float64(a/side-b/side))
		n.Connect(n.Routers[a], n.Routers[b], Metrics{IGP: igp, TE: 1 + random.Uint32N(100), Delay: 10 + uint32(length*(60+140*random.Float64()))})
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
	return n
}
