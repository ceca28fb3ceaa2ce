package rpc_test

import (
	"fmt"
	"strings"
	"testing"

	"google.golang.org/genproto/googleapis/rpc/errdetails"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
)

func TestDryRunShowsWhatAnApplyThenDoes(t *testing.T) {
	p := newPCE(t)
	p.connect()
	p.apply(policyOf("changed", 1), policyOf("gone", 2), policyOf("same", 3))
	const before = "changed STATE_UP [16003]; gone STATE_UP [16003]; same STATE_UP [16003]"
	p.await(before, p.policies)

	request := &api.ApplyPoliciesRequest{Policies: []*api.Policy{policyOf("changed", 1, "b"), policyOf("new", 4), policyOf("same", 3)}, Prune: true, DryRun: true}
	preview, err := p.ApplyPolicies(t.Context(), request)
	p.must(err)
	got := map[string]string{}
	for _, a := range preview.GetPolicies() {
		got[a.GetName()] = fmt.Sprint(a.GetOutcome(), labelsOf(a.GetInstalled()), labelsOf(a.GetPreview().GetPath()))
	}
	p.expect("the preview", "map[changed:OUTCOME_UPDATED [16003] [16004 16003] gone:OUTCOME_DELETED [16003] [] new:OUTCOME_CREATED [] [16003] same:OUTCOME_UNCHANGED [16003] [16003]]", got)
	p.expect("after the dry run", before, p.policies())

	request.DryRun = false
	applied := gather(p, (*api.ApplyPoliciesResponse).GetPolicies)(api.NewBulkServiceClient(p.conn).ApplyPolicies(t.Context(), request))
	p.expect("the outcomes", "4", len(applied))
	p.await("changed STATE_UP [16004 16003]; new STATE_UP [16003]; same STATE_UP [16003]", p.policies)
}

func TestRefusalNamesEachFieldAndStoresNothing(t *testing.T) {
	p := newPCE(t)
	for want, spoil := range map[string]func(*api.Policy){
		"binding_sid": func(in *api.Policy) { in.BindingSid = "gold" },
		"headend":     func(in *api.Policy) { in.Headend = "oslo" },
	} {
		policies := []*api.Policy{policyOf("first", 1), policyOf("sound", 2), policyOf("last", 3)}
		spoil(policies[0])
		spoil(policies[2])
		_, err := p.ApplyPolicies(t.Context(), &api.ApplyPoliciesRequest{Policies: policies})
		p.expectCode(err, codes.InvalidArgument, "policies[0]."+want)
		var fields []string
		for _, detail := range status.Convert(err).Details() {
			bad, _ := detail.(*errdetails.BadRequest)
			for _, violation := range bad.GetFieldViolations() {
				fields = append(fields, violation.GetField())
			}
		}
		p.expect("the fields", fmt.Sprintf("[policies[0].%s policies[2].%[1]s]", want), fields)
	}
	p.expect("the policies", "", p.policies())
}

// populate gives s two policies that are up and two LSPs of its own, one with an unknown label. A third policy waits for a.
func (p *pce) populate() *sim.PCC {
	router := p.connect(p.own("own", 101, 16004, 16003), p.own("stray", 102, 19999))
	p.apply(policyOf("gold", 100), policyOf("long", 200, "b"), &api.Policy{Name: "wait", Headend: "a", Endpoint: "b", Color: 100})
	p.await("gold STATE_UP [16003]; long STATE_UP [16004 16003]; wait STATE_WAITING []", p.policies)
	p.await("[16004 16003] true", func() string {
		lsps := p.lsps(&api.ListFilter{Names: []string{"own", "stray"}})
		return fmt.Sprint(labelsOf(lsps[0].GetPath()), lsps[1].GetBroken())
	})
	return router
}

func TestFilters(t *testing.T) {
	p := newPCE(t)
	p.populate()
	for _, c := range []struct {
		filter         *api.ListFilter
		policies, lsps string
	}{
		{nil, "[gold long wait]", "[gold long own stray]"},
		{&api.ListFilter{Names: []string{"long"}}, "[long]", "[long]"},
		{&api.ListFilter{Headend: "127.1.0.2"}, "[wait]", "[]"},
		{&api.ListFilter{Headend: "S", Endpoint: "127.1.0.3"}, "[gold long]", "[gold long own stray]"},
		{&api.ListFilter{Color: new(uint32(100))}, "[gold wait]", "[gold]"},
		{&api.ListFilter{States: []api.State{api.State_STATE_WAITING, api.State_STATE_FAILED}}, "[wait]", "[]"},
		{&api.ListFilter{Crossing: "a"}, "[gold]", "[gold]"},
		{&api.ListFilter{Crossing: "t--b"}, "[long]", "[long own]"},
	} {
		var policies []*api.Policy
		for _, s := range gather(p, (*api.ListPoliciesResponse).GetPolicies)(p.ListPolicies(t.Context(), &api.ListPoliciesRequest{Filter: c.filter})) {
			policies = append(policies, s.GetPolicy())
		}
		p.expect(fmt.Sprint("the policies of ", c.filter), c.policies, namesOf(policies))
		p.expect(fmt.Sprint("the LSPs of ", c.filter), c.lsps, namesOf(p.lsps(c.filter)))
	}
	untraced := func(part *api.ListLspsResponse) []uint32 { return []uint32{part.GetUntraced()} }
	p.expect("the LSPs that may cross a", "[1]", gather(p, untraced)(p.ListLsps(t.Context(), &api.ListLspsRequest{Filter: &api.ListFilter{Crossing: "a"}})))
}

func TestSummaryCountsAndNamesWhatNeedsAttention(t *testing.T) {
	p := newPCE(t)
	p.populate()
	got, err := p.GetSummary(t.Context(), new(api.GetSummaryRequest))
	p.must(err)
	p.expect("the counts", "4 8 1 map[up:2 waiting:1] map[up:4] 2", got.GetRouters(), got.GetLinks(), got.GetSessions(), got.GetPolicies(), got.GetLsps(), got.GetAttentionCount())
	if lines := got.GetAttention(); len(lines) != 2 || !strings.HasPrefix(lines[0], "policy wait") || !strings.Contains(lines[1], "stray") {
		t.Errorf("got %q", lines)
	}

	for color := range uint32(30) {
		p.apply(&api.Policy{Name: fmt.Sprint("p", color), Headend: "b", Endpoint: "a", Color: color + 1})
	}
	got, err = p.GetSummary(t.Context(), new(api.GetSummaryRequest))
	p.expect("the lines, and the count of all", "10 32 <nil>", len(got.GetAttention()), got.GetAttentionCount(), err)
}

func TestWhatIfChangesNothing(t *testing.T) {
	p := newPCE(t)
	router := p.connect()
	p.apply(policyOf("gold", 100), policyOf("long", 200, "b"))
	p.await("gold STATE_UP [16003]; long STATE_UP [16004 16003]", p.policies)
	// Without a, the IGP goes through b, so that one SID does for long.
	for failed, want := range map[string]string{"a": "map[gold:EFFECT_KIND_WORSE 4 [16003] long:EFFECT_KIND_MOVED 4 [16003]]", "b": "map[long:EFFECT_KIND_LOST 0 []]"} {
		effects := map[string]string{}
		for _, e := range gather(p, (*api.WhatIfResponse).GetEffects)(p.WhatIf(t.Context(), &api.WhatIfRequest{FailNodes: []string{failed}})) {
			effects[e.GetName()] = fmt.Sprint(e.GetKind(), e.GetAfter().GetCost(), labelsOf(e.GetAfter()))
		}
		p.expect("without "+failed, want, effects)
	}
	p.expect("the updates", "0 0", router.LSPs()["gold"].Updates, router.LSPs()["long"].Updates)
}

func TestExplanationIsOfTheInstalledListIfThatIsValid(t *testing.T) {
	p := newPCE(t)
	p.populate()
	for name, want := range map[string]string{
		"long":  "true [16004 16003] 2 1 true",
		"own":   "true [16004 16003] 2 0 false",
		"stray": "false [16003] 1 0 false",
		"wait":  "false [16004] 1 0 true",
	} {
		got, err := p.ExplainLsp(t.Context(), &api.ExplainLspRequest{Name: name})
		p.must(err)
		path := got.GetAnswer().GetPath()
		p.expect(name, want, got.GetInstalled(), labelsOf(path), len(path.GetExplanation().GetCoverage()), len(got.GetMoves()), got.GetPolicy() != nil)
	}
}

func TestWatchOfLSPsSendsOnlyWhatChanged(t *testing.T) {
	p := newPCE(t)
	router := p.populate()
	stream, err := p.WatchLsps(p.bounded(), new(api.WatchLspsRequest))
	p.must(err)
	part, err := stream.Recv()
	p.expect("at first", "[gold long own stray] true <nil>", namesOf(part.GetLsps()), part.GetConsistent(), err)

	router.Unconfigure(101)
	var removed []string
	for len(removed) == 0 || !part.GetConsistent() {
		part, err = stream.Recv()
		p.must(err)
		removed = append(removed, namesOf(part.GetRemoved())...)
	}
	// One of the three that stay may have had a late change.
	p.expect("removed, and all others sent again", "[own] false", removed, len(part.GetLsps()) == 3)
}
