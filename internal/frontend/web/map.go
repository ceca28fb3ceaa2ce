package web

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"net/url"
	"slices"
	"sync"
	"time"

	"github.com/gobgp-pce/gobgp-pce/internal/base/idle"
	"github.com/gobgp-pce/gobgp-pce/internal/base/watch"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/drain"
	"github.com/gobgp-pce/gobgp-pce/internal/frontend/web/layout"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// A networkMap is what all browsers share, so that each draws the same picture whenever it is opened.
// The zero value is ready for use, and it is safe for concurrent use.
type networkMap struct {
	mu      sync.Mutex
	outages outages
	layout  layout.Layout
	drains  *drain.InForce
	// encoded has the views that have been drawn since the last change.
	encoded map[view]encodedDrawing
}

type encodedDrawing struct {
	version string
	json    []byte
}

// follow notes what goes down while no page is open too, until the context is cancelled.
func (m *networkMap) follow(ctx context.Context, topology *watch.Value[*ted.Snapshot]) {
	const rest = time.Second
	for ctx.Err() == nil {
		_, outdated := topology.Watch()
		m.mu.Lock()
		m.catchUp(topology)
		m.mu.Unlock()
		idle.Sleep(ctx, rest)
		select {
		case <-ctx.Done():
		case <-outdated:
		}
	}
}

// catchUp needs the lock, which keeps the snapshots in order.
func (m *networkMap) catchUp(topology *watch.Value[*ted.Snapshot]) *ted.Snapshot {
	snapshot := topology.Get()
	if m.outages.take(snapshot, time.Now()) {
		m.encoded = map[view]encodedDrawing{}
	}
	return snapshot
}

func (m *networkMap) draw(topology *watch.Value[*ted.Snapshot], planner *pathcomp.Planner, drained drains, v view) (encodedDrawing, error) {
	const mostViews = 8
	m.mu.Lock()
	defer m.mu.Unlock()
	snapshot := m.catchUp(topology)
	if drained.inForce != m.drains {
		m.drains = drained.inForce
		clear(m.encoded)
	}
	if known, isKnown := m.encoded[v]; isKnown {
		return known, nil
	}
	d := newDrawing(snapshot, &m.outages)
	// With an algorithm that no router takes part in, no link is usable.
	if slices.Contains(d.Algorithms, int(v.algorithm)) {
		request, _ := v.policy().Request(nil)
		d.addCosts(planner, request)
	}
	d.addDrains(drained)
	d.addPositions(&m.layout)
	body, err := json.Marshal(d)
	if err != nil {
		return encodedDrawing{}, fmt.Errorf("encoding the map: %w", err)
	}
	if len(m.encoded) == mostViews {
		clear(m.encoded)
	}
	m.encoded[v] = encodedDrawing{version: fmt.Sprintf("%.8x", sha256.Sum256(body)), json: body}
	return m.encoded[v], nil
}

// drawing leaves the network out for a page that has its version.
func (s *Server) drawing(_ context.Context, values url.Values) ([]byte, error) {
	v, err := viewOf(values)
	if err != nil {
		return nil, err
	}
	drawn, err := s.networkMap.draw(s.Topology, s.Controller.Planner(), drains{s.Controller.Drains(), s.Controller.StoredDrains()}, v)
	if drawn.version == values.Get("known") {
		drawn.json = []byte("null")
	}
	return fmt.Appendf(nil, `{"version":%q,"network":%s}`, drawn.version, drawn.json), err
}
