package cli_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
)

// diamond has two equal ways from s to t, one of them over parallel links, and a stub x.
func diamond(t *testing.T) string {
	t.Helper()
	network := sim.Sketch("s a 1", "s b 1", "a t 1", "a t 1", "b t 1", "t x 1", "s t 5")
	network.Router("s").MSD = bgpls.Some[uint8](1)
	network.Links[0].TE, network.Links[len(network.Links)-2].TE = 50, 50
	return capture(t, network.Updates())
}

func expectAll(t *testing.T, feed string, cases map[string]string) {
	t.Helper()
	for line, want := range cases {
		got := run(t, feed, line+" --feed -")
		if text := strings.Join(strings.Fields(got.stdout+got.stderr), " "); !strings.Contains(text, want) {
			t.Errorf("%s:\ngot  %s\nwant %s", line, text, want)
		}
	}
}

func TestExplanations(t *testing.T) {
	expectAll(t, diamond(t), map[string]string{
		"path s x --explain":                                  "16005 the IGP's shortest path to x, in 3 ECMP branches s > a > t > x s > b > t > x A higher MSD would not give a lower cost.",
		"path s t --explain --metric te":                      "A higher MSD would lower the cost: with an MSD of 2: 48 less (16003 16004)",
		"path s t --explain --segments s>t":                   "24200 one link to t, from 10.0.0.12 s > t",
		"path s x --explain --avoid-routers a":                "There would be a path: with an MSD of 2: igp 3 (16003 16005) without avoiding a: igp 3 (16005) gobgp-pce: no path",
		"path s x --explain --avoid-routers t --bandwidth 1M": "Removing any one constraint or limit would not give a path.",
	})
}

func TestWhatIf(t *testing.T) {
	file := filepath.Join(t.TempDir(), "policies.yaml")
	if err := os.WriteFile(file, []byte(`policies:
- {name: far, headend: s, endpoint: x, color: 1}
- {name: te, headend: s, endpoint: t, color: 2, metric: te}
- {name: one, headend: a, endpoint: b, color: 1, disjoint: {group: g, kind: node}}
- {name: two, headend: a, endpoint: b, color: 2, disjoint: {group: g, kind: node}}
`), 0o600); err != nil {
		t.Fatal(err)
	}
	whatIf := "what-if -f " + file + " "
	expectAll(t, diamond(t), map[string]string{
		whatIf + "--fail-node x":                "lost s far 3 - 16005 - the endpoint is down",
		whatIf + "--fail-link 10.0.0.4":         "moved s far 3 3 16005 16005",
		whatIf + "--fail-link s--b":             "no longer node-disjoint from two",
		whatIf + "--set-msd s=2":                "better s te 50 2 ",
		whatIf + "--set-metric t--x=7":          "worse s far 3 9 16005 16005",
		whatIf + "--set-metric s--t=te:1":       "better s te 50 1 ",
		whatIf + "--set-metric a--t=delay:1":    "no path would change",
		whatIf + "--each-link":                  "s far 3 - - t--x",
		whatIf + "--fail-link s--x":             `unknown link "s--x"`,
		whatIf + "--set-msd s=256":              "is not of the form lisbon=6",
		whatIf + "--set-metric s--t=hops:1":     "cannot be set",
		whatIf + "--each-link --fail-node b -j": `"failure": "a--s"`,
	})
}

func TestDotKeepsNamesAsText(t *testing.T) {
	network := sim.Sketch("a b 1", "b c 2")
	network.Routers[0].Name, network.Links[3].IGP = `"];x\`, 3
	got := run(t, capture(t, network.Updates()), "ted --dot --feed -").stdout
	for _, want := range []string{`[label="\"];x\\"];`, `[label="1", dir=none];`, `[label="2"];`, `[label="3"];`} {
		if !strings.Contains(got, want) || strings.Count(got, "->") != 3 {
			t.Errorf("no %s in\n%s", want, got)
		}
	}
}
