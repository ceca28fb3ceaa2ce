// Package advertiser serves head-ends by SR Policy routes (RFC 9830). A [Table] keeps the routes
// in the BGP speaker and finds out who was sent each; a [Headend] shows one router's routes as LSPs.
//
// BGP has no answer. Unless a router reports on a route, all that is known is which neighbours were sent it.
package advertiser

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"log/slog"
	"maps"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gobgp-pce/gobgp-pce/internal/base/idle"
	"github.com/gobgp-pce/gobgp-pce/internal/base/watch"
	"github.com/gobgp-pce/gobgp-pce/internal/srpolicy"
)

// Speaker is the BGP speaker. Its methods are called from two goroutines, and return when the context is done.
type Speaker interface {
	// Advertise adds or replaces some routes, and withdraws others.
	Advertise(ctx context.Context, announced []srpolicy.Route, withdrawn []srpolicy.NLRI) error
	// Routes lists those that the speaker originates: in its table, or with a neighbour in that one's Adj-RIB-Out.
	Routes(ctx context.Context, neighbor netip.Addr) ([]srpolicy.Route, error)
	// Neighbors lists those that are up, and have agreed on SR Policy.
	Neighbors(ctx context.Context) ([]Neighbor, error)
}

// Neighbor is as plugin.PolicyNeighbor.
type Neighbor struct {
	Address, ID           netip.Addr
	IPv4, IPv6            bool
	External, KeepsRoutes bool
}

func (n Neighbor) takes(nlri srpolicy.NLRI) bool {
	return n.IPv4 && nlri.Endpoint.Is4() || n.IPv6 && nlri.Endpoint.Is6()
}

// Config is what a table works with.
type Config struct {
	Speaker Speaker
	// Prefix is the first byte of each distinguisher. Routes with another are never touched.
	Prefix uint8
	// ReadOnly changes nothing in the speaker.
	ReadOnly bool
	Log      *slog.Logger
}

// Table has the routes of all head-ends. It is safe for concurrent use.
type Table struct {
	config             Config
	writeDue, auditDue chan struct{}
	isAttachedAnew     atomic.Bool
	changed            watch.Signal

	mu     sync.Mutex
	routes map[srpolicy.NLRI]*route
	// unheld has those that no head-end holds, by their targets.
	unheld map[netip.Addr]map[*route]struct{}
	// foreign are the speaker's other routes that have the prefix.
	foreign   map[srpolicy.NLRI]bool
	unwritten []*route
	// writes counts the calls of Advertise that have succeeded.
	writes   uint64
	isListed bool
	// writeErr and auditErr are nil unless the speaker failed the last of each.
	writeErr, auditErr error
	// rewrittenAt is when the routes that the speaker does not keep were last offered again.
	rewrittenAt time.Time
	findings    findings
	reports     reports
}

// A route is as the speaker is to have it.
type route struct {
	srpolicy.Route
	isWithdrawn, isQueued bool
	// written is the write that gave it to the speaker as it is now, or 0.
	written  uint64
	delivery delivery
	// holder is nil while no head-end has it.
	holder *LSP
}

// NewTable returns a table that works once it runs, and has been told of [Table.Attached].
func NewTable(config Config) *Table {
	return &Table{
		config: config, writeDue: make(chan struct{}, 1), auditDue: make(chan struct{}, 1),
		routes: map[srpolicy.NLRI]*route{}, unheld: map[netip.Addr]map[*route]struct{}{}, reports: newReports(),
	}
}

// Run returns when the context is cancelled. It withdraws nothing then.
func (t *Table) Run(ctx context.Context) {
	var auditing sync.WaitGroup
	defer auditing.Wait()
	auditing.Go(func() { t.keepAuditing(ctx) })
	t.keepWriting(ctx)
}

// Attached says that the speaker has come within reach, and may have restarted.
func (t *Table) Attached() {
	t.isAttachedAnew.Store(true)
	idle.Wake(t.writeDue)
}

// Changed returns a channel that is closed when the speaker's table has next been read.
func (t *Table) Changed() <-chan struct{} { return t.changed.Next() }

// Obstacle is empty once it is known which routes the speaker has.
func (t *Table) Obstacle() string {
	t.mu.Lock()
	defer t.mu.Unlock()
	switch {
	case t.isListed:
		return ""
	case t.writeErr != nil:
		return "GoBGP's SR Policy routes cannot be read: " + t.writeErr.Error()
	}
	return "GoBGP's SR Policy routes have not been read yet"
}

// Owns reports whether a distinguisher is one of this PCE's.
func (t *Table) Owns(distinguisher uint32) bool { return uint8(distinguisher>>24) == t.config.Prefix }

// distinguishers are those that a name may have, in order. They outlast a restart, and differ
// between head-ends and candidate paths since names do. The later ones are for a clash of hashes.
func (t *Table) distinguishers(name string) (all [4]uint32) {
	digest := sha256.Sum256([]byte(name))
	for i := range all {
		all[i] = uint32(t.config.Prefix)<<24 | binary.BigEndian.Uint32(digest[4*i:])>>8
	}
	return all
}

// vacancy returns an NLRI for a name that replaces no other route.
func (t *Table) vacancy(name string, color uint32, endpoint netip.Addr) (srpolicy.NLRI, bool) {
	for _, distinguisher := range t.distinguishers(name) {
		nlri := srpolicy.NLRI{Distinguisher: distinguisher, Color: color, Endpoint: endpoint}
		if r := t.routes[nlri]; !t.foreign[nlri] && (r == nil || r.isWithdrawn && r.holder == nil) {
			return nlri, true
		}
	}
	return srpolicy.NLRI{}, false
}

// put takes a route for an LSP.
func (t *Table) put(fresh srpolicy.Route, holder *LSP) *route {
	r := t.routes[fresh.NLRI]
	if r == nil {
		r = new(route)
		t.routes[fresh.NLRI] = r
	}
	r.Route, r.holder, r.isWithdrawn, r.delivery = fresh, holder, false, delivery{}
	t.enqueue(r)
	return r
}

func (t *Table) withdraw(r *route) {
	r.isWithdrawn = true
	t.enqueue(r)
}

func (t *Table) enqueue(r *route) {
	if r.written = 0; !r.isQueued && !t.config.ReadOnly {
		r.isQueued, t.unwritten = true, append(t.unwritten, r)
		idle.Wake(t.writeDue)
	}
}

// release leaves a route in the speaker, for the next head-end that has its target.
func (t *Table) release(r *route) {
	if r.holder = nil; r.isWithdrawn {
		return
	}
	if t.unheld[r.Target] == nil {
		t.unheld[r.Target] = map[*route]struct{}{}
	}
	t.unheld[r.Target][r] = struct{}{}
}

// UnheldTargets returns those of the routes that no head-end holds.
func (t *Table) UnheldTargets() []netip.Addr {
	t.mu.Lock()
	defer t.mu.Unlock()
	return slices.Collect(maps.Keys(t.unheld))
}

// WithdrawUnheld is for policies that were deleted, and for targets that are no router's.
func (t *Table) WithdrawUnheld(targets []netip.Addr, deleted []Claim) {
	type key struct{ distinguisher, color uint32 }
	names := map[key]string{}
	for _, c := range deleted {
		for _, distinguisher := range t.distinguishers(c.Name) {
			names[key{distinguisher, c.Color}] = c.Name
		}
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, target := range targets {
		for r := range t.unheld[target] {
			if name := names[key{r.Distinguisher, r.Color}]; name != "" && !t.config.ReadOnly {
				t.config.Log.Info("sent BGP withdrawal", "lsp", name, "target", target, "cause", "its policy was deleted")
				delete(t.unheld[target], r)
				t.withdraw(r)
			}
		}
		if len(t.unheld[target]) == 0 {
			delete(t.unheld, target)
		}
	}
}

func (r *route) tell() {
	if r != nil && r.holder != nil {
		r.holder.of.hear(r.holder)
	}
}

// setErr tells every head-end when the speaker begins to fail, and when that ends.
func (t *Table) setErr(last *error, err error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	isNews := fmt.Sprint(*last) != fmt.Sprint(err)
	if *last = err; !isNews {
		return
	}
	if err != nil {
		t.config.Log.Warn("cannot keep the SR Policy routes in GoBGP; retrying", "cause", err)
	}
	for _, r := range t.routes {
		r.tell()
	}
	t.changed.Notify()
}
