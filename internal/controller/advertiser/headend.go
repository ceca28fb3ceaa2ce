package advertiser

import (
	"bytes"
	"fmt"
	"maps"
	"net/netip"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
	"github.com/gobgp-pce/gobgp-pce/internal/srpolicy"
)

// Headend holds the routes of one router. It is not safe for concurrent use.
type Headend struct {
	table  *Table
	wake   func()
	form   Form
	byName map[string]*LSP
	// unclaimed has the LSPs of routes that are of no known policy, by distinguisher.
	unclaimed map[uint32][]*LSP
	// news belongs to the table's lock.
	news []*LSP
}

// Form is how a router is to be sent its routes.
type Form struct {
	// Target is its BGP Identifier. Addresses has that too, and all others that it may go by.
	Target    netip.Addr
	Addresses []netip.Addr
	// MED is 0 to leave each route the one that it has, and else for all.
	MED uint32
	// DefaultMED is for a new route while MED is 0.
	DefaultMED uint32
	Settings
}

// Settings are the sub-TLVs that only some routers take.
type Settings struct {
	Names        bool
	Priority     bgpls.Optional[uint8]
	ExplicitNull srpolicy.ExplicitNull
}

// NewHeadend calls wake when [Headend.Changes] has news. That must not block.
func (t *Table) NewHeadend(wake func()) *Headend {
	return &Headend{table: t, wake: wake, byName: map[string]*LSP{}, unclaimed: map[uint32][]*LSP{}}
}

// Close leaves the routes as they are.
func (h *Headend) Close() {
	h.table.mu.Lock()
	defer h.table.mu.Unlock()
	for _, l := range h.byName {
		if l.route != nil {
			h.table.release(l.route)
		}
	}
}

// Configure takes over the routes that are for the router, and brings them all into its form.
func (h *Headend) Configure(form Form) {
	t := h.table
	t.mu.Lock()
	defer t.mu.Unlock()
	isNew := form.Target != h.form.Target || form.MED != h.form.MED || form.Settings != h.form.Settings
	if h.form = form; isNew {
		for _, l := range h.byName {
			l.reform()
		}
	}
	for _, target := range form.Addresses {
		for _, r := range slices.SortedFunc(maps.Keys(t.unheld[target]), func(a, b *route) int { return bytes.Compare(a.Bytes(), b.Bytes()) }) {
			path, _ := srpolicy.DecodeTunnel(r.Tunnel) // the table has no other
			l := h.Named(fmt.Sprintf("route-%d-%d-%s", r.Distinguisher, r.Color, r.Endpoint))
			l.isUnclaimed, h.unclaimed[r.Distinguisher] = true, append(h.unclaimed[r.Distinguisher], l)
			l.take(r, path)
		}
		delete(t.unheld, target)
	}
}

// Claim is a policy, or an earlier version of one, that may have a route. Its endpoint may be missing.
type Claim struct {
	Name     string
	Color    uint32
	Endpoint netip.Addr
}

// HasUnclaimed reports whether any route is of no known policy.
func (h *Headend) HasUnclaimed() bool { return len(h.unclaimed) > 0 }

// Claim gives routes their names. An endpoint may have another address by now, so that is the last to be tried.
func (h *Headend) Claim(claims []Claim) {
	h.table.mu.Lock()
	defer h.table.mu.Unlock()
	for _, anyEndpoint := range []bool{false, true} {
		for _, c := range claims {
			if named := h.byName[c.Name]; len(h.unclaimed) == 0 || named != nil && named.path != nil {
				continue
			}
			if found := h.findUnclaimed(c, anyEndpoint); found != nil {
				h.Named(c.Name).inherit(found)
			}
		}
	}
}

func (h *Headend) findUnclaimed(c Claim, anyEndpoint bool) *LSP {
	for _, distinguisher := range h.table.distinguishers(c.Name) {
		others := h.unclaimed[distinguisher]
		i := slices.IndexFunc(others, func(l *LSP) bool { return l.nlri.Color == c.Color && (anyEndpoint || l.nlri.Endpoint == c.Endpoint) })
		if i < 0 {
			continue
		}
		found := others[i]
		if h.unclaimed[distinguisher] = slices.Delete(others, i, i+1); len(others) == 1 {
			delete(h.unclaimed, distinguisher)
		}
		return found
	}
	return nil
}

// Named returns the LSP that has a name, or else a new one in the phase Absent.
func (h *Headend) Named(name string) *LSP {
	if h.byName[name] == nil {
		h.byName[name] = &LSP{Name: name, of: h}
	}
	return h.byName[name]
}

// Find returns nil for a name that no LSP has.
func (h *Headend) Find(name string) *LSP { return h.byName[name] }

// Forget is for an absent LSP that is no longer wanted.
func (h *Headend) Forget(l *LSP) {
	if h.byName[l.Name] == l {
		delete(h.byName, l.Name)
	}
}

// Send is for an LSP in a stable phase, and returns the distinguisher. Its outcome is among the next changes,
// but that of a removal waits for the speaker: the route would else outlast a restart that the removal does not.
func (h *Headend) Send(l *LSP, o lsp.Operation) uint32 {
	h.table.mu.Lock()
	defer h.table.mu.Unlock()
	l.pending = &lsp.Outcome{Operation: o}
	switch o.Action {
	case lsp.Install, lsp.Update:
		l.pending.Err = l.announce(o)
	default:
		l.withdraw(o.Action == lsp.Remove)
	}
	h.hear(l)
	return l.nlri.Distinguisher
}

// hear is called under the table's lock.
func (h *Headend) hear(l *LSP) {
	if !l.hasNews {
		l.hasNews, h.news = true, append(h.news, l)
		h.wake()
	}
}

// Change is an LSP whose record or phase may have changed.
type Change struct {
	*LSP
	Outcome lsp.Outcome
	// IsOfState says that only its state has, which asks for no decision.
	IsOfState bool
}

// Changes brings the records up to date.
func (h *Headend) Changes() []Change {
	h.table.mu.Lock()
	defer h.table.mu.Unlock()
	changes := make([]Change, len(h.news))
	for i, l := range h.news {
		l.hasNews, changes[i] = false, l.update()
	}
	h.news = nil
	return changes
}
