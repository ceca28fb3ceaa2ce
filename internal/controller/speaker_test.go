package controller_test

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/controller"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/advertiser"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/internal/srpolicy"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
)

const prefix = 197

// A speaker does what GoBGP was measured to do with SR Policy routes.
type speaker struct {
	mu        sync.Mutex
	routes    map[srpolicy.NLRI]srpolicy.Route
	neighbors []advertiser.Neighbor
	// rejects and withholds stand for the import and the export policy.
	rejects, withholds bool
	err                error
	// heard has each change of the table.
	heard []string
}

var reflector = advertiser.Neighbor{Address: netip.MustParseAddr("192.0.2.4"), IPv4: true, IPv6: true, KeepsRoutes: true}

func listOf(r srpolicy.Route) string {
	path, err := srpolicy.DecodeTunnel(r.Tunnel)
	if err != nil {
		return "foreign"
	}
	var sids []pathcomp.SID
	for _, s := range path.Lists[0].Segments {
		sids = append(sids, s.SID)
	}
	return fmt.Sprint(sids)
}

func (s *speaker) Advertise(_ context.Context, announced []srpolicy.Route, withdrawn []srpolicy.NLRI) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.err != nil {
		return s.err
	}
	for _, n := range withdrawn {
		delete(s.routes, n)
		s.heard = append(s.heard, fmt.Sprint("withdrawal ", n.Color))
	}
	for _, r := range announced {
		if delete(s.routes, r.NLRI); !s.rejects {
			s.routes[r.NLRI], s.heard = r, append(s.heard, fmt.Sprint(r.Color, " ", listOf(r)))
		}
	}
	return nil
}

func (s *speaker) Routes(_ context.Context, neighbor netip.Addr) ([]srpolicy.Route, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if neighbor.IsValid() && s.withholds {
		return nil, s.err
	}
	return slices.SortedFunc(maps.Values(s.routes), func(a, b srpolicy.Route) int { return cmp.Compare(a.Color, b.Color) }), s.err
}

func (s *speaker) Neighbors(context.Context) ([]advertiser.Neighbor, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.neighbors), s.err
}

// overBGP is inWorld with a speaker that has one neighbour. It has learned the ladder, where r0 has an MSD of 3.
func overBGP(t *testing.T, test func(*world), setUp ...func(*controller.Config)) {
	t.Helper()
	inWorld(t, func(w *world) {
		w.gobgp = &speaker{routes: map[srpolicy.NLRI]srpolicy.Route{}, neighbors: []advertiser.Neighbor{reflector}}
		w.r0.MSD = bgpls.Some[uint8](3)
		w.restart()
		w.learn()
		test(w)
	}, setUp...)
}

// alter changes the speaker, and waits for the audit that must notice.
func (w *world) alter(change func(*speaker)) {
	w.gobgp.mu.Lock()
	change(w.gobgp)
	w.gobgp.mu.Unlock()
	w.pass(40 * time.Second)
}

func (w *world) pass(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
}

func (w *world) routes() []srpolicy.Route {
	w.pass(100 * time.Millisecond)
	routes, _ := w.gobgp.Routes(w.Context(), netip.Addr{})
	return routes
}

// expectRoutes takes what the speaker has been given since the last call, in any order.
func (w *world) expectRoutes(want ...string) {
	w.Helper()
	w.pass(100 * time.Millisecond)
	w.gobgp.mu.Lock()
	defer w.gobgp.mu.Unlock()
	w.expect("GoBGP was given", strings.Join(slices.Sorted(slices.Values(w.gobgp.heard)), "; "), strings.Join(want, "; "))
	w.gobgp.heard = nil
}

func byBGP(p policy.Policy) policy.Policy {
	p.Install = policy.BGP
	return p
}
