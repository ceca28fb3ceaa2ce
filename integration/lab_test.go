package integration

import (
	"net/http"
	"regexp"
	"strings"
	"syscall"
	"testing"
)

func TestLabDoesWhatItSuggests(t *testing.T) {
	r := newRig(t)
	lab := start(t, built(t, product), "lab", "--api", r.api.String(), "--http", r.http.String())
	lab.awaitLog(t, "Ctrl-C stops the lab")
	r.awaitHTTP("/readyz", http.StatusOK)
	r.awaitOutput("low-delay lisbon warsaw 100 delay pcep up 23200 us 3 (node)", "policy", "list")
	r.awaitOutput("flex lisbon warsaw 500 min-delay@128 pcep up 16200 us 3 (node) 18011", "policy", "list")
	r.awaitOutput("six lisbon prague 600 delay pcep up 14800 us 2 (node) fc00:", "policy", "list")

	suggestions := regexp.MustCompile(`--api \S+ (.*?) +#`).FindAllStringSubmatch(lab.log(), -1)
	if len(suggestions) != 4 {
		t.Fatalf("suggestions: %q", suggestions)
	}
	if sessions := r.run("session"); !regexp.MustCompile(`lisbon \S+ up \S+ standard \d mpls\+algo / srv6\+algo 10 / 4 3 / 2 3 \(node\) / 2 \(node\)`).MatchString(sessions) {
		t.Errorf("sessions: %s", sessions)
	}
	for _, want := range []string{
		"MSD in the PCEP Open: 10", "16011 the IGP's shortest path to warsaw madrid > milan > vienna > warsaw", "with an MSD of 4: ", "install 16002 16011", "and the router has no LSP for it",
	} {
		r.awaitOutput(want, strings.Fields(suggestions[0][1])...)
	}
	r.awaitOutput("Sessions 11 Policies 1 advertised, 6 up LSPs 1 advertised, 17 up Nothing needs attention.", "status")
	r.awaitOutput("lisbon london :4", "__complete", "path", "l")
	r.awaitOutput("low-delay :4", "__complete", "lsp", "show", "l")
	r.run(strings.Fields(suggestions[1][1])...)
	lab.awaitLog(t, "delay 18000 us, MSD 6 (node)")
	r.awaitOutput("madrid overland 50 - - madrid--paris", strings.Fields(suggestions[2][1])...)
	r.awaitOutput("lost madrid overland", "what-if", "--fail-link", "madrid--paris")
	r.awaitOutput("overland madrid vienna 200 igp pcep up", "policy", "list")
	r.run(strings.Fields(suggestions[3][1])...)
	r.awaitOutput("There would be a path: without exclude-any: igp 20", "lsp", "show", "overland")
	r.awaitOutput("withdrawal - link madrid--paris went down", "lsp", "show", "overland")
	r.awaitOutput("overland of madrid was withdrawn with an empty ERO", "events")
	r.awaitOutput("Needs attention: policy overland: every route", "status")
	r.awaitOutput("overland madrid vienna 200 igp pcep no-path", "policy", "list")
	r.run("lab", "repair", "paris", "madrid")
	r.awaitOutput("overland madrid vienna 200 igp pcep up", "policy", "list")

	if status := lab.stop(t, syscall.SIGINT); status != 0 || strings.Contains(lab.log(), "level=") {
		t.Errorf("exit status %d, or something was logged", status)
	}
}
