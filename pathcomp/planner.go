package pathcomp

import (
	"fmt"
	"sync"

	"github.com/gobgp-pce/gobgp-pce/ted"
)

// Planner computes and checks paths. It keeps what it derives from the latest
// snapshots, so share one among all callers. The zero value is ready for use.
type Planner struct {
	mu sync.Mutex
	// graphs has the newest first. The older serves work that began before a change.
	graphs  [2]*graph
	scratch sync.Pool
}

// Compute returns the best list for a request. Where there is none, the error
// is a [*NoPathError].
func (p *Planner) Compute(snapshot *ted.Snapshot, request Request) (*Path, error) {
	t, err := newTask(p.graph(snapshot), request)
	if err != nil {
		return nil, err
	}
	memory, ok := p.scratch.Get().(*scratch)
	if !ok {
		memory = new(scratch)
	}
	defer p.scratch.Put(memory)

	s, limits := newSearch(t, memory), t.limits()
	for _, msd := range limits {
		s.run(msd.limit())
	}
	if s.bestSteps == nil {
		return nil, s.explain(limits[0])
	}
	path, err := t.follow(s.bestSteps)
	if err != nil {
		return nil, fmt.Errorf("internal error: the list found is invalid: %w", err)
	}
	return path, nil
}

// Check follows a list as the routers would forward it. It returns what the
// list means and costs, or an error that says where it breaks the request. The
// error is a [*NoPathError] only when the request's routers are unknown.
func (p *Planner) Check(snapshot *ted.Snapshot, request Request, sids []SID) (*Path, error) {
	t, err := newTask(p.graph(snapshot), request)
	if err != nil {
		return nil, err
	}
	steps, err := t.read(sids)
	if err != nil {
		return nil, err
	}
	return t.follow(steps)
}

func (p *Planner) graph(snapshot *ted.Snapshot) *graph {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, g := range p.graphs {
		if g != nil && g.snapshot == snapshot {
			return g
		}
	}
	g, previous := newGraph(snapshot), p.graphs[0]
	if previous != nil && g.routesLike(previous) {
		g.distances = previous.distances
	} else {
		g.distances = newDistanceCache()
	}
	p.graphs = [2]*graph{g, previous}
	return g
}
