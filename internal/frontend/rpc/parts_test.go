package rpc

import (
	"slices"
	"strings"
	"testing"

	"google.golang.org/protobuf/proto"

	"github.com/gobgp-pce/gobgp-pce/api"
)

// receiver joins parts as a client with gRPC's default limit does.
func receiver[M proto.Message](t *testing.T, want M) func(M, bool) error {
	t.Helper()
	joined, ends := want.ProtoReflect().New().Interface(), 0
	t.Cleanup(func() {
		if ends != 1 {
			t.Errorf("%d parts were marked as the last", ends)
		}
	})
	return func(part M, last bool) error {
		if size := proto.Size(part); size > 4<<20 {
			t.Errorf("a part has %d bytes", size)
		}
		proto.Merge(joined, part)
		if last {
			ends++
		}
		if last && !proto.Equal(joined, want) {
			t.Error("the parts do not add up to the whole")
		}
		return nil
	}
}

func TestLargeItemsComeInSmallerParts(t *testing.T) {
	lsps := slices.Repeat([]*api.Lsp{{Name: strings.Repeat("n", 60_000)}}, 300)
	receive := receiver(t, &api.ListLspsResponse{Lsps: lsps})
	if err := sendParts(lsps, same, func(part []*api.Lsp, last bool) error { return receive(&api.ListLspsResponse{Lsps: part}, last) }); err != nil {
		t.Error(err)
	}
}

func TestRouterWithManyPrefixesComesInParts(t *testing.T) {
	whole := &api.Topology{
		Nodes: []*api.Node{{Name: "r0"}}, Links: []*api.Link{{FromId: "r0"}},
		Prefixes: slices.Repeat([]*api.Prefix{{Prefix: "2001:db8:1111:2222:3333:4444:5555:0/112"}}, 120_000),
	}
	if err := sendTopology(whole, true, receiver(t, whole)); err != nil {
		t.Error(err)
	}
}
