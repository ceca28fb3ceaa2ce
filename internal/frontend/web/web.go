// Package web serves HTTP: health checks, metrics, a read-only page, and the API.
package web

import (
	"context"
	"crypto/tls"
	"embed"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"sync"
	"time"

	"github.com/gobgp-pce/gobgp-pce/internal/frontend/access"
	"github.com/gobgp-pce/gobgp-pce/internal/frontend/gateway"
	"github.com/gobgp-pce/gobgp-pce/internal/frontend/metrics"
	"github.com/gobgp-pce/gobgp-pce/internal/frontend/rpc"
)

//go:embed static
var static embed.FS

// Server reads all that it shows from the API's service.
type Server struct {
	*rpc.Service
	Metrics *metrics.Metrics
	Local   *rpc.Local

	networkMap     networkMap
	routingDemands sync.Mutex
}

// Serve runs until the context is cancelled.
func (s *Server) Serve(ctx context.Context, listener net.Listener) error {
	const clientPatience = 10 * time.Second
	calls, err := gateway.New(gateway.Config{Connect: s.Local.Connect, AllowsChanges: s.Guard.AllowsHTTPChanges, LargestRequest: s.LargestRequest})
	if err != nil {
		return fmt.Errorf("HTTP server: %w", err)
	}
	var following sync.WaitGroup
	defer following.Wait()
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	following.Go(func() { s.networkMap.follow(ctx, s.Topology) })
	address, _ := netip.ParseAddrPort(listener.Addr().String())
	connections := access.NewListener(listener, "HTTP", s.Log)
	listener = connections
	server := &http.Server{
		Handler: s.routes(calls, connections, address.Addr().IsLoopback()), ReadHeaderTimeout: clientPatience, WriteTimeout: time.Minute, IdleTimeout: time.Minute,
		BaseContext: func(net.Listener) context.Context { return ctx }, ErrorLog: slog.NewLogLogger(s.Log.Handler(), slog.LevelDebug),
	}
	defer context.AfterFunc(ctx, func() { _ = server.Close() })()
	if config := s.Guard.TLS("http/1.1"); config != nil {
		listener = tls.NewListener(listener, config)
	}
	if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
		return fmt.Errorf("HTTP server: %w", err)
	}
	return nil
}

func (s *Server) routes(calls *gateway.Gateway, connections *access.Listener, isLoopback bool) http.Handler {
	files, _ := fs.Sub(static, "static")
	guarded := http.NewServeMux()
	guarded.Handle("GET /", http.FileServerFS(files))
	guarded.Handle("GET /metrics", s.Metrics.Handler(s.LocalSummary, s.Controller.Loads))
	guarded.HandleFunc("GET "+gateway.DocumentPath, gateway.ServeDocument)
	guarded.HandleFunc("GET /ui/events", s.changes)
	guarded.HandleFunc("POST /ui/demands", s.demandedLoad)
	for name, query := range s.queries() {
		guarded.Handle("GET /ui/"+name, query)
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Content-Security-Policy", "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'")
		w.Header().Set("Cache-Control", "no-store")
		w.Header().Set("Cross-Origin-Resource-Policy", "same-origin")
		caller, refused := s.admit(r, isLoopback)
		isHealthCheck := r.URL.Path == "/healthz" || r.URL.Path == "/readyz"
		if local, _ := r.Context().Value(http.LocalAddrContextKey).(net.Addr); refused == nil {
			connections.Admit(local, r.RemoteAddr)
		} else if isHealthCheck {
			connections.Prolong(local, r.RemoteAddr)
		}
		switch {
		case isHealthCheck:
			s.health(w, r.URL.Path == "/readyz", refused == nil)
		case refused != nil:
			refused.write(w, r)
		case gateway.Covers(r.URL.Path):
			calls.Serve(w, r, caller+" by HTTP")
		default:
			guarded.ServeHTTP(w, r)
		}
	})
}

// health tells a stranger only the outcome.
func (s *Server) health(w http.ResponseWriter, needsReady, isKnown bool) {
	status, lines := s.Status(), []string(nil)
	w.Header().Set("Content-Type", "text/plain; charset=utf-8")
	if needsReady && status.GetReady() || !needsReady && status.GetAttached() {
		lines = []string{"ok"}
	} else {
		w.WriteHeader(http.StatusServiceUnavailable)
	}
	if isKnown {
		lines = append(lines, status.GetWarnings()...)
	}
	for _, line := range lines {
		_, _ = fmt.Fprintln(w, line) // nothing can be done for a client that has gone
	}
}

// changes says only when something last changed, and does so now and then regardless.
func (s *Server) changes(w http.ResponseWriter, r *http.Request) {
	const gap, longestSilence = 200 * time.Millisecond, 5 * time.Second
	w.Header().Set("Content-Type", "text/event-stream")
	control := http.NewResponseController(w)
	for r.Context().Err() == nil {
		_, topology := s.Topology.Watch()
		lsps, changed := s.Controller.Changed(), time.Now()
		for isQuiet := true; isQuiet; {
			_ = control.SetWriteDeadline(time.Now().Add(time.Minute))
			if _, err := fmt.Fprintf(w, "retry: 1000\ndata: %d\n\n", changed.UnixMilli()); err != nil || control.Flush() != nil {
				return
			}
			select {
			case <-topology:
				isQuiet = false
			case <-lsps:
				isQuiet = false
			case <-time.After(longestSilence):
			case <-r.Context().Done():
				return
			}
		}
		time.Sleep(gap)
	}
}
