package layout

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"testing"
)

func routers(count int, areaOf func(int) int) (g Graph) {
	for i := range count {
		g.Routers = append(g.Routers, Router{Key: fmt.Sprint(i), Area: fmt.Sprint(areaOf(i))})
	}
	return g
}

func oneArea(int) int { return 0 }

func grid(side int, areaOf func(int) int) Graph {
	g := routers(side*side, areaOf)
	for i := range g.Routers {
		if i%side > 0 {
			g.Links = append(g.Links, Link{A: i - 1, B: i})
		}
		if i >= side {
			g.Links = append(g.Links, Link{A: i - side, B: i})
		}
	}
	return g
}

func star(count int) Graph {
	g := routers(count, oneArea)
	for i := 1; i < count; i++ {
		g.Links = append(g.Links, Link{A: 0, B: i})
	}
	return g
}

func distance(a, b Position) float64 { return cmplx.Abs(a.Point - b.Point) }

func expectApart(t *testing.T, positions []Position) {
	t.Helper()
	for a := range positions {
		for b := range a {
			if d := distance(positions[a], positions[b]); !(d > 0.1) {
				t.Fatalf("the routers %d and %d are %g apart", a, b, d)
			}
		}
	}
}

func TestEveryShapeOfNetworkCanBeDrawn(t *testing.T) {
	for name, g := range map[string]Graph{
		"empty": {}, "one router": star(1), "two routers": star(2), "no links": routers(30, oneArea), "a small star": star(200), "a small grid": grid(12, oneArea),
		"a large grid": grid(40, oneArea), "a large star": star(1000), "many without links": routers(500, oneArea), "an area each": grid(25, func(i int) int { return i }),
	} {
		t.Run(name, func(t *testing.T) {
			var l Layout
			positions := l.Update(g)
			expectApart(t, positions)
			if again := new(Layout).Update(g); !slices.Equal(positions, again) {
				t.Error("the same graph got another layout")
			}
			if isLarge := len(g.Routers) > wholeUpTo; isLarge != (len(l.Clusters) > 0) || len(l.Clusters) > len(g.Routers)/40 {
				t.Fatalf("%d routers are in %d clusters", len(g.Routers), len(l.Clusters))
			}
			for i := 0; len(l.Clusters) > 0 && i < len(positions); i++ {
				for cluster, disc := range l.Clusters {
					if isInside := cmplx.Abs(positions[i].Point-disc.Centre) < disc.Radius; isInside != (cluster == positions[i].Cluster) {
						t.Fatalf("router %d of cluster %d is inside cluster %d: %t", i, positions[i].Cluster, cluster, isInside)
					}
				}
			}
		})
	}
}

func TestNeighboursAreDrawnClose(t *testing.T) {
	g := grid(12, oneArea)
	positions := new(Layout).Update(g)
	for _, link := range g.Links {
		if d := distance(positions[link.A], positions[link.B]); d > 2 {
			t.Errorf("the link %v is %g long", link, d)
		}
	}
}

func TestDelayMakesALinkLonger(t *testing.T) {
	g := routers(4, oneArea)
	g.Links = []Link{{0, 1, 100}, {1, 2, 100}, {2, 3, 900}}
	positions := new(Layout).Update(g)
	if short, long := distance(positions[0], positions[1]), distance(positions[2], positions[3]); long < 2*short {
		t.Errorf("nine times the delay gives %g beside %g", long, short)
	}
}

func TestARouterIsNotDrawnOnALinkThatBypassesIt(t *testing.T) {
	g := routers(3, oneArea)
	g.Links = []Link{{0, 1, 100}, {1, 2, 100}, {0, 2, 1000}}
	p := new(Layout).Update(g)
	if aside := imag((p[1].Point-p[0].Point)/(p[2].Point-p[0].Point)) * distance(p[0], p[2]); math.Abs(aside) < 0.25 {
		t.Errorf("the router is %g from the link", aside)
	}
}

func TestClustersKeepMostLinksInside(t *testing.T) {
	g := grid(40, oneArea)
	positions, between := new(Layout).Update(g), 0
	for _, link := range g.Links {
		if positions[link.A].Cluster != positions[link.B].Cluster {
			between++
		}
	}
	if between > len(g.Links)/6 {
		t.Errorf("%d of %d links are between clusters", between, len(g.Links))
	}
}

func TestASmallAreaIsOneCluster(t *testing.T) {
	const areas = 5
	var l Layout
	positions := l.Update(grid(25, func(i int) int { return i % areas }))
	for i, position := range positions {
		if position.Cluster != positions[i%areas].Cluster || len(l.Clusters) != areas {
			t.Fatalf("router %d is in cluster %d of %d", i, position.Cluster, len(l.Clusters))
		}
	}
}

func TestSmallChangesMoveNoRouter(t *testing.T) {
	for _, side := range []int{6, 25} {
		var l Layout
		g := grid(side, oneArea)
		before, last := l.Update(g), len(g.Routers)-1
		g.Routers = append(g.Routers, Router{Key: "new"}, Router{Key: "behind it"}, Router{Key: "alone"})
		g.Links = append(g.Links[3:], Link{A: last, B: last + 1}, Link{A: last + 1, B: last + 2})
		after := l.Update(g)
		if !slices.Equal(before, after[:len(before)]) {
			t.Errorf("routers of %d moved", len(before))
		}
		if d := distance(after[last], after[last+1]); d > 3 || after[last].Cluster != after[last+1].Cluster {
			t.Errorf("a new router is %g from its neighbour, in cluster %d and not %d", d, after[last+1].Cluster, after[last].Cluster)
		}
		expectApart(t, after)
	}
}

func TestANetworkThatGrowsBitByBitIsArrangedAgain(t *testing.T) {
	var l Layout
	for size := 100; size <= 700; size += 50 {
		l.Update(star(size))
	}
	if len(l.Clusters) == 0 {
		t.Error("700 routers have no clusters")
	}
}

func BenchmarkArrange(b *testing.B) {
	for _, side := range []int{20, 55, 100} {
		g := grid(side, oneArea)
		b.Run(fmt.Sprint(len(g.Routers)), func(b *testing.B) {
			for b.Loop() {
				new(Layout).Update(g)
			}
		})
	}
}
