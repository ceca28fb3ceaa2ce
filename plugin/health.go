package plugin

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"
)

func (p *Plugin) serveHealth(ctx context.Context) error {
	const clientPatience = 10 * time.Second
	routes := http.NewServeMux()
	routes.HandleFunc("GET /healthz", func(w http.ResponseWriter, r *http.Request) {
		answer(w, p.ingester.status.Get().Attached, p.warningsFor(r))
	})
	routes.HandleFunc("GET /readyz", func(w http.ResponseWriter, r *http.Request) {
		answer(w, p.ingester.topology.Get().Ready(), p.warningsFor(r))
	})
	server := &http.Server{Handler: routes, ReadHeaderTimeout: clientPatience, WriteTimeout: clientPatience, IdleTimeout: time.Minute}
	defer context.AfterFunc(ctx, func() { _ = server.Close() })()
	listener := p.http
	if config := p.guard.TLS("http/1.1"); config != nil {
		listener = tls.NewListener(listener, config)
	}
	if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
		return fmt.Errorf("HTTP server: %w", err)
	}
	return nil
}

// warningsFor tells a stranger nothing.
func (p *Plugin) warningsFor(r *http.Request) []string {
	if _, err := p.guard.Identify(r.RemoteAddr, r.TLS, strings.TrimPrefix(r.Header.Get("Authorization"), "Bearer ")); err != nil {
		return nil
	}
	return slices.Concat(p.ingester.status.Get().Warnings(), p.controller.Warnings())
}

func answer(w http.ResponseWriter, ok bool, warnings []string) {
	w.Header().Set("Content-Type", "text/plain; charset=utf-8")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	if ok {
		warnings = append([]string{"ok"}, warnings...)
	} else {
		w.WriteHeader(http.StatusServiceUnavailable)
	}
	for _, line := range warnings {
		_, _ = fmt.Fprintln(w, line) // nothing can be done for a client that has gone
	}
}
