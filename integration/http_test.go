package integration

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"net/http"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/internal/config"
)

const (
	pceService = "/gobgppce.v1.PceService/"
	goldJSON   = `{"policies": [{"name": "gold", "headend": "r0", "endpoint": "r5", "color": 100, "constraints": {"metric": "METRIC_TE"}}]}`
	asJSON     = "Content-Type: application/json"
)

// An httpCaller knows nothing of gRPC or the protos.
type httpCaller struct {
	*rig
	client *http.Client
	scheme string
}

// callByHTTP uses TLS if it is given files.
func (r *rig) callByHTTP(files config.TLS) httpCaller {
	secured, err := files.Client()
	must(r.TB, err)
	c := httpCaller{rig: r, client: &http.Client{Transport: &http.Transport{TLSClientConfig: secured}, Timeout: patience}, scheme: "http://"}
	if secured != nil {
		c.scheme = "https://"
	}
	r.Cleanup(c.client.CloseIdleConnections)
	return c
}

// open sends a GET if there is no body. Each header is "Name: value".
func (c httpCaller) open(ctx context.Context, path, body string, headers ...string) (int, io.ReadCloser) {
	c.Helper()
	verb := http.MethodPost
	if body == "" {
		verb = http.MethodGet
	}
	request, err := http.NewRequestWithContext(ctx, verb, c.scheme+c.http.String()+path, strings.NewReader(body))
	must(c.TB, err)
	for _, header := range headers {
		name, value, _ := strings.Cut(header, ": ")
		request.Header.Set(name, value)
	}
	request.Host = request.Header.Get("Host")
	response, err := c.client.Do(request)
	must(c.TB, err)
	return response.StatusCode, response.Body
}

// compact takes out the spaces that protobuf's JSON puts in at random.
func compact(text string) string { return strings.ReplaceAll(text, `, "`, `,"`) }

func (c httpCaller) expect(wantStatus int, wantText, path, body string, headers ...string) {
	c.Helper()
	got, reply := c.open(c.Context(), path, body, headers...)
	defer func() { _ = reply.Close() }()
	text, err := io.ReadAll(reply)
	must(c.TB, err)
	if got != wantStatus || !strings.Contains(compact(string(text)), wantText) {
		c.Errorf("%s with %q: got %d %.500s, want %d with %s", path, headers, got, text, wantStatus, wantText)
	}
}

func (r *rig) awaitChangeBy(change, caller string) {
	r.Helper()
	line := regexp.MustCompile(`msg="` + change + `".* by="` + caller + `127\.0\.0\.1:\d+ by HTTP"`)
	eventually(r.TB, line.String(), "true", func() string { return fmt.Sprint(line.MatchString(r.pce.log())) })
}

func TestPolicyThroughPlainHTTP(t *testing.T) {
	r := newRig(t)
	r.serve("--http-changes")
	c := r.callByHTTP(config.TLS{})
	c.expect(http.StatusOK, pceService+"ApplyPolicies", "/openapi.json", "")
	r.feed()
	pcc := r.headend(3)
	_, watch := c.open(t.Context(), pceService+"WatchLsps", "")
	defer func() { _ = watch.Close() }()
	lines := bufio.NewScanner(watch)
	await := func(pattern string) {
		t.Helper()
		for wanted := regexp.MustCompile(pattern); !wanted.MatchString(compact(lines.Text())); {
			if !lines.Scan() {
				t.Fatalf("the stream ended before %s: %v", pattern, lines.Err())
			}
		}
	}

	c.expect(http.StatusOK, `"label":16006`, pceService+"ComputePath", `{"headend": "r0", "endpoint": "r5"}`, "Content-Type: application/x-www-form-urlencoded")
	c.expect(http.StatusBadRequest, `"field":"policies[0].endpoint"`, pceService+"ApplyPolicies", strings.Replace(goldJSON, "r5", "r55", 1), asJSON)
	c.expect(http.StatusOK, "OUTCOME_CREATED", pceService+"ApplyPolicies", goldJSON, asJSON)
	r.awaitChangeBy("policy created", "")
	r.awaitLabels(pcc, "gold", within3)
	await(`"name":"gold"[^{]*"state":"STATE_UP"`)
	c.expect(http.StatusOK, `{"result":{"policies":[{"policy":{"name":"gold"`, pceService+"ListPolicies", "")
	c.expect(http.StatusOK, "OUTCOME_UNCHANGED", "/gobgppce.v1.BulkService/ApplyPolicies", goldJSON, asJSON)

	c.expect(http.StatusOK, "{}", pceService+"DeletePolicies", `{"names": ["gold"]}`, asJSON)
	r.awaitChangeBy("policy deleted", "")
	await(`"removed":\[\{[^{]*"name":"gold"`)
	c.expect(http.StatusNotFound, "gold", pceService+"DeletePolicies", `{"names": ["gold"]}`, asJSON)
	if got := r.pce.stop(t, syscall.SIGTERM); got != 0 {
		t.Errorf("with a stream open, it exits with %d", got)
	}
}

func TestHTTPIsReadOnlyUnlessAllowed(t *testing.T) {
	r := newRig(t)
	settings := r.file("pce.yaml", "{}")
	r.serve("-f", settings)
	c := r.callByHTTP(config.TLS{})
	for _, path := range []string{
		pceService + "ApplyPolicies", pceService + "DeletePolicies", pceService + "MoveLsp", pceService + "ReleaseBrake", pceService + "CloseSession",
		"/gobgppce.v1.BulkService/ApplyPolicies",
	} {
		c.expect(http.StatusForbidden, "--http-changes", path, "{}", asJSON)
	}
	c.expect(http.StatusOK, `"attached":true`, pceService+"GetStatus", "")

	r.rewrite(settings, "http-changes: true")
	r.hangUp(reloaded)
	r.pce.awaitLog(t, "the reload removed the refusal of changes by HTTP")
	c.expect(http.StatusOK, "OUTCOME_CREATED", pceService+"ApplyPolicies", goldJSON, asJSON)
	r.rewrite(settings, "{}")
	r.hangUp(reloaded)
	c.expect(http.StatusForbidden, "read-only", pceService+"DeletePolicies", `{"names": ["gold"]}`, asJSON)
	r.awaitOutput("gold", "policy", "list")
}

func TestOtherWebPagesCannotUseHTTP(t *testing.T) {
	r := newRig(t)
	r.serve("--http-changes", "--limit", "api-message-mib=1")
	c, apply := r.callByHTTP(config.TLS{}), pceService+"ApplyPolicies"
	for _, header := range []string{
		"Sec-Fetch-Site: cross-site", "Sec-Fetch-Site: same-site", "Origin: https://other.example", "Origin: http://127.0.0.1:1", "Origin: null",
	} {
		c.expect(http.StatusForbidden, "other sites", apply, goldJSON, asJSON, header)
		c.expect(http.StatusForbidden, "other sites", pceService+"GetStatus", "", header)
		c.expect(http.StatusForbidden, "other sites", "/ui/summary", "", header)
		c.expect(http.StatusOK, "<html", "/", "", header)
	}
	c.expect(http.StatusUnsupportedMediaType, "application/json", apply, goldJSON, "Content-Type: text/plain")
	c.expect(http.StatusMethodNotAllowed, "POST", pceService+"ReleaseBrake", "")
	c.expect(http.StatusMisdirectedRequest, "localhost", apply, goldJSON, asJSON, "Host: rebound.example", "Origin: http://rebound.example", "Sec-Fetch-Site: same-origin")
	c.expect(http.StatusRequestEntityTooLarge, "api-message-mib", apply, goldJSON+strings.Repeat(" ", 1<<20), asJSON)
	r.awaitOutput("[]", "policy", "list", "-j")
	c.expect(http.StatusOK, "OUTCOME_CREATED", apply, goldJSON, asJSON, "Origin: http://"+r.http.String(), "Sec-Fetch-Site: same-origin")
}

func TestHTTPHasTheAuthenticationOfTheAPI(t *testing.T) {
	r := newRig(t)
	ours := r.authority()
	settings := "http-changes: true\ntls: " + inYAML(ours.issue("127.0.0.1")) + "\ntoken-file: " + r.file("token", "open-sesame")
	r.pce = start(t, built(t, product), append([]string{"serve", "--gobgp-config", r.toml, "-f", r.file("pce.yaml", settings)}, r.listening()...)...)
	r.pce.awaitLog(t, "attached to GoBGP")
	const token, posing = "Authorization: Bearer open-sesame", "Grpc-Metadata-Gobgp-Pce-Caller-Bin: eA=="
	c, apply := r.callByHTTP(config.TLS{CA: ours.ca}), pceService+"ApplyPolicies"
	c.expect(http.StatusUnauthorized, `"code":16`, apply, goldJSON, asJSON)
	c.expect(http.StatusUnauthorized, "its token or a client certificate", pceService+"WatchLsps", "", "Authorization: Bearer open-barley")
	c.expect(http.StatusUnauthorized, "its token or a client certificate", "/openapi.json", "")
	c.expect(http.StatusForbidden, "other sites", apply, goldJSON, asJSON, token, "Sec-Fetch-Site: cross-site")
	c.expect(http.StatusOK, "OUTCOME_CREATED", apply, goldJSON, asJSON, token, posing, "Host: pce.example")
	r.awaitChangeBy("policy created", "the token's holder at ")
	r.callByHTTP(ours.issue("operator")).expect(http.StatusOK, "{}", pceService+"DeletePolicies", `{"names": ["gold"]}`, asJSON)
	r.awaitChangeBy("policy deleted", "CN=operator at ")
}

func TestCallerFromTheNetworkCannotPassForALocalOne(t *testing.T) {
	r := newRig(t)
	r.serve("--token-file", r.file("token", "open-sesame"))
	ctx := metadata.AppendToOutgoingContext(t.Context(), "gobgp-pce-caller-bin", "the embedding program")
	if _, err := api.NewPceServiceClient(r.dial(r.api)).GetStatus(ctx, new(api.GetStatusRequest)); status.Code(err) != codes.Unauthenticated {
		t.Errorf("got %v", err)
	}
}

func TestManyHTTPStreamsHoldUpNoCall(t *testing.T) {
	const moreThanAConnectionCarries = 300
	r := newRig(t)
	r.serve()
	c := r.callByHTTP(config.TLS{})
	for range moreThanAConnectionCarries {
		_, watch := c.open(t.Context(), pceService+"WatchLsps", "")
		t.Cleanup(func() { _ = watch.Close() })
	}
	c.expect(http.StatusOK, `"attached":true`, pceService+"GetStatus", "")
}
