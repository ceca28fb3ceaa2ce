package controller

import (
	"context"
	"log/slog"
	"time"

	"github.com/gobgp-pce/gobgp-pce/internal/controller/headend"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/intent"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/internal/state/store"
	"github.com/gobgp-pce/gobgp-pce/pcep/session"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

func (c *Controller) handle(ctx context.Context, s *session.Session) {
	defer context.AfterFunc(ctx, s.Close)()
	a := newPCEPAgent(c, s)
	defer c.changed.Notify()
	defer c.agents.leave(a)
	level := slog.LevelInfo
	if c.gate.setManySessions(s.RemoteAddr().Addr(), a.peer.Dialect.ManySessions) {
		level = slog.LevelDebug
	}
	a.log.Log(ctx, level, "PCEP session is up", "dialect", a.peer.Dialect.Name)
	recordEnd := a.recordSession(s)
	a.run(s.Messages(), nil)
	recordEnd()
	c.bgp.unreportAll(s.RemoteAddr())
	a.log.Log(ctx, level, "PCEP session ended", "cause", s.Err())
}

func newPCEPAgent(c *Controller, s *session.Session) *agent {
	address := s.RemoteAddr()
	settings := c.settings.Get().peer(address.Addr())
	a := newAgent(c, policy.PCEP, c.config.Log.With("peer", address.String()))
	a.protocol, a.session, a.address = overPCEP{a}, s, address
	a.id = identity{settings: settings, address: address.Addr(), cluster: c.config.Cluster}
	a.peer = headend.NewPeer(s, settings.Settings, listener{a}, a.log)
	a.peer.MostLSPs, a.peer.IsOwnRoute = c.config.Limits.LSPs, c.bgp.owns
	settings.limit(&a.peer.Abilities)
	overPCEP{a}.postSession()
	return a
}

// overPCEP is the protocol of an agent that has a session.
type overPCEP struct{ *agent }

func (a overPCEP) identify() {
	id, h, snapshot := &a.id, &a.view.headend, a.view.topology.Snapshot
	id.resolve(func(ref ted.Ref) *ted.Router { return a.c.intents.Find(snapshot, ref) })
	id.isFirst = a.c.agents.claim(a.agent, id.claim)
	id.apply(a.peer.Synchronised && a.peer.Initiates && snapshot.Ready() && !a.c.config.DryRun)
	if !id.owns() {
		h.InitiatorSince = time.Time{}
	} else if h.InitiatorSince.IsZero() {
		if h.InitiatorSince = time.Now(); id.tookOver() {
			a.peer.ExpectHandover()
		}
	}
	h.Abilities, h.Ref, h.Obstacle, h.CompleteAt = a.peer.Abilities, a.c.intents.Resolve(snapshot, id.ref), id.obstacle(snapshot, a.peer), a.peer.CompleteAt
	h.Hides = id.cluster != nil && a.peer.Dialect.Handover > 0
	a.postSession()
	if a.inbox.instancesChanged.Swap(false) {
		a.peer.RetryAdoptions()
	}
}

func (a overPCEP) postSession() {
	s, h := a.session, &a.view.headend
	status := SessionStatus{
		Peer: s.RemoteAddr(), Router: a.id.name(), Since: h.Since, Profile: a.peer.Profile, Synchronised: a.peer.Synchronised,
		TLS: s.IsTLS(), MD5: a.id.settings.KeyDigest != [32]byte{}, Initiator: !h.InitiatorSince.IsZero(), FellBack: a.peer.Abilities.FellBack,
		Local: s.LocalOpen(), Remote: s.PeerOpen(), Requests: &a.peer.Requests, ref: h.Ref, abilities: a.peer.Abilities,
	}
	a.table.mu.Lock()
	before := a.table.status
	a.table.status = status
	a.table.mu.Unlock()
	if before.Initiator != status.Initiator || before.Router != status.Router || before.Synchronised != status.Synchronised {
		a.c.changed.Notify()
	}
}

func (a overPCEP) share() intent.Share {
	return a.c.intents.Of(a.view.topology.Snapshot, a.id.router).By(policy.PCEP)
}

func (a overPCEP) drop(removals []store.Removal) error { return a.c.intents.Drop(removals) }

func (a overPCEP) named(name string) heldLSP { return a.peer.Named(name) }

func (a overPCEP) find(name string) heldLSP {
	if l := a.peer.Find(name); l != nil {
		return l
	}
	return nil
}

func ofSession(l heldLSP) *headend.LSP { return l.(*headend.LSP) } //nolint:forcetypeassert // A session has no other kind.

func (a overPCEP) forget(l heldLSP)              { a.peer.Forget(ofSession(l)) }
func (a overPCEP) nameOf(o lsp.Operation) string { return a.peer.NameOf(o) }
func (a overPCEP) room() int                     { return a.peer.Room() }
func (a overPCEP) isIdle() bool                  { return a.peer.IsIdle() }

func (a overPCEP) send(l heldLSP, o lsp.Operation) slog.Attr {
	return slog.Uint64("srp", uint64(a.peer.Send(ofSession(l), o)))
}

func (a overPCEP) attend(woken []*entry) {
	for _, e := range woken {
		a.peer.Expire(ofSession(e.heldLSP))
	}
}
