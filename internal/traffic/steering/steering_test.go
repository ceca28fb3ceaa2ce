package steering_test

import (
	"testing"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
	"github.com/gobgp-pce/gobgp-pce/internal/traffic/load"
	"github.com/gobgp-pce/gobgp-pce/internal/traffic/steering"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
)

func TestWhichPathADemandFollows(t *testing.T) {
	network := load.NewNetwork(sim.Sketch("a b 1").Snapshot(), 0)
	list := func(label uint32) *api.Path {
		return &api.Path{Segments: []*api.Segment{{Sid: &api.Segment_Label{Label: label}}}}
	}
	policy := func(name string, color, preference uint32, state api.State, label uint32) *api.PolicyStatus {
		return &api.PolicyStatus{Policy: &api.Policy{Name: name, Headend: "a", Endpoint: "b", Color: color, Preference: &preference}, State: state, Path: list(label)}
	}
	lsps := []*api.Lsp{
		{Name: "own", Headend: "a", Endpoint: "127.1.0.2", State: api.State_STATE_UP, Path: list(16002)},
		{Name: "rsvp", Headend: "a", Endpoint: "b", State: api.State_STATE_UP, Path: list(16002), Rsvp: true, Color: new(uint32(99))},
		{Name: "being updated", OfPolicy: true, State: api.State_STATE_UP, Path: list(24000)},
	}
	never := []*api.PolicyStatus{policy("planned", 9, 1, api.State_STATE_PLANNED, 16002), policy("invalid", 8, 1, api.State_STATE_UP, 17000)}
	ranked := []*api.PolicyStatus{
		policy("being updated", 3, 1, api.State_STATE_SENT, 0), policy("preferred", 2, 200, api.State_STATE_UP, 16002),
		policy("backup", 2, 100, api.State_STATE_STANDBY, 16002), policy("by BGP", 1, 300, api.State_STATE_ADVERTISED, 16002),
	}
	for i, want := range []string{"being updated", "preferred", "backup", "by BGP", "own"} {
		table := steering.NewTable(network, steering.Installed(append(never[:2:2], ranked[i:]...), lsps))
		active, invalid := table.Choose(new(pathcomp.Planner), network.Snapshot)
		if got := active[load.Pair{From: 0, To: 1}].Name; got != want || len(invalid) != 1 || invalid[0].Name != "invalid" {
			t.Errorf("got %q, want %q; invalid: %v", got, want, invalid)
		}
	}
}
