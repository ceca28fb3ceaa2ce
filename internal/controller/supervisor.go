package controller

import (
	"cmp"
	"context"
	"errors"
	"net/netip"
	"slices"
	"time"

	"github.com/gobgp-pce/gobgp-pce/internal/controller/advertiser"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/internal/state/store"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

var errNoAdvertiser = errors.New("this PCE's BGP speaker cannot advertise SR Policy routes, because its host does not implement plugin.PolicyAdvertiser: use pcep")

// bgpHeadends are the routers that are sent routes.
type bgpHeadends struct {
	// table is nil if the speaker cannot advertise.
	table  *advertiser.Table
	agents registry
	// outdated says that the settings or the cluster's leader may have changed.
	outdated chan struct{}
}

func (b *bgpHeadends) owns(distinguisher uint32) bool {
	return b.table != nil && b.table.Owns(distinguisher)
}

func (b *bgpHeadends) unreportAll(peer netip.AddrPort) {
	if b.table != nil {
		b.table.UnreportAll(peer)
	}
}

// An assignment is what the supervisor tells the agent of one router.
type assignment struct {
	BGPHeadend
	role     role
	obstacle string
}

// A supervisor keeps an agent for each router of the TED that has had routes, or is to have some.
type supervisor struct {
	c       *Controller
	running map[string]*overBGP
	leader  leader
	// headends and removals are those of the policies that are installed by BGP.
	headends []ted.Ref
	removals []store.Removal
}

func (c *Controller) superviseBGP(ctx context.Context) {
	s := &supervisor{c: c, running: map[string]*overBGP{}, leader: leader{cluster: c.config.Cluster}}
	defer func() {
		for key := range s.running {
			s.stop(key)
		}
	}()
	var edited <-chan struct{}
	for {
		if edited == nil || isClosed(edited) {
			edited = c.intents.Changed()
			s.headends, s.removals = c.intents.By(policy.BGP)
		}
		listed := c.bgp.table.Changed()
		_, rerouted := c.tracker.Routing.Watch()
		var tick <-chan time.Time
		if s.review(); len(s.running)+len(s.headends) > 0 {
			tick = time.After(time.Second) // a lease expires without notice
		}
		select {
		case <-ctx.Done():
			return
		case <-edited:
		case <-listed:
		case <-rerouted:
		case <-c.bgp.outdated:
		case <-tick:
		}
	}
}

func (s *supervisor) review() {
	snapshot := s.c.config.Topology.Get()
	if !snapshot.Ready() {
		return
	}
	for key, a := range s.running {
		if router := snapshot.Find(a.ref); router == nil || router.Key != key {
			s.stop(key)
		}
	}
	settings, byID := map[string]BGPHeadend{}, map[netip.Addr]ted.Ref{}
	for _, h := range s.c.settings.Get().BGPHeadends {
		if router := s.c.intents.Find(snapshot, h.Router); router != nil {
			settings[router.Key], byID[h.ID] = h, h.Router
		}
	}
	wanted, strays := slices.Clone(s.headends), []netip.Addr{}
	for _, target := range s.c.bgp.table.UnheldTargets() {
		ref := cmp.Or(byID[target], ted.AddressRef(target))
		if router := s.c.intents.Find(snapshot, ref); router != nil {
			wanted = append(wanted, ref)
			s.c.bgp.agents.outdate(router.Key)
		} else {
			strays = append(strays, target)
		}
	}
	s.withdrawDeleted(strays)
	all := assignment{role: s.leader.role(len(s.running)+len(wanted) > 0 && !s.c.config.DryRun), obstacle: s.c.bgp.table.Obstacle()}
	for key, a := range s.running {
		all.BGPHeadend = settings[key]
		a.assign(all)
	}
	for _, ref := range wanted {
		if router := s.c.intents.Find(snapshot, ref); router != nil && s.running[router.Key] == nil {
			all.BGPHeadend = settings[router.Key]
			s.running[router.Key] = startBGPAgent(s.c, router.Key, lastingRef(snapshot, router, ref), all)
		}
	}
}

func (s *supervisor) stop(key string) {
	s.running[key].stop()
	delete(s.running, key)
}

// withdrawDeleted is for the routes of head-ends that the TED lacks, and so have no agent.
func (s *supervisor) withdrawDeleted(targets []netip.Addr) {
	if len(targets) == 0 {
		return
	}
	var deleted []advertiser.Claim
	for _, r := range s.removals {
		if p := s.c.intents.Policy(r.Name); p == nil || p.Install != policy.BGP || p.Color != r.Color {
			deleted = append(deleted, advertiser.Claim{Name: r.Name, Color: r.Color})
		}
	}
	s.c.bgp.table.WithdrawUnheld(targets, deleted)
}

// lastingRef prefers the IGP's ID, since a host name may change or pass to another router.
func lastingRef(snapshot *ted.Snapshot, router *ted.Router, known ted.Ref) ted.Ref {
	refs := []ted.Ref{ted.ParseRef(snapshot.Nodes()[router.Nodes[0]].IGPID.String())}
	for _, address := range router.Addresses {
		refs = append(refs, ted.AddressRef(address))
	}
	if i := slices.IndexFunc(refs, func(ref ted.Ref) bool { return snapshot.Find(ref) == router }); i >= 0 {
		return refs[i]
	}
	return known
}
