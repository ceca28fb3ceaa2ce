package advertiser_test

import (
	"context"
	"fmt"
	"log/slog"
	"maps"
	"net/netip"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/advertiser"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/internal/srpolicy"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
)

var (
	target, endpoint = netip.MustParseAddr("192.0.2.1"), netip.MustParseAddr("192.0.2.9")
	reflector        = advertiser.Neighbor{Address: netip.MustParseAddr("198.51.100.1"), IPv4: true, KeepsRoutes: true}
	form             = advertiser.Form{Target: target, Addresses: []netip.Addr{target}}
)

// The SHA-256 of "abc" begins with ba7816bf 8f01cfea 414140de 5dae2223 (FIPS 180-2, B.1).
const name, prefix = "abc", 0xc5

var distinguishers = [4]uint32{0xc5ba7816, 0xc58f01cf, 0xc5414140, 0xc55dae22}

func nlri(attempt int) srpolicy.NLRI {
	return srpolicy.NLRI{Distinguisher: distinguishers[attempt], Color: 100, Endpoint: endpoint}
}

// A speaker is a BGP speaker's table. A test changes it through [rig.alter].
type speaker struct {
	mu        sync.Mutex
	routes    map[srpolicy.NLRI]srpolicy.Route
	neighbors []advertiser.Neighbor
	// rejects and withholds stand for the import and the export policy.
	rejects, withholds bool
	err                error
	// batches has the size of each change.
	batches []int
}

func (s *speaker) Advertise(_ context.Context, announced []srpolicy.Route, withdrawn []srpolicy.NLRI) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.err != nil || s.rejects {
		return s.err
	}
	s.batches = append(s.batches, len(announced)+len(withdrawn))
	for _, n := range withdrawn {
		delete(s.routes, n)
	}
	for _, r := range announced {
		s.routes[r.NLRI] = r
	}
	return nil
}

func (s *speaker) Routes(_ context.Context, neighbor netip.Addr) ([]srpolicy.Route, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if neighbor.IsValid() && s.withholds {
		return nil, s.err
	}
	return slices.Collect(maps.Values(s.routes)), s.err
}

func (s *speaker) Neighbors(context.Context) ([]advertiser.Neighbor, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.neighbors), s.err
}

// A rig is a table with one head-end, in simulated time.
type rig struct {
	*testing.T
	speaker *speaker
	table   *advertiser.Table
	headend *advertiser.Headend
	stop    func()
}

func inRig(t *testing.T, test func(*rig)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		r := &rig{T: t, speaker: &speaker{routes: map[srpolicy.NLRI]srpolicy.Route{}, neighbors: []advertiser.Neighbor{reflector}}, stop: func() {}}
		defer func() { r.stop() }()
		r.restart(advertiser.Config{})
		r.headend.Configure(form)
		test(r)
	})
}

// restart leaves the speaker as it is, and the new head-end without a form.
func (r *rig) restart(config advertiser.Config) {
	r.stop()
	config.Speaker, config.Prefix, config.Log = r.speaker, prefix, slog.New(slog.NewTextHandler(r.Output(), nil))
	r.table = advertiser.NewTable(config)
	r.headend = r.table.NewHeadend(func() {})
	ctx, cancel := context.WithCancel(r.Context())
	var running sync.WaitGroup
	running.Go(func() { r.table.Run(ctx) })
	r.stop = func() {
		cancel()
		running.Wait()
	}
	r.table.Attached()
	synctest.Wait()
}

// settle waits for longer than the gap between two audits.
func (r *rig) settle() []advertiser.Change {
	time.Sleep(40 * time.Second)
	synctest.Wait()
	return r.headend.Changes()
}

func (r *rig) alter(change func(*speaker)) {
	r.speaker.mu.Lock()
	defer r.speaker.mu.Unlock()
	change(r.speaker)
}

func operation(action lsp.Action, labels ...bgpls.Label) lsp.Operation {
	o := lsp.Operation{Action: action, Candidate: &lsp.Candidate{Policy: &policy.Policy{Color: 100, Preference: 200}, Destination: endpoint}}
	o.List.Path = new(pathcomp.Path)
	for _, label := range labels {
		o.List.Segments = append(o.List.Segments, pathcomp.Segment{SID: pathcomp.LabelSID(label)})
	}
	return o
}

func (r *rig) install(labels ...bgpls.Label) *advertiser.LSP {
	l := r.headend.Named(name)
	r.headend.Send(l, operation(lsp.Install, labels...))
	r.settle()
	return l
}

// route returns what the speaker has under an NLRI, and a nil path for nothing.
func (r *rig) route(n srpolicy.NLRI) (route srpolicy.Route, path *srpolicy.CandidatePath) {
	r.alter(func(s *speaker) { route = s.routes[n] })
	path, _ = srpolicy.DecodeTunnel(route.Tunnel)
	return route, path
}

func (r *rig) labels(n srpolicy.NLRI) (sids []pathcomp.SID) {
	if _, path := r.route(n); path != nil {
		for _, s := range path.Lists[0].Segments {
			sids = append(sids, s.SID)
		}
	}
	return sids
}

// batches returns those since the last call.
func (r *rig) batches() (sizes []int) {
	r.alter(func(s *speaker) { sizes, s.batches = s.batches, nil })
	return sizes
}

func (r *rig) expect(what string, got, want any) {
	r.Helper()
	if fmt.Sprint(got) != fmt.Sprint(want) {
		r.Errorf("%s: got %v, want %v", what, got, want)
	}
}
