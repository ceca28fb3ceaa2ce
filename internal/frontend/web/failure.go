package web

import (
	"cmp"
	"context"
	"encoding/json"
	"net/url"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/internal/analysis/explain"
	"github.com/gobgp-pce/gobgp-pce/internal/analysis/whatif"
	"github.com/gobgp-pce/gobgp-pce/internal/frontend/apijson"
	"github.com/gobgp-pce/gobgp-pce/internal/traffic/steering"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// A failure is what would become of the paths if an element went down.
type failure struct {
	// First has the worst effects.
	First []tracedEffect `json:"first"`
	// Counts is by the kind of effect.
	Counts map[string]int `json:"counts"`
}

// A tracedEffect has the links of all ECMP branches, each as the names of its two ends.
type tracedEffect struct {
	Effect json.RawMessage `json:"effect"`
	Before [][2]string     `json:"before"`
	After  [][2]string     `json:"after"`
}

func (s *Server) failure(ctx context.Context, v url.Values) ([]byte, error) {
	e, err := elementOf(s.Topology.Get(), v)
	if err != nil {
		return nil, err
	}
	request := &api.WhatIfRequest{FailLinks: []string{e.String()}}
	if len(e.routers) == 1 {
		request = &api.WhatIfRequest{FailNodes: []string{e.String()}}
	}
	failed, err := whatif.Apply(e.snapshot, request)
	if err != nil {
		return nil, err
	}
	parts, err := collect(ctx, s.WhatIf, request)
	if err != nil {
		return nil, err
	}
	out, effects := failure{First: []tracedEffect{}, Counts: map[string]int{}}, []*api.Effect(nil)
	for _, part := range parts {
		for _, effect := range part.GetEffects() {
			out.Counts[apijson.Word(effect.GetKind())]++
			effects = append(effects, effect)
		}
	}
	slices.SortFunc(effects, func(a, b *api.Effect) int {
		return cmp.Or(cmp.Compare(a.GetKind(), b.GetKind()), cmp.Compare(a.GetName(), b.GetName()), cmp.Compare(a.GetHeadend(), b.GetHeadend()))
	})
	// The failed network must not displace the real one from the controller's cache.
	planner := new(pathcomp.Planner)
	for _, effect := range effects[:min(len(effects), mostListed)] {
		traced := tracedEffect{Effect: apijson.Marshal(effect)}
		err := s.Controller.Query(ctx, func() {
			traced.Before = trace(s.Controller.Planner(), e.snapshot, effect.GetHeadend(), effect.GetBefore())
			traced.After = trace(planner, failed, effect.GetHeadend(), effect.GetAfter())
		})
		if err != nil {
			return nil, err
		}
		out.First = append(out.First, traced)
	}
	return json.Marshal(out)
}

// trace gives no links for a list that the topology does not explain.
func trace(planner *pathcomp.Planner, snapshot *ted.Snapshot, headend string, list *api.Path) [][2]string {
	links, segments := [][2]string{}, list.GetSegments()
	if len(segments) == 0 {
		return links
	}
	name := func(id ted.NodeID) string { return explain.Handle(snapshot, snapshot.RouterOf(id)) }
	table := steering.Table{{}: {{Headend: headend, Endpoint: segments[len(segments)-1].GetTo(), List: list}}}
	followed, _ := table.Choose(planner, snapshot)
	for _, active := range followed {
		for _, segment := range active.Path.Segments {
			for _, link := range segment.Links {
				links = append(links, [2]string{name(link.From), name(link.To)})
			}
		}
	}
	return links
}
