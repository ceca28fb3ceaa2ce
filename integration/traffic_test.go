package integration

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gobgp-pce/gobgp-pce/internal/sim"
)

func TestLabIsRelievedOfItsCongestion(t *testing.T) {
	const demands = "--demands=../examples/demands.csv"
	r, relief := newRig(t), filepath.Join(t.TempDir(), "relief.yaml")
	lab := start(t, built(t, product), "lab", "--api", r.api.String(), "--http", r.http.String())
	lab.awaitLog(t, "Ctrl-C stops the lab")
	r.awaitOutput("Cost: 20 ", "path", "london", "frankfurt", "--bandwidth", "30G")
	r.awaitOutput("london>amsterdam 40G 49G 122.5%", "load", demands)
	r.awaitOutput("london frankfurt 24G 24G 49.0% to-frankfurt", "load", demands, "--link", "london--amsterdam")
	r.awaitOutput("amsterdam--london london>paris 167.5%", "what-if", demands, "--each-link")
	r.awaitOutput("Busiest link after: 167.5% on london>paris", "what-if", demands, "--fail-link", "amsterdam--london")
	r.awaitOutput("After: 67.5% on london>paris Policies: 3 ", "optimize", demands, "--work", "5000", "-o", relief)
	r.run("policy", "apply", "-f", relief)
	r.awaitOutput(`"busiest": 0.675,`, "load", demands, "-j")
}

func TestOptimizeKeepsOffWhatIsDrained(t *testing.T) {
	r := newRig(t)
	r.net = threeWays()
	r.serve()
	r.feed()
	demands := r.file("demands.csv", "from,to,rate\nr1,r5,6G\nr2,r5,6G\n")
	expectBy := func(want, other string) {
		t.Helper()
		label := func(name string) string { return fmt.Sprint(sim.FirstPrefixLabel + r.net.Router(name).Index) }
		if got := r.run("optimize", "--demands", demands, "--work", "2000", "-j"); !strings.Contains(got, label(want)) || strings.Contains(got, label(other)) {
			t.Errorf("want a policy by %s, and none by %s: %s", want, other, got)
		}
	}
	r.run("drain", "add", "b")
	expectBy("c", "b")
	r.run("drain", "remove", "b")
	r.run("drain", "add", "c--r5")
	expectBy("b", "c")
}
