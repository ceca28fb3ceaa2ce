package web

import (
	"context"
	"encoding/json"
	"fmt"
	"net/url"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/analysis/explain"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// A drawing is the whole network, or the part of a large one that is nearest to some routers.
type drawing struct {
	Routers    []drawnRouter `json:"routers"`
	Links      []*drawnLink  `json:"links"`
	Total      int           `json:"total"`
	Algorithms []int         `json:"algorithms"`
}

type drawnRouter struct {
	Name       string `json:"name"`
	LAN        bool   `json:"lan"`
	Overloaded bool   `json:"overloaded"`
}

// A drawnLink is all the links between two routers.
type drawnLink struct {
	A string `json:"a"`
	B string `json:"b"`
	// Costs has the least from A and from B, or nil where the view can use no link.
	Costs [2]*uint32 `json:"costs"`
	Delay uint32     `json:"delay"`
}

// A network of up to wholeUpTo routers is drawn whole.
const wholeUpTo, neighbourhood = 300, 80

func (s *Server) drawing(_ context.Context, v url.Values) ([]byte, error) {
	view, err := viewOf(v)
	if err != nil {
		return nil, err
	}
	snapshot := s.Topology.Get()
	d := drawing{Routers: []drawnRouter{}, Links: []*drawnLink{}, Total: len(snapshot.Routers()), Algorithms: []int{0}}
	for _, algorithm := range snapshot.Algorithms() {
		d.Algorithms = append(d.Algorithms, int(algorithm.Number))
	}
	if d.Algorithms = slices.Compact(slices.Sorted(slices.Values(d.Algorithms))); !slices.Contains(d.Algorithms, int(view.Algorithm)) {
		return nil, fmt.Errorf("no router takes part in algorithm %d", view.Algorithm)
	}
	routers, names := around(snapshot, v["focus"]), map[*ted.Router]string{}
	for _, router := range routers {
		node := snapshot.Nodes()[router.Nodes[0]]
		names[router] = explain.Handle(snapshot, router)
		d.Routers = append(d.Routers, drawnRouter{Name: names[router], LAN: node.IsLAN(), Overloaded: node.IsOverloaded()})
	}
	request, _ := view.Request(nil)
	links := linkSet{drawing: &d, snapshot: snapshot, names: names, byEnds: map[[2]string]*drawnLink{}}
	for _, router := range routers {
		for _, id := range router.Nodes {
			for i := range snapshot.Nodes()[id].Links {
				links.add(&snapshot.Nodes()[id].Links[i], nil)
			}
			for link, cost := range s.Controller.Planner().Links(snapshot, request, id) {
				links.add(link, &cost)
			}
		}
	}
	return json.Marshal(d)
}

type linkSet struct {
	*drawing
	snapshot *ted.Snapshot
	names    map[*ted.Router]string
	byEnds   map[[2]string]*drawnLink
}

func (s linkSet) add(link *ted.Link, cost *uint32) {
	from, to := s.names[s.snapshot.RouterOf(link.From)], s.names[s.snapshot.RouterOf(link.To)]
	if to == "" || to == from {
		return
	}
	ends := [2]string{min(from, to), max(from, to)}
	if s.byEnds[ends] == nil {
		s.byEnds[ends] = &drawnLink{A: ends[0], B: ends[1]}
		s.Links = append(s.Links, s.byEnds[ends])
	}
	drawn := s.byEnds[ends]
	drawn.Delay = max(drawn.Delay, link.Attribute.For(bgpls.SRPolicy).Delay.Value.Microseconds)
	if least := &drawn.Costs[slices.Index(ends[:], from)]; *least == nil || cost != nil && *cost < **least {
		*least = cost
	}
}

// around spreads from the focus, which may be a path, or else from the first router.
func around(snapshot *ted.Snapshot, focus []string) (routers []*ted.Router) {
	if len(snapshot.Routers()) <= wholeUpTo {
		return snapshot.Routers()
	}
	seen, most := map[*ted.Router]bool{nil: true}, wholeUpTo
	add := func(router *ted.Router) {
		if !seen[router] && len(routers) < most {
			seen[router], routers = true, append(routers, router)
		}
	}
	for _, name := range focus {
		add(snapshot.Find(ted.ParseRef(name)))
	}
	if most = min(wholeUpTo, len(routers)+neighbourhood); len(routers) == 0 {
		add(snapshot.Routers()[0])
	}
	for next := 0; next < len(routers) && len(routers) < most; next++ {
		for _, id := range routers[next].Nodes {
			for _, link := range snapshot.Nodes()[id].Links {
				add(snapshot.RouterOf(link.To))
			}
		}
	}
	return routers
}
