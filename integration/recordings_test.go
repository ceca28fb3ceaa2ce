package integration

import (
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/gobgp-pce/gobgp-pce/internal/feeds/replay"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// recording reads third-party data, which is kept beside the project and not in it.
func recording(t *testing.T, name string) string {
	t.Helper()
	content, err := os.ReadFile(filepath.Join("..", "..", "shared", name))
	if err != nil {
		t.Skipf("needs recordings of real routers: %v", err)
	}
	return string(content)
}

func load(t *testing.T, capture string) *ted.Snapshot {
	t.Helper()
	result, err := replay.Load("recording", strings.NewReader(capture), 0, nil)
	must(t, err)
	if len(result.Faults) > 0 {
		t.Fatal(result.Faults)
	}
	return result.Snapshot
}

// truth is what the recorded FRR routers say of themselves.
type truth struct {
	LoopbackMetric uint64 `json:"loopback_metric"`
	Nodes          []struct {
		Name     string
		RouterID string `json:"router_id"`
		EndSID   string `json:"srv6_end_sid"`
	}
	Links []struct {
		From, To string
		EndXSID  string `json:"srv6_end_x_sid"`
	}
	Costs   map[string]map[string]map[string]uint64 `json:"igp_cost"`
	Differs map[string][]string                     `json:"cost_differs_in_feed"`
}

func recordedFRR(t *testing.T, igp string) (facts truth, phases map[string]*ted.Snapshot) {
	t.Helper()
	must(t, json.Unmarshal([]byte(recording(t, "frr/feed-"+igp+".json")), &facts))
	capture := recording(t, "frr/feed-"+igp+".hex")
	initial, _, _ := strings.Cut(capture, "\n# phase failure")
	return facts, map[string]*ted.Snapshot{"initial": load(t, initial), "failure": load(t, capture)}
}

func TestIGPCostsAreTheRoutersOwn(t *testing.T) {
	for _, igp := range []string{"isis", "ospf"} {
		facts, phases := recordedFRR(t, igp)
		compared := 0
		for phase, snapshot := range phases {
			for _, from := range facts.Nodes {
				for _, to := range facts.Nodes {
					if from == to || slices.Contains(facts.Differs[phase], from.Name+">"+to.Name) {
						continue
					}
					path, err := new(pathcomp.Planner).Compute(snapshot, pathcomp.Request{Headend: ted.ParseRef(from.RouterID), Endpoint: ted.ParseRef(to.RouterID)})
					if want := facts.Costs[phase][from.Name][to.Name]; err != nil || path.Cost+facts.LoopbackMetric != want {
						t.Errorf("%s, %s, %s to %s: got %+v, %v; want %d", igp, phase, from.Name, to.Name, path, err, want)
					}
					compared++
				}
			}
		}
		if compared == 0 {
			t.Errorf("%s: nothing was compared", igp)
		}
	}
}

func TestSRv6PathsUseTheRoutersOwnSIDs(t *testing.T) {
	facts, phases := recordedFRR(t, "isis")
	leadsTo, endX := map[string]string{}, 0
	for _, node := range facts.Nodes {
		leadsTo[node.EndSID] = node.Name
	}
	for _, link := range facts.Links {
		leadsTo[link.EndXSID] = link.To
	}
	for _, from := range facts.Nodes {
		for _, to := range facts.Nodes {
			if from == to {
				continue
			}
			for _, metric := range []pathcomp.Metric{pathcomp.IGP, pathcomp.TE, pathcomp.Delay, pathcomp.MinDelay} {
				request := pathcomp.Request{Headend: ted.ParseRef(from.Name), Endpoint: ted.ParseRef(to.Name), Metric: metric, Dataplane: pathcomp.SRv6}
				path, err := new(pathcomp.Planner).Compute(phases["initial"], request)
				must(t, err)
				for _, segment := range path.Segments {
					if segment.Behavior.IsEndX() {
						endX++
					}
					if leadsTo[segment.SID.String()] != segment.To.Name {
						t.Errorf("%s to %s: %s does not lead to %s", from.Name, to.Name, segment.SID, segment.To.Name)
					}
				}
				if last := path.Segments[len(path.Segments)-1].SID.String(); last != to.EndSID {
					t.Errorf("%s to %s ends with %s", from.Name, to.Name, last)
				}
			}
		}
	}
	if endX == 0 {
		t.Error("no path used an End.X SID")
	}
}
