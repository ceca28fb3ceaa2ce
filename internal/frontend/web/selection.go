package web

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"net/url"
	"slices"
	"strings"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/internal/analysis/explain"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/booking"
	"github.com/gobgp-pce/gobgp-pce/internal/frontend/apiconv"
	"github.com/gobgp-pce/gobgp-pce/internal/frontend/apijson"
	"github.com/gobgp-pce/gobgp-pce/internal/frontend/rpc"
	"github.com/gobgp-pce/gobgp-pce/internal/tedlinks"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// An element is a router, or the links between two.
type element struct {
	snapshot *ted.Snapshot
	routers  []*ted.Router
}

// elementOf takes the parameter "router" once or twice.
func elementOf(snapshot *ted.Snapshot, v url.Values) (element, error) {
	e := element{snapshot: snapshot}
	if count := len(v["router"]); count != 1 && count != 2 {
		return e, fmt.Errorf("name one router, or the two of a link, and not %d", count)
	}
	for _, name := range v["router"] {
		router, err := snapshot.Resolve(ted.ParseRef(name))
		if err != nil {
			return e, err
		}
		e.routers = append(e.routers, router)
	}
	return e, nil
}

// String is how the API names it.
func (e element) String() string {
	const separator = "--"
	var names []string
	for _, router := range e.routers {
		name := explain.Handle(e.snapshot, router)
		if id := e.snapshot.Nodes()[router.Nodes[0]].IGPID; id != "" && strings.Contains(name+"-", separator) {
			name = id.String()
		}
		names = append(names, name)
	}
	return strings.Join(names, separator)
}

// topology has the routers and their links, with each router named as on the map.
func (e element) topology(booked map[booking.LinkID]booking.Link) *api.Topology {
	out, names := new(api.Topology), map[string]string{}
	for _, router := range e.routers {
		apiconv.AddRouter(out, e.snapshot, router)
		rpc.AddBookings(out, e.snapshot, router, booked)
		names[router.Key] = explain.Handle(e.snapshot, router)
		for link := range tedlinks.From(e.snapshot, router) {
			if neighbour := e.snapshot.RouterOf(link.To); len(e.routers) == 1 {
				names[neighbour.Key] = explain.Handle(e.snapshot, neighbour)
			}
		}
	}
	out.Prefixes = nil
	out.Links = slices.DeleteFunc(out.Links, func(link *api.Link) bool { return names[link.GetToId()] == "" })
	for _, link := range out.GetLinks() {
		link.From, link.To = names[link.GetFromId()], names[link.GetToId()]
	}
	return out
}

func (s *Server) element(_ context.Context, v url.Values) ([]byte, error) {
	e, err := elementOf(s.Topology.Get(), v)
	if err != nil {
		return nil, err
	}
	var names []string
	for _, router := range e.routers {
		names = append(names, explain.Handle(e.snapshot, router))
	}
	return json.Marshal(struct {
		Names    []string        `json:"names"`
		Topology json.RawMessage `json:"topology"`
	}{names, apijson.Marshal(e.topology(s.Controller.Bookings()))})
}

// crossings are the paths that send traffic over an element.
type crossings struct {
	First []crossing `json:"first"`
	Count int        `json:"count"`
	// Untraced counts those of which the topology does not tell where they lead.
	Untraced uint32 `json:"untraced"`
}

type crossing struct {
	Name     string `json:"name"`
	Headend  string `json:"headend"`
	Endpoint string `json:"endpoint"`
	State    string `json:"state"`
}

// crossings goes by what the routers hold, so the LSPs stand for their policies.
func (s *Server) crossings(ctx context.Context, v url.Values) ([]byte, error) {
	e, err := elementOf(s.Topology.Get(), v)
	if err != nil {
		return nil, err
	}
	parts, err := collect(ctx, s.ListLsps, &api.ListLspsRequest{Filter: &api.ListFilter{Crossing: e.String()}})
	if err != nil {
		return nil, err
	}
	out := crossings{First: []crossing{}}
	for _, part := range parts {
		out.Untraced += part.GetUntraced()
		for _, lsp := range part.GetLsps() {
			out.First = append(out.First, crossing{lsp.GetName(), lsp.GetHeadend(), lsp.GetEndpoint(), apijson.Word(lsp.GetState())})
		}
	}
	slices.SortFunc(out.First, func(a, b crossing) int { return cmp.Or(cmp.Compare(a.Name, b.Name), cmp.Compare(a.Headend, b.Headend)) })
	out.First = slices.Compact(out.First) // a router with several sessions reports an LSP on each
	out.Count, out.First = len(out.First), out.First[:min(len(out.First), mostListed)]
	return json.Marshal(out)
}
