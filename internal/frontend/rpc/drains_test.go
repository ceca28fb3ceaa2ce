package rpc_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/gobgp-pce/gobgp-pce/api"
)

func (p *pce) drain(isDryRun bool, drains ...*api.Drain) *api.AddDrainsResponse {
	p.Helper()
	added, err := p.AddDrains(p.Context(), &api.AddDrainsRequest{Drains: drains, DryRun: isDryRun, AllowUnknown: true})
	p.must(err)
	return added
}

func (p *pce) onDrains() string {
	listed, err := p.ListDrains(p.Context(), &api.ListDrainsRequest{WithLsps: true})
	p.must(err)
	return fmt.Sprint(len(listed.GetDrains()), listed.GetLspsKnown(), namesOf(listed.GetLsps().GetFirst()), listed.GetMovingLsps(), listed.GetWaitingPolicies())
}

func TestDrainMovesWhatCanBeMoved(t *testing.T) {
	p, a := newPCE(t), &api.Drain{Element: "a"}
	p.connect(p.own("own", 101, 16003))
	p.apply(policyOf("gold", 100))
	p.await("gold STATE_UP [16003]", p.policies)

	lsps := p.drain(true, a).GetLsps().GetFirst()
	p.expect("the preview", "[gold own] [16004 16003] []", namesOf(lsps), labelsOf(lsps[0].GetNext()), labelsOf(lsps[1].GetNext()))
	p.expect("the drains that each would stay on", "0 1", len(lsps[0].GetElements()), len(lsps[1].GetElements()))
	p.expect("after the dry run", "0 true [] 0 0", p.onDrains())

	p.drain(false, a)
	p.await("gold STATE_UP [16004 16003]", p.policies)
	p.await("1 true [own] 0 0", p.onDrains)
	answer, err := p.ComputePath(t.Context(), &api.ComputePathRequest{Headend: "s", Endpoint: "t"})
	p.expect("a computed path", "[16004 16003] [] <nil>", labelsOf(answer.GetPath()), answer.GetDrained(), err)

	removed, err := p.RemoveDrains(t.Context(), &api.RemoveDrainsRequest{Elements: []string{"a"}})
	p.must(err)
	p.expect("the outcome", "OUTCOME_DELETED", removed.GetDrains()[0].GetOutcome())
	p.await("gold STATE_UP [16003]", p.policies)
}

func TestEveryDrainHasItsStateAndNeedsAttention(t *testing.T) {
	p, tomorrow := newPCE(t), timestamppb.New(time.Now().Add(24*time.Hour))
	got := map[string]string{}
	for _, d := range p.drain(false, &api.Drain{Element: "a", Reason: "new line card"}, &api.Drain{Element: "b", From: tomorrow}, &api.Drain{Element: "oslo"}).GetDrains() {
		got[d.GetDrain().GetElement()] = fmt.Sprint(d.GetState(), " by ", d.GetBy())
	}
	p.expect("the drains", "map[a:DRAIN_STATE_ACTIVE by the test b:DRAIN_STATE_SCHEDULED by the test oslo:DRAIN_STATE_ABSENT by the test]", got)
	summary, err := p.GetSummary(t.Context(), new(api.GetSummaryRequest))
	p.expect("the attention", "3 true <nil>", summary.GetAttentionCount(), strings.Contains(fmt.Sprint(summary.GetAttention()), "new line card"), err)
}

func TestEventsAreFoundByKindRouterAndName(t *testing.T) {
	p := newPCE(t)
	p.apply(policyOf("gold", 100))
	p.drain(false, &api.Drain{Element: "b"})
	p.drain(false, &api.Drain{Element: "s--a"})
	changes := []api.EventKind{api.EventKind_EVENT_KIND_POLICY, api.EventKind_EVENT_KIND_DRAIN}
	for request, want := range map[*api.ListEventsRequest]string{
		{Kinds: changes}:                                    "[[s t] [b] [a s]]",
		{Kinds: changes[:1]}:                                "[[s t]]",
		{Name: "gold"}:                                      "[[s t]]",
		{Kinds: changes, Router: "127.1.0.4"}:               "[[b]]",
		{Kinds: changes, Link: "S--a"}:                      "[[a s]]",
		{Router: "oslo"}:                                    "[]",
		{Since: timestamppb.New(time.Now().Add(time.Hour))}: "[]",
	} {
		var got [][]string
		for _, e := range gather(p, (*api.ListEventsResponse).GetEvents)(p.ListEvents(t.Context(), request)) {
			got = append(got, e.GetRouters())
			p.expect("who did it", caller, e.GetBy())
		}
		p.expect(request.String(), want, got)
	}
}
