package web

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"net/http"
	"net/url"
	"slices"
	"time"

	"github.com/gobgp-pce/gobgp-pce/internal/analysis/explain"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/booking"
	"github.com/gobgp-pce/gobgp-pce/internal/traffic/demands"
	"github.com/gobgp-pce/gobgp-pce/internal/traffic/load"
	"github.com/gobgp-pce/gobgp-pce/internal/traffic/steering"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// loads are what the links carry or have booked, in bits a second.
type loads struct {
	// Links has each direction that has any, and each of parallel links.
	Links []linkLoad `json:"links"`
	// Unrouted is the demand that has no route.
	Unrouted float64 `json:"unrouted"`
}

type linkLoad struct {
	From string  `json:"from"`
	To   string  `json:"to"`
	Rate float64 `json:"rate"`
	// Capacity is 0 if it is not advertised.
	Capacity float64 `json:"capacity"`
}

func (s *Server) bookedLoad(context.Context, url.Values) ([]byte, error) {
	booked := s.Controller.Bookings()
	if booked == nil {
		return nil, errors.New("no bandwidth is booked, since the PCE runs without --booking")
	}
	return json.Marshal(bookingsOf(s.Topology.Get(), booked))
}

// bookingsOf leaves out the links of a router that is down.
func bookingsOf(snapshot *ted.Snapshot, booked map[booking.LinkID]booking.Link) loads {
	names := make(map[string]string, len(snapshot.Routers()))
	for _, router := range snapshot.Routers() {
		names[router.Key] = explain.Handle(snapshot, router)
	}
	out := loads{Links: []linkLoad{}}
	for id, link := range booked {
		if from, to := names[id.From], names[id.To]; from != "" && to != "" {
			out.Links = append(out.Links, linkLoad{From: from, To: to, Rate: float64(link.Booked), Capacity: float64(link.Capacity)})
		}
	}
	slices.SortFunc(out.Links, func(a, b linkLoad) int { return cmp.Or(cmp.Compare(a.From, b.From), cmp.Compare(a.To, b.To)) })
	return out
}

// mostDemandsMiB is far above a full matrix of 500 routers.
const mostDemandsMiB = 32

// demandedLoad takes a demands file as the body, and keeps nothing of it.
func (s *Server) demandedLoad(w http.ResponseWriter, r *http.Request) {
	// The routes of a large network take much memory, so files are taken one at a time.
	s.routingDemands.Lock()
	defer s.routingDemands.Unlock()
	_ = http.NewResponseController(w).SetReadDeadline(time.Now().Add(time.Minute))
	name := cmp.Or(r.URL.Query().Get("name"), "the demands file")
	file, err := io.ReadAll(http.MaxBytesReader(w, r.Body, mostDemandsMiB<<20))
	if _, isLarge := errors.AsType[*http.MaxBytesError](err); isLarge {
		err = fmt.Errorf("%s is larger than %d MiB: use 'gobgp-pce load --demands' for it", name, mostDemandsMiB)
	}
	var answer []byte
	if err == nil {
		answer, err = s.routeDemands(r.Context(), name, file)
	}
	respond(w, answer, err)
}

func (s *Server) routeDemands(ctx context.Context, name string, file []byte) ([]byte, error) {
	snapshot := s.Topology.Get()
	if !snapshot.Ready() {
		return nil, errors.New("the topology is not ready yet, so the demands cannot be routed")
	}
	installed := steering.Installed(slices.Collect(s.Policies(ctx)), slices.Collect(s.LSPs(ctx)))
	var found loads
	var err error
	abandoned := s.Controller.Query(ctx, func() { found, err = loadsOf(ctx, s.Controller.Planner(), snapshot, installed, name, file) })
	if err := cmp.Or(abandoned, err); err != nil {
		return nil, err
	}
	return json.Marshal(found)
}

// loadsOf sends the demands of a file along the installed paths, and else along the IGP's.
func loadsOf(ctx context.Context, planner *pathcomp.Planner, snapshot *ted.Snapshot, installed []steering.Candidate, name string, file []byte) (loads, error) {
	network := load.NewNetwork(snapshot, 0)
	rows, err := demands.Read(name, bytes.NewReader(file), mostDemandsMiB, network)
	if err != nil {
		return loads{}, err
	}
	traffic, err := load.Route(ctx, network, rows)
	if err != nil {
		return loads{}, err
	}
	active, _ := steering.NewTable(network, installed).Choose(planner, snapshot)
	steered := traffic.Steered(steering.Shares(network, active))
	out := loads{Links: []linkLoad{}, Unrouted: math.Round(steered.Lost)}
	for id, link := range network.Links {
		if rate := math.Round(steered.Rates[id]); rate > 0 {
			from, to := explain.Handle(snapshot, network.Routers[link.From]), explain.Handle(snapshot, network.Routers[link.To])
			out.Links = append(out.Links, linkLoad{From: from, To: to, Rate: rate, Capacity: link.Capacity})
		}
	}
	return out, nil
}
