package soak

import (
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/base/streams"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

func (s *soak) settle(after string) {
	s.Helper()
	snapshot, planner := s.net.Snapshot(), new(pathcomp.Planner)
	for deadline := time.Now().Add(2 * time.Minute); ; time.Sleep(5 * time.Millisecond) {
		if err := s.judge(snapshot, planner); err == nil {
			s.refusals.Store(0)
			return
		} else if time.Now().After(deadline) {
			s.Fatalf("after %s: %v", after, err)
		}
	}
}

// judge goes by what the routers forward on. It wants every policy installed once, valid and best, and nothing else.
func (s *soak) judge(snapshot *ted.Snapshot, planner *pathcomp.Planner) error {
	installed := map[string]sim.LSP{}
	for i, pcc := range s.pccs {
		lsps := pcc.LSPs()
		if pcc.Count() != len(lsps) {
			return fmt.Errorf("%s has a name twice", pcc.Address)
		}
		for name, lsp := range lsps {
			if p := s.policies[name]; lsp.Created && (isRoute(p) || p.GetHeadend() != s.net.Routers[i].Name || s.net.Router(p.GetEndpoint()).Address != lsp.Endpoint || p.GetColor() != lsp.Color) {
				return fmt.Errorf("%s has %s, whose policy is %v", pcc.Address, name, p)
			}
			installed[name] = lsp
		}
	}
	var lists []list
	for name, p := range s.policies {
		labels := installed[name].SIDs()
		if isRoute(p) {
			labels = s.routeOf(p)
		}
		lists = append(lists, listOf(p, labels))
	}
	if err := s.judgeLists(snapshot, planner, lists); err != nil {
		return err
	}
	return errors.Join(s.judgeRoutes(), s.judgeStates())
}

func isRoute(p *api.Policy) bool { return p.GetInstall() == api.Protocol_PROTOCOL_BGP }

func (s *soak) routeOf(p *api.Policy) []string {
	return s.routes.SIDs(s.net.Router(p.GetHeadend()).Address, p.GetColor())
}

// judgeRoutes wants each to be of a policy, whose number its colour gives.
func (s *soak) judgeRoutes() error {
	routes, err := s.routes.Routes()
	seen := map[*api.Policy]bool{}
	for _, r := range routes {
		p := s.policies[fmt.Sprint("p", r.Color%100-1)]
		if seen[p] || !isRoute(p) || p.GetColor() != r.Color || s.net.Router(p.GetHeadend()).Address != r.Target || s.net.Router(p.GetEndpoint()).Address != r.Endpoint {
			return fmt.Errorf("%s has the route of %s, whose policy is %v", r.Target, r, p)
		}
		seen[p] = true
	}
	return err
}

// A list is what a router forwards a policy on.
type list struct {
	*api.Policy
	request pathcomp.Request
	sids    []pathcomp.SID
}

func listOf(p *api.Policy, labels []string) list {
	l := list{Policy: p, request: pathcomp.Request{
		Headend: ted.ParseRef(p.GetHeadend()), Endpoint: ted.ParseRef(p.GetEndpoint()), Metric: pathcomp.Metric(p.GetConstraints().GetMetric() - 1),
		Depth: pathcomp.Depth{Open: bgpls.Optional[uint8]{Value: openMSD, Present: !isRoute(p)}},
	}}
	for _, text := range labels {
		label, _ := strconv.Atoi(text)
		l.sids = append(l.sids, pathcomp.LabelSID(bgpls.Label(label)))
	}
	return l
}

func (s *soak) judgeLists(snapshot *ted.Snapshot, planner *pathcomp.Planner, lists []list) error {
	if s.config.Booking {
		return judgeBookings(snapshot, planner, lists)
	}
	for _, l := range lists {
		if err := judgeList(snapshot, planner, l.request, l.sids, s.drains); err != nil {
			return fmt.Errorf("%v: %w", l.Policy, err)
		}
	}
	return nil
}

func judgeList(snapshot *ted.Snapshot, planner *pathcomp.Planner, request pathcomp.Request, sids []pathcomp.SID, drains drains) error {
	request, err := drains.bind(snapshot, planner, request, sids)
	if err != nil {
		return err
	}
	best, _ := planner.Compute(snapshot, request)
	path, err := planner.Check(snapshot, request, sids)
	switch {
	case best == nil && len(sids) == 0:
		return nil
	case err != nil:
		return err
	case best.IsBetterThan(path):
		return fmt.Errorf("%v beats %v", best.SIDs(), sids)
	}
	return nil
}

// judgeStates makes sure that the PCE has caught up too, and not only the routers.
func (s *soak) judgeStates() (fault error) {
	stream, err := s.client.ListPolicies(s.Context(), new(api.ListPoliciesRequest))
	s.must(err)
	count := 0
	s.must(streams.Drain(stream.Recv, func(part *api.ListPoliciesResponse) {
		for _, p := range part.GetPolicies() {
			want := api.State_STATE_UP
			if isRoute(p.GetPolicy()) {
				want = api.State_STATE_ADVERTISED
			}
			if count++; p.GetState() != want && p.GetState() != api.State_STATE_NO_PATH {
				fault = fmt.Errorf("the PCE says %v", p)
			}
		}
	}))
	if count != len(s.policies) {
		return fmt.Errorf("the PCE has %d policies of %d", count, len(s.policies))
	}
	return fault
}
