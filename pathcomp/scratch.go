package pathcomp

import (
	"sync"
	"sync/atomic"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// scratch is the memory that searches hand on to each other.
type scratch struct {
	walker         walker
	ownPrices      ownPrices
	estimates      []*estimate
	estimatesInUse int
	// tails is by node, as is each of ways. What is not of this round has yet to be priced.
	round  uint32
	ways   [][]way
	tails  []tail
	layers []layer
	// places has each node's place in the first region.
	places []int32
	// latest is the last state of each router.
	latest   []int32
	states   []state
	cheapest cheapest
	// loads is beside states, for a request that has a load.
	loads     []load
	open      queue
	neighbors []ted.NodeID
}

// dropStates leaves nothing that would keep an old graph alive.
func (m *scratch) dropStates() {
	clear(m.states)
	m.states = m.states[:0]
}

// scratches keeps one from the garbage collector, since fresh memory costs a request several times its search.
type scratches struct {
	kept   atomic.Pointer[scratch]
	others sync.Pool
	// preparedFor is the most nodes that one has been prepared for.
	preparedFor atomic.Int64
}

// mostKeptStates lets go of what a search took that ran far.
const mostKeptStates = 1 << 16

func (s *scratches) get() *scratch {
	if memory := s.kept.Swap(nil); memory != nil {
		return memory
	}
	if memory, ok := s.others.Get().(*scratch); ok {
		return memory
	}
	return new(scratch)
}

func (s *scratches) put(memory *scratch) {
	memory.dropStates()
	if cap(memory.states) > mostKeptStates || !s.kept.CompareAndSwap(nil, memory) {
		s.others.Put(memory)
	}
}

// prepareScratch spares the first requests the growing of their memory.
func (p *Planner) prepareScratch(snapshot *ted.Snapshot) {
	routers, nodes := snapshot.Routers(), len(snapshot.Nodes())
	if len(routers) < 2 || p.scratch.preparedFor.Load() >= int64(nodes) {
		return
	}
	p.scratch.preparedFor.Store(int64(nodes))
	// With so few SIDs, the estimate covers nearly all nodes.
	request := Request{Headend: ted.ParseRef(routers[0].Name), Endpoint: ted.ParseRef(routers[len(routers)-1].Name), Metric: TE}
	request.Depth.Requested = bgpls.Some[uint8](2)
	if t, err := p.newTask(snapshot, request); err == nil {
		t.quiet = true
		_, _ = p.search(t)
	}
	memory := p.scratch.get()
	memory.states = refill(memory.states, min(nodes, mostKeptStates/2), state{})
	// The kernel gives a page only when it is written to.
	clear(memory.cheapest.rows[0])
	clear(memory.walker.marks)
	p.scratch.put(memory)
}
