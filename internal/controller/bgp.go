package controller

import (
	"cmp"
	"fmt"
	"log/slog"
	"math"
	"net/netip"
	"slices"
	"sync/atomic"
	"time"

	"github.com/gobgp-pce/gobgp-pce/internal/base/idle"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/advertiser"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/intent"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/internal/state/store"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// overBGP is the protocol of an agent whose router is sent routes.
type overBGP struct {
	*agent
	// key and ref are the router's.
	key        string
	ref        ted.Ref
	assignment atomic.Pointer[assignment]
	quit       chan struct{}
	routes     *advertiser.Headend
	// done has when each removal was carried out that is still stored.
	done map[store.Removal]time.Time
}

func startBGPAgent(c *Controller, key string, ref ted.Ref, first assignment) *overBGP {
	a := &overBGP{agent: newAgent(c, policy.BGP, c.config.Log), key: key, ref: ref, quit: make(chan struct{}), done: map[store.Removal]time.Time{}}
	a.protocol, a.routes = a, c.bgp.table.NewHeadend(func() { idle.Wake(a.inbox.rung) })
	a.assignment.Store(&first)
	go a.serve()
	return a
}

// serve lets a fault cost one head-end, as a session does.
func (a *overBGP) serve() {
	defer func() {
		if cause := recover(); cause != nil {
			a.log.Error("internal error: the router's routes stay as they are until a restart", "router", a.id.name(), "cause", cause)
		}
	}()
	a.run(nil, a.quit)
}

func (a *overBGP) assign(fresh assignment) {
	if *a.assignment.Load() != fresh {
		a.assignment.Store(&fresh)
		a.inbox.outdate()
	}
}

// stop leaves the routes as they are.
func (a *overBGP) stop() {
	close(a.quit)
	<-a.inbox.gone
	a.routes.Close()
	a.c.bgp.agents.leave(a.agent)
	a.c.changed.Notify()
}

func (a *overBGP) identify() {
	given, h, snapshot := a.assignment.Load(), &a.view.headend, a.view.topology.Snapshot
	router := snapshot.Find(a.ref)
	if a.id.router, a.id.claim = router, (claim{router: a.key}); router == nil || router.Key != a.key {
		a.id.router, a.id.claim = nil, claim{}
	}
	a.id.isFirst = a.c.bgp.agents.claim(a.agent, a.id.claim)
	h.Abilities, h.Ref, a.view.hasLeader = given.abilities(), a.ref, given.role.hasLeader
	// The speaker has listed all that there is, so no route can turn up late.
	if h.InitiatorSince = time.Unix(0, 0); !a.id.isFirst {
		h.InitiatorSince = time.Time{}
	}
	target, missing := targetOf(snapshot, a.id.router, given.ID)
	if h.Obstacle = cmp.Or(missing, given.obstacle); h.Obstacle == "" {
		a.routes.Configure(advertiser.Form{
			Target: target, Addresses: append([]netip.Addr{target}, router.Addresses...), MED: given.role.med, DefaultMED: given.role.defaultMED, Settings: given.Settings,
		})
	}
}

// targetOf returns a router's BGP Identifier, or else why that is not known. The IGP does not tell it, but it is mostly the router ID.
func targetOf(snapshot *ted.Snapshot, router *ted.Router, configured netip.Addr) (_ netip.Addr, missing string) {
	const cure = "give its BGP Identifier as bgp-id, under bgp-headends in the config"
	id := router.Address(false)
	switch {
	case !snapshot.Ready():
		return id, notReady
	case router == nil:
		return id, "the head-end is no longer in the TED"
	case configured.IsValid():
		return configured, ""
	case !id.IsValid():
		return id, fmt.Sprintf("BGP-LS gives %s no IPv4 router ID for the route target: %s", router.Name, cure)
	case snapshot.Find(ted.AddressRef(id)) != router:
		return id, fmt.Sprintf("another router has %s too, and might take the routes of %s: %s", id, router.Name, cure)
	}
	return id, ""
}

// removalLife is how long a cluster keeps a removal, so that an instance which was away can withdraw its route too.
const removalLife = 24 * time.Hour

func (a *overBGP) share() intent.Share {
	share := a.c.intents.Of(a.view.topology.Snapshot, a.id.router).By(policy.BGP)
	done := map[store.Removal]time.Time{}
	for name, removals := range share.Removals {
		share.Removals[name] = slices.DeleteFunc(removals, func(r store.Removal) bool {
			at, isDone := a.done[r]
			if isDone {
				done[r] = at
			}
			return isDone && time.Since(at) < removalLife
		})
		if len(share.Removals[name]) == 0 {
			delete(share.Removals, name)
		}
	}
	if a.done = done; a.routes.HasUnclaimed() {
		a.routes.Claim(a.claimsOf(share))
	}
	return share
}

// claimsOf has the removals first, since a name's earlier route goes before it gets another.
func (a *overBGP) claimsOf(share intent.Share) (claims []advertiser.Claim) {
	add := func(p *policy.Policy) {
		endpoint, _ := a.c.intents.Identify(a.view.topology.Snapshot, p).Endpoint.Address()
		claims = append(claims, advertiser.Claim{Name: p.Name, Color: p.Color, Endpoint: endpoint})
	}
	for _, removals := range share.Removals {
		for _, r := range removals {
			add(intent.PolicyOf(r))
		}
	}
	for _, p := range share.Policies {
		add(p)
	}
	return claims
}

func (a *overBGP) drop(removals []store.Removal) error {
	if a.c.config.Cluster != nil {
		removals = slices.DeleteFunc(removals, func(r store.Removal) bool {
			_, wasDone := a.done[r]
			if !wasDone {
				a.done[r] = time.Now()
			}
			return !wasDone
		})
	}
	if len(removals) == 0 {
		return nil
	}
	return a.c.intents.Drop(removals)
}

func (a *overBGP) attend([]*entry) {
	for _, change := range a.routes.Changes() {
		switch e := a.entries.byLSP[route{change.LSP}]; {
		case e == nil && change.Record() == nil:
			a.routes.Forget(change.LSP)
		case e != nil && change.IsOfState:
			a.post(e)
		default:
			a.takeChange(a.entryOf(change.Name, route{change.LSP}), change.Outcome)
		}
	}
}

// A route is a held LSP that is never waited for.
type route struct{ *advertiser.LSP }

func (route) Due() time.Time                { return time.Time{} }
func (route) MayAppear() bool               { return false }
func (route) IsWithdrawing() bool           { return false }
func (route) Blocker(*lsp.Candidate) string { return "" }

func ofRoute(l heldLSP) *advertiser.LSP { return l.(route).LSP } //nolint:forcetypeassert // Such an agent has no other kind.

func (a *overBGP) named(name string) heldLSP { return route{a.routes.Named(name)} }
func (a *overBGP) forget(l heldLSP)          { a.routes.Forget(ofRoute(l)) }
func (a *overBGP) room() int                 { return math.MaxInt }
func (a *overBGP) isIdle() bool              { return true }

func (a *overBGP) find(name string) heldLSP {
	if l := a.routes.Find(name); l != nil {
		return route{l}
	}
	return nil
}

func (a *overBGP) nameOf(o lsp.Operation) string {
	if o.List.Path == nil {
		return "BGP withdrawal"
	}
	return "BGP route"
}

func (a *overBGP) send(l heldLSP, o lsp.Operation) slog.Attr {
	return slog.Uint64("distinguisher", uint64(a.routes.Send(ofRoute(l), o)))
}
