package web

import (
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/gobgp-pce/gobgp-pce/internal/frontend/access"
	"github.com/gobgp-pce/gobgp-pce/internal/frontend/rpc"
)

func TestInsecureListenerTakesHostNamesButNotForTheAPI(t *testing.T) {
	s := &Server{Service: &rpc.Service{Guard: new(access.Guard)}}
	s.Guard.Set(&access.Rules{Insecure: true})
	for url, want := range map[string]bool{
		"http://pce.example:8089/metrics":                            true,
		"http://pce.example:8089/ui/summary":                         true,
		"http://pce.example:8089/gobgppce.v1.PceService/GetStatus":   false,
		"http://192.0.2.1:8089/gobgppce.v1.PceService/GetStatus":     true,
		"http://[2001:db8::1]:8089/gobgppce.v1.PceService/GetStatus": true,
	} {
		if _, refused := s.admit(httptest.NewRequestWithContext(t.Context(), http.MethodGet, url, nil), false); (refused == nil) != want {
			t.Errorf("%s: got %+v", url, refused)
		}
	}
}
