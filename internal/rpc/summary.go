package rpc

import (
	"context"
	"fmt"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/internal/apijson"
	"github.com/gobgp-pce/gobgp-pce/internal/controller"
	"github.com/gobgp-pce/gobgp-pce/internal/printable"
	"github.com/gobgp-pce/gobgp-pce/internal/version"
)

// GetSummary implements the API.
func (s *Service) GetSummary(context.Context, *api.GetSummaryRequest) (*api.GetSummaryResponse, error) {
	return s.LocalSummary(), nil
}

// LocalSummary leaves out what other instances serve.
func (s *Service) LocalSummary() *api.GetSummaryResponse {
	snapshot := s.Topology.Get()
	out := &api.GetSummaryResponse{
		Status: s.Status(), Version: version.String(), Routers: uint32(len(snapshot.Routers())), Policies: map[string]uint32{}, Lsps: map[string]uint32{},
	}
	for _, node := range snapshot.Nodes() {
		out.Links += uint32(len(node.Links))
	}
	heed := func(kind, name, problem string) {
		const shown = 10
		if out.AttentionCount++; len(out.GetAttention()) < shown {
			out.Attention = append(out.Attention, printable.Text(fmt.Sprintf("%s %s: %s", kind, name, problem)))
		}
	}
	for _, session := range s.Controller.Sessions() {
		out.Sessions++
		if session.Router == "" && snapshot.Ready() {
			heed("session", session.Peer.String(), "no router of the topology is known to be at that address")
		}
		for _, warning := range convertSession(session).GetWarnings() {
			heed("session", session.Peer.String(), warning)
		}
	}
	for _, p := range s.Controller.Policies() {
		word := apijson.Word(states[p.State])
		out.Policies[word]++
		if problem := problemOf(p.State, p.Reason, p.Separation); problem != "" && snapshot.Ready() {
			heed("policy", p.Name, problem)
		}
	}
	for _, lsp := range s.Controller.LSPs() {
		out.Lsps[apijson.Word(states[lsp.State])]++
		if problem := problemOf(lsp.Progress, lsp.Reason, lsp.Separation); lsp.Broken {
			heed("LSP", lsp.Name+" of "+lsp.Headend, lsp.Reason)
		} else if problem != "" && !lsp.OfPolicy && snapshot.Ready() {
			heed("LSP", lsp.Name+" of "+lsp.Headend, problem)
		}
	}
	return out
}

func problemOf(state controller.State, reason string, apart *controller.Separation) string {
	switch {
	case state == controller.Waiting || state == controller.NoPath || state == controller.Failed:
		return reason
	case state == controller.Down:
		return "its router reports it down"
	case apart != nil && apart.Met != apart.Asked:
		return fmt.Sprintf("it is not %s-disjoint from another path of its group", apart.Asked)
	}
	return ""
}
