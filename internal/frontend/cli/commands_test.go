package cli_test

import (
	"context"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"google.golang.org/grpc"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
)

func fileWith(t *testing.T, name, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestOneRouterWithAllThatConstraintsRead(t *testing.T) {
	network := sim.Ladder(2)
	link := network.Links[0]
	link.SRLG, link.Free, link.Groups, link.Protected = 7, 1.25e9, 4, true
	feed := capture(t, network.Updates())
	expectAll(t, feed, map[string]string{
		"ted 127.1.0.1": "Link from r0 to r1 Local 10.0.0.0 Remote 10.0.0.1 Area isis-l2 Metrics igp 10, te 100, delay 1000 us",
		"ted R0":        "Bandwidth free 10G, available 10G Admin groups 0x4 SRLGs 7",
		"ted r0":        "Adj-SIDs 24000 protected",
		"ted":           "10G free 0x4 7 24000",
		"ted r00":       `unknown router "r00": the nearest known are r0`,
		"ted r0 --dot":  "leave the router out",
	})
	if got := run(t, feed, "ted r0 -j --feed -").stdout; strings.Count(got, `"igp_id"`) != 1 || strings.Count(got, `"from": "r0"`) != 2 || strings.Count(got, `"from"`) != 2 {
		t.Errorf("got %s", got)
	}
}

func TestFlagGivenTwice(t *testing.T) {
	expectAll(t, ladder(t), map[string]string{
		"path r0 r2 --metric te --metric=igp":                  `--metric takes one value, and is given both "te" and "igp"`,
		"path r0 r2 --disjoint link --disjoint node":           "--disjoint takes one value",
		"--feed other ted":                                     "--feed takes one value",
		"what-if --each-link -f a --file b":                    "--file takes one value",
		"path r0 r2 --explain --explain=false":                 "--explain takes one value",
		"path r0 r2 --metric te --metric te":                   "Cost: 102",
		"path r0 r2 --avoid-routers d0 --avoid-routers d1":     "Cost: 20",
		"path r0 r2 --limit lsps=1 --limit records=2 -j -j -j": `"cost": 20`,
	})
}

func TestErrorsOfAllFilesComeAtOnce(t *testing.T) {
	nobody, err := sim.FreePort(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	t.Setenv("GOBGP_PCE_API", nobody.String())
	east, west := fileWith(t, "east.yaml", "policies: [{name: a, headend: r0, endpoint: r1}]"), fileWith(t, "west.yaml", "policies: [{nam: b}]")
	if got := run(t, "", "policy apply -f "+east+" -f "+west); !strings.Contains(got.stderr, "east.yaml:1: color: missing") || !strings.Contains(got.stderr, "west.yaml:1: unknown key") {
		t.Errorf("got %+v", got)
	}
	if got := run(t, "", "lsp list"); !strings.Contains(got.stderr, "cannot reach the PCE at "+nobody.String()) {
		t.Errorf("the variable was not followed: %+v", got)
	}
}

func TestVersionFlag(t *testing.T) {
	if got, want := run(t, "", "--version"), run(t, "", "version"); got != want || !strings.HasPrefix(got.stdout, "gobgp-pce ") {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestCheckOfAConfigurationStartsNothing(t *testing.T) {
	busy, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = busy.Close() }()
	stateDir := filepath.Join(t.TempDir(), "state")
	line := fmt.Sprintf("serve --check -f - --state-dir %s --pcep %s", stateDir, busy.Addr())
	for config, wants := range map[string][]string{
		"min-gain: 5": {"the configuration is valid"},
		"gobgp-config: " + fileWith(t, "good.toml", "[global.config]\nas = 1\nrouter-id = '192.0.2.1'"): {"the configuration is valid"},
		"gobgp-config: " + fileWith(t, "bad.toml", "[global"):                                           {"bad.toml:1: not a valid"},
		"stale-time: 3\nresync: maybe":                                                                  {"-:1: stale-time", "-:2: resync"},
		"{min-gain: 101, api: ':0', http: '8089'}":                                                      {"the minimum gain", "open to the network", "cannot listen for HTTP"},
		"{bmp: ':0', gobgp: '50051'}":                                                                   {"names no host", "is not HOST:PORT"},
		"{gobgp: '127.0.0.1:1', gobgp-config: good.toml}":                                               {"exclude each other"},
		"token-file: " + filepath.Join(stateDir, "absent"):                                              {"token: "},
	} {
		got := run(t, config, line)
		for _, want := range wants {
			if !strings.Contains(got.stdout+got.stderr, want) || (got.status == 0) != strings.HasSuffix(want, "is valid") {
				t.Errorf("%s: got %+v, want %s", config, got, want)
			}
		}
	}
	if _, err := os.Stat(stateDir); err == nil {
		t.Error("the state directory was made")
	}
}

func TestCompletion(t *testing.T) {
	feed := " --feed " + fileWith(t, "feed.hex", ladder(t)) + " "
	for line, want := range map[string]string{
		"path a b --metric m":                    "min-delay",
		"path a b --disjoint n":                  "node node+srlg",
		"serve --log-level w":                    "warn",
		"lsp --state up,go":                      "up,going-down up,going-up",
		"lsp move a b r":                         "rsvp",
		"ted" + feed + "d":                       "d0 d1",
		"path a b" + feed + "--via r1,d":         "r1,d0 r1,d1",
		"what-if" + feed + "--fail-link r0--":    "r0--d0 r0--r1",
		"path a b" + feed + "--avoid-links d1--": "d1--r1 d1--r2",
	} {
		if got := strings.Join(strings.Fields(run(t, "", "__complete "+line).stdout), " "); got != want+" :4" {
			t.Errorf("%s: got %s, want %s", line, got, want)
		}
	}
}

// An olderPCE has no filters.
type olderPCE struct {
	api.UnimplementedPceServiceServer
}

func (olderPCE) GetStatus(context.Context, *api.GetStatusRequest) (*api.GetStatusResponse, error) {
	return new(api.GetStatusResponse), nil
}

func (olderPCE) ListLsps(_ *api.ListLspsRequest, stream grpc.ServerStreamingServer[api.ListLspsResponse]) error {
	return stream.Send(&api.ListLspsResponse{Lsps: []*api.Lsp{{Name: "own", Headend: "r1"}}})
}

func TestFilterThatThePCEIgnores(t *testing.T) {
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	server := grpc.NewServer()
	api.RegisterPceServiceServer(server, olderPCE{})
	go func() { _ = server.Serve(listener) }()
	defer server.Stop()
	line := "lsp --api " + listener.Addr().String()
	if all, some := run(t, "", line), run(t, "", line+" --headend r0"); all.stderr != "" || !strings.Contains(some.stderr, "ignores names and filters") {
		t.Errorf("got %+v and %+v", all, some)
	}
}
