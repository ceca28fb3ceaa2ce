package rpc

import (
	"cmp"
	"context"
	"fmt"
	"iter"
	"slices"
	"time"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/internal/base/printable"
	"github.com/gobgp-pce/gobgp-pce/internal/base/version"
	"github.com/gobgp-pce/gobgp-pce/internal/controller"
	"github.com/gobgp-pce/gobgp-pce/internal/frontend/apijson"
)

// GetSummary implements the API.
func (s *Service) GetSummary(ctx context.Context, _ *api.GetSummaryRequest) (*api.GetSummaryResponse, error) {
	var out *api.GetSummaryResponse
	if s.Cluster == nil {
		out = s.LocalSummary()
	} else {
		out = s.summarise(s.Sessions(ctx), s.Policies(ctx), s.LSPs(ctx))
		out.Instances = s.Cluster.Instances()
	}
	for _, gap := range s.exporterGaps(s.Topology.Get()) {
		summary{out}.heed("topology", gap.GetSubject(), gap.GetProblem()+"; "+gap.GetConsequence())
	}
	notices := s.drainNotices()
	out.Attention, out.AttentionCount = slices.Concat(notices, out.GetAttention()), out.GetAttentionCount()+uint32(len(notices))
	return out, nil
}

// LocalSummary leaves out what other instances serve, and so can be added up over them.
func (s *Service) LocalSummary() *api.GetSummaryResponse {
	// Paths are left out, since they take long to convert.
	policies := slices.DeleteFunc(s.Controller.Policies(), func(p controller.PolicyStatus) bool {
		return s.Cluster != nil && p.Part == controller.Bystander && p.HasSession
	})
	return s.summarise(converted(s.Controller.Sessions(), s.convertSession),
		converted(policies, func(p controller.PolicyStatus) *api.PolicyStatus {
			return &api.PolicyStatus{Policy: &api.Policy{Name: p.Name}, State: states[p.State], Reason: p.Reason, Separation: convertSeparation(p.Separation)}
		}),
		converted(s.Controller.LSPs(), func(lsp *controller.LSPStatus) *api.Lsp {
			bare := *lsp
			bare.Path, bare.RecordedPath, bare.Route, bare.Recorded = nil, nil, nil, nil
			return s.convertLSP(&bare)
		}))
}

type summary struct{ *api.GetSummaryResponse }

func (s summary) heed(kind, name, problem string) {
	const shown = 10
	if problem == "" || !s.GetStatus().GetReady() {
		return
	}
	if s.AttentionCount++; len(s.GetAttention()) < shown {
		s.Attention = append(s.Attention, printable.Text(fmt.Sprintf("%s %s: %s", kind, name, problem)))
	}
}

func (s *Service) summarise(sessions iter.Seq[*api.Session], policies iter.Seq[*api.PolicyStatus], lsps iter.Seq[*api.Lsp]) *api.GetSummaryResponse {
	snapshot := s.Topology.Get()
	out := summary{&api.GetSummaryResponse{
		Status: s.Status(), Version: version.String(), Routers: uint32(len(snapshot.Routers())), Policies: map[string]uint32{}, Lsps: map[string]uint32{},
	}}
	for _, node := range snapshot.Nodes() {
		out.Links += uint32(len(node.Links))
	}
	out.Booking = summariseBookings(s.Controller.Bookings())
	for session := range sessions {
		if out.Sessions++; session.GetRouter() == "" {
			out.heed("session", session.GetPeer(), "no router of the topology is known to be at that address")
		}
		for _, warning := range session.GetWarnings() {
			out.heed("session", session.GetPeer(), warning)
		}
	}
	for p := range policies {
		out.Policies[apijson.Word(p.GetState())]++
		out.heed("policy", p.GetPolicy().GetName(), problemOf(p.GetState(), p.GetReason(), p.GetSeparation()))
	}
	for lsp := range lsps {
		switch out.Lsps[apijson.Word(lsp.GetState())]++; {
		case lsp.GetBroken():
			out.heed("LSP", lsp.GetName()+" of "+lsp.GetHeadend(), lsp.GetReason())
		case !lsp.GetOfPolicy() && lsp.GetDelegated():
			out.heed("LSP", lsp.GetName()+" of "+lsp.GetHeadend(), problemOf(cmp.Or(lsp.GetProgress(), lsp.GetState()), lsp.GetReason(), lsp.GetSeparation()))
		}
	}
	return out.GetSummaryResponse
}

func problemOf(state api.State, reason string, apart *api.Separation) string {
	switch {
	case state == api.State_STATE_WAITING || state == api.State_STATE_NO_PATH || state == api.State_STATE_FAILED:
		return reason
	case state == api.State_STATE_DOWN:
		return "its router reports it down"
	case apart.GetMet() != apart.GetAsked():
		return fmt.Sprintf("it is not %s-disjoint from another path of its group", apijson.Word(apart.GetAsked()))
	case state == api.State_STATE_UP:
		return reason
	}
	return ""
}

// drainNotices returns a line for each of the first drains, since one that is forgotten costs capacity.
func (s *Service) drainNotices() (lines []string) {
	const shown = 5
	all := s.drains(s.Topology.Get())
	for _, d := range all[:min(len(all), shown)] {
		line, at := d.GetName()+" is drained", d.GetDrain()
		if d.GetState() == api.DrainState_DRAIN_STATE_SCHEDULED {
			line = d.GetName() + " will be drained from " + at.GetFrom().AsTime().Format(time.RFC3339)
		}
		if at.GetUntil() != nil {
			line += " until " + at.GetUntil().AsTime().Format(time.RFC3339)
		}
		if d.GetByMetric() {
			line += " for its IGP metric"
		} else if at.GetReason() != "" {
			line += ": " + printable.Text(at.GetReason())
		}
		lines = append(lines, line)
	}
	if len(all) > shown {
		lines = append(lines, fmt.Sprintf("'drain list' shows %d more drains", len(all)-shown))
	}
	return lines
}
