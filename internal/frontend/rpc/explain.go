package rpc

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/internal/analysis/explain"
	"github.com/gobgp-pce/gobgp-pce/internal/analysis/whatif"
	"github.com/gobgp-pce/gobgp-pce/internal/base/printable"
	"github.com/gobgp-pce/gobgp-pce/internal/base/suggest"
	"github.com/gobgp-pce/gobgp-pce/internal/controller"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/decision"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/drain"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
	"github.com/gobgp-pce/gobgp-pce/internal/frontend/apiconv"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// ExplainLsp implements the API.
func (s *Service) ExplainLsp(ctx context.Context, in *api.ExplainLspRequest) (*api.ExplainLspResponse, error) {
	if instance := s.serverOf(ctx, in.GetName(), in.GetHeadend()); instance != "" {
		out := new(api.ExplainLspResponse)
		return out, s.ask(ctx, instance, in, out)
	}
	snapshot := s.Topology.Get()
	subject, err := s.findSubject(snapshot, in)
	if err != nil {
		return nil, notFound(err)
	}
	out := &api.ExplainLspResponse{Lsp: subject.lsp, Moves: s.movesOf(ctx, subject), Policy: subject.policy, Constraints: subject.policy.GetConstraints()}
	if subject.policy == nil && !subject.Watched {
		out.Constraints = apiconv.RequestConstraints(&subject.Request, subject.Priorities)
	}
	if !snapshot.Ready() || subject.lsp.GetRsvp() {
		return out, nil
	}
	planner := s.Controller.PlannerFor(snapshot, subject.Name, subject.Request)
	q := explain.Question{Planner: planner, Snapshot: snapshot, Request: subject.Request}
	abandoned := s.query(ctx, func() {
		q.Request = s.aroundDrains(snapshot, subject.Name, q.Request, subject.Installed)
		if path, _ := planner.CheckHops(snapshot, q.Request, subject.Installed); path != nil {
			out.Answer, err = q.Explain(path, nil)
			out.Installed = true
		} else {
			out.Answer, err = q.Answer(true)
		}
	})
	return out, cmp.Or(abandoned, err)
}

// A subject is a policy or an LSP, with all that is known of it.
type subject struct {
	whatif.Subject
	lsp   *api.Lsp
	moves []*api.Move
	// policy is nil for a router's own LSP.
	policy *api.Policy
}

func (s *Service) findSubject(snapshot *ted.Snapshot, in *api.ExplainLspRequest) (subject, error) {
	var names, headends []string
	all, headend := s.subjects(snapshot, in.GetName()), snapshot.Find(ted.ParseRef(in.GetHeadend()))
	all = slices.DeleteFunc(all, func(c subject) bool {
		return in.GetHeadend() != "" && c.Headend != in.GetHeadend() && (headend == nil || snapshot.Find(c.Request.Headend) != headend)
	})
	for _, c := range all {
		headends = append(headends, c.Headend)
	}
	switch headends = slices.Compact(headends); {
	case len(headends) == 1:
		return all[0], nil
	case len(headends) > 1:
		return subject{}, fmt.Errorf("%d routers have an LSP %q: name its head-end, such as %s", len(headends), in.GetName(), headends[0])
	}
	for _, c := range s.subjects(snapshot, "") {
		names = append(names, c.Name)
	}
	if slices.Contains(names, in.GetName()) {
		return subject{}, fmt.Errorf("%q is not on the head-end %q", in.GetName(), in.GetHeadend())
	}
	if slices.Sort(names); len(names) == 0 {
		return subject{}, errors.New("there is no policy and no LSP")
	}
	return subject{}, fmt.Errorf("no policy or LSP is called %q%s", in.GetName(), suggest.Hint(in.GetName(), slices.Compact(names)))
}

// subjects returns those of a name, or with none all of them, but then without their details.
func (s *Service) subjects(snapshot *ted.Snapshot, name string) (all []subject) {
	lsps := s.Controller.LSPs()
	carriers := map[string]*controller.LSPStatus{}
	for _, held := range lsps {
		if held.OfPolicy && (carriers[held.Name] == nil || held.Delegated) {
			carriers[held.Name] = held
		}
	}
	for _, p := range s.Controller.Policies() {
		if name != "" && p.Name != name {
			continue
		}
		request, _ := s.Controller.Complete(snapshot, p.Policy) // the policy's state tells of a fault
		c := subject{Subject: whatif.SubjectOf(p.Policy, request)}
		if held := carriers[p.Name]; held != nil {
			c.Installed = held.Route
		}
		if p.Path != nil && p.State != lsp.Planned {
			c.Installed = p.Path.Hops()
		}
		if name != "" {
			c.policy = apiconv.Policy(p.Policy)
			c.lsp = &api.Lsp{Name: p.Name, Headend: c.Headend, Endpoint: p.Endpoint.String(), OfPolicy: true, Protocol: c.policy.GetInstall()}
			s.addDetails(&c, carriers[p.Name])
			c.lsp.State, c.lsp.Reason = states[p.State], printable.Text(p.Reason)
		}
		all = append(all, c)
	}
	for _, held := range lsps {
		if !held.OfPolicy && (held.Name == name || name == "" && !held.RSVP) {
			c := subject{Subject: whatif.Subject{Headend: held.Headend, Subject: decision.Subject{Name: held.Name, Constraints: *held.Constraints, Installed: held.Route, Watched: held.Watched}}}
			if name != "" {
				s.addDetails(&c, held)
			}
			all = append(all, c)
		}
	}
	return all
}

func (s *Service) addDetails(c *subject, held *controller.LSPStatus) {
	if held == nil {
		return
	}
	c.lsp = s.convertLSP(held)
	for _, step := range held.History {
		move := &api.Move{Time: timestamppb.New(step.Time), Purpose: string(step.Purpose), Cause: printable.Text(step.Cause)}
		for _, sid := range step.SIDs {
			move.Sids = append(move.Sids, sid.String())
		}
		c.moves = append(c.moves, move)
	}
}

// WhatIf implements the API.
func (s *Service) WhatIf(in *api.WhatIfRequest, stream grpc.ServerStreamingServer[api.WhatIfResponse]) error {
	snapshot := s.Topology.Get()
	if err := s.mayCompute(snapshot, nil); err != nil {
		return err
	}
	changed, err := whatif.Apply(snapshot, in)
	if err := s.mayCompute(snapshot, err); err != nil {
		return err
	}
	const mostStudies = 2 // each has a cache of its own
	defer s.studies.Add(-1)
	if s.studies.Add(1) > mostStudies {
		return status.Error(codes.Aborted, "two what-if questions are under way already: try again when one has ended")
	}
	study := &whatif.Study{MinGain: s.Controller.MinGain(), Drains: s.Controller.Drains(), Bookings: s.Controller.Trial(), Pace: func(work func()) error { return s.query(stream.Context(), work) }, Send: stream.Send}
	for _, c := range s.subjects(snapshot, "") {
		study.Subjects = append(study.Subjects, c.Subject)
	}
	return study.Run(stream.Context(), snapshot, changed, in.GetEachLink())
}

// aroundDrains adds to a request all that is drained and that its path avoids, so that what is said of other paths holds under the drains too.
// The path is the installed one while that is valid, and else the best.
func (s *Service) aroundDrains(snapshot *ted.Snapshot, name string, request pathcomp.Request, installed []pathcomp.Hop) pathcomp.Request {
	drained := s.Controller.Drains().In(snapshot)
	if drained == nil {
		return request
	}
	path, _ := s.Controller.PlannerFor(snapshot, name, request).CheckHops(snapshot, request, installed)
	if path == nil {
		path, _ = s.Controller.Compute(snapshot, name, request)
	}
	return drain.Avoiding(request, drained.AvoidedBy(path))
}
