package cli_test

import (
	"bytes"
	"context"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gobgp-pce/gobgp-pce/internal/frontend/cli"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
)

// crowded has links of 10G. The IGP takes the direct one from s to t, and the TE metric the way by a. x is a stub.
func crowded() *sim.Network {
	network := sim.Sketch("s t 1", "s a 1", "a t 1", "s b 2", "b t 2", "t x 1")
	for _, link := range network.Links {
		link.Capacity = 10e9 / 8
	}
	network.Links[0].TE = 50
	return network
}

func trafficFile(t *testing.T, content string) string {
	t.Helper()
	name := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(name, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return name
}

const (
	crowdedDemands = "from,to,rate\ns,t,8G\ns,x,4G\na,t,1G\n"
	tePolicy       = "policies: [{name: te, headend: s, endpoint: x, color: 1, metric: te}]"
)

func TestLoad(t *testing.T) {
	load := "load --demands " + trafficFile(t, crowdedDemands)
	steered := load + " -f " + trafficFile(t, tePolicy)
	expectAll(t, capture(t, crowded().Updates()), map[string]string{
		load + " --top 2":           "UTILISATION s>t 10G 12G 120.0% t>x 10G 4G 40.0% Demands: 3, of 13G in all; 0 on policies Links: 12 (each direction counts); 1 over capacity",
		steered:                     "s>t 10G 8G 80.0% 120.0% a>t 10G 5G 50.0% 10.0%",
		steered + " --link t--a":    "a>t carries 5G from 2 demands: 50.0% of 10G FROM TO DEMAND ON THIS LINK OF ITS LOAD POLICY s x 4G 4G 80.0% te a t 1G 1G 20.0% -",
		load + " -j":                `"busiest": 1.2, "lost": 0, "links": [ { "link": "s>t", "from": "s", "to": "t", "capacity": 10000000000, "rate": 12000000000,`,
		load + " --link s--x":       `unknown link "s--x"`,
		"load":                      "name it with --demands",
		"load --demands -":          "only one file can be read from standard input",
		"load --demands absent.csv": "no such file",
	})
	expectAll(t, capture(t, sim.Sketch("s t 1", "a x 1").Updates()), map[string]string{
		load:                     "no bandwidth is advertised for 4 links, such as s>t; without --capacity they count as never full warning: demands of 5G have no route",
		load + " --capacity 16G": "s>t 16G 8G 50.0%",
	})
}

func TestWhatIfWithDemands(t *testing.T) {
	whatIf := "what-if --demands " + trafficFile(t, crowdedDemands)
	steered := whatIf + " -f " + trafficFile(t, tePolicy)
	expectAll(t, capture(t, crowded().Updates()), map[string]string{
		whatIf + " --fail-link s--t":             "a>t 10G 13G 10.0% 130.0% s>a 10G 12G 0.0% 120.0% Busiest link now: 120.0% on s>t Busiest link after: 130.0% on a>t",
		whatIf + " --fail-node x":                "Busiest link after: 80.0% on s>t Without a route: 4G",
		steered + " --fail-link s--a":            "b>t 10G 4G 0.0% 40.0%", // the policy moves, and does not fall to the IGP
		steered + " --each-link":                 "NO ROUTE t--x - 4G s--t a>t 130.0%, s>a 120.0% -",
		steered + " --each-link --threshold 85%": "a--t s>t 90.0% -",
		steered + " --each-link --fail-node b":   "a--t s>t 130.0% -",
		steered + " --each-link -j":              `"failure": "s--t", "lost": 0, "congested": [ { "link": "a>t", "utilisation": 1.3 }`,
		whatIf + " --each-link --threshold 80":   "such as 80% or 0.8",
		"what-if --fail-node a --threshold 80%":  "go with --demands",
	})
}

func TestEachLinkShowsWhatTheChangeItselfDoes(t *testing.T) {
	whatIf := "what-if -f " + trafficFile(t, `policies:
- {name: far, headend: s, endpoint: x, color: 1}
- {name: pinned, headend: s, endpoint: t, color: 1, segments: [s>t]}
`)
	expectAll(t, capture(t, crowded().Updates()), map[string]string{
		whatIf + " --each-link --fail-link s--t":     "LOST ON FAILURE OF s pinned 1 - - lost by the change itself: the explicit segment list is invalid",
		whatIf + " --each-link --set-metric t--x=10": "s far 2 12 s--t t--x",
		whatIf + " --fail-node s":                    "the head-end is down",
		whatIf + " --fail-node x":                    "the endpoint is down",
		whatIf + " --fail-link t--x":                 "no route from s to x",
	})
}

func TestOptimizeWritesPoliciesThatDoWhatItSays(t *testing.T) {
	network := crowded()
	network.Router("a").Name, network.Router("s").Name = "17", "s\x1b"+strings.Repeat("s", 70)
	feed, output := capture(t, network.Updates()), filepath.Join(t.TempDir(), "relief.yaml")
	demands := " --feed - -j --demands " + trafficFile(t, "from,to,rate\n127.1.0.1,t,6G\n127.1.0.1,x,5G\n")
	var answer struct {
		Before, After, Busiest float64
		Policies               []struct{ SIDs []int }
		Obsolete               []string
	}
	ask := func(line string) {
		t.Helper()
		if got := run(t, feed, line+demands); json.Unmarshal([]byte(got.stdout), &answer) != nil || got.status != 0 {
			t.Fatalf("%s: %+v", line, got)
		}
	}
	if ask("optimize --work 2000 -o " + output); answer.Before != 1.1 || answer.After != 0.6 || len(answer.Policies) != 1 || answer.Policies[0].SIDs[0] != 16003 {
		t.Errorf("got %+v", answer)
	}
	if ask("load -f " + output); answer.Busiest != 0.6 {
		t.Errorf("with the policies, load gives %v", answer.Busiest)
	}
	if ask("optimize --goal 110% -f " + output); answer.Before != 0.6 || len(answer.Policies) != 0 || len(answer.Obsolete) != 1 {
		t.Errorf("with a higher goal, got %+v", answer)
	}
}

func TestOptimizeOptions(t *testing.T) {
	optimize := "optimize --work 2000 --demands " + trafficFile(t, crowdedDemands)
	expectAll(t, capture(t, crowded().Updates()), map[string]string{
		optimize + " --avoid-routers a --color 7":    "color: 7 preference: 100 metric: igp segments: [b, ",
		optimize + " --avoid-links s--a,s--b":        "policies: [] Before: 120.0% on s>t After: 120.0% on s>t",
		optimize + " -f " + trafficFile(t, tePolicy): "policies: [] Before: 80.0% on s>t",
		optimize + " --goal 50%":                     "the goal of 50.0% is not met",
		optimize + " --avoid-routers aa":             `unknown router "aa"`,
		optimize + " --max-stretch 2":                "no link advertises its delay",
		optimize + " --max-stretch 0.5":              "give a factor from 1",
		optimize + " --max-policies 0":               "at least 1",
		optimize + " -o " + t.TempDir() + "/no/file": "no such file",
	})
}

// An interrupter cancels at the first write.
type interrupter struct{ cancel context.CancelFunc }

func (i interrupter) Write(text []byte) (int, error) {
	i.cancel()
	return len(text), nil
}

func TestInterruptedOptimizeGivesItsBest(t *testing.T) {
	network := crowded()
	network.Links[len(network.Links)-1].Capacity = 0 // the warning of that is the last word before the search
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	var stdout bytes.Buffer
	args := []string{"optimize", "-j", "--feed", "-", "--demands", trafficFile(t, crowdedDemands)}
	status := cli.Run(ctx, args, strings.NewReader(capture(t, network.Updates())), &stdout, interrupter{cancel})
	if got := compact(t, stdout.String()); status != 0 || !strings.Contains(got, `"after":0.8,`) || !strings.Contains(got, `"work":64}`) {
		t.Errorf("status %d: %s", status, got)
	}
}
