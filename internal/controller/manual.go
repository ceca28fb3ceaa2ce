package controller

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// ErrNoSession is the cause when a name or address has no PCEP session.
var ErrNoSession = errors.New("no PCEP session")

// sessionsOf takes a router, a peer's address, or an address and port.
func (c *Controller) sessionsOf(who string) ([]*agent, error) {
	snapshot := c.config.Topology.Get()
	router := snapshot.Find(ted.ParseRef(who))
	agents := slices.DeleteFunc(c.agents.all(), func(a *agent) bool {
		s := a.table.session()
		return s.Peer.String() != who && s.Peer.Addr().String() != who && (router == nil || s.Router == "" || snapshot.Find(s.ref) != router)
	})
	if len(agents) == 0 {
		return nil, fmt.Errorf("%w with %q: name a router or a peer from the list of sessions", ErrNoSession, who)
	}
	return agents, nil
}

// CloseSessions ends the sessions of a router or peer, and returns their addresses. It removes no path.
func (c *Controller) CloseSessions(who, by string) (closed []netip.AddrPort, err error) {
	agents, err := c.sessionsOf(who)
	for _, a := range agents {
		a.log.Info("closing the PCEP session at the operator's request", "by", by)
		a.session.Close()
		closed = append(closed, a.session.RemoteAddr())
	}
	return closed, err
}

// Move asks for another setup type for a router's own LSP.
type Move struct {
	Headend, Name string
	// By is who asks, for the log.
	By string
	// Route, unless empty, is each router after the head-end for RSVP-TE. Else Dataplane counts.
	Route     []ted.Ref
	Dataplane pathcomp.Dataplane
}

type move struct {
	Move
	// outcome has room for the one answer.
	outcome chan error
}

// MoveLSP returns once the router has reported the LSP as moved, or has failed to.
func (c *Controller) MoveLSP(ctx context.Context, request Move) error {
	agents, err := c.sessionsOf(request.Headend)
	if err != nil {
		return err
	}
	holder := max(0, slices.IndexFunc(agents, func(a *agent) bool {
		return slices.ContainsFunc(a.table.lsps(), func(s *LSPStatus) bool { return s.Name == request.Name && s.Delegated })
	}))
	a, m := agents[holder], move{Move: request, outcome: make(chan error, 1)}
	for moves := a.inbox.moves; ; moves = nil {
		select {
		case moves <- m:
		case err := <-m.outcome:
			return err
		case <-a.inbox.gone:
			return errors.New("the session ended before the router answered")
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

func (a *agent) move(m move) {
	e := a.named(m.Name)
	o, err := a.operationFor(e, m.Move)
	if err == nil && a.c.config.DryRun {
		err = errDryRun
	}
	if err != nil {
		m.outcome <- err
		return
	}
	e.mover = m.outcome
	e.memory.Unpin()
	a.send(e, o, Improvement, "moved by "+m.By)
	e.wakeAt(e.Due())
	a.post(e)
}

func (a *agent) operationFor(e *entry, m Move) (o lsp.Operation, err error) {
	h := &a.view.headend
	switch o.Action = lsp.Update; {
	case h.Obstacle != "":
		err = errors.New(h.Obstacle)
	case e == nil || e.Record() == nil:
		err = fmt.Errorf("%s reports no LSP %q", a.id.name(), m.Name)
	case a.view.Policies[m.Name] != nil:
		err = errors.New("the LSP belongs to a policy: change the policy instead")
	case !e.Record().Delegated || !h.Updates:
		err = errors.New("the LSP is not delegated to this PCE: delegate it on the router first")
	case !e.Phase().IsStable():
		err = errors.New("the router has not answered a PCUpd for the LSP yet: try again shortly")
	case h.FixedSetupType && e.Record().RSVP != (len(m.Route) > 0):
		err = errors.New("this kind of router cannot change an LSP's setup type: delete the LSP on the router, and create it again")
	case len(m.Route) > 0 && !a.peer.RSVP:
		err = errors.New("RSVP-TE is not in the head-end's PCEP Open")
	case len(m.Route) > 0:
		o.RSVP, err = strictRoute(a.view.topology.Snapshot, a.id.router, m.Route, e.Record().Endpoint)
	default:
		o.List, err = a.listOn(e, m.Dataplane)
	}
	return o, err
}

func (a *agent) listOn(e *entry, dataplane pathcomp.Dataplane) (lsp.List, error) {
	h := &a.view.headend
	c, err := a.peer.As(ofSession(e.heldLSP), dataplane)
	c = h.ConstraintsOfOwn(e.Record(), c)
	if err := cmp.Or(h.Takes(dataplane, false), err, h.Serves(e.Record(), c)); err != nil {
		return lsp.List{}, err
	}
	path, err := a.topologyFor(e.Number(), c).Compute(c)
	return h.ListOf(path, policy.PackingOfPeer), err
}
