package rpc_test

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/metadata"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/feeds/health"
	"github.com/gobgp-pce/gobgp-pce/internal/frontend/access"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

func (p *pce) readiness() string {
	answer, err := grpc_health_v1.NewHealthClient(p.conn).Check(p.Context(), &grpc_health_v1.HealthCheckRequest{Service: "gobgppce.v1.PceService"})
	p.must(err)
	return answer.GetStatus().String()
}

func TestNothingIsComputedWithoutATopology(t *testing.T) {
	t.Parallel()
	p, ctx, request := start(t, "", nil), t.Context(), &api.ComputePathRequest{Headend: "s", Endpoint: "t"}
	for _, err := range []error{
		errOf(p.ComputePath(ctx, request)),
		errOf(p.ComputePair(ctx, &api.ComputePairRequest{First: request, Second: request})),
		endOf(p.WhatIf(ctx, &api.WhatIfRequest{EachLink: true})),
		endOf(p.ListLsps(ctx, &api.ListLspsRequest{Filter: &api.ListFilter{Crossing: "a"}})),
	} {
		p.expectCode(err, codes.FailedPrecondition, "GoBGP is away")
	}
	p.expect("the health", "NOT_SERVING", p.readiness())
	p.learn()
	p.await("SERVING", p.readiness)
	answer, err := p.ComputePath(ctx, request)
	p.expect("the path", "[16003] 2 3 <nil>", labelsOf(answer.GetPath()), answer.GetPath().GetCost(), answer.GetPath().GetMsd().GetValue(), err)
}

func TestNoPathIsAnAnswer(t *testing.T) {
	p := newPCE(t)
	answer, err := p.ComputePath(t.Context(), &api.ComputePathRequest{Headend: "s", Endpoint: "t", Explain: true, Constraints: &api.Constraints{Via: []string{"b"}, MaxSids: 1}})
	p.must(err)
	p.expect("the cause, and the first way out", "NO_PATH_CAUSE_TOO_DEEP [16004 16003]",
		answer.GetNoPath().GetCause(), labelsOf(answer.GetNoPath().GetExplanation().GetAlternatives()[0].GetPath()))
}

func TestPairTakesBothWays(t *testing.T) {
	p, request := newPCE(t), &api.ComputePathRequest{Headend: "s", Endpoint: "t"}
	pair, err := p.ComputePair(t.Context(), &api.ComputePairRequest{First: request, Second: request, Disjoint: &api.Disjoint{Kind: api.Diversity_DIVERSITY_NODE}})
	p.expect("the sum of the costs", "6 DIVERSITY_NODE <nil>", pair.GetFirst().GetPath().GetCost()+pair.GetSecond().GetPath().GetCost(), pair.GetSeparation().GetMet(), err)
}

func TestBadRequestsHaveTheirCodes(t *testing.T) {
	p, ctx := newPCE(t), t.Context()
	p.apply(policyOf("gold", 100))
	drain := func(element string) *api.AddDrainsRequest {
		return &api.AddDrainsRequest{Drains: []*api.Drain{{Element: element}}}
	}
	listed := func(filter *api.ListFilter) error {
		return endOf(p.ListPolicies(ctx, &api.ListPoliciesRequest{Filter: filter}))
	}

	p.expectCode(errOf(p.ComputePath(ctx, &api.ComputePathRequest{Headend: "s", Endpoint: "t", Constraints: &api.Constraints{MaxSids: 256}})), codes.InvalidArgument, "max")
	p.expectCode(errOf(p.MoveLsp(ctx, &api.MoveLspRequest{Route: []string{"a"}, Dataplane: api.Dataplane_DATAPLANE_SRV6})), codes.InvalidArgument, "route")
	p.expectCode(errOf(p.AddDrains(ctx, drain(""))), codes.InvalidArgument, "")
	p.expectCode(errOf(p.AddDrains(ctx, drain("oslo"))), codes.InvalidArgument, "oslo")
	p.expectCode(endOf(p.WhatIf(ctx, &api.WhatIfRequest{FailNodes: []string{"oslo"}})), codes.InvalidArgument, "oslo")
	p.expectCode(endOf(p.ListEvents(ctx, &api.ListEventsRequest{Link: "a"})), codes.InvalidArgument, "link")
	p.expectCode(endOf(p.ListEvents(ctx, &api.ListEventsRequest{Kinds: []api.EventKind{99}})), codes.InvalidArgument, "kind")

	p.expectCode(errOf(p.DeletePolicies(ctx, &api.DeletePoliciesRequest{Names: []string{"gold", "tin"}})), codes.NotFound, "tin")
	p.expectCode(errOf(p.ExplainLsp(ctx, &api.ExplainLspRequest{Name: "golf"})), codes.NotFound, "gold")
	p.expectCode(errOf(p.ExplainLsp(ctx, &api.ExplainLspRequest{Name: "gold", Headend: "b"})), codes.NotFound, `"b"`)
	p.expectCode(errOf(p.RemoveDrains(ctx, &api.RemoveDrainsRequest{Elements: []string{"b"}})), codes.NotFound, "b")
	p.expectCode(errOf(p.CloseSession(ctx, &api.CloseSessionRequest{Peer: "oslo"})), codes.NotFound, "oslo")
	p.expectCode(endOf(p.GetTopology(ctx, &api.GetTopologyRequest{Router: "oslo"})), codes.NotFound, "oslo")
	p.expectCode(endOf(p.ListSessions(ctx, &api.ListSessionsRequest{Peer: "oslo"})), codes.NotFound, "oslo")
	p.expectCode(listed(&api.ListFilter{Names: []string{"golf"}}), codes.NotFound, "gold")
	p.expectCode(listed(&api.ListFilter{Headend: "oslo"}), codes.NotFound, "oslo")
	p.expectCode(listed(&api.ListFilter{Crossing: "oslo"}), codes.NotFound, "oslo")

	p.expectCode(errOf(p.MoveLsp(ctx, &api.MoveLspRequest{Headend: "s", Name: "tin", Route: []string{"a"}})), codes.FailedPrecondition, "")
	p.expectCode(errOf(p.ExplainLsp(ctx, &api.ExplainLspRequest{Name: strings.Repeat("n", 1<<20)})), codes.ResourceExhausted, "")
	p.expect("the policies after all that", "gold STATE_WAITING []", p.policies())
}

func TestPanicEndsOnlyItsCall(t *testing.T) {
	p := newPCE(t)
	p.service.Feeds.Set(nil)
	p.expectCode(errOf(p.GetStatus(t.Context(), new(api.GetStatusRequest))), codes.Internal, "log")
	p.expectCode(endOf(p.CheckTopology(t.Context(), new(api.CheckTopologyRequest))), codes.Internal, "log")
	p.await("SERVING", p.readiness)
}

func TestTokenIsAskedOfTheNetworkAlone(t *testing.T) {
	p := newPCE(t)
	p.service.Guard.Set(&access.Rules{Token: "right"})
	conn, err := grpc.NewClient(p.api.String(), grpc.WithTransportCredentials(insecure.NewCredentials()), grpc.WithDefaultCallOptions(grpc.WaitForReady(true)))
	p.must(err)
	defer func() { _ = conn.Close() }()
	remote, request := api.NewPceServiceClient(conn), new(api.GetStatusRequest)
	for header, want := range map[[2]string]codes.Code{
		{"authorization", "Bearer right"}: codes.OK,
		{"authorization", "Bearer wrong"}: codes.Unauthenticated,
		{"gobgp-pce-caller-bin", caller}:  codes.Unauthenticated,
	} {
		ctx := metadata.AppendToOutgoingContext(p.bounded(), header[:]...)
		p.expectCode(errOf(remote.GetStatus(ctx, request)), want, "")
		p.expectCode(endOf(remote.ListLsps(ctx, new(api.ListLspsRequest))), want, "")
	}
	p.must(errOf(grpc_health_v1.NewHealthClient(conn).Check(p.bounded(), new(grpc_health_v1.HealthCheckRequest))))
	p.must(errOf(p.GetStatus(t.Context(), request)))
}

func TestFaultsOfAFeedAreInTheStatusAndTheCheck(t *testing.T) {
	p := newPCE(t)
	p.service.Feeds.Set(&health.Status{Attached: true, Ready: true, Checkpoint: []string{"disk\x1b[2J"}, Feeds: []health.Feed{{
		FeedStatus: ted.FeedStatus{Peer: netip.MustParseAddr("192.0.2.1"), State: ted.Live, Records: 16, Degraded: 2}, Omission: health.Omission{Count: 3, Last: "TLV 1034"}, Dropped: 4,
	}}})
	got, err := p.GetStatus(t.Context(), new(api.GetStatusRequest))
	p.must(err)
	f := got.GetFeeds()[0]
	p.expect("the feed", "192.0.2.1 FEED_STATE_LIVE 16 2 3 4", f.GetPeer(), f.GetState(), f.GetRecords(), f.GetDegradedRecords(), f.GetMalformedUpdates(), f.GetDroppedUpdates())
	p.expect("the warnings, and escapes in them", "2 false", len(got.GetWarnings()), strings.Contains(fmt.Sprint(got.GetWarnings()), "\x1b"))

	p.connect()
	kinds := map[api.FindingKind]int{}
	for _, finding := range gather(p, (*api.CheckTopologyResponse).GetFindings)(p.CheckTopology(t.Context(), new(api.CheckTopologyRequest))) {
		kinds[finding.GetKind()]++
	}
	p.expect("the findings", "map[FINDING_KIND_LEFT_OUT:2 FINDING_KIND_MSD_DIFFERS:1 FINDING_KIND_NO_MSD:3]", kinds)
}

func TestWatchOfTheTopologySendsOnlyWhatChanged(t *testing.T) {
	p := newPCE(t)
	stream, err := p.WatchTopology(p.bounded(), new(api.WatchTopologyRequest))
	p.must(err)
	ids := map[string]string{}
	next := func() (changed, removed []string, links int) {
		for {
			part, err := stream.Recv()
			p.must(err)
			for _, id := range part.GetRemovedNodeIds() {
				removed = append(removed, ids[id])
			}
			for _, node := range part.GetTopology().GetNodes() {
				ids[node.GetId()], changed = node.GetName(), append(changed, node.GetName())
			}
			if links += len(part.GetTopology().GetLinks()); part.GetConsistent() {
				return changed, removed, links
			}
		}
	}
	p.expect("at first", "[s a t b] [] 8", fmt.Sprintln(next()))

	// A snapshot shares all but the changed nodes and their neighbours with the one before.
	link := p.network.Router("s").Links[0]
	link.IGP = 7
	p.advertise(link.Update())
	if changed, _, _ := next(); !slices.Contains(changed, "s") || slices.Contains(changed, "t") {
		t.Errorf("after a change of a link of s, it sent %v", changed)
	}

	p.advertise(p.network.Router("b").SetDown(true)...)
	_, removed, _ := next()
	p.expect("after a router has failed", "[b]", removed)
}

func TestExportGivesTheTopologyAgain(t *testing.T) {
	p, db := newPCE(t), ted.NewDB()
	feed := db.AddFeed(netip.MustParseAddr("192.0.2.1"))
	for _, wire := range gather(p, (*api.ExportTopologyResponse).GetUpdates)(p.ExportTopology(t.Context(), new(api.ExportTopologyRequest))) {
		update, err := bgpls.DecodeUpdate(wire, false)
		p.must(err)
		feed.Apply(update)
	}
	feed.Complete()
	p.expect("the records of 4 routers, their loopbacks and 8 links", "16", feed.Status().Records)
	p.expect("the MSD of s", "3", db.Snapshot().NodeMSD(db.Snapshot().Find(ted.ParseRef("s")), bgpls.BaseMPLSImposition).Value)
}

func TestSessionIsFoundByAnyOfItsNames(t *testing.T) {
	p := newPCE(t)
	p.connect(p.own("own", 7, 16003))
	list := func(peer string) []*api.Session {
		return gather(p, (*api.ListSessionsResponse).GetSessions)(p.ListSessions(t.Context(), &api.ListSessionsRequest{Peer: peer}))
	}
	session := list("")[0]
	msd := session.GetMpls().GetMsd()
	p.expect("its MSDs", "s 10 3 3 MSD_SOURCE_NODE", session.GetRouter(), msd.GetOpen(), msd.GetNode(), msd.GetInForce()[0].GetValue(), msd.GetInForce()[0].GetSource())
	p.expect("SRv6, and its reports with the end of synchronisation", "false 2", session.GetSrv6() != nil, session.GetCounters().GetReceived()["PCRpt"])
	p.expect("the sessions by name, address and port, and those of t", "1 1 1 0", len(list("S")), len(list("127.0.0.1")), len(list(session.GetPeer())), len(list("t")))

	closed, err := p.CloseSession(t.Context(), &api.CloseSessionRequest{Peer: "s"})
	if err != nil || !slices.Equal(closed.GetPeers(), []string{session.GetPeer()}) {
		t.Errorf("got %v, %v", closed, err)
	}
	p.await("0", func() string { return fmt.Sprint(len(list(""))) })
}
