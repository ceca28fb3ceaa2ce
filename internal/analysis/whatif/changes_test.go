package whatif_test

import (
	"reflect"
	"strings"
	"testing"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/internal/analysis/whatif"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
)

// FuzzApply finds any change that reaches the real topology.
func FuzzApply(f *testing.F) {
	f.Add("r0--r1 10.0.0.0/8", "d0", "r1--r2=te:5 r0--d0=7", "r0=srv6:3 127.1.0.2=4")
	snapshot, untouched := sim.Ladder(2).Snapshot(), sim.Ladder(2).Snapshot()
	f.Fuzz(func(t *testing.T, links, routers, metrics, msds string) {
		_, _ = whatif.Apply(snapshot, &api.WhatIfRequest{
			FailLinks: strings.Fields(links), FailNodes: strings.Fields(routers), SetMetrics: strings.Fields(metrics), SetMsds: strings.Fields(msds),
		})
		for id, node := range snapshot.Nodes() {
			if before := untouched.Nodes()[id]; !reflect.DeepEqual(node.Links, before.Links) || !reflect.DeepEqual(node.Attribute, before.Attribute) {
				t.Fatalf("node %d of the real topology has changed", id)
			}
		}
	})
}
