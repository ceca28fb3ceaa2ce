package rpc

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"testing"
	"time"

	"google.golang.org/genproto/googleapis/rpc/errdetails"
	"google.golang.org/grpc"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/internal/base/errlist"
	"github.com/gobgp-pce/gobgp-pce/internal/base/watch"
	"github.com/gobgp-pce/gobgp-pce/internal/controller"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
	"github.com/gobgp-pce/gobgp-pce/internal/state/store"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

func TestRefusalFitsInAHeader(t *testing.T) {
	var faults errlist.List
	for i := range 1000 {
		faults.Add(&policy.Fault{Index: i, Key: "avoid-links", Err: errors.New(`unknown link "madrid--warsaw": madrid and warsaw are not neighbours`)})
	}
	refused := status.Convert(refusal(faults.Err()))
	bad, _ := refused.Details()[0].(*errdetails.BadRequest)
	violations := bad.GetFieldViolations()
	const inBase64 = 4.0 / 3
	if size := float64(proto.Size(refused.Proto())) * inBase64; size > 7<<10 || len(violations) < 20 ||
		violations[1].GetField() != "policies[1].avoid_links" || violations[len(violations)-1].GetField() != "policies" {
		t.Errorf("%v bytes: %v", size, violations)
	}
}

// BenchmarkFilter lists one head-end's share of 100,000 policies, and reports its time as a share of listing them all.
func BenchmarkFilter(b *testing.B) {
	const routers, policies = 1000, 100_000
	stored := new(store.Contents)
	for i := range policies {
		stored.Policies = append(stored.Policies, policy.Policy{
			Name: fmt.Sprint("p", i), Headend: ted.ParseRef(fmt.Sprint("r", i%routers)), Endpoint: ted.ParseRef("d0"), Color: uint32(1 + i),
		})
	}
	s := &Service{Topology: new(watch.Value[*ted.Snapshot])}
	s.Topology.Set(sim.Ladder(routers).Snapshot())
	s.Controller = controller.New(controller.Config{Topology: s.Topology, Stored: stored, Log: slog.New(slog.DiscardHandler)})
	list := func(filter *api.ListFilter, want int) time.Duration {
		start, stream := time.Now(), &encodingStream{b: b}
		if err := s.ListPolicies(&api.ListPoliciesRequest{Filter: filter}, stream); err != nil || stream.count != want {
			b.Fatal(stream.count, err)
		}
		return time.Since(start)
	}
	var all, some time.Duration
	for b.Loop() {
		all += list(nil, policies)
		some += list(&api.ListFilter{Headend: "r7"}, policies/routers)
	}
	b.ReportMetric(float64(some)/float64(all), "filtered/all")
}

// An encodingStream does the server's work, and sends nothing.
type encodingStream struct {
	grpc.ServerStream
	b     *testing.B
	count int
}

func (s *encodingStream) Context() context.Context { return s.b.Context() }

func (s *encodingStream) Send(part *api.ListPoliciesResponse) error {
	s.count += len(part.GetPolicies())
	_, err := proto.Marshal(part)
	return err
}
