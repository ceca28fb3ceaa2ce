package web

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/gobgp-pce/gobgp-pce/internal/analysis/explain"
	"github.com/gobgp-pce/gobgp-pce/internal/frontend/web/layout"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// A drawing is the whole network, with the routers and links that are down.
type drawing struct {
	Routers []drawnRouter `json:"routers"`
	Links   []*drawnLink  `json:"links"`
	// Clusters is empty for a network that is drawn whole.
	Clusters   []drawnCluster `json:"clusters"`
	Algorithms []int          `json:"algorithms"`

	snapshot *ted.Snapshot
	// index gives the place in Routers of each key, and between the link of two such places.
	index   map[string]int
	between map[[2]int]*drawnLink
}

type drawnRouter struct {
	Name       string    `json:"name"`
	X          float64   `json:"x"`
	Y          float64   `json:"y"`
	Cluster    int       `json:"cluster,omitzero"`
	Area       string    `json:"area,omitzero"`
	LAN        bool      `json:"lan,omitzero"`
	Overloaded bool      `json:"overloaded,omitzero"`
	DownSince  time.Time `json:"down_since,omitzero"`
	// Drained says why it is, or is empty.
	Drained string `json:"drained,omitzero"`

	place layout.Router
}

// A drawnLink is all the links between two routers.
type drawnLink struct {
	// A and B are places among the routers.
	A int `json:"a"`
	B int `json:"b"`
	// Costs has the least from A and from B, or nil where the view can use no link.
	Costs [2]*uint32 `json:"costs"`
	// Up and Down count parallel links. Both are 0 for a link that has only been advertised in one direction.
	Up        int       `json:"up"`
	Down      int       `json:"down,omitzero"`
	DownSince time.Time `json:"down_since,omitzero"`
	Drained   string    `json:"drained,omitzero"`

	delay uint32
}

type drawnCluster struct {
	X      float64 `json:"x"`
	Y      float64 `json:"y"`
	Radius float64 `json:"radius"`
}

// newDrawing orders routers by key and links by their ends, so that the layout is given the same graph whatever is down.
func newDrawing(snapshot *ted.Snapshot, down *outages) *drawing {
	d := &drawing{
		Routers: []drawnRouter{}, Links: []*drawnLink{}, Clusters: []drawnCluster{}, Algorithms: algorithmsOf(snapshot),
		snapshot: snapshot, index: map[string]int{}, between: map[[2]int]*drawnLink{},
	}
	for _, router := range snapshot.Routers() {
		node, area := snapshot.Nodes()[router.Nodes[0]], areaOf(snapshot, router)
		d.Routers = append(d.Routers, drawnRouter{
			Name: explain.Handle(snapshot, router), Area: area.name, LAN: node.IsLAN(), Overloaded: node.IsOverloaded(),
			place: layout.Router{Key: router.Key, Area: area.id},
		})
	}
	for key, lost := range down.routers {
		d.Routers = append(d.Routers, drawnRouter{Name: lost.name, LAN: lost.isLAN, DownSince: lost.since, place: layout.Router{Key: key, Area: lost.area}})
	}
	slices.SortFunc(d.Routers, func(a, b drawnRouter) int { return cmp.Compare(a.place.Key, b.place.Key) })
	for i, router := range d.Routers {
		d.index[router.place.Key] = i
	}
	for _, router := range snapshot.Routers() {
		for neighbour, links := range adjacenciesOf(snapshot, router) {
			if link := d.link(router.Key, neighbour); link != nil {
				link.Up, link.delay = max(link.Up, links.up), max(link.delay, links.delay)
			}
		}
	}
	for pair, lost := range down.links {
		if link := d.link(pair[0], pair[1]); link != nil {
			link.Down, link.DownSince, link.delay = lost.up-link.Up, lost.since, max(link.delay, lost.delay)
		}
	}
	d.Links = slices.AppendSeq(d.Links, maps.Values(d.between))
	slices.SortFunc(d.Links, func(x, y *drawnLink) int { return cmp.Or(x.A-y.A, x.B-y.B) })
	return d
}

// link takes two keys, and makes their link if need be. It is nil unless they are those of two routers of the drawing.
func (d *drawing) link(from, to string) *drawnLink {
	a, hasFrom := d.index[from]
	b, hasTo := d.index[to]
	if !hasFrom || !hasTo || a == b {
		return nil
	}
	ends := [2]int{min(a, b), max(a, b)}
	if d.between[ends] == nil {
		d.between[ends] = &drawnLink{A: ends[0], B: ends[1]}
	}
	return d.between[ends]
}

// addCosts gives each link its cost in the metric, algorithm and data plane of a request.
func (d *drawing) addCosts(planner *pathcomp.Planner, request pathcomp.Request) {
	for _, router := range d.snapshot.Routers() {
		for _, id := range router.Nodes {
			for record, cost := range planner.Links(d.snapshot, request, id) {
				link := d.link(router.Key, d.snapshot.RouterOf(record.To).Key)
				if link == nil {
					continue
				}
				least := &link.Costs[slices.Index([]int{link.A, link.B}, d.index[router.Key])]
				if *least == nil || cost < **least {
					*least = &cost
				}
			}
		}
	}
}

func (d *drawing) addPositions(l *layout.Layout) {
	var graph layout.Graph
	for _, router := range d.Routers {
		graph.Routers = append(graph.Routers, router.place)
	}
	for _, link := range d.Links {
		graph.Links = append(graph.Links, layout.Link{A: link.A, B: link.B, Delay: link.delay})
	}
	short := func(value float64) float64 { return math.Round(value*100) / 100 }
	for i, position := range l.Update(graph) {
		router := &d.Routers[i]
		router.X, router.Y, router.Cluster = short(real(position.Point)), short(imag(position.Point)), position.Cluster
	}
	for _, disc := range l.Clusters {
		d.Clusters = append(d.Clusters, drawnCluster{X: short(real(disc.Centre)), Y: short(imag(disc.Centre)), Radius: short(disc.Radius)})
	}
}

func algorithmsOf(snapshot *ted.Snapshot) []int {
	numbers := []int{0}
	for _, algorithm := range snapshot.Algorithms() {
		numbers = append(numbers, int(algorithm.Number))
	}
	slices.Sort(numbers)
	return slices.Compact(numbers)
}

// An area has an ID beside its name, since all level-1 areas have one name, and two ASes may number theirs alike.
type area struct{ id, name string }

// areaOf draws a border router outside the backbone.
func areaOf(snapshot *ted.Snapshot, router *ted.Router) area {
	chosen := slices.MaxFunc(router.Nodes, func(a, b ted.NodeID) int {
		return cmp.Compare(snapshot.Nodes()[a].Area.ID, snapshot.Nodes()[b].Area.ID)
	})
	first := snapshot.Domain(chosen)
	for _, id := range router.Nodes {
		if island, isLevel1 := snapshot.Island(id); isLevel1 {
			chosen, first = id, island
		}
	}
	name := snapshot.Nodes()[chosen].Area.String()
	return area{id: fmt.Sprint(name, " ", snapshot.RouterOf(first).Key), name: name}
}
