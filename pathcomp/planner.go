package pathcomp

import (
	"cmp"
	"fmt"
	"iter"
	"sync"
	"sync/atomic"

	"github.com/gobgp-pce/gobgp-pce/ted"
)

// Planner computes and checks paths. It keeps what it derives from the latest
// snapshots, so share one among all callers. The zero value is ready for use.
type Planner struct {
	// CacheBytes bounds the IGP distances that are kept for each routing topology; 0 means 256 MiB.
	// A lower value costs time, and changes no answer. Set it before the first use.
	CacheBytes int
	// Budget bounds the nodes that one search looks at; 0 means 20 million. Set it before the first use.
	Budget int

	unproven atomic.Uint64

	mu sync.Mutex
	// generations has the newest first. The older serves work that began before a change.
	generations [2]generation
	scratch     scratches
}

// A generation is the graphs of one snapshot.
type generation struct {
	snapshot *ted.Snapshot
	graphs   map[plane]*graph
}

// Compute returns the best segment list for a request. Where there is none, the error
// is a [*NoPathError].
func (p *Planner) Compute(snapshot *ted.Snapshot, request Request) (*Path, error) {
	return p.orFallBack(snapshot, request, p.search)
}

// Unproven counts the searches that reached their work limit.
func (p *Planner) Unproven() uint64 { return p.unproven.Load() }

// Check follows a segment list as the routers would forward it. It returns what the
// list means and costs, or an error that says where it breaks the request.
func (p *Planner) Check(snapshot *ted.Snapshot, request Request, sids []SID) (*Path, error) {
	return p.CheckHops(snapshot, request, hopsOf(sids))
}

// CheckHops is Check for a segment list that may have indexes or addresses in place of SIDs.
func (p *Planner) CheckHops(snapshot *ted.Snapshot, request Request, hops []Hop) (*Path, error) {
	return p.orFallBack(snapshot, request, func(t *task) (*Path, error) { return t.checkExplicit(hops) })
}

func (t *task) check(hops []Hop) (*Path, error) {
	steps, err := t.read(hops)
	if err != nil {
		return nil, err
	}
	return t.follow(steps)
}

// orFallBack tries a loose request again without its algorithm (RFC 9933 §4.4).
func (p *Planner) orFallBack(snapshot *ted.Snapshot, request Request, do func(*task) (*Path, error)) (path *Path, err error) {
	t, err := p.newTask(snapshot, request)
	if err == nil {
		path, err = do(t)
	}
	if err == nil || !request.LooseAlgorithm || request.Algorithm == 0 {
		return path, err
	}
	request.Algorithm = 0
	if path, _ = p.orFallBack(snapshot, request, do); path == nil {
		return nil, err
	}
	path.FellBack = true
	return path, nil
}

func (p *Planner) search(t *task) (*Path, error) {
	if len(t.request.Explicit) > 0 {
		return t.explicit()
	}
	memory := p.scratch.get()
	s, limits := newSearch(t, memory, p.budget()), t.usableLimits()
	for _, msd := range limits {
		s.run(msd.limit())
	}
	path, err := s.conclude(limits[0])
	if s.exhausted && !s.quiet {
		p.unproven.Add(1)
	}
	p.scratch.put(memory) // not after a panic, which may leave it untidy
	return path, err
}

func (p *Planner) budget() int {
	const defaultBudget = 20_000_000
	return cmp.Or(p.Budget, defaultBudget)
}

func (s *search) conclude(msd MSD) (*Path, error) {
	if s.bestSteps == nil && s.quiet {
		return nil, errNoList
	} else if s.bestSteps == nil {
		return nil, s.explain(msd)
	}
	path, err := s.follow(s.bestSteps)
	if err == nil && s.request.FewestSIDs {
		s.shorten(path.Depth())
		path, err = s.follow(s.bestSteps)
	}
	if err != nil {
		return nil, fmt.Errorf("internal error: the computed segment list is invalid: %w", err)
	}
	path.Unproven = s.exhausted
	return path, nil
}

func (p *Planner) graph(snapshot *ted.Snapshot, pl plane) *graph {
	p.mu.Lock()
	defer p.mu.Unlock()
	current := &p.generations[0]
	if p.generations[1].snapshot == snapshot {
		current = &p.generations[1]
	} else if current.snapshot != snapshot {
		p.generations = [2]generation{{snapshot, map[plane]*graph{}}, *current}
	}
	if current.graphs[pl] == nil {
		g := newGraph(snapshot, pl, cmp.Or(p.generations[0].graphs[pl], p.generations[1].graphs[pl]))
		p.inherit(g)
		current.graphs[pl] = g
	}
	return current.graphs[pl]
}

// inherit shares the cache of any graph that routes alike, or else carries on that of the plane's last graph.
func (p *Planner) inherit(g *graph) {
	const defaultCacheBytes = 256 << 20
	var predecessor *graph
	var since difference
	for _, generation := range p.generations {
		for _, other := range generation.graphs {
			switch d := g.differenceFrom(other); {
			case len(d.changes) == 0 && d.toNew == nil:
				g.distances, g.epoch = other.distances, other.epoch
				return
			case other.plane == g.plane:
				predecessor, since = other, d
			}
		}
	}
	if predecessor != nil {
		if cache, epoch, ok := predecessor.distances.after(predecessor.epoch, since); ok {
			g.distances, g.epoch = cache, epoch
			return
		}
	}
	g.distances = &distanceCache{trees: map[treeKey]datedTree{}, limit: cmp.Or(p.CacheBytes, defaultCacheBytes)}
}

// Warm fills the cache for SR-MPLS in algorithm 0, and so for all that routes
// alike, as far as there is room. Each turn of a loop over it does one node.
func (p *Planner) Warm(snapshot *ted.Snapshot) iter.Seq[ted.NodeID] {
	return func(yield func(ted.NodeID) bool) {
		g, bytes := p.graph(snapshot, plane{}), 0
		g.isSymmetric()
		for _, metric := range []Metric{IGP, TE, Delay} {
			(&task{graph: g, metric: metric}).sharedPrices()
		}
		// A tree that is missing costs a request far more than one that is out of date.
		for _, wasHeld := range []bool{false, true} {
			for _, node := range snapshot.Nodes() {
				if held, hasRoom := g.distances.holds(treeKey{root: node.ID}, bytes); !node.IsLAN() && held == wasHeld && (held || hasRoom) {
					g.adjacencies(node.ID)
					if bytes = g.tree(node.ID, forward).bytes(); !yield(node.ID) {
						return
					}
				}
			}
		}
		p.prepareScratch(snapshot)
	}
}
