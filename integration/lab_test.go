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
	r.awaitOutput("low-delay lisbon warsaw 100 delay up 23200 us 3 (node)", "policy", "list")
	r.awaitOutput("flex lisbon warsaw 500 min-delay@128 up 16200 us 3 (node) 18011", "policy", "list")
	r.awaitOutput("six lisbon prague 600 delay up 14800 us 2 (node) fc00:", "policy", "list")

	suggestions := regexp.MustCompile(`--api \S+ (.*?) +#`).FindAllStringSubmatch(lab.log(), -1)
	if len(suggestions) != 3 {
		t.Fatalf("suggestions: %q", suggestions)
	}
	if sessions := r.run(strings.Fields(suggestions[0][1])...); !regexp.MustCompile(`lisbon \S+ up \S+ standard \d mpls\+algo / srv6\+algo 10 / 4 3 / 2 3 \(node\) / 2 \(node\)`).MatchString(sessions) {
		t.Errorf("sessions: %s", sessions)
	}
	r.run(strings.Fields(suggestions[1][1])...)
	lab.awaitLog(t, "delay 18000 us, MSD 6 (node)")
	r.run(strings.Fields(suggestions[2][1])...)
	r.awaitOutput("overland madrid vienna 200 igp no-path", "policy", "list")
	r.run("lab", "repair", "paris", "madrid")
	r.awaitOutput("overland madrid vienna 200 igp up", "policy", "list")

	if status := lab.stop(t, syscall.SIGINT); status != 0 || strings.Contains(lab.log(), "level=") {
		t.Errorf("exit status %d, or something was logged", status)
	}
}
