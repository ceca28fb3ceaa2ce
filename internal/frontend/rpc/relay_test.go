package rpc_test

import (
	"fmt"
	"slices"
	"testing"

	"google.golang.org/grpc/codes"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/internal/state/etcdtest"
)

func TestAnyInstanceAnswersForAll(t *testing.T) {
	t.Parallel()
	connect, ctx := etcdtest.Start(t), t.Context()
	near, far := start(t, "near", connect()), start(t, "far", connect())
	near.learn()
	far.learn()
	far.connect(far.own("own", 101, 16003))
	near.apply(policyOf("gold", 100))

	near.await("gold STATE_UP [16003]", near.policies)
	near.await("[far near] 1 map[up:1] map[up:2]", func() string {
		summary, err := near.GetSummary(ctx, new(api.GetSummaryRequest))
		near.must(err)
		return fmt.Sprint(summary.GetInstances(), summary.GetSessions(), summary.GetPolicies(), summary.GetLsps())
	})
	lsps := near.lsps(nil)
	near.expect("the LSPs", "[gold own] far", namesOf(lsps), lsps[0].GetInstance())

	explained, err := near.ExplainLsp(ctx, &api.ExplainLspRequest{Name: "gold"})
	near.expect("the explanation", "true far <nil>", explained.GetInstalled(), explained.GetLsp().GetInstance(), err)
	near.expect("the preview of a drain", "[gold own]", namesOf(near.drain(true, &api.Drain{Element: "a"}).GetLsps().GetFirst()))
	near.expectCode(errOf(near.MoveLsp(ctx, &api.MoveLspRequest{Headend: "s", Name: "own", Route: []string{"b", "t"}})), codes.FailedPrecondition, "delegate")
	near.expectCode(errOf(near.CloseSession(ctx, &api.CloseSessionRequest{Peer: "t"})), codes.NotFound, "")

	closed, err := near.CloseSession(ctx, &api.CloseSessionRequest{Peer: "s"})
	near.expect("the sessions closed", "1 <nil>", len(closed.GetPeers()), err)
	near.await("0", func() string { return fmt.Sprint(len(slices.Collect(near.service.Sessions(ctx)))) })
}
