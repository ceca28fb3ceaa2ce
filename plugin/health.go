package plugin

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"time"
)

func (p *Plugin) serveHealth(ctx context.Context) error {
	const clientPatience = 10 * time.Second
	routes := http.NewServeMux()
	routes.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) {
		status := p.ingester.status.Get()
		answer(w, status.Attached, status.Warnings())
	})
	routes.HandleFunc("GET /readyz", func(w http.ResponseWriter, _ *http.Request) {
		answer(w, p.ingester.topology.Get().Ready(), p.ingester.status.Get().Warnings())
	})
	server := &http.Server{Handler: routes, ReadHeaderTimeout: clientPatience, WriteTimeout: clientPatience, IdleTimeout: time.Minute}
	defer context.AfterFunc(ctx, func() { _ = server.Close() })()
	if err := server.Serve(p.http); !errors.Is(err, http.ErrServerClosed) {
		return fmt.Errorf("HTTP server: %w", err)
	}
	return nil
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
