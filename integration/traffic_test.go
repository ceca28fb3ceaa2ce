package integration

import (
	"path/filepath"
	"testing"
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
