package controller

import (
	"log/slog"
	"maps"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/gobgp-pce/gobgp-pce/internal/controller/headend"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/internal/state/store"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/pcep/session"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// An agent serves one session. Other goroutines use only its board, its session, nudge, stir and moves.
type agent struct {
	controller *Controller
	session    *session.Session
	peer       *headend.Peer
	settings   PeerConfig
	log        *slog.Logger
	board      board
	progress   progress
	nudged     chan struct{}
	moves      chan move
	// stirs says that stirred has tunnels, whose disjoint groups have changed.
	stirs    chan struct{}
	stirring sync.Mutex
	stirred  worklist
	// gone is closed when the agent has stopped.
	gone chan struct{}

	// The agent's view of the world, and the channels that say it is outdated.
	// epoch counts the changes to what a best path depends on.
	epoch                           int
	rules                           *Settings
	snapshot                        *ted.Snapshot
	topologyChanged, intentsChanged <-chan struct{}
	policies                        map[string]*policy.Policy
	removals                        map[string][]store.Removal
	// candidates is nil unless the PCE has to choose among them for the router.
	candidates map[identity][]*policy.Policy
	// finished holds the removals that are done but still stored.
	finished []store.Removal

	status SessionStatus
	// ref names the session's router, and router is nil while the TED lacks it.
	ref    ted.Ref
	router *ted.Router
	// sender is the address that the peer gave for itself.
	sender netip.Addr
	// isFirst is false while another session of the router has the stronger claim, and initiates also while another instance owns it.
	isFirst, initiates bool
	// wanted is the router that the cluster has been asked for.
	wanted   string
	wantedAt time.Time
	// awaitsHandover says that settling is for a router that has yet to tell what another instance initiated.
	awaitsHandover bool
	reshuffles     uint64
	basis          basis
	// settling is nil unless the router may yet tell of LSPs that it has.
	settling <-chan time.Time

	tunnels map[*tunnel]struct{}
	byID    map[uint32]*tunnel
	byName  map[string]*tunnel
	// bySRP has the tunnels with an order under way, and waiting those that a failure or the hold-down holds back.
	bySRP   map[uint32]*tunnel
	waiting map[*tunnel]struct{}

	// The work to do, the most urgent first. Reviews are of what may well be broken.
	requests                                  []*headend.Request
	reviews, rechecks, installs, improvements worklist
	foreseen                                  map[*tunnel]*foresight
	// turn is the one that is asked for or held, or nil.
	turn *turn
}

// mostOrders keeps a router from falling so far behind that orders time out in its queue.
const mostOrders = 256

func newAgent(c *Controller, s *session.Session) *agent {
	log, settings := c.config.Log.With("peer", s.RemoteAddr().String()), c.settings.Get().peer(s.RemoteAddr().Addr())
	a := &agent{
		controller: c, session: s, peer: headend.NewPeer(s, settings.Settings, log), settings: settings,
		log: log, nudged: make(chan struct{}, 1), stirs: make(chan struct{}, 1), moves: make(chan move), gone: make(chan struct{}),
		tunnels: map[*tunnel]struct{}{}, byID: map[uint32]*tunnel{}, byName: map[string]*tunnel{},
		bySRP: map[uint32]*tunnel{}, waiting: map[*tunnel]struct{}{},
	}
	a.status = SessionStatus{Peer: s.RemoteAddr(), Since: time.Now(), Profile: a.peer.Profile, Requests: &a.peer.Requests, Local: s.LocalOpen(), Remote: s.PeerOpen(), packing: settings.Packing}
	a.status.TLS, a.status.MD5, a.board.total = s.IsTLS(), settings.KeyDigest != [32]byte{}, &c.brake.installed
	a.status.indexes = a.peer.TakesIndexes()
	for dataplane, capability := range a.peer.Planes {
		a.status.depths[dataplane] = pathcomp.Depth{Open: capability.MSD, Configured: settings.MSD[dataplane], LowerOfBoth: settings.LowerOfBoth}
	}
	labels := &a.status.depths[pathcomp.MPLS]
	labels.Reserve, labels.Platform = settings.Reserve, a.peer.Dialect.MostLabels
	a.peer.OnRefusal = func() { c.config.Observer.Failed(BadMessage) }
	a.board.postSession(a.status)
	return a
}

// nudge makes the agent look at the world again.
func (a *agent) nudge() { signal(a.nudged) }

func signal(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

// refresh reads the topology and the policies, and queues what they affect.
func (a *agent) refresh() {
	before, routerBefore, initiatedBefore := a.snapshot, a.router, a.initiates
	a.snapshot, a.topologyChanged = a.controller.config.Topology.Watch()
	a.intentsChanged = a.controller.intents.changed.Next()
	rulesBefore := a.rules
	a.rules = a.controller.settings.Get()
	a.identify()
	a.adopt(a.controller.intents.of(a.snapshot, a.router))
	switch {
	case before == nil || !isSameRouter(a.router, routerBefore) || a.initiates != initiatedBefore || a.rules != rulesBefore:
		a.reviewAll()
	case a.snapshot != before:
		a.triage(before)
	default:
		a.recheckSeated()
	}
}

// isSameRouter goes by key, since all routers are made anew when any of them comes, goes or is renamed.
func isSameRouter(a, b *ted.Router) bool { return a == b || a != nil && b != nil && a.Key == b.Key }

func (a *agent) identify() {
	refs := []ted.Ref{byConfig: a.settings.Router, bySourceAddress: ted.AddressRef(a.status.Peer.Addr()), byOwnWord: ted.AddressRef(a.sender)}
	if a.settings.Router != (ted.Ref{}) {
		refs = refs[:bySourceAddress]
	}
	if a.settings.Shared {
		refs[bySourceAddress] = ted.Ref{}
	}
	var found claim
	a.router, a.status.Router = nil, ""
	for rank, ref := range refs {
		if router := a.snapshot.Find(ref); router != nil && ref != (ted.Ref{}) {
			a.ref, a.router, a.status.Router, found = ref, router, router.Name, claim{router: router.Key, basis: basis(rank)}
			break
		}
	}
	a.status.ref = a.ref
	a.isFirst, a.basis = a.controller.claim(a, found), found.basis
	a.applyForRouter(true)
	if a.initiates = a.owns(); a.initiates != a.status.Initiator {
		a.status.Initiator = a.initiates
		a.awaitHandover()
		defer a.controller.changed.Notify()
	}
	a.board.postSession(a.status)
	a.retryAdoptions()
}

// adopt takes on what is meant for the router.
func (a *agent) adopt(meant *group) {
	policies, removals := a.policies, a.removals
	a.policies, a.removals = meant.policies, map[string][]store.Removal{}
	for removal := range meant.removals {
		a.removals[removal.Name] = append(a.removals[removal.Name], removal)
	}
	names := slices.Concat(slices.Collect(maps.Keys(policies)), slices.Collect(maps.Keys(a.policies)),
		slices.Collect(maps.Keys(removals)), slices.Collect(maps.Keys(a.removals)))
	slices.Sort(names)
	a.indexCandidates()
	edited := false
	for _, name := range slices.Compact(names) {
		if policies[name] == a.policies[name] && len(removals[name]) == len(a.removals[name]) {
			continue
		}
		t := a.byName[name]
		if edited = true; t == nil {
			t = a.addTunnel(name)
		}
		if policies[name] != nil {
			t.startAfresh()
		}
		a.reviews.push(t)
	}
	if edited {
		a.reviewCandidates()
	}
}

func (a *agent) reviewAll() {
	a.epoch++
	for t := range a.tunnels {
		a.reviews.push(t)
	}
}

// storeFinished writes in one go, since each write waits for the disk.
func (a *agent) storeFinished() {
	err := a.controller.intents.edit(func() (store.Change, error) { return store.Change{DropRemovals: a.finished}, nil })
	for _, removal := range a.finished {
		if t := a.byName[removal.Name]; t != nil && err != nil {
			a.failBy(StoreFailure, t, order{kind: remove}, err.Error())
		}
	}
	a.finished = nil
	a.refresh()
}
