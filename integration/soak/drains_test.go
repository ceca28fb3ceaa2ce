package soak

import (
	"fmt"
	"maps"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// drains has, by element, what a request would say to avoid each.
type drains map[string]pathcomp.Avoid

func (s *soak) drainClient() api.DrainServiceClient { return api.NewDrainServiceClient(s.conn) }

func (s *soak) editDrain() {
	const most = 6
	if elements := slices.Sorted(maps.Keys(s.drains)); s.IntN(most) < len(elements) {
		s.removeDrains(elements[s.IntN(len(elements))])
	}
	link := s.net.Links[s.IntN(len(s.net.Links))]
	from, to := min(link.From.Name, link.To.Name), max(link.From.Name, link.To.Name)
	element, avoid := link.To.Name, pathcomp.Avoid{Routers: []ted.Ref{ted.ParseRef(link.To.Name)}}
	if s.IntN(3) == 0 {
		element, avoid = from+"--"+to, pathcomp.Avoid{Between: [][2]ted.Ref{{ted.ParseRef(from), ted.ParseRef(to)}}}
	}
	if s.drains == nil {
		s.drains = drains{}
	}
	s.drains[element] = avoid
	_, err := s.drainClient().AddDrains(s.Context(), &api.AddDrainsRequest{Drains: []*api.Drain{{Element: element}}, AllowUnknown: true})
	s.must(err)
}

func (s *soak) removeDrains(elements ...string) {
	for _, element := range elements {
		delete(s.drains, element)
	}
	_, err := s.drainClient().RemoveDrains(s.Context(), &api.RemoveDrainsRequest{Elements: elements})
	s.must(err)
}

// withoutDrains is for a fault that loses the store, and would so end them.
func (s *soak) withoutDrains(fault func()) func() {
	return func() {
		s.removeDrains(slices.Collect(maps.Keys(s.drains))...)
		s.settle("the end of all drains")
		fault()
	}
}

// bind makes a request avoid each drained element that a list avoids. It fails if the list could avoid another too.
func (d drains) bind(snapshot *ted.Snapshot, planner *pathcomp.Planner, request pathcomp.Request, sids []pathcomp.SID) (pathcomp.Request, error) {
	avoiding := func(r pathcomp.Request, element string) pathcomp.Request {
		r.Avoid.Routers, r.Avoid.Between = slices.Concat(r.Avoid.Routers, d[element].Routers), slices.Concat(r.Avoid.Between, d[element].Between)
		return r
	}
	if path, _ := planner.Check(snapshot, request, sids); path == nil {
		return request, nil
	}
	var crossed []string
	for element := range d {
		if _, err := planner.Check(snapshot, avoiding(request, element), sids); err == nil {
			request = avoiding(request, element)
		} else {
			crossed = append(crossed, element)
		}
	}
	for _, element := range crossed {
		if other, _ := planner.Compute(snapshot, avoiding(request, element)); other != nil {
			return request, fmt.Errorf("%v crosses the drained %s, and %v does not", sids, element, other.SIDs())
		}
	}
	return request, nil
}
