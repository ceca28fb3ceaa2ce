package gateway

import (
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/status"
	"google.golang.org/grpc/test/bufconn"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/types/descriptorpb"

	"github.com/gobgp-pce/gobgp-pce/api"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// before puts a gateway before a server that answers every call by one function.
func before(t *testing.T, answer func(grpc.ServerStream) error) *Gateway {
	listener := bufconn.Listen(4096)
	server := grpc.NewServer(grpc.WaitForHandlers(true), grpc.UnknownServiceHandler(func(_ any, stream grpc.ServerStream) error { return answer(stream) }))
	go func() { _ = server.Serve(listener) }()
	t.Cleanup(server.Stop)
	g, err := New(Config{AllowsChanges: func() bool { return true }, LargestRequest: 100, Connect: func(string) (*grpc.ClientConn, error) {
		return grpc.NewClient("passthrough:///localhost", grpc.WithTransportCredentials(insecure.NewCredentials()),
			grpc.WithContextDialer(func(ctx context.Context, _ string) (net.Conn, error) { return listener.DialContext(ctx) }))
	}})
	must(t, err)
	return g
}

// ask returns the status and the body, without the spaces that protobuf's JSON puts in at random.
func ask(t *testing.T, g *Gateway, verb, path, body string) string {
	request, reply := httptest.NewRequestWithContext(t.Context(), verb, path, strings.NewReader(body)), httptest.NewRecorder()
	request.Header.Set("Content-Type", "application/json; charset=utf-8")
	g.Serve(reply, request, "a test")
	if got := reply.Header().Get("Content-Type"); got != jsonType {
		t.Errorf("%s %s gives the type %q", verb, path, got)
	}
	return fmt.Sprint(reply.Code, " ", strings.ReplaceAll(reply.Body.String(), ", ", ","))
}

func nameMethod(stream grpc.ServerStream) error {
	name, _ := grpc.MethodFromServerStream(stream)
	return status.Error(codes.Aborted, name)
}

func TestEveryMethodHasARoute(t *testing.T) {
	g := before(t, nameMethod)
	for _, path := range declaredPaths(t) {
		if got, want := ask(t, g, http.MethodPost, path, "{}"), `409 {"code":10,"message":"`+path+`","details":[]}`; got != want || !Covers(path) {
			t.Errorf("got  %s\nwant %s", got, want)
		}
	}
}

func TestWhatCountsAsAChange(t *testing.T) {
	for name, want := range map[protoreflect.Name]bool{
		"GetStatus": false, "ListLsps": false, "WatchLsps": false, "ComputePair": false, "ExplainLsp": false, "ExportTopology": false,
		"CheckTopology": false, "WhatIf": false,
		"ApplyPolicies": true, "DeletePolicies": true, "MoveLsp": true, "ReleaseBrake": true, "CloseSession": true,
		"Checkpoint": true, "Listen": true, "ResetGetCounts": true, "Unheard": true,
	} {
		if isChange(name, nil) != want {
			t.Errorf("%s is a change: got %t", name, !want)
		}
	}
	if isChange("Unheard", &descriptorpb.MethodOptions{IdempotencyLevel: descriptorpb.MethodOptions_NO_SIDE_EFFECTS.Enum()}) {
		t.Error("a method without side effects is a change")
	}
}

func TestBadRequestsDoNotReachTheAPI(t *testing.T) {
	const service = "/gobgppce.v1.PceService/"
	g := before(t, nameMethod)
	for _, c := range []struct{ verb, method, body, status, text string }{
		{"GET", "ReleaseBrake", "", "405", "use POST"},
		{"DELETE", "ListPolicies", "", "405", "use POST"},
		{"POST", "Nothing", "", "404", DocumentPath},
		{"POST", "%ff%1b", "", "404", `\\xff\\x1b`},
		{"POST", "ApplyPolicies?dry_run=true", `{"prune":true}`, "400", "no parameters in the URL"},
		{"POST", "ApplyPolicies", `{"dryrun":true}`, "400", `unknown field \"dryrun\"`},
		{"POST", "ApplyPolicies", `{"prune":true} {"dry_run":true}`, "400", "is not a valid ApplyPoliciesRequest"},
		{"POST", "ApplyPolicies", "\xff", "400", "is not a valid ApplyPoliciesRequest"},
		{"POST", "ComputePath", `{"constraints":{"metric":"te"}}`, "400", "invalid value for enum"},
		{"POST", "ComputePath", `{"headend":"` + strings.Repeat("x", 100) + `"}`, "413", "api-message-mib"},
	} {
		if got := ask(t, g, c.verb, service+c.method, c.body); !strings.HasPrefix(got, c.status) || !strings.Contains(got, c.text) {
			t.Errorf("%+v: got %s", c, got)
		}
	}
}

const watchLSPs = "/gobgppce.v1.PceService/WatchLsps"

func TestEndsOfAStream(t *testing.T) {
	const part = `{"result":{"lsps":[],"removed":[],"consistent":true}}` + "\n"
	for _, c := range []struct {
		parts int
		end   error
		want  string
	}{
		{0, nil, "200 "},
		{2, nil, "200 " + part + part},
		{0, status.Error(codes.NotFound, "gone"), `404 {"code":5,"message":"gone","details":[]}`},
		{1, status.Error(codes.NotFound, "gone"), "200 " + part + `{"error":{"code":5,"message":"gone","details":[]}}` + "\n"},
	} {
		g := before(t, func(stream grpc.ServerStream) error {
			for range c.parts {
				_ = stream.SendMsg(&api.WatchLspsResponse{Consistent: true})
			}
			return c.end
		})
		if got := ask(t, g, http.MethodGet, watchLSPs, ""); got != c.want {
			t.Errorf("got  %s\nwant %s", got, c.want)
		}
	}
}

func TestQuietStreamOutlastsTheServersTimeouts(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g := before(t, func(stream grpc.ServerStream) error {
			for range 2 {
				time.Sleep(10 * clientPatience)
				_ = stream.SendMsg(new(api.WatchLspsResponse))
			}
			return nil
		})
		listener := bufconn.Listen(4096)
		server := &http.Server{
			ReadHeaderTimeout: time.Second, WriteTimeout: time.Minute,
			Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { g.Serve(w, r, "a test") }),
		}
		go func() { _ = server.Serve(listener) }()
		defer func() { _ = server.Close() }()
		client := http.Client{Transport: &http.Transport{DialContext: func(ctx context.Context, _, _ string) (net.Conn, error) { return listener.DialContext(ctx) }}}
		request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, "http://localhost"+watchLSPs, nil)
		must(t, err)
		response, err := client.Do(request)
		must(t, err)
		defer func() { _ = response.Body.Close() }()
		if body, err := io.ReadAll(response.Body); err != nil || strings.Count(string(body), "result") != 2 {
			t.Errorf("got %s, %v", body, err)
		}
	})
}
