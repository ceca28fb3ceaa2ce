package integration

import (
	"context"
	"fmt"
	"net"
	"slices"
	"strings"
	"syscall"
	"testing"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/reflection/grpc_reflection_v1"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/reflect/protoregistry"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/base/streams"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
)

func TestHealthAndReflection(t *testing.T) {
	r := newRig(t)
	r.serve()
	conn := r.dial(r.api)
	health := func() string {
		response, err := grpc_health_v1.NewHealthClient(conn).Check(t.Context(), &grpc_health_v1.HealthCheckRequest{Service: "gobgppce.v1.PceService"})
		must(t, err)
		return response.GetStatus().String()
	}
	eventually(t, "health", "NOT_SERVING", health)
	_, err := api.NewPceServiceClient(conn).ComputePath(t.Context(), &api.ComputePathRequest{Headend: "r0", Endpoint: "r5"})
	if status.Code(err) != codes.FailedPrecondition {
		t.Errorf("a path without a topology: %v", err)
	}
	r.feed()
	eventually(t, "health", "SERVING", health)

	reflection, err := grpc_reflection_v1.NewServerReflectionClient(conn).ServerReflectionInfo(t.Context())
	must(t, err)
	must(t, reflection.Send(&grpc_reflection_v1.ServerReflectionRequest{MessageRequest: new(grpc_reflection_v1.ServerReflectionRequest_ListServices)}))
	services, err := reflection.Recv()
	must(t, err)
	protoregistry.GlobalFiles.RangeFilesByPackage(api.File_api_pce_proto.Package(), func(file protoreflect.FileDescriptor) bool {
		for i := range file.Services().Len() {
			if name := file.Services().Get(i).FullName(); !strings.Contains(services.String(), `"`+string(name)+`"`) {
				t.Errorf("%s is not served: reflection gives %v", name, services)
			}
		}
		return true
	})
}

func TestWatchTopologyKeepsAMirror(t *testing.T) {
	r := newRig(t)
	r.net = sim.Ladder(100) // enough for several parts
	r.serve()
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	stream, err := api.NewPceServiceClient(r.dial(r.api)).WatchTopology(ctx, new(api.WatchTopologyRequest))
	must(t, err)
	linksOf := map[string]int{}
	await := func(nodes, links int) (sent int) {
		t.Helper()
		for {
			change, err := stream.Recv()
			must(t, err)
			for _, id := range change.GetRemovedNodeIds() {
				delete(linksOf, id)
			}
			for _, node := range change.GetTopology().GetNodes() {
				linksOf[node.GetId()], sent = 0, sent+1
			}
			for _, link := range change.GetTopology().GetLinks() {
				linksOf[link.GetFromId()]++
			}
			total := 0
			for _, count := range linksOf {
				total += count
			}
			if change.GetConsistent() && len(linksOf) == nodes && total == links {
				return sent
			}
		}
	}
	await(0, 0)
	r.feed()
	await(201, 600)
	r.setLink("r0", "d0", true)
	if sent := await(201, 598); sent > 8 {
		t.Errorf("%d nodes were sent for one link", sent)
	}
	r.setLink("d0", "r1", true)
	for _, update := range r.net.Router("d0").Updates() {
		r.advertise(&bgpls.Update{Withdrawn: update.Announced})
	}
	await(200, 596)
}

func TestWatchLSPs(t *testing.T) {
	r := newRig(t)
	r.serve()
	r.feed()
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	stream, err := api.NewPceServiceClient(r.dial(r.api)).WatchLsps(ctx, new(api.WatchLspsRequest))
	must(t, err)
	await := func(want string) {
		t.Helper()
		for seen := []string(nil); !slices.Contains(seen, want); {
			change, err := stream.Recv()
			must(t, err)
			for _, lsp := range change.GetLsps() {
				seen = append(seen, fmt.Sprint(lsp.GetName(), " ", lsp.GetState(), " ", lsp.GetPath().GetCost()))
			}
			for _, lsp := range change.GetRemoved() {
				seen = append(seen, lsp.GetName()+" removed")
			}
		}
	}
	pcc := r.headend(3)
	await("own STATE_UP 307")
	r.setMSD(6)
	await("own STATE_UP 10")
	pcc.Disconnect()
	await("own removed")
}

func TestBadPolicyFileChangesNothing(t *testing.T) {
	r := newRig(t)
	r.serve()
	r.feed()
	file := r.file("p.yaml", goldFile+"  - name: typo\n    color: 7\n    headend: r0\n    endpoint: r55\n")
	want := file + `:6: endpoint: unknown router "r55": the nearest known are r5;`
	if got := r.try("policy", "apply", "-f", file); got.status != 1 || !strings.Contains(got.stderr, want) {
		t.Errorf("got %+v, want %s", got, want)
	}
	r.awaitOutput("[]", "policy", "list", "-j")
	r.awaitOutput("typo created", "policy", "apply", "-f", file, "--allow-unknown")
	r.awaitOutput("typo unchanged", "policy", "apply", "-f", file)
	r.awaitOutput("waiting - - - head-end r0 has no PCEP session", "policy", "list")
	if got := r.try("lab", "fail", "r0", "r1"); !strings.Contains(got.stderr, "is not a lab") {
		t.Errorf("a lab command on a real PCE gives %+v", got)
	}
}

func TestConstraintsOfAPolicyOutliveARestart(t *testing.T) {
	const file = `policies:
  - {name: gold, headend: r0, endpoint: r5, color: 1, metric: te, bounds: [hops=7], via: [d0], avoid-routers: [d4],
     avoid-links: [d3--r4, 10.9.0.0/16], avoid-srlgs: [7], bandwidth: 0.5k, protection: prefer-protected}
`
	r := newRig(t)
	for _, link := range r.net.Links {
		link.Free = 100
	}
	r.serve()
	r.feed()
	r.run("policy", "apply", "--allow-unknown", "-f", r.file("first.yaml", file))
	r.pce.stop(t, syscall.SIGKILL)
	r.serve()
	r.feed()
	r.awaitLabels(r.headend(6), "gold", "[16007 16009 16006]")
	r.awaitOutput("unchanged", "policy", "apply", "-f", r.file("again.yaml", file))
	if got := r.try("policy", "apply", "-f", r.file("slip.yaml", strings.Replace(file, "d4", "d44", 1))); !strings.Contains(got.stderr, "slip.yaml:2") {
		t.Errorf("got %+v", got)
	}
}

func TestReplyBeyondTheDefaultLimitComesInParts(t *testing.T) {
	const count = 62_000
	r := newRig(t)
	r.serve("--log-level", "error")
	request := &api.ApplyPoliciesRequest{DryRun: true}
	for i := range count {
		request.Policies = append(request.Policies, &api.Policy{Name: fmt.Sprintf("%063d", i), Headend: "r0", Endpoint: "r5", Color: uint32(i + 1)})
	}
	stream, err := api.NewBulkServiceClient(r.dial(r.api)).ApplyPolicies(t.Context(), request)
	must(t, err)
	whole := new(api.ApplyPoliciesResponse)
	must(t, streams.Drain(stream.Recv, func(part *api.ApplyPoliciesResponse) { proto.Merge(whole, part) }))
	isInOrder := slices.EqualFunc(whole.GetPolicies(), request.GetPolicies(), func(a *api.AppliedPolicy, p *api.Policy) bool { return a.GetName() == p.GetName() })
	if !isInOrder || proto.Size(whole) <= 4<<20 {
		t.Errorf("got %d policies in %d bytes", len(whole.GetPolicies()), proto.Size(whole))
	}
}

// An olderPCE lacks BulkService.
type olderPCE struct {
	api.UnimplementedPceServiceServer
}

func (olderPCE) ApplyPolicies(_ context.Context, in *api.ApplyPoliciesRequest) (*api.ApplyPoliciesResponse, error) {
	return &api.ApplyPoliciesResponse{Policies: []*api.AppliedPolicy{{Name: in.GetPolicies()[0].GetName(), Outcome: api.Outcome_OUTCOME_CREATED}}}, nil
}

func (olderPCE) GetStatus(context.Context, *api.GetStatusRequest) (*api.GetStatusResponse, error) {
	return new(api.GetStatusResponse), nil
}

func TestApplyWorksWithAnOlderPCE(t *testing.T) {
	r, server := newRig(t), grpc.NewServer()
	api.RegisterPceServiceServer(server, olderPCE{})
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", r.api.String())
	must(t, err)
	go func() { _ = server.Serve(listener) }()
	defer server.Stop()
	r.awaitOutput("gold created", "policy", "apply", "-f", r.file("policies.yaml", goldFile))
}
