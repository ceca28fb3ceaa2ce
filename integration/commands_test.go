package integration

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/gobgp-pce/gobgp-pce/internal/sim"
)

// names returns those of the policies or LSPs that a command lists.
func (r *rig) names(line string) string {
	r.Helper()
	var rows []struct {
		Name   string
		Policy struct{ Name string }
	}
	got := r.try(append(strings.Fields(line), "-j")...)
	if json.Unmarshal([]byte(got.stdout), &rows) != nil {
		return got.stderr
	}
	var names []string
	for _, row := range rows {
		names = append(names, row.Name+row.Policy.Name)
	}
	return strings.Join(names, " ")
}

func TestLookingUpOneThingOnTheLab(t *testing.T) {
	r := newRig(t)
	start(t, built(t, product), "lab", "--api", r.api.String(), "--http", r.http.String()).awaitLog(t, "Ctrl-C stops the lab")
	r.awaitOutput("Policies 1 advertised, 6 up LSPs 1 advertised, 17 up", "status")
	expect := func(cases map[string]string) {
		t.Helper()
		for line, want := range cases {
			eventually(t, line, want, func() string { return r.names(line) })
		}
	}
	expect(map[string]string{
		"policy list six flex":                          "flex six",
		"policy --headend 198.51.100.1":                 "flex low-delay six",
		"policy list --endpoint WARSAW --color 500":     "flex",
		"policy list --state no-path":                   "",
		"policy list --crossing milan":                  "by-bgp low-delay overland shortest",
		"lsp list to-london":                            "to-london",
		"lsp --headend lisbon --endpoint warsaw":        "flex low-delay",
		"lsp --color 600 --state up":                    "six",
		"lsp --crossing paris--madrid --headend lisbon": "flex six to-frankfurt",
		"policy list sxi":                               "gobgp-pce: unknown policy \"sxi\": the nearest known are six\n",
		"lsp --headend oslo":                            "gobgp-pce: unknown router \"oslo\"\n",
		"session oslo":                                  "gobgp-pce: unknown router \"oslo\"\n",
		"lsp show lisbon":                               "gobgp-pce: no policy or LSP is called \"lisbon\"\n",
	})
	r.awaitOutput("SR Policy: color 200, preference 100 Constraints: metric igp, exclude-any 0x1", "policy", "show", "overland")
	r.awaitOutput("to london: up Constraints: metric te SID", "lsp", "show", "to-london")
	r.awaitOutput("to-frankfurt :4", "__complete", "lsp", "move", "lisbon", "")
	for _, command := range []string{"ted", "session"} {
		if got := r.run(command, "prague"); !strings.Contains(got, "prague") || strings.Contains(got, "lisbon") {
			t.Errorf("%s prague: %s", command, got)
		}
	}

	// The list of shortest stays as it is, while its branches change.
	expect(map[string]string{"policy list shortest --crossing lisbon": "shortest"})
	r.run("lab", "fail", "lisbon", "madrid")
	expect(map[string]string{"policy list shortest --crossing lisbon": "", "policy list shortest --crossing zurich": "shortest"})
	r.run("lab", "fail", "madrid", "paris")
	expect(map[string]string{"policy list --state no-path,failed": "overland", "lsp --state no-path": "overland"})
}

func TestSeveralFilesAreAppliedAsOne(t *testing.T) {
	r := newRig(t)
	r.serve()
	r.awaitOutput("empty-topology", "ted", "check")
	r.feed()
	r.apply(goldFile)
	east := r.file("east.yaml", `policies: [{name: east, headend: r0, endpoint: r1, color: 1, avoid-links: [r2--r3], description: "a\e[2J"}]`)
	west := r.file("west.yaml", "policies: [{name: west, headend: r0, endpoint: r2, color: 1}]")
	r.awaitOutput("east created west created gold deleted", "policy", "apply", "-f", east, "-f", west, "--prune")
	r.awaitOutput(`Description: a\x1b[2J`, "policy", "show", "east")

	r.setLink("r2", "r3", true)
	eventually(t, "the link's failure", "1", func() string { return fmt.Sprint(r.try("lsp", "--crossing", "r2--r3").status) })
	r.awaitOutput("east unchanged", "policy", "apply", "-f", east)

	bad := r.file("bad.yaml", `policies:
  - {name: a, headend: r0, endpoint: r3, color: 1, avoid-links: [r0--r5], avoid-srlgs: [9]}
  - {name: b, headend: r0, endpoint: r2, color: 1}
`)
	got := r.try("policy", "apply", "-f", west, "-f", bad, "--prune")
	for _, want := range []string{"bad.yaml:2: avoid-links: unknown link", "bad.yaml:2: avoid-srlgs: unknown SRLG 9", "--allow-unknown", `bad.yaml:3: color: policy "west"`} {
		if !strings.Contains(got.stderr, want) {
			t.Errorf("got %+v, want %s", got, want)
		}
	}
	if names := r.names("policy list"); names != "east west" {
		t.Errorf("the refused files left %s", names)
	}
}

func TestFiltersSeeWhatOtherInstancesServe(t *testing.T) {
	r := newRig(t)
	e := r.startEtcd(nil)
	a := r.instance("a", e).up()
	r.instance("b", e).up(sim.NewPCC(r.r0.Address, 4))
	a.apply(goldFile + "  - {name: idle, headend: r1, endpoint: r5, color: 100}\n")
	for line, want := range map[string]string{
		"policy list --state up":         "gold",
		"policy list --state waiting":    "idle",
		"policy list --crossing d4":      "gold",
		"lsp --color 100 --crossing d4":  "gold",
		"lsp --headend r0 --crossing d0": "",
	} {
		eventually(t, line, want, func() string { return a.names(line) })
	}
	a.awaitOutput("Constraints: metric te", "policy", "show", "gold")
	a.awaitOutput("INSTANCE b", "session", "r0")
}
