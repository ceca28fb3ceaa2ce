package apiconv_test

import (
	"encoding/json"
	"reflect"
	"testing"

	"google.golang.org/protobuf/proto"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/internal/base/yamlfile"
	"github.com/gobgp-pce/gobgp-pce/internal/frontend/apiconv"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
	"github.com/gobgp-pce/gobgp-pce/internal/state/store/storetest"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
)

// A policy that the API takes must be stored and exported as it is, and have a path or a reason.
func FuzzPolicy(f *testing.F) {
	seeds := []*api.Policy{{Name: "p", Headend: "r0", Endpoint: "r2", Color: 1, Constraints: &api.Constraints{Via: []string{"d0"}, Segments: []string{"d0", "d0>r1", "16003"}}}}
	seeds = append(seeds, &api.Policy{Name: "odd", Headend: "a\x7f\u0085b", Endpoint: "\ufeff\uffff\u2028", Color: 1})
	for _, p := range storetest.Sample(f).Policies {
		seeds = append(seeds, apiconv.Policy(&p))
	}
	for _, seed := range seeds {
		wire, _ := proto.Marshal(seed)
		f.Add(wire)
	}
	snapshot := sim.Ladder(2).Snapshot()
	f.Fuzz(func(t *testing.T, wire []byte) {
		in := new(api.Policy)
		if proto.Unmarshal(wire, in) != nil {
			return
		}
		p, fault := apiconv.ParsePolicy(in)
		if fault != nil || policy.Validate([]policy.Policy{p}) != nil {
			return
		}
		var stored policy.Policy
		if text, err := json.Marshal(p); err != nil || json.Unmarshal(text, &stored) != nil || !reflect.DeepEqual(stored, p) {
			t.Fatalf("%+v is stored as %s, and read as %+v: %v", p, text, stored, err)
		}
		for _, asJSON := range []bool{false, true} {
			text, _ := policy.Export([]policy.Policy{p}, asJSON)
			if file, err := policy.Parse("export", text, yamlfile.DefaultLimits); err != nil || !reflect.DeepEqual(file.Policies[0], p) {
				t.Fatalf("%+v is exported as\n%s\nand read as %+v: %v", p, text, file, err)
			}
		}
		if request, fault := p.Request(nil); fault == nil {
			if _, err := apiconv.Answer(new(pathcomp.Planner).Compute(snapshot, request)); err != nil {
				t.Fatalf("%+v: %v", p, err)
			}
		}
	})
}
