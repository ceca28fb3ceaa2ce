package policy_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/gobgp-pce/gobgp-pce/internal/base/errlist"
	"github.com/gobgp-pce/gobgp-pce/internal/base/yamlfile"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
)

func TestConstraintsThatBindNothing(t *testing.T) {
	network := sim.Ladder(2)
	network.Links[0].SRLG = 7
	inventory := policy.NewInventory(network.Snapshot())
	for keys, c := range map[string]struct {
		want      string
		isUnknown bool
	}{
		"avoid-links: [r1--r0, 10.0.0.1, 10.0.0.0/24], avoid-srlgs: [7]": {},
		"algorithm: 128, filter-sids: true, loose-algorithm: true":       {},
		"avoid-links: [r0--r2]":             {`avoid-links: unknown link "r0--r2": r0 and r2 are not neighbours`, true},
		"avoid-links: [r1--r1]":             {"are not neighbours", true},
		"avoid-links: [r1--oslo]":           {`avoid-links: unknown router "oslo"`, true},
		"avoid-links: [127.1.0.2]":          {"no interface has such an address", true},
		"avoid-links: [10.9.0.0/16]":        {"no interface has such an address", true},
		"avoid-srlgs: [7, 8], via: [x, d0]": {"via: unknown router \"x\"\npolicies[0].avoid-srlgs: unknown SRLG 8", true},
		"avoid-routers: [127.1.0.1]":        {"avoid-routers: has the head-end", false},
	} {
		file, err := policy.Parse("p.yaml", []byte("policies: [{name: p, headend: r0, endpoint: r2, color: 1, "+keys+"}]"), yamlfile.DefaultLimits)
		if err := errors.Join(err, policy.Validate(file.Policies)); err != nil {
			t.Fatalf("%s would not load from a store: %v", keys, err)
		}
		p := &file.Policies[0]
		var errs errlist.List
		inventory.Check(p, nil, false).AddTo(&errs, 0)
		if got := fmt.Sprint(errs.Err()); !strings.Contains(got, c.want) || (len(errs) == 0) != (c.want == "") {
			t.Errorf("%s: got %s, want %s", keys, got, c.want)
		}
		if faults := inventory.Check(p, p, false); len(faults) > 0 {
			t.Errorf("%s cannot be applied again: %v", keys, faults)
		}
		if faults := inventory.Check(p, nil, true); (len(faults) == 0) != (c.isUnknown || c.want == "") {
			t.Errorf("%s, with unknown ones allowed: %v", keys, faults)
		}
	}
}
